"""Retimes a path so that it is travelled at constant speed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .arc_length import ArcLength, Velocity
from .arrays import Bools, Floats, Indices, as_floats, in_blocks
from .ease import Ease
from .keys import check_flags, check_times

# A segment with less than this part of the path's length is lost in the rounding of the rest.
_STILL = 1e-12


class Pace:
    """The map between a path's own (source) time and an output time in which its speed is even.

    `velocity` maps (m,) times to (m, d), and is continuous between the sorted `knots`. The two
    times agree at each knot marked in `pinned`, at the first and last knot and outside them, and
    throughout a segment that does not move. From one such time to the next, speed is constant.

    `ramps` is (2, n): how long the path takes to come to rest at each knot, and to get up to speed
    from it. Only those of the knots that keep their time count.
    """

    def __init__(
        self,
        velocity: Velocity,
        knots: ArrayLike,
        pinned: ArrayLike,
        ramps: ArrayLike | None = None,
    ) -> None:
        knots = check_times(knots)
        pinned = check_flags("pinned", pinned, len(knots), "knot")
        self._arc = ArcLength(velocity, knots)
        lengths = self._lengths = in_blocks(self._arc.length, knots)
        still = np.diff(lengths) <= _STILL * self._arc.total
        pinned |= np.append(True, still) | np.append(still, True)
        # Every knot's two times are kept, so that it maps back exactly even where the path stops.
        self._sources = knots
        self._outputs = np.where(pinned, knots, np.interp(lengths, lengths[pinned], knots[pinned]))
        self._moves = np.append(~still, False)
        self._ramps = None
        if ramps is not None:
            ramps = as_floats("ramps", ramps)
            if ramps.shape != (2, len(knots)) or not (np.isfinite(ramps) & (ramps >= 0.0)).all():
                raise ValueError(f"ramps must be (2, {len(knots)}) finite times of 0 or more")
            ramps = ramps * (np.append(False, ~still), self._moves)
            self._ramps = _Ramps(knots[pinned], ramps[:, pinned], self._outputs)

    def source_time(self, t: ArrayLike) -> Floats:
        """The time at which to sample the path, to show it at output time `t`."""
        return in_blocks(self._source_times, t)

    def output_time(self, t: ArrayLike) -> Floats:
        """The output time at which the path is where it was at source time `t`."""
        return in_blocks(self._output_times, t)

    def _source_times(self, t: Floats) -> Floats:
        if self._ramps is not None:
            t = self._ramps.steady_times(t)
        result, inside, segment = self._locate(t, self._outputs, self._sources)
        lengths = _rescale(t[inside], segment, self._outputs, self._lengths)
        bounds = self._sources[segment], self._sources[segment + 1]
        result[inside] = np.clip(self._arc.time_at(lengths), *bounds)
        return result

    def _output_times(self, t: Floats) -> Floats:
        result, inside, segment = self._locate(t, self._sources, self._outputs)
        lengths = self._arc.length(t[inside])
        result[inside] = _rescale(lengths, segment, self._lengths, self._outputs)
        return result if self._ramps is None else self._ramps.eased_times(result)

    def _locate(self, t: Floats, knots: Floats, mapped: Floats) -> tuple[Floats, Bools, Indices]:
        """The result for times that need no arc length, then the other times and their segments."""
        segment = knots[1:].searchsorted(t, "right")
        inside = self._moves[segment] & (t > knots[segment])
        return np.where(t == knots[segment], mapped[segment], t), inside, segment[inside]


class _Ramps:
    """Maps between output times with soft starts and stops at the `pins`, and those without."""

    def __init__(self, pins: Floats, ramps: Floats, steady_knots: Floats) -> None:
        self._pins, self._spans = pins, np.diff(pins)
        self._ease = Ease(ramps / (np.append(1.0, self._spans), np.append(self._spans, 1.0)))
        self._steady_knots, self._eased_knots = steady_knots, self.eased_times(steady_knots)

    def steady_times(self, t: Floats) -> Floats:
        knot = self._eased_knots[:-1].searchsorted(t)
        on_knot = self._eased_knots[knot] == t
        return np.where(on_knot, self._steady_knots[knot], self._remapped(t, self._ease))

    def eased_times(self, t: Floats) -> Floats:
        return self._remapped(t, self._ease.inverse)

    def _remapped(self, t: Floats, remap: Callable[[Indices, Floats], Floats]) -> Floats:
        run = self._pins[1:].searchsorted(t, "right")
        inside = (t > self._pins[run]) & (t < self._pins[-1])
        run, result = run[inside], t.copy()
        start, span = self._pins[run], self._spans[run]
        result[inside] = start + span * remap(run, (t[inside] - start) / span)
        return result


def _rescale(x: Floats, segment: Indices, old: Floats, new: Floats) -> Floats:
    """From one measure of the knots to another, linearly within each segment."""
    along = (x - old[segment]) / (old[segment + 1] - old[segment])
    rescaled: Floats = new[segment] * (1.0 - along) + new[segment + 1] * along
    return rescaled
