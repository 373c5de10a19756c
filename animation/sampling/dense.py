"""Dense output: a linear key on every step and on every source key."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blender.curves import CONSTANT, LINEAR, SAME_FRAME, KeyArrays
from ..options import Options
from ..reading.motion import Motion
from ..reading.tracks import Array
from .groups import MotionGroup, parts

Flags = NDArray[np.bool_]
_MOVES = np.zeros(1, np.bool_)


def span_of(motion: Motion, options: Options) -> tuple[float, float]:
    """The frames that a motion is baked over."""
    first, last = float(motion.times[0]), float(motion.times[-1])
    # A cycle repeats whatever lies between its first key and its last, so it must be whole.
    if options.frame_range is None or motion.model.cycles is not None:
        return first, last
    start, end = options.frame_range
    if not (motion.model.extends or (motion.model.seam == "loop" and options.follows_cycles)):
        return start, end
    # Beyond the keys, Blender's extrapolation must be left to go on. That goes for a curve that
    # repeats only with its action too, though its spline would loop there.
    return (max(start, first), min(end, last)) if start < last and end > first else (first, last)


def ends_still(motion: Motion, options: Options) -> bool:
    """Whether a Constant key keeps the motion from being extrapolated beyond its last key."""
    return bool(motion.holds[-1:].any() or (options.keep_steps and motion.model.steps[-1]))


def required_frames(motion: Motion, options: Options) -> tuple[Array, Flags]:
    """The frames that must have a key, and for each whether the motion holds until the next."""
    times, holds = motion.times, np.concatenate((motion.holds, _MOVES))
    end = np.inf
    if options.frame_range is not None and span_of(motion, options) != (times[0], times[-1]):
        start, end = np.array(span_of(motion, options), np.float32).tolist()
        inside = (times > start - SAME_FRAME) & (times < end + SAME_FRAME)
        held = start > times[0] and holds[np.searchsorted(times, start, side="right") - 1]
        times, holds = times[inside], holds[inside]
        if not len(times) or times[0] - start >= SAME_FRAME:
            times, holds = np.append(start, times), np.append(held, holds)
        if end - times[-1] >= SAME_FRAME:
            times, holds = np.append(times, end), np.append(holds, False)
    if motion.pace is not None:
        apart = np.append(np.diff(times) >= SAME_FRAME, True)
        times, holds = times[apart], holds[apart]
    if motion.model.extends:
        # Blender goes on from a linear last key as it arrived, even if that was by a jump.
        arrived_by_jump = len(holds) > 1 and holds[-2]
        holds[-1] |= arrived_by_jump or (end >= motion.times[-1] and ends_still(motion, options))
    return times, holds


def count_frames(motion: Motion, options: Options) -> float:
    """About how many keys each channel would get, found without making them."""
    times, holds = required_frames(motion, options)
    held = float(np.diff(times)[holds[:-1]].sum()) if np.count_nonzero(holds) else 0.0
    return max((times.item(-1) - times.item(0) - held) / options.step + 1, len(times))


def frames_between(times: Array, holds: Flags, step: float) -> tuple[Array, NDArray[np.uint8]]:
    """The required frames with one on every step between them, and each frame's interpolation."""
    origin = math.ceil(times[0])
    # A grid frame that Blender would merge with a required one gives way to it.
    margin = SAME_FRAME * 1.1
    firsts = np.ceil((times[:-1] + margin - origin) / step)
    counts = np.floor((times[1:] - margin - origin) / step) - firsts + 1
    counts = np.append(np.where(holds[:-1], 0, np.maximum(counts, 0)), 0).astype(np.intp) + 1
    places = np.cumsum(counts) - counts
    steps = np.arange(counts.sum()) + np.repeat(np.append(firsts, 0) - places - 1, counts)
    frames = (origin + steps * step).astype(np.float32).astype(np.float64)
    frames[places] = times
    kinds = np.full(len(frames), LINEAR, np.uint8)
    kinds[places[holds]] = CONSTANT
    # Far from frame 0, single precision can round neighbours together.
    apart = np.diff(frames) >= SAME_FRAME
    if apart.all():
        return frames, kinds
    keep = np.append(apart, True) & ~np.isin(frames, times)
    keep[places] = True
    return frames[keep], kinds[keep]


# The tracks of a rig are mostly keyed on the same frames.
@lru_cache(maxsize=4)
def _shared_frames(times: bytes, holds: bytes, step: float) -> tuple[Array, NDArray[np.uint8]]:
    return frames_between(np.frombuffer(times), np.frombuffer(holds, np.bool_), step)


def forget_frames() -> None:
    _shared_frames.cache_clear()


def _frames_of(motion: Motion, options: Options) -> tuple[Array, NDArray[np.uint8]]:
    times, holds = required_frames(motion, options)
    return _shared_frames(times.tobytes(), holds.tobytes(), options.step)


class DenseKeys(NamedTuple):
    """The keys of a group's motions, end to end."""

    co: NDArray[np.float32]  # (channels, m, 2)
    kinds: list[NDArray[np.uint8]]  # For each motion.
    parts: list[slice]

    def by_motion(self) -> list[list[KeyArrays]]:
        channels = list(self.co)
        return [
            [{"co": co[part], "interpolation": kinds} for co in channels]
            for kinds, part in zip(self.kinds, self.parts, strict=True)
        ]


def dense_keys(group: MotionGroup, options: Options) -> DenseKeys:
    grids = [_frames_of(motion, options) for motion in group.motions]
    frames = [each for each, _ in grids]
    # The caller refuses values that outgrow single precision, once it has seen where.
    with np.errstate(over="ignore"):
        values = group(frames).T
        co = np.empty((*values.shape, 2), np.float32)
        co[:, :, 0], co[:, :, 1] = np.concatenate(frames, dtype=np.float32), values
    return DenseKeys(co, [kinds for _, kinds in grids], parts(frames))


def without_steps_if_still(keys: KeyArrays, motion: Motion) -> KeyArrays:
    """A channel that never moves needs only its first key, its last, and those of its source."""
    co = keys["co"]
    if co.item(0, 1) != co.item(len(co) // 2, 1) or np.ptp(co[:, 1]):
        return keys
    at = np.unique(co[:, 0].searchsorted([-np.inf, *motion.times, np.inf]).clip(max=len(co) - 1))
    return {name: array[at] for name, array in keys.items()}
