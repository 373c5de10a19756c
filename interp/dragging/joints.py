"""How a change to a location or a rotation moves all that hangs on it.

A joint is known only by where it was on each frame. That is exact for whatever it carries rigidly,
and leaves no need to know what carries the joint.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..rotations import quaternion
from ..rotations.channels import orientations

LOCATION = "LOCATION"


def applied(matrices: Floats, vectors: Floats) -> Floats:
    products: Floats = (matrices @ vectors[..., None])[..., 0]
    return products


def inverted(matrices: Floats) -> Floats:
    """What is scaled to nothing counts as not scaled."""
    is_flat = np.abs(np.linalg.det(matrices)) < 1e-30
    inverses: Floats = np.linalg.inv(
        np.where(is_flat[..., None, None], np.eye(matrices.shape[-1]), matrices)
    )
    return inverses


@dataclass(frozen=True)
class Joint:
    """One track on m frames, which may be laid out in more than one dimension."""

    form: str  # LOCATION, "QUATERNION", "AXIS_ANGLE", or an Euler order.
    values: Floats  # (m, d): its channels.
    # (m, 3, 3). A location's are how far one unit of each channel moves it, and a rotation's are
    # the axes that it has turned to.
    axes: Floats
    pivots: Floats  # (m, 3)
    # Where the carrying is not rigid: how much of a change gets through, and the (m, 3, d) shift
    # that each channel causes besides.
    gain: float = 1.0
    slip: Floats | None = None

    def at(self, frames: Indices) -> "Joint":
        slip = None if self.slip is None else self.slip[frames]
        parts = self.values[frames], self.axes[frames], self.pivots[frames]
        return Joint(self.form, *parts, self.gain, slip)

    def _matrices(self, values: Floats) -> Floats:
        return quaternion.to_matrices(orientations(values, self.form))

    @cached_property
    def _around(self) -> tuple[Floats, Floats]:
        return self.axes @ self._matrices(self.values).swapaxes(-1, -2), inverted(self.axes)

    def motion(self, changes: Floats) -> tuple[Floats, Floats]:
        """The matrix and then the shift by which (..., m, d) changes move what it carries."""
        if self.form == LOCATION:
            turn, shift = np.eye(3), applied(self.axes, self.gain * changes)
        else:
            carrier, inward = self._around
            turn = carrier @ self._matrices(self.values + self.gain * changes) @ inward
            shift = self.pivots - applied(turn, self.pivots)
        return turn, shift if self.slip is None else shift + applied(self.slip, changes)

    def nudged(self, points: Floats, nudge: float) -> Floats:
        """(d, m, 3): how far (m, 3) points go when each channel is changed by this much."""
        nudges = nudge * np.eye(self.values.shape[-1])[:, None]
        return carried(points, [self], [nudges]) - points

    def fitted(self, frames: Indices, points: Floats, nudge: float, seen: Floats) -> "Joint":
        """With the gain and slip that explain what was seen on k ascending frames.

        `seen` is (d, k, 3): how far the (k, 3) points went when each channel was nudged, or NaN.
        """
        rigid = np.where(np.isnan(seen), 0, self.at(frames).nudged(points, nudge))
        seen = np.nan_to_num(seen)
        size = float(np.linalg.norm(rigid))
        if np.linalg.norm(seen - rigid) <= 0.005 * size:
            return self
        gain = float(np.clip((seen * rigid).sum() / max(size**2, 1e-300), 0, 1))
        slips = (seen - gain * rigid).transpose(1, 2, 0) / nudge
        places = np.interp(np.arange(len(self.values)), frames, np.arange(len(frames)))
        shares = np.clip(1 - np.abs(places[:, None] - np.arange(len(frames))), 0, 1)
        return replace(self, gain=gain, slip=np.tensordot(shares, slips, 1))


def carried(points: Floats, joints: Sequence[Joint], changes: Sequence[Floats]) -> Floats:
    """Where (m, 3) points go. Each joint comes before those that carry it."""
    for joint, change in zip(joints, changes, strict=True):
        turn, shift = joint.motion(change)
        points = applied(turn, points) + shift
    return points
