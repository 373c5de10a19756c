"""Quaternion algebra on (..., 4) arrays, w first. Arguments broadcast against each other.

Results are laid out one component after another, since numpy is slow along a short last axis.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Numbers, norms

_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])
# Half a turn is as short both ways. It goes about the axis that leans towards this direction,
# which is at right angles to no axis that someone would type.
_TIE_BREAK = np.array([0.0, 1.0, np.pi**-1, np.pi**-2])
_TIE = 1e-12


def _floats(given: ArrayLike) -> Floats:
    return np.asarray(given, dtype=np.float64)


def product(p: Numbers, q: Numbers) -> Numbers:
    """`multiply` for arrays whose type is to be kept."""
    if p.ndim != q.ndim:
        p, q = np.broadcast_arrays(p, q)
    # Not a matrix product, whose rounding of one quaternion would depend on the number of others.
    w, x, y, z = np.multiply(p.T[:, None], q.T, order="C")
    parts = (
        w[0] - x[1] - y[2] - z[3],
        w[1] + x[0] + y[3] - z[2],
        w[2] - x[3] + y[0] + z[1],
        w[3] + x[2] - y[1] + z[0],
    )
    return np.array(parts).T


def multiply(p: ArrayLike, q: ArrayLike) -> Floats:
    """The rotation q, then p, both in the world's frame."""
    return product(_floats(p), _floats(q))


def conjugate(q: ArrayLike) -> Floats:
    """The inverse of a unit quaternion."""
    inverse: Floats = _floats(q) * _CONJUGATE
    return inverse


def normalize(q: ArrayLike) -> Floats:
    q = _floats(q)
    lengths = norms(q)
    if not lengths.all():
        raise ValueError(f"quaternion {np.argmax(lengths == 0.0)} is zero, which is no rotation")
    return q / lengths[..., None]


def exp(v: ArrayLike) -> Floats:
    """The unit quaternions of (..., 3) vectors, each an axis times *half* the angle."""
    v = _floats(v)
    # The floor makes sin(x) / x come out as 1 for a zero vector.
    angle = np.maximum(norms(v), 1e-100).T
    q = np.empty((4, *angle.shape))
    q[0] = np.cos(angle)
    q[1:] = v.T * (np.sin(angle) / angle)
    return q.T


def log(q: ArrayLike) -> Floats:
    """The inverse of `exp`: (..., 3) vectors up to π long. The sign of q counts."""
    q = _floats(q)
    sine = norms(q[..., 1:])
    angle = np.arctan2(sine, q[..., 0])
    axisless = sine == 0.0
    v: Floats = q[..., 1:] * (angle / np.where(axisless, 1.0, sine))[..., None]
    # Any axis serves for -1, and for +1 the angle is zero.
    v[..., 0] += angle * axisless
    return v


def angle_between(p: ArrayLike, q: ArrayLike) -> Floats:
    """The angle of the shortest rotation from p to q, from 0 to π, whatever their signs."""
    step = multiply(conjugate(p), q)
    angle: Floats = 2.0 * np.arctan2(norms(step[..., 1:]), np.abs(step[..., 0]))
    return angle


def rotate(q: ArrayLike, v: ArrayLike) -> Floats:
    """(..., 3) vectors turned by unit quaternions."""
    q, v = _floats(q), _floats(v)
    twice = 2.0 * np.cross(q[..., 1:], v)
    turned: Floats = v + q[..., :1] * twice + np.cross(q[..., 1:], twice)
    return turned


def to_matrices(q: ArrayLike) -> Floats:
    """The (..., 3, 3) matrices of unit quaternions, which act on column vectors."""
    q = _floats(q)
    w, x, y, z = np.multiply(2.0 * q.T[:, None], q.T, order="C")
    columns = (
        (1.0 - y[2] - z[3], x[2] + w[3], x[3] - w[2]),
        (x[2] - w[3], 1.0 - x[1] - z[3], y[3] + w[1]),
        (x[3] + w[2], y[3] - w[1], 1.0 - x[1] - y[2]),
    )
    return np.array(columns).T


def short_signs(q: Floats) -> Floats:
    """The sign that makes each unit quaternion a turn of at most 180°."""
    lean = np.where(np.abs(q[..., 0]) > _TIE, q[..., 0], q @ _TIE_BREAK)
    signs: Floats = np.copysign(1.0, lean)
    return signs


def shortest_turns(quaternions: ArrayLike) -> Floats:
    """The (n - 1, 3) rotation vectors that lead from each key to the next, in its own frame."""
    keys = normalize(quaternions)
    steps = multiply(conjugate(keys[..., :-1, :]), keys[..., 1:, :])
    return 2.0 * log(steps * short_signs(steps)[..., None])
