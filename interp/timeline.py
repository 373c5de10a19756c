"""The time look-up of every spline: which segment a time is in, and how far along."""

from typing import Literal, NamedTuple

import numpy as np

from .arrays import Floats, Indices, Numbers, gather
from .ease import Ease
from .keys import check_option

Side = Literal["left", "right"]
_OTHER_SIDE: dict[Side, Side] = {"left": "right", "right": "left"}
_MANY_TIMES = 1000


class Place(NamedTuple):
    """Where m times fall.

    Segment i starts at key i. The last key starts a segment too, in which the spline rests: so
    its value is exact, also after a hold, and a track of one key is no special case.
    """

    segment: Indices
    u: Numbers  # from 0 to 1, ease included
    cycle: Floats | None  # whole loops past the keys; None when no time has wrapped


class Timeline:
    def __init__(self, times: Floats, loop: bool, ease: Ease | None = None) -> None:
        self._times = times
        self._later_times = times[1:]
        self._spans = np.concatenate((times[1:] - times[:-1], (np.inf,)))
        self._ease = ease
        self.loops = loop and len(times) > 1

    def place(self, t: Floats, side: Side) -> Place:
        t, cycle = self.wrap(t, side)
        segment = self._segments(t, side)
        u = self._fraction(segment, t)
        return Place(segment, self._ease(segment, u) if self._ease else u, cycle)

    def motion(self, t: Floats, side: Side) -> tuple[Place, Floats, Floats]:
        """The place for derivatives, with the first and second derivative of its u by time."""
        t, cycle = self.wrap(t, side)
        segment = self._segments(t, side)
        # At its last key a spline is still arriving.
        segment[t == self._times[-1]] = max(len(self._times) - 2, 0)
        u = self._fraction(segment, t)
        rate = (t >= self._times[0]) / gather(self._spans, segment)
        if not self._ease:
            return Place(segment, u, cycle), rate, np.zeros_like(rate)
        first, second = self._ease.derivatives(segment, u)
        return Place(segment, self._ease(segment, u), cycle), first * rate, second * rate * rate

    def wrap(self, t: Floats, side: Side) -> tuple[Floats, Floats | None]:
        """Brings the times outside a loop's keys inside them, and counts the cycles taken off."""
        if not self.loops:
            return t, None
        first, last = self._times[0], self._times[-1]
        outside = (t < first) | (t > last)
        if not outside.any():
            return t, None
        cycle, rest = np.divmod(t - first, last - first)
        wrapped = np.minimum(first + rest, last)
        if side == "left":
            seam = rest == 0.0
            cycle[seam] -= 1.0
            wrapped[seam] = last
        return np.where(outside, wrapped, t), cycle * outside

    def _segments(self, t: Floats, side: Side) -> Indices:
        later = self._later_times
        if len(t) < max(_MANY_TIMES, 2 * len(later)) or (t[1:] < t[:-1]).any():
            return later.searchsorted(t, side)
        # Finding a few keys among many ascending times is quicker than the other way round.
        edges = np.concatenate(([0], t.searchsorted(later, _OTHER_SIDE[side]), [len(t)]))
        return np.arange(len(self._times)).repeat(edges[1:] - edges[:-1])

    def _fraction(self, segment: Indices, t: Floats) -> Floats:
        elapsed = np.maximum(t - gather(self._times, segment), 0.0)
        fraction: Floats = elapsed / gather(self._spans, segment)
        return fraction


def check_side(side: str) -> None:
    check_option("side", side, ("right", "left"))
