"""Picks, among the many sets of angles that mean one orientation, those that run on smoothly.

Arrays here have one row for each channel and one column for each of m samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import dot, gather

Array = NDArray[np.float64]

# No other form of a sample is as near as one that is within this of the sample before.
_SHORT_STEP = 0.5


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


def _summed_in_runs(steps: Array, anchors: Anchors) -> Array:
    totals = np.cumsum(steps, axis=-1)
    if len(anchors.starts) > 1:
        totals -= (totals - steps)[..., anchors.starts[anchors.runs(steps.shape[-1])]]
    return totals


def continuous(
    principal: Array, mirror: Callable[[Array], Array], angles: slice, anchors: Anchors
) -> Array:
    """(m, channels) values, each the nearest to the one before it.

    Each sample may be its `principal` form or its `mirror`, with any number of full turns added
    to the rows `angles`. Mirroring both ends of a step keeps its length, so each step can be judged
    without knowing the choices before it. Only the few long steps need to be.
    """
    steps = np.diff(principal)
    is_jump = np.append(True, dot(steps, steps) > _SHORT_STEP**2)
    is_jump[anchors.starts] = True
    jumps = np.flatnonzero(is_jump)
    among = Anchors(jumps.searchsorted(anchors.starts), anchors.values)
    previous, own = principal.take(jumps - 1, -1), principal.take(jumps, -1)
    previous[:, among.starts] = anchors.values.T

    def distance(values: Array) -> Array:
        steps = values - previous
        steps[angles] -= 2 * np.pi * np.rint(steps[angles] / (2 * np.pi))
        return dot(steps, steps)

    flips = distance(mirror(own)) < distance(own)
    mirrored = _summed_in_runs(flips.astype(float), among) % 2 == 1
    left = np.where(mirrored ^ flips, mirror(previous), previous)
    reached = np.where(mirrored, mirror(own), own)
    turns = _summed_in_runs(np.rint((left - reached)[angles] / (2 * np.pi)), among)
    if not (mirrored.any() or turns.any()):
        return principal.T
    # Each sample goes by the choice at the last jump.
    last_jump = np.arange(len(jumps)).repeat(np.diff(jumps, append=len(is_jump)))
    chosen = np.where(mirrored[last_jump], mirror(principal), principal)
    chosen[angles] += gather(2 * np.pi * turns, last_jump)
    return chosen.T
