"""The spline of positions, scales and any other numbers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arc_length import ArcLength
from .arrays import Floats, as_floats, in_blocks
from .cubics import Cubics
from .ease import ease_of
from .keys import check_finite, check_keys, check_option
from .timeline import Side, Timeline, check_side

METHODS = ("spline", "linear")


class VectorSpline:
    """A Kochanek-Bartels spline through `values`, (n,) or (n, d), at `times`, (n,).

    Tension, continuity and bias (-1 to 1) and the eases (0 to 1) are one number or one a key.
    `style` says how the inner keys get their tangents, and `ends` how the end keys get theirs.
    With `flat_holds`, equal neighbouring keys stay still. A segment marked in `holds`, (n - 1,),
    keeps its first key's value, and the spline ends and restarts around it: by the rule of `ends`,
    or with `rest_at_holds` at zero speed, which a loop has no other way to say. With `clamp`, no
    channel leaves the range between its two keys.

    Every method takes a number or an array. Times outside the keys clamp, or wrap in a loop.
    `side` says which of its two segments a time exactly on a key belongs to.
    """

    def __init__(
        self,
        times: ArrayLike,
        values: ArrayLike,
        tension: ArrayLike = 0.0,
        continuity: ArrayLike = 0.0,
        bias: ArrayLike = 0.0,
        ease_to: ArrayLike = 0.0,
        ease_from: ArrayLike = 0.0,
        style: str = "kb",
        ends: str = "auto",
        method: str = "spline",
        flat_holds: bool = False,
        *,
        holds: ArrayLike | None = None,
        clamp: bool = False,
        rest_at_holds: bool = False,
    ) -> None:
        check_option("method", method, METHODS)
        settings = (tension, continuity, bias, ease_to, ease_from)
        keys = check_keys(times, settings, holds, style, ends, clamp, rest_at_holds)
        values = _check_values(values, keys.times)
        self.times = keys.times
        self._shape = values.shape[1:]
        self._timeline = Timeline(keys.times, keys.loop, ease_of(keys.eases))
        self._cubics = Cubics(keys, values, method, flat_holds)

    def __call__(self, t: ArrayLike, *, side: Side = "right") -> Floats:
        return self._sample(self._values, t, side)

    def velocity(self, t: ArrayLike, *, side: Side = "right") -> Floats:
        """The first derivative by time, ease included."""
        return self._sample(self._velocities, t, side)

    def acceleration(self, t: ArrayLike, *, side: Side = "right") -> Floats:
        """The second derivative by time, ease included."""
        return self._sample(self._accelerations, t, side)

    def length(self, t: ArrayLike | None = None) -> Floats:
        """The distance travelled from the first key until `t`, by default until the last key.

        The jump after a hold does not count. In a loop every cycle does, negative before the keys.
        """
        return in_blocks(self._lengths, self.times[-1] if t is None else t)

    def time_at_length(self, s: ArrayLike) -> Floats:
        """The first time at which the distance `s` has been travelled."""
        return in_blocks(self._times_at, s, name="lengths")

    def _sample(
        self, evaluate: Callable[[Floats, Side], Floats], t: ArrayLike, side: Side
    ) -> Floats:
        check_side(side)
        return in_blocks(lambda block: evaluate(block, side), t, self._shape)

    def _values(self, t: Floats, side: Side) -> Floats:
        return self._cubics(self._timeline.place(t, side))

    def _velocities(self, t: Floats, side: Side) -> Floats:
        place, rate, _ = self._timeline.motion(t, side)
        return self._cubics.slope(place) * rate

    def _accelerations(self, t: Floats, side: Side) -> Floats:
        place, rate, rate_change = self._timeline.motion(t, side)
        return self._cubics.bend(place) * (rate * rate) + self._cubics.slope(place) * rate_change

    @cached_property
    def _arc(self) -> ArcLength:
        return ArcLength(self.velocity, self.times)

    def _lengths(self, t: Floats) -> Floats:
        t, cycle = self._timeline.wrap(t, "right")
        lengths = self._arc.length(t)
        return lengths if cycle is None else lengths + cycle * self._arc.total

    def _times_at(self, s: Floats) -> Floats:
        total = self._arc.total
        if not self._timeline.loops or total == 0.0:
            return self._arc.time_at(s)
        cycle = np.where(s == 0.0, 0.0, np.ceil(s / total) - 1.0)
        period = float(self.times[-1] - self.times[0])
        return self._arc.time_at(s - cycle * total) + cycle * period


def _check_values(given: ArrayLike, times: Floats) -> Floats:
    values = as_floats("values", given)
    count = len(times)
    if values.ndim not in (1, 2) or len(values) != count or not values.size:
        raise ValueError(
            f"values must have shape ({count},) or ({count}, d) for {count} keys, "
            f"not {values.shape}"
        )
    check_finite("value", values, times)
    return values
