"""Samples the motions of many tracks as one."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate

import numpy as np

from ...interp import batch
from ...interp.rotations import axis_angle, euler
from ...interp.rotations.branches import Anchors
from ..reading.motion import Motion, Side
from ..reading.tracks import Array


def kind_of(motion: Motion) -> Hashable:
    """Equal for motions that can be in one group."""
    channels = (motion.track.kind, motion.track.order) if motion.is_joint else None
    return batch.kind_of(motion.recipe), channels


def grouped(kinds: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    """The places at which each kind stands."""
    groups = defaultdict(list)
    for number, kind in enumerate(kinds):
        groups[kind].append(number)
    return groups


class MotionGroup:
    """Motions of one kind. Given frames for each, it returns their (m, d) values end to end."""

    def __init__(self, motions: Sequence[Motion]) -> None:
        self.motions, self.track = motions, motions[0].track
        self.is_joint = motions[0].is_joint
        # Whether the channels hold angles, of which many sets mean one orientation.
        self.has_branches = self.is_joint and self.track.kind != "quaternion"
        self.splines = batch.Splines([motion.recipe for motion in motions])

    def __call__(self, frames: Sequence[Array]) -> Array:
        """What the channels hold. Each motion needs one frame or more, ascending."""
        values = self.raw(frames)
        if not self.has_branches:
            return values
        own = [each.anchors(at) for each, at in zip(self.motions, frames, strict=True)]
        starts = [each.starts + part.start for each, part in zip(own, parts(frames), strict=True)]
        wanted = np.concatenate([each.values for each in own])
        return self.angles(values, Anchors(np.concatenate(starts), wanted))

    def raw(self, frames: Sequence[Array], side: Side = "right") -> Array:
        """Orientations stay quaternions, so that no value depends on the other frames."""
        pairs = list(zip(self.motions, frames, strict=True))
        values = self.splines([each.spline_times(at) for each, at in pairs], side)
        for (motion, at), part in zip(pairs, parts(frames), strict=True):
            if motion.kept is not None and len(at):
                values[part] = motion.with_kept(values[part], at)
        return values

    def angles(self, quaternions: Array, anchors: Anchors) -> Array:
        if self.track.kind == "euler":
            return euler.from_quaternions(quaternions, self.track.order, anchors)
        return axis_angle.from_quaternions(quaternions, anchors)


def parts(frames: Sequence[Array]) -> list[slice]:
    """Where the values at each motion's frames are in a group's result."""
    stops = accumulate(map(len, frames))
    return [slice(stop - len(each), stop) for each, stop in zip(frames, stops, strict=True)]
