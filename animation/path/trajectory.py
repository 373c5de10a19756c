"""The path of a point through the world, as plain numbers for the viewport."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...interp.dragging.joints import Joint, inverted
from ..blender.curves import on_any
from ..reading.tracks import Array
from .chain import Poses
from .controls import Control
from .key_kinds import Kinds

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Trajectory:
    frames: Array  # (m,), ascending, in the time of the scene's keys.
    poses: Poses
    offset: Array  # The point, in the space of the first link.
    to_world: Array  # (4, 4): where the reference is now.
    turns: bool  # Whether a drag starts by turning, and not by moving.
    fresh: Mask  # (m,): false where it is a guess, until Blender has been asked.
    joined: Mask  # (m - 1,): false where the motion jumps to the next sample.
    dots: Indices  # The samples on whole frames.
    keys: Indices  # (n,): the samples on the object's or bone's own keys.
    # Where the Dope Sheet has those keys. An even speed reaches them on other frames.
    key_frames: Array
    kinds: Kinds  # (n,)
    # (n, 2, 4): the samples, and their shares, whose sum is the tip of each handle. One that can
    # do nothing has no shares.
    stencils: Indices
    shares: Array
    stride: int  # Frames from one dot to the next.
    is_clipped: bool  # Whether the keys go on beyond it.
    is_asked: bool  # Whether it comes from Blender, and not from the curves alone.
    is_trusted: bool = False  # Whether its guesses are a drag's, and so as good as right.

    def points_in(self, poses: Poses) -> Array:
        points: Array = poses.matrices[:, 0] @ np.append(self.offset, 1) @ self.to_world[:3].T
        return points

    @cached_property
    def points(self) -> Array:
        return self.points_in(self.poses)

    @cached_property
    def moves(self) -> bool:
        return bool(np.ptp(self.points, axis=0).max() > 1e-6)

    def axes(self, samples: Indices) -> Array:
        """(k, 3, 3): the link's unit axes in the world, one in each row."""
        axes = (self.to_world[:3, :3] @ self.poses.matrices[samples, 0, :3, :3]).swapaxes(1, 2)
        units: Array = axes / np.maximum(np.linalg.norm(axes, axis=2, keepdims=True), 1e-30)
        return units

    @property
    def is_sure(self) -> Mask:
        return self.fresh | self.is_trusted

    def point_at(self, frame: float) -> Array | None:
        if not self.frames[0] <= frame <= self.frames[-1]:
            return None
        return np.array([np.interp(frame, self.frames, column) for column in self.points.T])

    def keys_on(self, frames: Array) -> Mask:
        """(n,): the keys that the Dope Sheet has on any of these frames."""
        return on_any(self.key_frames, frames)

    def sample_at(self, frame: float) -> Indices:
        """(1,)"""
        return np.array([np.abs(self.frames - frame).argmin()])

    def key_at(self, frame: float) -> int:
        return int(np.abs(self.key_frames - frame).argmin())

    def handle_tips(self, keys: Indices) -> Array:
        """(k, 2, 3), in the world."""
        tips: Array = (self.shares[keys][..., None] * self.points[self.stencils[keys]]).sum(axis=2)
        return tips

    def invalidated(self) -> "Trajectory":
        return replace(self, fresh=np.zeros_like(self.fresh), is_trusted=False)

    def answered(self, frames: Array, played: Poses) -> "Trajectory":
        """With what Blender played on these frames."""
        rows = np.flatnonzero(np.isin(frames, self.frames))
        at = np.searchsorted(self.frames, frames[rows])
        poses, fresh = Poses(*(values.copy() for values in self.poses)), self.fresh.copy()
        for whole, part in zip(poses, played, strict=True):
            whole[at] = part[rows]
        fresh[at] = True
        return replace(self, poses=poses, fresh=fresh)

    def changed(
        self, controls: Sequence[Control], joints: Sequence[Joint], changes: Sequence[Array]
    ) -> "Trajectory":
        """After these (m, d) changes to some channels. Each control comes before its carriers."""
        matrices, channels, spaces = (values.copy() for values in self.poses)
        rows = np.flatnonzero(np.hstack([np.zeros((len(self.frames), 1)), *changes]).any(axis=1))
        motion, inward = np.tile(np.eye(4), (len(rows), 1, 1)), inverted(self.to_world)
        for control, joint, change in (
            zip(controls, joints, changes, strict=True) if len(rows) else ()
        ):
            motion[:, :3, :3], motion[:, :3, 3] = joint.at(rows).motion(change[rows])
            own, carried = inward @ motion @ self.to_world, slice(control.level + 1)
            matrices[rows, carried] = own[:, None] @ matrices[rows, carried]
            channels[:, control.level, control.columns] += change
            if control.level:
                spaces[rows] = own[:, :3, :3] @ spaces[rows]
        return replace(self, poses=Poses(matrices, channels, spaces))
