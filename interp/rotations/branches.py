"""Picks, among the many sets of angles that mean one orientation, those that run on smoothly.

Arrays here have one row for each channel and one column for each of m samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Anchors(NamedTuple):
    """The samples at which a run begins, sample 0 first, and the values it should begin near."""

    starts: NDArray[np.intp]
    values: Array  # (len(starts), channels)

    def runs(self, count: int) -> NDArray[np.intp]:
        """The run that each of `count` samples is in."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=count))


def filled(values: Array, known: NDArray[np.bool_], fallback: Array, anchors: Anchors) -> Array:
    """Values with each unknown taken from a neighbour in its run, else from the run's fallback."""
    if known.all():
        return values
    count = len(known)
    samples, runs = np.arange(count), anchors.runs(count)
    before = np.maximum.accumulate(np.where(known, samples, 0))
    after = np.minimum.accumulate(np.where(known, samples, count - 1)[::-1])[::-1]
    donors = np.where(known[before] & (runs[before] == runs), before, after)
    return np.where(
        known[donors] & (runs[donors] == runs), values[..., donors], fallback[..., runs]
    )


def _previous(values: Array, anchors: Anchors) -> Array:
    shifted = np.empty_like(values)
    shifted[:, 1:] = values[:, :-1]
    shifted[:, anchors.starts] = anchors.values.T
    return shifted


def _summed_in_runs(steps: Array, anchors: Anchors) -> Array:
    totals = np.cumsum(steps, axis=-1)
    if len(anchors.starts) > 1:
        totals -= (totals - steps)[..., anchors.starts[anchors.runs(steps.shape[-1])]]
    return totals


def continuous(principal: Array, mirrored: Array, angles: slice, anchors: Anchors) -> Array:
    """(m, channels) values, each the nearest to the one before it.

    Each sample may be its `principal` or its `mirrored` form, with any number of full turns added
    to the rows `angles`. Mirroring both ends of a step keeps its length, so each step can be judged
    without knowing the choices before it.
    """
    previous = _previous(principal, anchors)

    def distance(values: Array) -> Array:
        steps = values - previous
        steps[angles] -= 2 * np.pi * np.rint(steps[angles] / (2 * np.pi))
        squares: Array = np.einsum("ij,ij->j", steps, steps)
        return squares

    flips = distance(mirrored) < distance(principal)
    chosen = principal
    if flips.any():
        chosen = np.where(_summed_in_runs(flips.astype(float), anchors) % 2, mirrored, principal)
        previous = _previous(chosen, anchors)
    turns = np.rint((previous[angles] - chosen[angles]) / (2 * np.pi))
    if turns.any():
        chosen = chosen.copy()
        chosen[angles] += 2 * np.pi * _summed_in_runs(turns, anchors)
    return chosen.T
