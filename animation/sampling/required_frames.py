"""The frames on which compact output must have a key, and those where one is likely to help."""

import math

import numpy as np

from ...interp import VectorSpline
from ...interp.arrays import Bools
from ...interp.compact.bezier import single
from ...interp.compact.placement import MIN_GAP
from ..blender.curves import SAME_FRAME
from ..options import Options
from ..reading.motion import Motion
from ..reading.tracks import Array
from . import dense

_SPEED_SAMPLES = 16  # in each segment
_BISECTIONS = 30
# The parts of its segment after which a Bounce has a corner (Penner, 2002).
_EASED_OUT = np.array([1, 2, 2.5]) / 2.75
_CONTACTS = {
    "EASE_IN": 1 - _EASED_OUT,
    "EASE_IN_OUT": np.append(1 - _EASED_OUT, 1 + _EASED_OUT) / 2,
}


def _cycles(motion: Motion, options: Options) -> range:
    """The repeats of a looped spline that the frame range reaches, its keyed one being 0."""
    first, last = motion.recipe.times[[0, -1]]
    span = np.array(dense.span_of(motion, options))
    within = motion.times[0] <= span[0] and span[1] <= motion.times[-1]
    if options.ends != "loop" or first == last or within:
        return range(1)
    start, end = (_spline_times(motion, span) - first) / (last - first)
    return range(math.floor(start), math.ceil(end))


def _spline_times(motion: Motion, frames: Array) -> Array:
    return frames if motion.pace is None else motion.pace.source_time(frames)


def _frames(motion: Motion, times: Array) -> Array:
    return times if motion.pace is None else motion.pace.output_time(times)


def count_required_frames(motion: Motion, options: Options) -> float:
    """About how many required frames there are, found without making them."""
    cycles = _cycles(motion, options)
    repeats = max(cycles.stop - cycles.start - 1, 0)
    return len(dense.required_frames(motion, options)[0]) + float(repeats) * len(motion.holds)


def required_frames(motion: Motion, options: Options) -> tuple[Array, Bools]:
    """Every frame where the motion may have a corner, and whether it holds until the next."""
    times, holds = dense.required_frames(motion, options)
    cycles = _cycles(motion, options)
    if cycles != range(1):
        times, holds = _with_repeats(motion, times, holds, cycles)
    found = [] if motion.kept is None else _kept_corners(motion)
    if motion.pace is not None and isinstance(motion.spline, VectorSpline):
        # At constant speed, a path that turns back does so without slowing down.
        found.append(_reversals(motion.spline))
    if found:
        corners = _clear_of(single(_frames(motion, np.unique(np.concatenate(found)))), times)
        at = times.searchsorted(corners)
        times, holds = np.insert(times, at, corners), np.insert(holds, at, False)
    return times, holds


def _kept_corners(motion: Motion) -> list[Array]:
    """The times at which a Bounce that is left to Blender hits the ground."""
    found = []
    for curve in motion.track.curves:
        if curve.shapes is not None and curve.index in motion.indices:
            for key in np.flatnonzero(curve.shapes.interpolations).tolist():
                point, (start, stop) = curve.fcurve.keyframe_points[key], curve.times[key : key + 2]
                if point.interpolation == "BOUNCE":
                    found.append(start + (stop - start) * _CONTACTS.get(point.easing, _EASED_OUT))
    return found


def _clear_of(frames: Array, times: Array) -> Array:
    """Those of some ascending frames that have room between the times and beside each other."""
    frames = frames[(frames > times[0]) & (frames < times[-1])]
    after = times.searchsorted(frames)
    room = np.minimum(frames - times[after - 1], times[after] - frames)
    clear: Array = frames[np.minimum(room, np.diff(frames, append=np.inf)) >= MIN_GAP]
    return clear


def _with_repeats(motion: Motion, times: Array, holds: Bools, cycles: range) -> tuple[Array, Bools]:
    """Adds the keys that a looped spline passes again outside its own frames."""
    keys = motion.recipe.times
    first, period = keys[0], keys[-1] - keys[0]
    exact = (keys[:-1] + period * np.arange(cycles.start, cycles.stop)[:, None]).ravel()
    exact = _frames(motion, exact[(exact < first) | (exact > keys[-1])])
    # A key that is rounded down would take its value from before its cut.
    rounded = exact.astype(np.float32)
    rounded = np.where(rounded < exact, np.nextafter(rounded, np.float32(np.inf)), rounded)
    repeats = rounded[(rounded > times[0]) & (rounded < times[-1])].astype(np.float64)
    frames = np.union1d(times, repeats)
    frames = frames[np.diff(frames, append=np.inf) > SAME_FRAME]
    middles = (frames[:-1] + frames[1:]) / 2
    own = holds[times[1:].searchsorted(middles)]
    middles = _spline_times(motion, middles)
    repeated = motion.holds[keys[1:-1].searchsorted(first + (middles - first) % period)]
    is_own = (middles > first) & (middles < keys[-1])
    return frames, np.append(np.where(is_own, own, repeated), False)


def _reversals(spline: VectorSpline) -> Array:
    """The times between its keys at which a spline turns back."""
    shares = np.linspace(1e-6, 1 - 1e-6, _SPEED_SAMPLES)
    times = spline.times[:-1, None] + np.diff(spline.times)[:, None] * shares
    velocities = spline.velocity(times)
    turns = (velocities[:, :-1] * velocities[:, 1:]).sum(axis=-1) < 0
    low, high, heading = times[:, :-1][turns], times[:, 1:][turns], velocities[:, :-1][turns]
    for _ in range(_BISECTIONS if turns.any() else 0):
        middle = (low + high) / 2
        onward = (spline.velocity(middle) * heading).sum(axis=-1) > 0
        low, high = np.where(onward, middle, low), np.where(onward, high, middle)
    reversals: Array = (low + high) / 2
    return reversals


def ramp_ends(motion: Motion) -> Array:
    """The frames where an ease stops speeding up or starts to slow down. No cubic bends so."""
    times = motion.recipe.times
    ramps = np.array([motion.records[:-1, 4], motion.records[1:, 3]], np.float64)
    ramps /= np.maximum(ramps.sum(axis=0), 1.0)
    frames: Array = times[:-1] + np.diff(times) * np.array([ramps[0], 1 - ramps[1]])
    frames = frames[(ramps > 0) & (ramps < 1)]
    return _frames(motion, frames)
