"""One equation for each key, which ties its tangents to those of the keys on either side.

A key's *balance* is the velocity at which its acceleration would not jump, given its neighbours'
tangents; at an open end, that at which it would be zero. Then, on each side of the key,

    tangent = fixed + gain · balance · span

An untuned key has a gain of 1 and nothing fixed. A tuned one has a gain of 0, as has one whose
tangent a flat hold or an end rule sets.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Indices, dot, gather
from ..keys import Keys
from ..tangents import end_rule, neighbours, stopped_keys, tangents

# A key stops giving way to its neighbours over this first part of a setting's range. At once, the
# curve would jump as a slider left zero.
_FULLY_TUNED = 0.1


class Equations(NamedTuple):
    """The keys lie along each array's last axis. Of a pair, the side before the key is first."""

    beside: Indices  # (2, n): the neighbouring keys, or the key itself where there is none
    spans: Floats  # (2, n), or 0 where there is no neighbour
    steps: Floats  # (2, d, n)
    weights: Floats  # (2, n): what a side's pull adds to the balance
    fixed: Floats  # (2, d, n)
    gains: Floats  # (n,)
    corners: Floats  # (n,): how far the clamp treats the two sides apart
    counts: Indices  # The keys of each track.

    def take(self, tracks: Bools) -> tuple["Equations", Indices]:
        """The equations of some tracks, and the numbers that their keys have here."""
        keys = np.flatnonzero(tracks.repeat(self.counts))
        beside, *others = (array.take(keys, axis=-1) for array in self[:-1])
        beside += np.arange(len(keys)) - keys
        return Equations._make((beside, *others, self.counts[tracks])), keys

    def longest(self, vectors: Floats) -> Floats:
        """For each track, the greatest length among (..., d, n) vectors."""
        rows = vectors.swapaxes(0, -2)
        squares = dot(rows, rows).reshape(-1, vectors.shape[-1]).max(axis=0)
        return np.sqrt(np.maximum.reduceat(squares, self.counts.cumsum() - self.counts))


def equations_of(
    keys: Keys, steps: Floats, flat: Bools | None, untuned: Floats | None = None
) -> Equations:
    """`untuned` has the (d, n) velocities on which settings act."""
    before, after = neighbours(keys)
    segments = np.array([before.segment, after.segment])
    is_open = np.array([before.is_open, after.is_open])
    has_side = ~is_open
    if keys.ends == "mirror":
        # By symmetry the key stops, and its acceleration is continuous whatever its neighbour does.
        has_side[0, keys.firsts] = has_side[1, keys.lasts] = False
    numbers = np.arange(len(keys.times))
    beside = np.where(has_side, segments + np.array([[0], [1]]), numbers)
    spans = keys.spans[segments] * has_side

    def sides(arriving: Floats, leaving: Floats) -> Floats:
        both = np.array([gather(arriving, before.segment), gather(leaving, after.segment)])
        both *= has_side[:, None]
        return both

    # In this style too the two sides of a full corner do not affect each other.
    leaving, arriving = tangents(keys._replace(style="3ds", clamp=False), steps, flat)
    fixed, own_steps = sides(arriving, leaving), sides(steps, steps)

    is_inner, is_end = has_side[0] & has_side[1], before.is_open | after.is_open
    # With no inner key to lean on, a natural end follows the chord.
    leans = is_end & ~is_end[beside].all(axis=0) & ~(before.rests | after.rests)
    leans &= end_rule(keys) == "natural"
    is_free = leans | (is_inner if flat is None else is_inner & ~stopped_keys(flat, before, after))

    # The seam of a loop arrives with the last key's settings, and leaves with the first's.
    tcb = gather(keys.tcb, segments + np.array([[1], [0]])) * has_side
    sizes = np.abs(tcb)
    gains = np.maximum(1.0 - sizes.max(axis=(0, 1)) / _FULLY_TUNED, 0.0) * is_free
    if untuned is not None:
        # The smooth tangent takes the place of the usual one. But towards a full corner or a full
        # bias the steps alone decide, as in any style.
        shares = ((1.0 - sizes[1]) * (1.0 - sizes[2]) * is_free)[:, None]
        scales = ((1.0 - tcb[0]) * spans)[:, None]
        usual = scales * (own_steps.sum(axis=0) / np.where(is_inner, spans.sum(axis=0), 1.0))
        usual[..., leans] = fixed[..., leans]
        fixed += shares * (scales * untuned - usual) - (gains * spans)[:, None] * untuned
    fixed *= gains < 1.0

    rates = has_side / np.where(has_side, spans, 1.0)
    weights = rates * rates / np.where(has_side.any(axis=0), 4.0 * rates.sum(axis=0), 1.0)
    corners = np.where(is_inner, sizes[1].max(axis=0), 1.0)
    counts = keys.lasts - keys.firsts + 1
    return Equations(beside, spans, own_steps, weights, fixed, gains, corners, counts)
