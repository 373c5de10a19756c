"""Finds what deserves a look in a motion: it is baked as asked, but may not be as meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...interp.arrays import Floats
from ...interp.batch import sample_all
from ...interp.rotations import quaternion
from ..blender.curves import LINEAR, KeyArrays
from ..options import Options
from ..reading.motion import Motion
from ..report import listed

# Less movement than this, in units or radians, cannot be seen.
_STILL = 1e-5
# An outer angle that swings by 30° in one step, while the middle one is within 15° of the lock.
_SWING, _NEAR_LOCK = np.radians(30), np.sin(np.radians(15))


def _between_equal_keys(motion: Motion) -> Floats | None:
    """(3, k): the times at the start and the thirds of each segment that is meant to stay still."""
    keyed, times = motion.keyed, motion.recipe.times
    # Most tracks have no equal keys, and one channel is enough to show it.
    sizes = np.abs(keyed[:, 0])
    if not np.count_nonzero(sizes[1:] == sizes[:-1]):
        return None
    equal = (keyed[1:] == keyed[:-1]).all(axis=1)
    if motion.track.kind == "quaternion":
        equal |= (keyed[1:] == -keyed[:-1]).all(axis=1)
    if not equal.any() or equal.all():
        return None
    # Equal keys with a full turn stored between them are no hold.
    equal &= ~motion.holds & ~motion.records[1:, 5:].any(axis=1)
    starts, ends = times[:-1][equal], times[1:][equal]
    return starts + np.arange(3)[:, None] / 3 * (ends - starts) if len(starts) else None


def drift_remarks(motions: Sequence[Motion]) -> Iterator[tuple[Motion, str]]:
    """For each motion that moves between equal neighbouring keys."""
    held = [(each, times) for each in motions if (times := _between_equal_keys(each)) is not None]
    found = sample_all([motion.recipe for motion, _ in held], [times.ravel() for _, times in held])
    for (motion, times), values in zip(held, found, strict=True):
        still, moved = np.split(values.reshape(*times.shape, -1), [1])
        if motion.is_joint:
            drift = quaternion.angle_between(moved, still).max(axis=0)
        else:
            drift = np.abs(moved - still).max(axis=(0, 2))
        if (drift > _STILL).any():
            frames = listed(times[0, drift > _STILL].tolist())
            yield motion, f"it drifts between equal keys after {frames}; flat_holds keeps it still"


def gimbal_remarks(motion: Motion, channels: list[KeyArrays]) -> Iterator[str]:
    """Dense Euler keys are right on their frames, but near gimbal lock not between them."""
    if motion.track.kind != "euler" or not motion.is_joint:
        return
    if any("handle_left" in keys for keys in channels):
        return
    first, middle, _ = (channels["XYZ".index(axis)] for axis in motion.track.order)
    swings = np.abs(np.diff(first["co"][:, 1])) > _SWING
    if swings.any():
        swings &= first["interpolation"][:-1] == LINEAR
        swings &= np.abs(np.cos(middle["co"][:-1, 1])) < _NEAR_LOCK
    if swings.any():
        frames = listed(first["co"][:-1, 0][swings].tolist())
        yield (
            f"it passes near gimbal lock after {frames}, and may wobble between frames; "
            "a smaller step or quaternion keys avoid that"
        )


def closes(motion: Motion) -> bool:
    """Whether a spline of orientations ends where it began, though its curves may not."""
    if not motion.is_joint:
        return False
    if motion.track.kind != "quaternion":
        return bool((motion.keyed[0] == motion.keyed[-1]).all())
    first, last = quaternion.normalize(motion.keyed[[0, -1]])
    return bool(quaternion.angle_between(first, last) < 1e-3)


def remarks_on(motion: Motion, options: Options, retimed: bool) -> Iterator[str]:
    if len(motion.holds) and motion.holds[0] and motion.holds.all():
        yield "every key is Constant, so nothing is smoothed; turn keep_steps off to spline them"
    cycles = motion.model.cycles
    if cycles is None:
        return
    if options.frame_range is not None:
        yield "it has a Cycles modifier, so one whole cycle is baked in place of frame_range"
    if retimed and motion.pace is None:
        yield "it has a cycle of its own, so it is not retimed to the path"
    if "REPEAT_OFFSET" in cycles and motion.track.kind == "quaternion" and not closes(motion):
        yield "Cycles adds its offset to each number of a quaternion, which is not a rotation"
