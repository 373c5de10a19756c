"""How far the segments of many splines swing beyond their keys, found without sampling them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Indices
from .batch import Recipe, joined
from .keys import Keys
from .rotations.curves import turn_tangents
from .rotations.turns import find_route
from .tangents import equal_keys, tangents

_U = np.linspace(0.0, 1.0, 25)[:, None, None]
# The most that a tangent of 1 moves a cubic.
_PULL = 4 / 27


class Swings(NamedTuple):
    """The cubics of recipes that lie end to end. Arrays are (d, n - 1), and start from zero.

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


def swings_of(recipes: Sequence[Recipe]) -> Swings:
    """The recipes must be alike, in the sense of `batch.alike`."""
    (keys, values), options = joined(recipes), recipes[0].options
    held = keys.holds
    assert held is not None
    if options.is_rotation:
        halves = find_route(keys, values, recipes[0].turns).steps
        leaving, arriving = (
            2.0 * a[:-1].T for a in turn_tangents(keys, halves, options.flat_holds)
        )
        steps, equal = 2.0 * halves[:-1].T, equal_keys(keys, halves[:-1].T)
    else:
        steps = np.where(held, 0.0, np.diff(values.T))
        equal = equal_keys(keys, steps, values.T)
        leaving, arriving = tangents(keys, steps, equal if options.flat_holds else None)
    if options.method == "linear":
        leaving = arriving = steps
    return Swings(keys, values.T, steps, leaving, arriving, equal, held)
