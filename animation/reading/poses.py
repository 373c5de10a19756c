"""Joins the channels of a rotation into whole keys, on every frame where any has a key."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blender.curves import SAME_FRAME
from ..options import Options
from ..storage.record_table import Records
from .keyed import without_modifiers
from .motion import holds_of
from .tracks import Array, Curve, Track

# A channel that ends this near to where it began does not jump at its seam.
_CLOSED = 1e-4


class Poses(NamedTuple):
    times: Array
    values: Array  # (n, channels)
    records: Records
    holds: NDArray[np.bool_]
    # Frames after which one channel holds and jumps while another moves on.
    mixed_steps: list[float]
    # Frames on which two channels are tuned differently.
    mixed_settings: list[float]
    # Whether some keys were brought in from another round of their channel's cycle.
    folded: bool = False


def _between_keys(curve: Curve, frames: Array) -> Array:
    """The curve's own values between its keys."""
    if not curve.in_order:
        return np.interp(frames, curve.times, curve.values)
    return without_modifiers(curve.fcurve, frames)


def _aligned(
    curve: Curve, times: Array, options: Options
) -> tuple[Array, NDArray[np.intp], NDArray[np.bool_]]:
    """A channel's values, record rows and holds on the joint frames."""
    if np.array_equal(curve.times, times):
        return curve.values, curve.rows, holds_of(curve, options)
    keys = np.searchsorted(times, curve.times)
    gaps = np.setdiff1d(np.arange(len(times)), keys)
    values, rows = np.empty(len(times)), np.zeros(len(times), np.intp)
    values[keys], rows[keys] = curve.values, curve.rows
    values[gaps] = _between_keys(curve, times[gaps])
    # Before its first key and after its last, a channel does not hold: it is merely still.
    segments = np.searchsorted(keys, np.arange(len(times) - 1), side="right")
    return values, rows, np.concatenate([[False], holds_of(curve, options), [False]])[segments]


def _span(curve: Curve) -> tuple[float, float]:
    return float(curve.times[0]), float(curve.times[-1])


def _common_cycle(curves: list[Curve]) -> tuple[float, float] | None:
    """The first and last frame of one round of a rotation whose channels repeat out of phase."""
    if not any(curve.cycles for curve in curves) or len(set(map(_span, curves))) == 1:
        return None
    moving = [curve for curve in curves if curve.moves]
    if not moving or not all(curve.cycles and curve.seam == "loop" for curve in moving):
        return None
    period = max(float(np.ptp(curve.times)) for curve in moving)
    spans = [_span(c) for c in curves if c.cycles and period - np.ptp(c.times) < SAME_FRAME]
    spans = [span for span in spans if span[1] - span[0] < period + SAME_FRAME]
    cycle = max(sorted(spans), key=Counter(spans).__getitem__)
    for curve in (each for each in moving if _span(each) != cycle):
        own = np.ptp(curve.times)
        jumps = abs(curve.values[-1] - curve.values[0]) > _CLOSED and not _adds_up(curve)
        if jumps or abs(period - own * round(period / own)) >= SAME_FRAME:
            return None
    return cycle


def _adds_up(curve: Curve) -> bool:
    return "REPEAT_OFFSET" in (curve.cycles or ())


def _keys_within(curve: Curve, cycle: tuple[float, float]) -> Array:
    """The frames in the cycle on which a channel passes a key, in whichever of its rounds."""
    times = curve.times
    if curve.moves:
        rounds = (np.array(cycle) - times[0]) // np.ptp(times)
        times = np.ravel(times + np.ptp(times) * np.arange(rounds[0], rounds[1] + 1)[:, None])
    inside: Array = times[(times >= cycle[0]) & (times <= cycle[1])]
    return inside


def _in_own_round(curve: Curve, frames: Array) -> tuple[Array, Array]:
    """The frames among a channel's keys that these repeat, and how many rounds away they are."""
    first, last = _span(curve)
    outside = ((frames < first) | (frames > last)) & curve.moves
    rounds = np.where(outside, (frames - first) // ((last - first) or 1.0), 0.0)
    return frames - rounds * (last - first), rounds


def _folded(
    curve: Curve, times: Array, options: Options
) -> tuple[Array, NDArray[np.intp], NDArray[np.bool_]]:
    """`_aligned`, for frames that may lie in another round of the channel's cycle."""
    own, rounds = _in_own_round(curve, times)
    keys = np.searchsorted(curve.times[:-1], own - SAME_FRAME)
    on_key = np.abs(curve.times[keys] - own) < SAME_FRAME
    values = np.where(on_key, curve.values[keys], _between_keys(curve, own))
    values += rounds * (curve.values[-1] - curve.values[0]) * _adds_up(curve)
    segments = np.searchsorted(curve.times, _in_own_round(curve, (times[:-1] + times[1:]) / 2)[0])
    return values, curve.rows[keys] * on_key, np.pad(holds_of(curve, options), 1)[segments]


def poses_of(track: Track, options: Options) -> Poses:
    curves = track.curves
    times = curves[0].times
    if len(curves) == len(track.rest) and len({curve.likeness for curve in curves}) == 1:
        values = np.array([curve.values for curve in curves]).T
        records = track.records.take(curves[0].rows, axis=0)
        return Poses(times, values, records, holds_of(curves[0], options), [], [])
    cycle = _common_cycle(curves)
    if not all(np.array_equal(curve.times, times) for curve in curves[1:]):
        keys = [curve.times if cycle is None else _keys_within(curve, cycle) for curve in curves]
        times = np.unique(np.concatenate(keys))
        times = times[np.append(np.diff(times) >= SAME_FRAME, True)]
    align = _aligned if cycle is None else _folded
    keyed, rows, held = map(np.array, zip(*(align(c, times, options) for c in curves), strict=True))
    values = np.repeat(np.array(track.rest)[:, None], len(times), axis=1)
    values[[curve.index for curve in curves]] = keyed

    row, mixed_settings = rows[0], []
    if (rows != row).any():
        row = rows[(rows != 0).argmax(axis=0), np.arange(len(times))]
        mixed_settings = times[((rows != 0) & (rows != row)).any(axis=0)].tolist()
    holds, mixed_steps = held[0], []
    if (held != holds).any():
        moving = (~held & (np.diff(keyed) != 0)).any(axis=0)
        jumping = (held & (np.diff(keyed) != 0)).any(axis=0)
        holds = held.any(axis=0) & (jumping | ~moving)
        mixed_steps = times[:-1][jumping & moving].tolist()
    mixed = mixed_steps, mixed_settings
    return Poses(times, values.T, track.records[row], holds, *mixed, folded=cycle is not None)
