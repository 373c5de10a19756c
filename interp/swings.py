"""How far the segments of many splines swing beyond their keys, found without sampling them all."""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Indices
from .batch import Splines
from .keys import Keys
from .rotations.curves import Rotations
from .tangents import equal_keys

_U = np.linspace(0.0, 1.0, 25)[:, None, None]
# The most that a tangent of 1 moves a cubic.
_PULL = 4 / 27


class Swings(NamedTuple):
    """The cubics of splines that lie end to end. Arrays are (d, n - 1), and start from zero.

    For a rotation they are axis times angle, and to first order what it does.
    """

    keys: Keys
    values: Floats  # (d, n), as they were given
    steps: Floats
    leaving: Floats
    arriving: Floats
    # The segments whose keys differ by no more than rounding.
    equal: Bools
    held: Bools

    def bounds(self) -> Floats:
        """No channel goes further than this outside the range of its two keys."""
        bounds: Floats = _PULL * (np.abs(self.leaving) + np.abs(self.arriving))
        return bounds

    def extremes(self, segments: Indices) -> tuple[Floats, Floats]:
        """The least and the greatest that each channel reaches in these segments."""
        step, leaving, arriving = (
            a[:, segments] for a in (self.steps, self.leaving, self.arriving)
        )
        rest = 1.0 - _U
        path = _U * (step * _U * (3.0 - 2.0 * _U) + rest * (leaving * rest - arriving * _U))
        return path.min(axis=0), path.max(axis=0)


def swings_of(splines: Splines) -> Swings:
    keys, values, curve = splines.keys, splines.values.T, splines.curve
    assert keys.holds is not None
    cubics = [curve.steps, *curve.tangents]
    if isinstance(curve, Rotations):
        equal = equal_keys(keys, curve.steps[:-1].T)
        cubics = [2.0 * halves[:-1].T for halves in cubics]
    else:
        equal = equal_keys(keys, curve.steps, values)
    steps, leaving, arriving = cubics
    return Swings(keys, values, steps, leaving, arriving, equal, keys.holds)
