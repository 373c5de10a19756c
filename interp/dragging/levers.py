"""The numbers that a drag may change, and what each does to its track."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from .least_squares import least_squares

# Each product of one, two or all of tension, continuity and bias.
_PRODUCTS = np.array(list(product((False, True), repeat=3)))[1:]
_STRIDE = 0.4


class Lever(NamedTuple):
    """p unknowns, which start at 0. The track changes by f effects, each times some of those."""

    effects: Floats  # (f, m, d), on m frames.
    factors: Bools  # (f, p)
    low: Floats  # (p,)
    high: Floats

    def amounts(self, unknowns: Floats) -> Floats:
        """(..., f)"""
        amounts: Floats = np.where(self.factors, unknowns[..., None, :], 1.0).prod(axis=-1)
        return amounts

    def changes(self, unknowns: Floats) -> Floats:
        """(..., m, d)"""
        return np.tensordot(self.amounts(unknowns), self.effects, 1)


def linear_lever(effects: Floats) -> Lever:
    """For the values of keys, or the heights of handles."""
    endless = np.full(len(effects), np.inf)
    return Lever(effects, np.eye(len(effects), dtype=np.bool_), -endless, endless)


def settings_lever(
    values_at: Callable[[Floats], Floats], settings: Floats, with_continuity: bool = True
) -> Lever:
    """For one key, given the (m, d) values of its track at any tension, continuity and bias.

    A tangent is linear in each of the three, so eight splines tell what all others would be.
    """
    strides = np.where(settings > 0, -_STRIDE, _STRIDE)
    own = values_at(settings)
    seen = np.array([values_at(settings + strides * corner) - own for corner in _PRODUCTS])
    room = np.array([1, with_continuity, 1])
    lever = Lever(seen, _PRODUCTS, (-1 - settings) * room, (1 - settings) * room)
    mixtures = np.linalg.inv(lever.amounts(strides * _PRODUCTS))
    return lever._replace(effects=np.tensordot(mixtures, seen, 1))


def joined(levers: Sequence[Lever]) -> Lever:
    """All as one. Their effects must be on the same frames and channels."""
    rows, columns = np.cumsum([(0, 0), *(lever.factors.shape for lever in levers)], axis=0).T
    factors = np.zeros((rows[-1], columns[-1]), np.bool_)
    for number, lever in enumerate(levers):
        factors[slice(*rows[number:][:2]), slice(*columns[number:][:2])] = lever.factors
    effects, _, lows, highs = zip(*levers, strict=True)
    return Lever(np.concatenate(effects), factors, np.concatenate(lows), np.concatenate(highs))


def matching(lever: Lever, wanted: Floats) -> Floats:
    """The unknowns that come nearest to these (m, d) changes."""
    size = max(float(np.abs(lever.effects).max()), 1e-30)

    def residuals(unknowns: Floats) -> Floats:
        misses = (lever.changes(unknowns) - wanted).reshape(*unknowns.shape[:2], -1)
        return np.concatenate([100 * misses / size, 0.3 * unknowns], axis=2)

    start = np.zeros((1, 1, len(lever.low)))
    found: Floats = least_squares(residuals, start, lever.low, lever.high)[0]
    return found
