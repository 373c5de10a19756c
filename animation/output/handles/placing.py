"""Where the handles of some tracks belong, and how far their curves then are from the splines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ....interp.arrays import dot
from ....interp.handles import Handles, fit_handles
from ....interp.timeline import Place
from ...blender.curves import SAME_FRAME
from ...blender.slot_keys import HANDLES, SlotKeys
from ...reading.motion import Motion
from ...reading.tracks import Array, Curve
from ...sampling.groups import MotionGroup, grouped, kind_of
from ...sampling.track_keys import TrackSplines, remark_on
from ..reviews import Stray
from . import strays

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
# In place of a key's index, where a channel has none. Adding a key's number leaves it negative.
_NO_KEY = -(2**30)


def curves_in(motion: Motion) -> list[Curve]:
    return [curve for curve in motion.track.curves if curve.index in motion.indices]


def has_gaps(motion: Motion, curve: Curve) -> bool:
    """Whether the spline takes values from between this curve's keys."""
    times = motion.recipe.times
    return curve.times is not times and not np.array_equal(curve.times, times)


@dataclass
class Placing:
    """For all the keys that were read, of which only the `placed` are Live's."""

    handles: list[NDArray[np.float32]]
    placed: Flags
    # The quaternions that must change their sign. Their handles are for the new one.
    flipped: Flags
    strays: dict[str, Stray] = field(default_factory=dict)
    # The motions of which only playing the curves can tell how far off they are.
    irregular: list[Motion] = field(default_factory=list)


def _key_indices(group: MotionGroup, keys: SlotKeys, placing: Placing) -> Indices:
    """(n, d): which of the keys each channel has on each of the splines' keys."""
    spline_keys = group.splines.keys
    starts, odd = np.full((len(group.motions), len(group.motions[0].indices)), _NO_KEY), []
    for number, motion in enumerate(group.motions):
        for curve in curves_in(motion):
            start = keys.bounds[keys.numbers[motion.track.path, curve.index]]
            if curve.in_order and len(curve.times) > 1:
                placing.placed[start : start + len(curve.times)] = True
                if has_gaps(motion, curve):
                    odd.append((number, motion, curve, start))
                else:
                    starts[number, motion.indices.index(curve.index)] = start
    counts = spline_keys.lasts - spline_keys.firsts + 1
    indices = (starts - spline_keys.firsts[:, None]).repeat(counts, axis=0)
    indices += np.arange(len(indices))[:, None]
    for number, motion, curve, start in odd:
        times = motion.recipe.times
        at = times.searchsorted(curve.times - SAME_FRAME).clip(max=len(times) - 1)
        on = np.flatnonzero(np.abs(times[at] - curve.times) < SAME_FRAME)
        indices[spline_keys.firsts[number] + at[on], motion.indices.index(curve.index)] = start + on
    found: Indices = indices
    return found


def _flips(group: MotionGroup, keyed: Array, fixed: Flags, were_flipped: Flags) -> Flags:
    """(n,): the quaternions whose sign sends Blender another way than the spline goes.

    The two keys of a `fixed` segment keep their signs or change both.
    """
    keys, columns = group.splines.keys, keyed.T
    opposed = dot(columns[:, :-1], columns[:, 1:]) < 0
    if group.motions[0].recipe.turns is not None:
        segments = np.arange(len(opposed))
        first, last = (
            group.splines.curve(Place(segments, 0.0 * segments + u, None)) for u in (0, 1)
        )
        opposed = dot(first, columns[:, :-1]) * dot(last, columns[:, 1:]) < 0
    flips: Flags = np.append(0, np.cumsum(opposed & ~fixed)) % 2 == 1
    counts = keys.lasts - keys.firsts + 1
    flips ^= flips[keys.firsts].repeat(counts)
    # As few keys as can be differ from what the animator keyed.
    are_many = 2 * np.add.reduceat((flips ^ were_flipped).astype(np.intp), keys.firsts) > counts
    return flips ^ (are_many & np.logical_or.reduceat(flips, keys.firsts)).repeat(counts)


def _write(
    group: MotionGroup, keyed: Array, indices: Indices, fit: Handles, placing: Placing
) -> None:
    keys, count = group.splines.keys, len(keyed)
    reaches, heights = np.zeros((2, count)), np.zeros((2, *keyed.shape))
    reaches[0, 1:], reaches[1, :-1] = -fit.lengths[1] * keys.spans, fit.lengths[0] * keys.spans
    heights[0, 1:], heights[1, :-1] = fit.heights[1].T, fit.heights[0].T
    # A handle is Live's if the key beside it on its curve is the spline's next key too.
    is_next = indices[1:] == indices[:-1] + 1
    sides = np.pad(is_next, ((1, 0), (0, 0))), np.pad(is_next, ((0, 1), (0, 0)))
    for side, ends, inner in ((0, keys.firsts, keys.firsts), (1, keys.lasts, keys.lasts - 1)):
        # Blender extrapolates along the outer handles.
        outer = keys.spans[inner.clip(0, count - 2)] * (2 * side - 1) / 3
        shares = np.divide(
            outer, reaches[1 - side, ends], out=0 * outer, where=reaches[1 - side, ends] != 0
        )
        reaches[side, ends], heights[side, ends] = outer, heights[1 - side, ends] * shares[:, None]
        sides[side][ends] = True
    for side, handles in enumerate(placing.handles):
        own = sides[side] & (indices >= 0)
        frames = np.broadcast_to((keys.times + reaches[side])[:, None], own.shape)
        handles[indices[own], 0], handles[indices[own], 1] = (
            frames[own],
            (keyed + heights[side])[own],
        )


def _place(group: MotionGroup, keys: SlotKeys, flipped: Flags | None, placing: Placing) -> None:
    motions, spline_keys, track = group.motions, group.splines.keys, group.track
    indices = _key_indices(group, keys, placing)
    given = np.concatenate([motion.keyed for motion in motions])
    keyed = np.where(indices >= 0, keys["co"][indices.clip(0), 1], given)
    is_odd = (indices < 0).any(axis=1)
    kept = np.zeros(len(keyed), np.bool_)
    for motion, first in zip(motions, spline_keys.firsts.tolist(), strict=True):
        if motion.kept is not None:
            kept[first : first + len(motion.kept)] = motion.kept
    assert spline_keys.holds is not None
    if track.kind == ("quaternion" if group.is_joint else "axis_angle"):
        fixed, counts = kept[:-1] | spline_keys.holds, spline_keys.lasts - spline_keys.firsts + 1
        were = np.zeros_like(kept) if flipped is None else flipped[indices.max(axis=1).clip(0)]
        # A spline of the angle alone has one axis, which a key may have the other way round.
        flips = dot(keyed.T[1:], given.T[1:]) < 0
        if track.kind == "quaternion":
            flips = _flips(group, keyed, fixed, were)
        # A channel without a key there could not go along, unless it is 0.
        stuck = flips & (((indices < 0) & (keyed != 0)).any(axis=1) | (flipped is None))
        flips &= ~np.logical_or.reduceat(stuck, spline_keys.firsts).repeat(counts)
        is_odd |= stuck
        keyed[flips] *= -1
        placing.flipped[indices[flips[:, None] & (indices >= 0)]] = True
    if not group.is_joint:
        is_odd |= (np.abs(keyed - given) > 1e-6).any(axis=1)
    form = (track.order if track.kind == "euler" else track.kind) if group.is_joint else "numbers"
    fit = fit_handles(group.splines, keyed, form)
    _write(group, keyed, indices, fit, placing)
    strays.add_fitted(placing.strays, group, fit, kept[:-1])
    for motion, odd in zip(
        motions, np.logical_or.reduceat(is_odd, spline_keys.firsts).tolist(), strict=True
    ):
        if (odd or motion.pace is not None) and len(motion.times) > 1:
            placing.irregular.append(motion)


@np.errstate(over="ignore", invalid="ignore")
def place(keys: SlotKeys, tracks: Sequence[TrackSplines], flipped: Flags | None) -> Placing:
    """`flipped` has the keys whose sign Live has changed. Without it, no sign may change.

    This also gives the tracks' reports their warnings.
    """
    nothing = np.zeros(keys.bounds[-1], np.bool_)
    placing = Placing([keys[name].copy() for name in HANDLES], nothing, nothing.copy())
    motions = [(motion, track) for track in tracks for motion in track.motions]
    motions = [(motion, track) for motion, track in motions if len(motion.times) > 1]
    kinds = ((kind_of(motion), motion.track.kind == "float") for motion, _ in motions)
    for numbers in grouped(kinds).values():
        group = MotionGroup([motions[number][0] for number in numbers])
        remark_on(group, [motions[number][1] for number in numbers], None)
        _place(group, keys, flipped, placing)
    return placing
