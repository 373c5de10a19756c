"""The array types of the package, and sampling in blocks."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.intp]
# Real, or complex with a derivative in the imaginary part: see arcs.py.
Numbers = NDArray[Any]

# Few enough samples for the intermediate arrays to stay in the processor's cache.
BLOCK = 8192


def as_floats(name: str, given: ArrayLike) -> Floats:
    try:
        return np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers in a regular array: {error}") from error


def in_blocks(
    evaluate: Callable[[Floats], Floats],
    samples: ArrayLike,
    shape: tuple[int, ...] = (),
    name: str = "times to sample",
) -> Floats:
    """Evaluates a number or an array of them, giving a result of `shape` for each.

    `evaluate` maps (m,) samples to (d, m) results. Components are kept in rows because numpy is
    slow along a short last axis.
    """
    points = as_floats(name, samples)
    if not np.isfinite(points).all():
        raise ValueError(f"{name} must be finite")
    flat = points.ravel()
    result = np.empty((flat.size, shape[0] if shape else 1))
    for start in range(0, flat.size, BLOCK):
        result.T[:, start : start + BLOCK] = evaluate(flat[start : start + BLOCK])
    return result.reshape(points.shape + shape)[()]


def gather(table: Floats, index: Indices) -> Floats:
    """The columns of a table. The indices are in range, and "clip" skips a slow check of that."""
    return table.take(index, axis=-1, mode="clip")


def dot(p: Numbers, q: Numbers) -> Numbers:
    """Along the first axis. Unlike einsum's, its rounding does not depend on the other axes."""
    total: Numbers = reduce(np.add, p * q)
    return total


def cross(p: Floats, q: Floats) -> Floats:
    """Along the first axis, and several times quicker than numpy's."""
    return np.array([p[i] * q[j] - p[j] * q[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def norms(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    lengths: Floats = np.sqrt(dot(vectors.T, vectors.T)).T
    return lengths
