"""The cubics that numbers follow from key to key."""

import numpy as np

from .arrays import Floats, gather
from .keys import Keys
from .smooth.solving import smooth_tangents
from .tangents import equal_keys, tangents
from .timeline import Place


class Cubics:
    """Maps m places to (d, m) results, for (n, d) values. Derivatives are by the place's u."""

    def __init__(self, keys: Keys, values: Floats, method: str, flat_holds: bool) -> None:
        self._keys = keys
        # The coefficients of 1, u, u² and u³, as (4, d, n).
        cubic = self._cubic = np.zeros((4, values[0].size, len(values)))
        cubic[0] = values.T
        steps = cubic[0, :, 1:] - cubic[0, :, :-1]
        if keys.holds is not None:
            steps[:, np.flatnonzero(keys.holds)] = 0.0
        # (d, n - 1), as are the tangents with which each segment leaves and arrives.
        self.steps, self.tangents = steps, (steps, steps)
        if method == "linear":
            cubic[1, :, :-1] = steps
        else:
            flat = equal_keys(keys, steps, cubic[0]) if flat_holds else None
            if keys.style == "smooth":
                self.tangents = smooth_tangents(keys, steps, flat)[:2]
            else:
                self.tangents = tangents(keys, steps, flat)
            leaving, arriving = self.tangents
            lag = steps - leaving
            twist = arriving - steps - lag
            cubic[1, :, :-1] = leaving
            cubic[2, :, :-1] = lag - twist
            cubic[3, :, :-1] = twist

    def __call__(self, place: Place) -> Floats:
        segment, u, cycle = place
        cubic = gather(self._cubic, segment)
        values: Floats = cubic[3]
        for power in (2, 1, 0):
            values *= u
            values += cubic[power]
        if cycle is not None:
            keys, keyed = self._keys, self._cubic[0]
            offsets = keyed[:, keys.lasts] - keyed[:, keys.firsts]
            values += cycle * gather(offsets, keys.track_of(segment))
        return values

    def slope(self, place: Place) -> Floats:
        linear, square, cube = gather(self._cubic[1:], place.segment)
        slope: Floats = linear + place.u * (2.0 * square + 3.0 * place.u * cube)
        return slope

    def bend(self, place: Place) -> Floats:
        square, cube = gather(self._cubic[2:], place.segment)
        bend: Floats = 2.0 * square + 6.0 * place.u * cube
        return bend
