"""Finds the motions that swing far beyond their keys, drift in a hold, or turn the other way.

Many motions are judged together, from their tangents, so that a sound one costs next to nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...interp.arrays import Bools, Indices, dot, norms
from ...interp.swings import swings_of
from ..blender.curves import SAME_FRAME
from ..options import Options
from ..reading.meanings import NO_LIMITS, ONE_SIGN
from ..reading.motion import Motion
from ..reading.remarks import Remark
from ..reading.tracks import Array, category_of
from ..report import listed
from ..storage.record_table import TURN
from .groups import MotionGroup

# Less movement than this, in units or radians, cannot be seen.
_STILL = 1e-5
# An overshoot is out of proportion from this part of the distance between its two keys.
_PROPORTION = 0.5
# It is too small to matter below this part of its track's range, or this angle or distance.
_OF_RANGE, _ANGLE, _DISTANCE = 0.02, np.radians(2), 0.05
# With this much bias, as in the presets, an overshoot is what was asked for.
_ASKED_FOR = 0.5
_CLAMP = ("clamp", True)
_DRIFTS, _SWINGS = "Drifts between equal keys", "Swings far beyond its keys"
_FLIPS, _LEAVES = "Turns inside out", "Leaves its range"
TOPICS = _DRIFTS, _SWINGS, _FLIPS, _LEAVES


class _Suspects(NamedTuple):
    """Some segments, and what their keys and tangents say of them."""

    segments: Indices  # Each by its number in its own motion.
    excess: Array  # How far it goes outside the range of its two keys.
    drifts: Bools
    wide: Bools
    # How far it goes past the lower and the upper limit of its track, which its keys keep.
    under: Array
    over: Array
    # Whether its keys are quaternions of opposite signs.
    opposed: Bools

    def take(self, which: Bools | Indices) -> "_Suspects":
        return _Suspects._make(each[which] for each in self)


def find(group: MotionGroup, options: Options) -> Iterator[tuple[int, Remark]]:
    """Each remark with the number of its motion."""
    # The bake refuses values that outgrow single precision, once it has seen where.
    with np.errstate(over="ignore", invalid="ignore"):
        found = _suspects(group)
    if found is not None:
        tracks, suspects = found
        for track in np.unique(tracks).tolist():
            motion, own = group.motions[track], tracks == track
            own[own] = _is_shown(motion, options, suspects.segments[own])
            for remark in _remarks(motion, options, suspects.take(own)):
                yield track, remark


def _suspects(group: MotionGroup) -> tuple[Indices, _Suspects] | None:
    """The segments that may deserve a remark, each with the number of its motion."""
    motions, swings = group.motions, swings_of(group.splines)
    keys, bounds = swings.keys, swings.bounds()
    starts, stops = swings.values[:, :-1], swings.values[:, 1:]
    doubt = dot(bounds, bounds) > _PROPORTION**2 * dot(swings.steps, swings.steps) + _STILL**2
    opposed = dot(starts, stops) < 0 if motions[0].is_joint else np.zeros_like(doubt)
    limits = np.array([motion.track.limits for motion in motions]).T
    for limit in limits[np.isfinite(limits).any(axis=1)]:
        ends = np.abs(swings.values - limit.repeat(keys.lasts - keys.firsts + 1))
        doubt |= (np.minimum(ends[:, :-1], ends[:, 1:]) < bounds).any(axis=0)
    at = np.flatnonzero((doubt | opposed) & ~swings.held)
    if not len(at):
        return None

    tracks, steps, (lows, highs) = keys.track_of(at), swings.steps[:, at], swings.extremes(at)
    least, most = np.minimum(steps, 0), np.maximum(steps, 0)
    excess = norms(np.maximum(least - lows, highs - most).T)
    asked_for = (keys.tcb[2, at] >= _ASKED_FOR) | (keys.tcb[2, at + 1] <= -_ASKED_FOR)
    drifts = swings.equal[at] & (excess > _STILL)
    wide = ~(swings.equal[at] | asked_for) & (excess > _PROPORTION * norms(steps.T) + _STILL)
    under = over = np.zeros(len(at))
    if not motions[0].is_joint:
        low, high = limits[:, tracks]
        # A scale may be negative, so long as it stays so.
        high = np.where((low == ONE_SIGN[0]) & (high == ONE_SIGN[1]), low, high)
        low, high = low - starts[:, at], high - starts[:, at]
        under = np.where(least >= low, low - lows, 0).max(axis=0)
        over = np.where(most <= high, highs - high, 0).max(axis=0)
    found = _Suspects(at - keys.firsts[tracks], excess, drifts, wide, under, over, opposed[at])
    kept = drifts | wide | (np.maximum(under, over) > _STILL) | found.opposed
    return tracks[kept], found.take(kept)


def _is_shown(motion: Motion, options: Options, segments: Indices) -> Bools:
    """Whether the bake has frames of the spline inside these segments."""
    starts, stops = motion.times[segments], motion.times[segments + 1]
    shown = stops - starts > min(options.step, 1) + SAME_FRAME
    if options.frame_range is not None and motion.model.cycles is None:
        shown &= (stops > options.frame_range[0]) & (starts < options.frame_range[1])
    return shown if motion.kept is None else shown & ~motion.kept[segments]


def _remarks(motion: Motion, options: Options, suspects: _Suspects) -> Iterator[Remark]:
    segments, excess, drifts, wide, under, over, opposed = suspects
    frames = motion.times[segments]
    if drifts.any():
        text = f"it drifts between equal keys after {listed(frames[drifts].tolist())}"
        text += "; Flat Holds keeps it still"
        yield Remark(_DRIFTS, text, frames[drifts][0], ("flat_holds", True))
    if wide.any() and (wide := wide & (excess > _least_seen(motion))).any():
        worst = excess[wide].max()
        size = f"{worst:.3g}" if motion.track.kind == "float" else f"{np.degrees(worst):.3g}°"
        text = f"it swings up to {size} beyond its keys after {listed(frames[wide].tolist())}"
        frame = frames[wide][excess[wide].argmax()]
        yield Remark(_SWINGS, f"{text}; Clamp prevents that", frame, _CLAMP)
    if motion.track.limits != NO_LIMITS:
        # One remark on a segment is enough, since its cure is the cure of the other too.
        rest = ~(drifts | wide)
        yield from _past_limits(motion, frames[rest], under[rest], over[rest])
    if opposed.any():
        yield from _short_ways(motion, options, segments[opposed])


def _least_seen(motion: Motion) -> float:
    if motion.track.kind != "float":
        return float(_ANGLE)
    least = _OF_RANGE * float(np.ptp(motion.keyed, axis=0).max())
    is_location = category_of(motion.track.path) == "location"
    return max(min(least, _DISTANCE) if is_location else least, 10 * _STILL)


def _past_limits(motion: Motion, frames: Array, under: Array, over: Array) -> Iterator[Remark]:
    low, high = motion.track.limits
    if (low, high) == ONE_SIGN:
        slack, topic, what = _STILL, _FLIPS, "passes through 0"
    else:
        slack, topic = _OF_RANGE * float(np.ptp(motion.keyed)), _LEAVES
        what = f"falls below {low:g}" if (under > slack).any() else f"rises above {high:g}"
    found = frames[np.maximum(under, over) > slack].tolist()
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
