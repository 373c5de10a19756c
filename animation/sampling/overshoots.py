"""Finds the motions that swing far beyond their keys, drift in a hold, or turn the other way.

A bake's motions are judged together, from their tangents, so that a sound one costs next to nothing.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...interp.arrays import Bools, Indices, dot, norms
from ...interp.batch import alike
from ...interp.swings import Swings, swings_of
from ..blender.curves import SAME_FRAME
from ..options import Options
from ..reading.meanings import ONE_SIGN
from ..reading.motion import Motion
from ..reading.remarks import Remark
from ..reading.tracks import Array, category_of
from ..report import listed
from ..storage.record_table import TURN

# Less movement than this, in units or radians, cannot be seen.
_STILL = 1e-5
# An overshoot is out of proportion from this part of the distance between its two keys.
_PROPORTION = 0.5
# It is too small to matter below this part of its track's range, or this angle or distance.
_OF_RANGE, _ANGLE, _DISTANCE = 0.02, np.radians(2), 0.05
# With this much bias, as in the presets, an overshoot is what was asked for.
_ASKED_FOR = 0.5
_CLAMP = ("clamp", True)


def find(motions: Sequence[Motion], options: Sequence[Options]) -> Iterator[tuple[int, Remark]]:
    """Each remark with the number of its motion. `options` has those of each motion."""
    for numbers in alike([motion.recipe for motion in motions]):
        group = [motions[number] for number in numbers]
        # The bake refuses values that outgrow single precision, once it has seen where.
        with np.errstate(over="ignore", invalid="ignore"):
            swings = swings_of([motion.recipe for motion in group])
            doubtful = np.flatnonzero(_in_doubt(swings, group) & ~swings.keys.holds)
        tracks = swings.keys.track_of(doubtful)
        for track in np.unique(tracks).tolist():
            motion, number, at = group[track], numbers[track], doubtful[tracks == track]
            own = at - swings.keys.firsts[track]
            shown = _is_shown(motion, options[number], own)
            if shown.any():
                at, own = at[shown], own[shown]
                yield from ((number, each) for each in _swings(motion, swings, at, own))
                yield from ((number, each) for each in _short_ways(motion, options[number], own))


def _in_doubt(swings: Swings, motions: list[Motion]) -> Bools:
    """The segments that may deserve a remark."""
    keys, values, bounds = swings.keys, swings.values, swings.bounds()
    doubt: Bools = (
        dot(bounds, bounds) > _PROPORTION**2 * dot(swings.steps, swings.steps) + _STILL**2
    )
    starts, stops = values[:, :-1], values[:, 1:]
    if motions[0].is_joint:
        return doubt | (dot(starts, stops) < 0)
    limits = np.array([motion.track.limits for motion in motions]).T
    for limit in limits.repeat(keys.lasts - keys.firsts + 1, axis=1)[:, :-1]:
        doubt |= (np.minimum(abs(starts - limit), abs(stops - limit)) < bounds).any(axis=0)
    return doubt


def _is_shown(motion: Motion, options: Options, segments: Indices) -> Bools:
    """Whether the bake has frames of the spline inside these segments."""
    starts, stops = motion.times[segments], motion.times[segments + 1]
    shown = stops - starts > min(options.step, 1) + SAME_FRAME
    if options.frame_range is not None and motion.model.cycles is None:
        shown &= (stops > options.frame_range[0]) & (starts < options.frame_range[1])
    return shown if motion.kept is None else shown & ~motion.kept[segments]


def _swings(motion: Motion, swings: Swings, at: Indices, own: Indices) -> Iterator[Remark]:
    """`at` are segments among those of `swings`, and `own` the same among the motion's."""
    (lows, highs), steps = swings.extremes(at), swings.steps[:, at]
    excess = norms(np.maximum(np.minimum(steps, 0) - lows, highs - np.maximum(steps, 0)).T)
    frames, equal = motion.times[own], swings.equal[at]
    drifts = equal & (excess > _STILL)
    if drifts.any():
        text = f"it drifts between equal keys after {listed(frames[drifts].tolist())}"
        text += "; Flat Holds keeps it still"
        yield Remark("Drifts between equal keys", text, frames[drifts][0], ("flat_holds", True))

    bias = motion.records[:, 2]
    asked_for = (bias[own] >= _ASKED_FOR) | (bias[own + 1] <= -_ASKED_FOR)
    wide = ~equal & ~asked_for & (excess > _PROPORTION * norms(steps.T))
    wide = wide & (excess > _least_seen(motion)) if wide.any() else wide
    if wide.any():
        worst = excess[wide].max()
        size = f"{worst:.3g}" if motion.track.kind == "float" else f"{np.degrees(worst):.3g}°"
        text = f"it swings up to {size} beyond its keys after {listed(frames[wide].tolist())}"
        frame = frames[wide][excess[wide].argmax()]
        yield Remark("Swings far beyond its keys", f"{text}; Clamp prevents that", frame, _CLAMP)
    if motion.track.kind == "float":
        starts = swings.values[:, at]
        # One remark on a segment is enough, since its cure is the cure of the other too.
        rest = ~(drifts | wide)
        ranges = (each[:, rest] for each in (starts, starts + steps, starts + lows, starts + highs))
        yield from _past_limits(motion, frames[rest], *ranges)


def _least_seen(motion: Motion) -> float:
    if motion.track.kind != "float":
        return float(_ANGLE)
    least = _OF_RANGE * float(np.ptp(motion.keyed, axis=0).max())
    is_location = category_of(motion.track.path) == "location"
    return max(min(least, _DISTANCE) if is_location else least, 10 * _STILL)


def _past_limits(
    motion: Motion, frames: Array, starts: Array, stops: Array, lows: Array, highs: Array
) -> Iterator[Remark]:
    low, high = motion.track.limits
    least, most = np.minimum(starts, stops), np.maximum(starts, stops)
    if (low, high) == ONE_SIGN:
        under, over = (least >= 0) & (lows < -_STILL), (most <= 0) & (highs > _STILL)
        topic, what = "Turns inside out", "passes through 0"
    else:
        slack = _OF_RANGE * np.ptp(motion.keyed)
        under, over = (least >= low) & (lows < low - slack), (most <= high) & (highs > high + slack)
        topic = "Leaves its range"
        what = f"falls below {low:g}" if under.any() else f"rises above {high:g}"
    found = frames[(under | over).any(axis=0)].tolist()
    if found:
        text = f"it {what} after {listed(found)}, though its keys do not; Clamp prevents that"
        yield Remark(topic, text, found[0], _CLAMP)


def _short_ways(motion: Motion, options: Options, segments: Indices) -> Iterator[Remark]:
    """Blender blends a quaternion's numbers, so opposite signs send it the long way round."""
    if motion.track.kind != "quaternion" or options.winding != "auto":
        return
    starts, stops = motion.keyed[segments], motion.keyed[segments + 1]
    cosines = dot(starts.T, stops.T) / (norms(starts) * norms(stops))
    # Between a key and its own negative Blender does not turn at all.
    long = (cosines < -1e-6) & (cosines > -1 + 1e-9)
    long &= ~motion.records[segments + 1, TURN].any(axis=1)
    if long.any():
        frames = motion.times[segments[long]].tolist()
        angle = 2 * np.degrees(np.arccos(cosines[long][0]))
        text = (
            f"it takes the short way after {listed(frames)}, where Blender turns {angle:.0f}° "
            "the other way; set Winding to As Keyed for that"
        )
        yield Remark("Turns the short way round", text, frames[0], ("winding", "as_keyed"))
