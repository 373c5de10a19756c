"""Finds where a spline of orientations does what the Euler angles that were keyed would not."""

from collections.abc import Iterator

import numpy as np

from ...interp.rotations import euler, quaternion
from ..blender.curves import LINEAR
from ..reading.motion import Motion
from ..reading.remarks import Remark
from ..reading.tracks import Array
from ..report import listed
from .dense import DenseKeys
from .groups import MotionGroup

# An outer angle that swings by 30° in one step, while the middle one is within 15° of the lock.
_SWING, _NEAR_LOCK = np.radians(30), np.sin(np.radians(15))
# A camera is level within the first of these, and is seen to tilt from the second.
_LEVEL, _TILT = np.radians(0.25), np.radians(1)
# Two ways between the same keys are different moves if they pass this far apart, which takes
# angles that change by more than the second in all.
_DETOUR, _WIDE = np.radians(45), np.radians(180)
_SHARES = np.linspace(0, 1, 9)[1:-1, None]
_ANGLES = ("rotation", "angles")


def find(group: MotionGroup) -> Iterator[tuple[int, Remark]]:
    """For Euler keys that are splined as orientations. Each remark has the number of its motion."""
    for number, motion in enumerate(group.motions):
        if motion.track.is_camera and len(motion.holds):
            yield from ((number, remark) for remark in _tilts(motion))
    keys, turns = group.splines.keys, group.splines.values
    assert keys.holds is not None
    angles = np.concatenate([motion.keyed for motion in group.motions])
    wide = np.flatnonzero((np.abs(np.diff(angles.T)).sum(axis=0) > _WIDE) & ~keys.holds)
    if not len(wide):
        return
    starts, stops = turns[wide], turns[wide + 1]
    direct = starts + stops * np.copysign(1, (starts * stops).sum(axis=1, keepdims=True))
    halfway = euler.to_quaternions((angles[wide] + angles[wide + 1]) / 2, group.track.order)
    detours = wide[quaternion.angle_between(direct, halfway) > _DETOUR]
    numbers = keys.track_of(detours)
    for number in np.unique(numbers).tolist():
        frames = group.motions[number].times[detours[numbers == number] - keys.firsts[number]]
        text = (
            f"it takes a short cut after {listed(frames.tolist())}, far from the way that its "
            "angles go; set Rotation to Angles to follow them"
        )
        yield number, Remark("Takes a short cut", text, frames[0], _ANGLES)


def _halfway(motion: Motion) -> Array:
    return euler.to_quaternions((motion.keyed[:-1] + motion.keyed[1:]) / 2, motion.track.order)


def _tilt_of(turns: Array) -> Array:
    """The angle between a camera's X axis and the ground."""
    w, x, y, z = np.moveaxis(turns, -1, 0)
    tilts: Array = np.arcsin(np.minimum(2 * np.abs(x * z - w * y), 1))
    return tilts


def _tilts(motion: Motion) -> Iterator[Remark]:
    level = _tilt_of(motion.recipe.values) < _LEVEL
    segments = np.flatnonzero(level[:-1] & level[1:] & (_tilt_of(_halfway(motion)) < _LEVEL))
    times = motion.recipe.times
    tilts = _tilt_of(motion.spline(times[segments] + _SHARES * np.diff(times)[segments])).max(
        axis=0
    )
    if (tilts > _TILT).any():
        frames = motion.times[segments[tilts > _TILT]].tolist()
        text = (
            f"the horizon tilts by up to {np.degrees(tilts.max()):.1f}° after {listed(frames)}, "
            "though it is level on the keys; set Rotation to Angles to keep it level"
        )
        yield Remark("The horizon tilts", text, motion.times[segments[tilts.argmax()]], _ANGLES)


def find_gimbal_locks(keys: DenseKeys, order: str) -> Iterator[tuple[int, Remark]]:
    """Dense Euler keys are right on their frames, but near gimbal lock not between them."""
    first, middle, _ = (keys.co["XYZ".index(axis)] for axis in order)
    at = np.flatnonzero(np.abs(first[1:, 1] - first[:-1, 1]) > _SWING)
    at = at[np.abs(np.cos(middle[at, 1])) < _NEAR_LOCK]
    numbers = np.searchsorted([part.stop for part in keys.parts], at, side="right")
    for number in np.unique(numbers).tolist():
        part, own = keys.parts[number], at[numbers == number]
        own = own[(own < part.stop - 1) & (keys.kinds[number][own - part.start] == LINEAR)]
        frames = first[own, 0].tolist()
        if frames:
            text = (
                f"it passes near gimbal lock after {listed(frames)}, and may wobble between "
                "frames; a smaller Step, quaternion keys, or Rotation set to Angles avoid that"
            )
            yield number, Remark("Passes near gimbal lock", text, frames[0], _ANGLES)
