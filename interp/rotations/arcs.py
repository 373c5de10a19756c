"""Great arcs of unit quaternions, sampled as (4, m) rows.

Nothing here flips a sign to take a shorter arc: inside squad that makes the motion jump.

Everything also takes a complex parameter u + ih with a minute h. The result then has h times its
derivative in the imaginary part, free of the cancellation in a finite difference (the complex step
of Squire and Trapp, 1998). So angular velocity needs no second set of formulas.
"""

import numpy as np

from ..arrays import Floats, Indices, Numbers, dot, gather, norms
from .quaternion import conjugate, log, multiply, product

# Under a square root, this keeps a zero angle differentiable. It moves no result by over 1e-16.
_FLOOR = 1e-16


class Arcs:
    """The arcs start · exp(u · step), for (n, 4) starts and (n, 3) steps of any length."""

    def __init__(self, starts: Floats, steps: Floats) -> None:
        angles = norms(steps)
        axes = np.zeros(starts.shape, order="F")
        axes[:, 1:] = steps / np.maximum(angles, 1e-100)[:, None]
        # Rows: the start, the point a quarter circle further on, and the angle.
        self._table = np.empty((9, len(starts)))
        self._table[:4] = starts.T
        self._table[4:8] = multiply(starts, axes).T
        self._table[8] = angles

    @classmethod
    def between(cls, starts: Floats, stops: Floats) -> "Arcs":
        return cls(starts, log(multiply(conjugate(starts), stops)))

    def __call__(self, segment: Indices, u: Numbers) -> Numbers:
        table = gather(self._table, segment)
        cosine, sine = _cos_sin(table[8] * u)
        points: Numbers = table[:4] * cosine
        points += table[4:8] * sine
        return points


def slerp(p: Numbers, q: Numbers, u: Numbers) -> Numbers:
    """From p at u = 0 to q at u = 1. They must not be opposite."""
    cosine = dot(p, q)
    across: Numbers = q - p * cosine
    sine = np.sqrt(dot(across, across) + _FLOOR)
    along, aside = _cos_sin(u * _angle(sine, cosine))
    across *= aside / sine
    across += p * along
    return across


def turned(q: Numbers, v: Numbers) -> Numbers:
    """q · exp(v), for (3, m) vectors."""
    angle = np.sqrt(dot(v, v) + _FLOOR)
    cosine, sine = _cos_sin(angle)
    return product(q.T, np.vstack((cosine, v * (sine / angle))).T).T


def _cos_sin(angle: Numbers) -> tuple[Numbers, Numbers]:
    # One tangent of the half angle is several times faster than numpy's cosine and sine.
    tangent = np.tan(0.5 * angle.real)
    scale = 2.0 / (1.0 + tangent * tangent)
    cosine, sine = scale - 1.0, scale * tangent
    if angle.dtype.kind == "c":
        return cosine - 1j * angle.imag * sine, sine + 1j * angle.imag * cosine
    return cosine, sine


def _angle(sine: Numbers, cosine: Numbers) -> Numbers:
    angle: Numbers = np.arctan2(sine.real, cosine.real)
    if sine.dtype.kind == "c":
        angle = angle + 1j * (cosine.real * sine.imag - sine.real * cosine.imag)
    return angle
