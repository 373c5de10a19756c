"""Finds where a spline of orientations does what the Euler angles that were keyed would not."""

from collections.abc import Iterator

import numpy as np

from ...interp.rotations import euler, quaternion
from ..blender.curves import LINEAR, KeyArrays
from ..reading.motion import Motion
from ..reading.remarks import Remark
from ..reading.tracks import Array
from ..report import listed

# An outer angle that swings by 30° in one step, while the middle one is within 15° of the lock.
_SWING, _NEAR_LOCK = np.radians(30), np.sin(np.radians(15))
# A camera is level within the first of these, and is seen to tilt from the second.
_LEVEL, _TILT = np.radians(0.25), np.radians(1)
# Two ways between the same keys are different moves if they pass this far apart, which takes
# angles that change by more than the second in all.
_DETOUR, _WIDE = np.radians(45), np.radians(180)
_SHARES = np.linspace(0, 1, 9)[1:-1, None]
_ANGLES = ("rotation", "angles")


def remarks_on(motion: Motion) -> Iterator[Remark]:
    """For a motion of Euler keys that is one spline of orientations."""
    if motion.track.is_camera:
        yield from _tilts(motion)
    changes = np.abs(motion.keyed[1:] - motion.keyed[:-1]).T
    wide = (changes[0] + changes[1] + changes[2] > _WIDE).nonzero()[0]
    if len(wide):
        turns = motion.recipe.values
        starts, stops = turns[wide], turns[wide + 1]
        direct = starts + stops * np.copysign(1, (starts * stops).sum(axis=1, keepdims=True))
        apart = quaternion.angle_between(direct, _halfway(motion)[wide]) > _DETOUR
        frames = motion.times[wide[apart & ~motion.holds[wide]]].tolist()
        if frames:
            text = (
                f"it takes a short cut after {listed(frames)}, far from the way that its angles "
                "go; set Rotation to Angles to follow them"
            )
            yield Remark("Takes a short cut", text, frames[0], _ANGLES)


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


def gimbal_remarks(motion: Motion, channels: list[KeyArrays]) -> Iterator[Remark]:
    """Dense Euler keys are right on their frames, but near gimbal lock not between them."""
    if any(["handle_left" in keys for keys in channels]):
        return
    first, middle, _ = [channels["XYZ".index(axis)] for axis in motion.track.order]
    swings = np.abs(first["co"][1:, 1] - first["co"][:-1, 1]) > _SWING
    if not np.count_nonzero(swings):
        return
    swings &= first["interpolation"][:-1] == LINEAR
    swings &= np.abs(np.cos(middle["co"][:-1, 1])) < _NEAR_LOCK
    if swings.any():
        frames = first["co"][:-1, 0][swings].tolist()
        text = (
            f"it passes near gimbal lock after {listed(frames)}, and may wobble between frames; "
            "a smaller Step, quaternion keys, or Rotation set to Angles avoid that"
        )
        yield Remark("Passes near gimbal lock", text, frames[0], _ANGLES)
