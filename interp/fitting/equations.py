"""The Gauss-Newton equations for the free keys of windows.

The residuals are exact, but the derivatives are those of a flat Hermite curve, also for rotations.
Any change to such a curve is again a cubic, which four numbers describe: its value and its slope at
both ends. So the samples of a segment enter only through a few weighted sums.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Floats, Numbers
from .windows import MARGIN, Misses, Shape, Windows

# A cubic's four numbers, and for each the coefficients of 1, u, u² and u³ in its basis function.
_START, _STOP, _LEAVING, _ARRIVING = range(4)
_BASIS = np.array([[1.0, 0, -3, 2], [0, 0, 3, -2], [0, 1, -2, 1], [0, 0, -1, 1]])
_PRODUCTS = np.array([np.convolve(p, q) for p in _BASIS for q in _BASIS])
# A key's unknowns besides its value are tension, continuity, bias and this.
TIME = 3


class Equations(NamedTuple):
    """For w windows of f free keys. The values are eliminated, which leaves p = 4f unknowns."""

    matrix: Floats  # (w, p, p): all tensions first, and all times last
    right: Floats  # (w, p)
    # (w, f, d, p + 1): the values' best change is the last column, less the others times the step.
    values: Floats

    def value_steps(self, steps: Floats) -> Floats:
        """(d, f, w), to go with these (w, p) steps of the other unknowns."""
        count, keys, width, _ = self.values.shape
        factors = np.concatenate([-steps, np.ones((count, 1))], axis=1)[..., None]
        moves = self.values.reshape(count, keys * width, -1) @ factors
        return moves.reshape(count, keys, width).T


def equations_of(
    windows: Windows, shape: Shape, misses: Misses, weights: Numbers, movable: Numbers
) -> Equations:
    """`movable`, (f, w), marks the keys whose values may change."""
    gram, pull = _sums(misses, weights)
    by_value, by_rest = _derivatives(windows, shape, gram.dtype)
    count, segments, _, width, columns = by_rest.shape
    keys = len(movable)
    by_value *= movable.T[:, None, None]

    weighted = (gram @ by_rest.reshape(count, segments, 4, -1)).reshape(by_rest.shape)
    weighted[..., -1] = pull
    flat = by_rest.reshape(count, -1, columns).swapaxes(1, 2)
    full = (flat @ weighted.reshape(count, -1, columns)).astype(float)

    rows = by_value.reshape(count, -1, keys).swapaxes(1, 2)
    own = (rows @ (gram @ by_value).reshape(count, -1, keys)).astype(float)
    diagonal = own.reshape(count, -1)[:, :: keys + 1]
    diagonal += 0.01 * diagonal + (diagonal <= 0.0)
    mixed = (rows @ weighted.reshape(count, 4 * segments, -1)).astype(float)
    values = (_inverses(own) @ mixed).reshape(count, -1, columns)
    full -= mixed.reshape(values.shape).swapaxes(1, 2) @ values
    return Equations(full[:, :-1, :-1], full[:, :-1, -1], values.reshape(count, keys, width, -1))


def _sums(misses: Misses, weights: Numbers) -> tuple[Numbers, Numbers]:
    """Each segment's basis functions times each other, and times the residuals, summed."""
    width, u = len(misses.residuals), misses.u
    terms = np.empty((7 + 4 * width, len(u)), u.dtype)
    pulls = terms[7:].reshape(4, width, -1)
    scaled = weights * misses.scales
    np.multiply(scaled, misses.scales, out=terms[0])
    np.multiply(scaled, misses.residuals, out=pulls[0])
    for powers in (terms[:7], pulls):
        for power in range(1, len(powers)):
            np.multiply(powers[power - 1], u, out=powers[power])
    # Many small products, since one large one would wake the threads of numpy's algebra library.
    sums = np.add.reduceat(terms, misses.starts, axis=1).T.copy().reshape(*misses.worst.shape, -1)
    gram = sums[..., :7] @ _PRODUCTS.T.astype(u.dtype)
    pull = sums[..., 7:] @ _pull_basis(width).astype(u.dtype)
    return gram.reshape(*misses.worst.shape, 4, 4), pull.reshape(*misses.worst.shape, 4, width)


@cache
def _pull_basis(width: int) -> Floats:
    return np.kron(_BASIS.T, np.eye(width))


def _inverses(matrices: Floats) -> Floats:
    """Of small positive definite matrices, by Gauss-Jordan. numpy's own is far slower."""
    rows = matrices.transpose(1, 2, 0).copy()
    for pivot in range(len(rows)):
        factors = rows[:, pivot].copy()
        rows[:, pivot] = 0.0
        rows[pivot, pivot] = 1.0
        rows[pivot] /= factors[pivot]
        factors[pivot] = 0.0
        rows -= factors[:, None] * rows[pivot]
    return rows.transpose(2, 0, 1).copy()


def _derivatives(windows: Windows, shape: Shape, kind: DTypeLike) -> tuple[Numbers, Numbers]:
    """How each segment's four numbers change with the free keys.

    By their values it is (w, s, 4, f), the same for each component. By their other unknowns it is
    (w, s, 4, d, 4f + 1), with a last column to spare.
    """
    width, segments, count = shape.leaving.shape
    keys = len(windows.frames) - 2 * MARGIN
    by_value = np.zeros((segments, 4, keys, count), kind)
    by_rest = np.zeros((segments, 4, 4 * keys + 1, width, count), kind)
    # Among the inner keys, free key f is number f + 2. Inner key i ends segment i - 1.
    free = np.arange(keys)
    before, own, after = (slice(start, start + keys) for start in (1, 2, 3))

    tension, continuity, bias = windows.tcb[:, 1:-1]
    slack, shares, spans = 1.0 - tension, shape.shares, windows.spans
    steps, incoming, outgoing, leaving, arriving = (
        each.swapaxes(0, 1)
        for each in (shape.steps, shape.incoming, shape.outgoing, shape.leaving, shape.arriving)
    )
    behind, ahead = steps[own], steps[after]
    corner = behind * (1.0 + bias[own, None]) - ahead * (1.0 - bias[own, None])
    by_time = free + TIME * keys
    total = spans[:-1] + spans[1:]
    by_value[free + 1, _STOP, free] = by_value[free + 2, _START, free] = 1.0
    for row, shift, sign, part, tangent in (
        (_ARRIVING, 0, -1.0, shares, incoming),
        (_LEAVING, 1, 1.0, 1.0 - shares, outgoing),
    ):
        scale, bent = slack * part, sign * continuity
        back, forth = scale * (1.0 + bent) * (1.0 + bias), scale * (1.0 - bent) * (1.0 - bias)
        at = free + shift
        by_value[at, row, free] = forth[before]
        by_value[at + 1, row, free] = back[own] - forth[own]
        by_value[at + 2, row, free] = -back[after]

        by_bias = behind - ahead + (behind + ahead) * bent[own, None]
        by_rest[at + 1, row, free] = tangent[own] * -part[own, None]
        by_rest[at + 1, row, free + keys] = corner * (sign * scale[own, None])
        by_rest[at + 1, row, free + 2 * keys] = by_bias * scale[own, None]
        by_share = tangent * (-sign * slack / total)[:, None]
        by_rest[at, row, by_time] = by_share[before] * -shares[before, None]
        by_rest[at + 1, row, by_time] = by_share[own]
        by_rest[at + 2, row, by_time] = by_share[after] * (shares[after, None] - 1.0)
    if windows.held.any():
        _follow_ends(windows, shape, by_value, by_rest)

    # A key that moves in time stretches the segment before it and squeezes the one after.
    rate = 1.0 / spans[1:-1, None]
    chord, out, into = 6.0 * steps[1:-1] * rate, leaving * rate, arriving * rate
    by_rest[free + 1, _STOP, by_time] = -into[before]
    by_rest[free + 1, _LEAVING, by_time] -= out[before]
    by_rest[free + 1, _ARRIVING, by_time] += (chord - 2.0 * out - 5.0 * into)[before]
    by_rest[free + 2, _START, by_time] = -out[own]
    by_rest[free + 2, _LEAVING, by_time] += (5.0 * out + 2.0 * into - chord)[own]
    by_rest[free + 2, _ARRIVING, by_time] += into[own]
    return by_value.transpose(3, 0, 1, 2).copy(), by_rest.transpose(4, 0, 1, 3, 2).copy()


def _follow_ends(windows: Windows, shape: Shape, by_value: Numbers, by_rest: Numbers) -> None:
    """Puts in the derivatives of natural ends, whose tangent follows from the segment's other."""
    held, keys = windows.held, by_value.shape[2]
    for row, other, is_end, is_alone, inner, key in (
        (_LEAVING, _ARRIVING, held[:-2], held[2:], shape.arriving, 1),
        (_ARRIVING, _LEAVING, held[2:], held[:-2], shape.leaving, 2),
    ):
        segment, window = np.nonzero(is_end & ~held[1:-1])
        slack = 1.0 - windows.tcb[0, segment + key, window, None]
        lean = 0.5 * ~is_alone[segment, window, None]
        values = by_value[segment, :, :, window]
        by_value[segment, row, :, window] = slack * (
            (1.0 + lean) * (values[:, _STOP] - values[:, _START]) - lean * values[:, other]
        )
        rest = by_rest[segment, other, :, :, window] * (-slack * lean)[..., None]
        free = segment + key - MARGIN
        among = np.flatnonzero((free >= 0) & (free < keys))
        step = shape.steps[:, segment + 1, window].T
        rest[among, free[among]] = (lean * inner[:, segment, window].T - (1.0 + lean) * step)[among]
        by_rest[segment, row, :, :, window] = rest
