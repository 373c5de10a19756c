"""3D Studio's ease: within a segment, speed rises evenly, stays, and falls evenly."""

import numpy as np

from .arrays import Floats, Indices, gather

# A shorter ramp changes no position that float64 can show, and its reciprocal may overflow.
_SHORTEST_RAMP = 1e-100


class Ease:
    """Remaps the parameter u of each segment. `eases` is (2, n): ease to and ease from."""

    def __init__(self, eases: Floats) -> None:
        # Rows: the lengths of the two ramps, their reciprocals, and the speed between them.
        self._table = np.zeros((5, eases.shape[1]))
        ramps = self._table[:2]
        ramps[0, :-1], ramps[1, :-1] = eases[1, :-1], eases[0, 1:]
        ramps /= np.maximum(ramps[0] + ramps[1], 1.0)
        np.divide(1.0, ramps, out=self._table[2:4], where=ramps > _SHORTEST_RAMP)
        self._table[4] = 2.0 / (2.0 - ramps[0] - ramps[1])

    def __call__(self, segment: Indices, u: Floats) -> Floats:
        rise, fall, per_rise, per_fall, top = gather(self._table, segment)
        risen = np.minimum(u, rise)
        fallen = np.maximum(fall - (1.0 - u), 0.0)
        ramped = risen * risen * per_rise - fallen * fallen * per_fall
        eased: Floats = top * (u - risen + 0.5 * ramped)
        return eased

    def inverse(self, segment: Indices, eased: Floats) -> Floats:
        """The u that has this eased parameter."""
        rise, fall, _, _, top = gather(self._table, segment)
        gone, left = np.maximum(eased, 0.0) / top, np.maximum(1.0 - eased, 0.0) / top
        ramps = [np.sqrt(2.0 * rise * gone), 1.0 - np.sqrt(2.0 * fall * left)]
        u: Floats = np.select([gone < 0.5 * rise, left < 0.5 * fall], ramps, gone + 0.5 * rise)
        return u

    def derivatives(self, segment: Indices, u: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative of the eased parameter by u."""
        rise, fall, per_rise, per_fall, top = gather(self._table, segment)
        to_rise = np.maximum(rise - u, 0.0)
        fallen = np.maximum(fall - (1.0 - u), 0.0)
        first = 1.0 - to_rise * per_rise - fallen * per_fall
        falling = (1.0 - u <= fall) & (fall > 0.0)
        second = np.where(falling, -per_fall, (u <= rise) * per_rise)
        return top * first, top * second


def ease_of(eases: Floats) -> Ease | None:
    """None if no key is eased."""
    return Ease(eases) if eases.any() else None
