"""Moves the free keys of windows towards the motion: their values, settings and frames."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Indices, Numbers
from ..rotations.quaternion import exp, multiply
from .draft import Draft
from .equations import TIME, Equations, equations_of
from .windows import MARGIN, Windows, misses_of, shape_of

# The pull of the settings towards 0, against the squared errors of a key's samples. It keeps them
# as mild as the motion allows.
_PENALTY_OF_WORST, _MODERATING_PENALTY, _PENALTY_OF_MEAN = 0.05, 0.3, 0.01
# What shortens a step: a part of the equations' diagonal, and parts of the present squared error.
_DAMPING, _SETTING_DAMPING, _TIME_DAMPING = 0.02, 0.05, 0.6
# Each round damps this much more, so that keys stop hopping between two frames.
_SETTLING = 1.15
# How fast weight shifts to the samples that are missed most.
_FLOOR, _POWER = 0.3, 0.6


class Freedom(NamedTuple):
    """What may change in the f keys inside the margins of w windows."""

    unknowns: Bools  # (4, f, w): tension, continuity, bias and time
    values: Bools  # (f, w)
    # (k, w): for each key of a window, the free key that it is, or f. A short loop repeats keys.
    twins: Indices

    @classmethod
    def of(cls, draft: Draft, frames: Indices, in_time: bool = True) -> "Freedom":
        """For the windows of the draft's keys on these frames."""
        inner = frames[MARGIN:-MARGIN]
        same = frames[:, None] == inner
        if draft.loop:
            counted = same[MARGIN:-MARGIN].argmax(axis=1) == np.arange(len(inner))[:, None]
        else:
            # Of the repeats of an end key, the one that counts has a segment beside it.
            counted = frames[MARGIN - 1 : -MARGIN - 1] != frames[MARGIN + 1 : 1 - MARGIN]
        same &= counted
        twins = np.where(same.any(axis=1), same.argmax(axis=1), len(inner))
        values = counted & ~draft.pinned[inner]
        # A window keeps its samples, so the keys that bound them stay on their frames.
        times = values & in_time & (inner != frames[1]) & (inner != frames[-2])
        unknowns = np.concatenate([counted & ~draft.locked[:, inner], [times]])
        return cls(unknowns, values, twins)

    def only(self, chosen: Indices | slice) -> "Freedom":
        return Freedom._make(array[..., chosen] for array in self)


def lower_worst(
    draft: Draft, windows: Windows, freedom: Freedom, rounds: int, patient: bool = False
) -> tuple[Windows, Floats]:
    """The best keys found for each window, and their worst error as a share of the tolerance.

    Work on a window stops once it is within the tolerance, or has no prospect of that. Samples gain
    weight while they are missed by much, which leads least squares to the least worst error
    (Lawson, 1961). With `patient`, the prospect does not count.
    """
    best = Windows._make(array.copy() for array in windows)
    errors = np.full(len(windows.density), np.inf)
    active, sizes = np.arange(len(errors)), windows.counts.sum(axis=0)
    weights: Numbers = np.ones(sizes.sum(), draft.samples.dtype)
    for done in range(rounds + 1):
        shape = shape_of(draft, windows)
        misses = misses_of(draft, windows, shape)
        worst = misses.worst.max(axis=1)
        _keep_better(best, errors, active, windows, worst)
        going, starts = worst > 1.0, sizes.cumsum() - sizes
        if done and not patient:
            # No keys have a worst error below the least weighted mean, which each round nears.
            mean = np.sqrt(np.add.reduceat(weights * misses.squares, starts) / sizes)
            going &= mean < 1.0 + 1.0 / done**2
            going &= errors[active] < 1.0 + 8.0 * (1.0 / done - 1.0 / (rounds + 1))
        if done == rounds or not going.any():
            break
        if done:
            peaks = np.clip(worst, 1.0, 1e6).astype(weights.dtype).repeat(sizes)
            weights *= (_FLOOR + np.sqrt(misses.squares) / peaks) ** _POWER
            weights /= (np.add.reduceat(weights, starts) / sizes).repeat(sizes)
        if not going.all():
            kept, samples = np.flatnonzero(going), going.repeat(sizes)
            windows, freedom, shape = windows.only(kept), freedom.only(kept), shape.only(kept)
            misses, weights = misses.only(kept, samples), weights[samples]
            active, sizes, worst = active[kept], sizes[kept], worst[kept]
        equations = equations_of(windows, shape, misses, weights, freedom.values)
        per_key = sizes / len(windows.frames)
        caution = np.minimum(worst, 1e3) ** 2 * per_key * _SETTLING**done
        penalty = (_MODERATING_PENALTY if draft.is_moderate else _PENALTY_OF_WORST) * per_key
        windows = _stepped(draft, windows, freedom, equations, penalty, caution, done)
    return best, errors


def lower_mean(draft: Draft, windows: Windows, freedom: Freedom, rounds: int) -> Windows:
    """The keys with the least sum of squared errors that were found for each window."""
    best = Windows._make(array.copy() for array in windows)
    errors = np.full(len(windows.density), np.inf)
    everyone, sizes = np.arange(len(errors)), windows.counts.sum(axis=0)
    weights = np.ones(sizes.sum(), draft.samples.dtype)
    for done in range(rounds + 1):
        shape = shape_of(draft, windows)
        misses = misses_of(draft, windows, shape)
        total = np.add.reduceat(misses.squares, sizes.cumsum() - sizes).astype(float)
        _keep_better(best, errors, everyone, windows, total)
        if done < rounds:
            equations = equations_of(windows, shape, misses, weights, freedom.values)
            caution = total / len(windows.frames) + 1e-12
            windows = _stepped(
                draft, windows, freedom, equations, _PENALTY_OF_MEAN * caution, caution, done
            )
    return best


def _keep_better(
    best: Windows, errors: Floats, places: Indices, windows: Windows, found: Floats
) -> None:
    better = np.flatnonzero(found < errors[places])
    at = places[better]
    errors[at] = found[better]
    best.frames[:, at] = windows.frames[:, better]
    best.values[..., at], best.tcb[..., at] = windows.values[..., better], windows.tcb[..., better]


def _stepped(
    draft: Draft,
    windows: Windows,
    freedom: Freedom,
    equations: Equations,
    penalty: Floats,
    caution: Floats,
    turn: int,
) -> Windows:
    """One damped step. `penalty` draws the settings to 0, and `caution` shortens the step."""
    keys, count = freedom.values.shape
    tcb, spans = windows.tcb[:, MARGIN:-MARGIN], windows.spans
    before, after = spans[MARGIN - 1 : -MARGIN], spans[MARGIN : 1 - MARGIN]

    def by_window(settings: Numbers, times: Numbers) -> Numbers:
        rows = np.empty((4, keys, count))
        rows[:TIME], rows[TIME] = settings, times
        return rows.reshape(-1, count).T

    matrix = equations.matrix.copy()
    diagonal = matrix.reshape(count, -1)[:, :: 4 * keys + 1]
    diagonal += _DAMPING * np.abs(diagonal) + by_window(
        penalty + _SETTING_DAMPING * caution,
        _TIME_DAMPING * caution * (1.0 / before**2 + 1.0 / after**2),
    )
    right = equations.right - by_window(penalty * tcb, np.zeros(1))
    # Two keys must not meet, so they take turns at the frame in the middle between them.
    lowest = by_window(-1.0 - tcb, -((before - turn % 2) // 2))
    highest = by_window(1.0 - tcb, (after - 1 + turn % 2) // 2)
    fixed = ~freedom.unknowns.reshape(-1, count).T
    fixed |= np.where(right < 0.0, lowest, highest) == 0.0

    wanted = _solved(matrix, right, fixed, np.zeros_like(right))
    steps = np.clip(wanted, lowest, highest)
    times = slice(TIME * keys, None)
    steps[:, times] = np.rint(steps[:, times])
    fixed |= steps != wanted
    fixed[:, times] = True
    steps = np.clip(_solved(matrix, right, fixed, steps), lowest, highest)

    moves = np.concatenate([steps.T.reshape(4, keys, count), equations.value_steps(steps)])
    moves = np.concatenate([moves, np.zeros((len(moves), 1, count))], axis=1)
    moves = moves[:, freedom.twins, np.arange(count)]
    if draft.is_rotation:
        values = multiply(windows.values.T, exp(moves[4:].T)).T
    else:
        values = windows.values + moves[4:]
    return windows._replace(
        frames=windows.frames + np.rint(moves[TIME]).astype(np.intp),
        values=values,
        tcb=np.clip(windows.tcb + moves[:TIME], -1.0, 1.0),
    )


def _solved(matrix: Floats, right: Floats, fixed: Bools, given: Floats) -> Floats:
    """The solutions in which the fixed unknowns have the given values."""
    rows = np.where(fixed[..., None], np.eye(right.shape[1]), matrix)
    solution = np.linalg.solve(rows, np.where(fixed, given, right)[..., None])[..., 0]
    return np.where(fixed, given, solution)
