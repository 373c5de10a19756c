"""Judges a track's errors by its own tolerance and by a few points in the world together.

An error has an effect w, a shift or a turn in the world. The square of a point's distance from its
place, in limits, is then `squares + 2 slopes·w + stiffness w·w - (radii·w)²`. A table has those
eight numbers for k points on m samples. The worst square is exact. The pull towards less heeds all
points, and takes each square to grow alike in every direction, which keeps the equations small.
"""

import numpy as np

from ..arrays import Indices, Numbers, dot, gather

# The weight of a point that has not moved, against 1 for the one that is nearest to its limit.
_LEAST_WEIGHT = 0.02


def judged(
    columns: Indices, axes: Numbers, table: Numbers, at: Indices, errors: Numbers, scales: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """A `Judge`, once it has the first three. `columns` has each sample's place in the others."""
    at = columns.take(at)
    axes, table = gather(axes, at), gather(table, at)
    squares, stiffness, slopes, radii = table[0], table[1], table[2:5], table[5:]
    effects = np.einsum("dam,dm->am", axes, errors.astype(np.float32, copy=False))
    along = np.einsum("akm,am->km", radii, effects)
    squares += 2.0 * np.einsum("akm,am->km", slopes, effects) - along * along
    squares += stiffness * dot(effects, effects)
    own = dot(errors, errors) * scales**2
    worst = np.maximum(squares.max(axis=0), own)

    floor = _LEAST_WEIGHT * worst + 1e-12
    weights, own = (squares.clip(0.0) + floor) * (stiffness > 0.0), own + floor
    total = weights.sum(axis=0) + own
    firmness = np.einsum("km,km->m", weights, stiffness)
    pulls = np.einsum("akm,km->am", slopes, weights) + firmness * effects
    pulls -= np.einsum("akm,km->am", radii, weights * along)
    own *= scales**2
    sizes = np.einsum("dam,dam->dm", axes, axes).max(axis=0)
    scales = np.sqrt((firmness * sizes + own) / total)
    return scales, (np.einsum("dam,am->dm", axes, pulls) + own * errors) / (total * scales), worst
