"""Tangent handles for any path, read off the path itself."""

import numpy as np

from ..arrays import Bools, Floats, Indices

# How far into its segment the samples lie that a handle is taken from.
_NODES = np.array([1, 2, 3]) / 8


def handle_stencils(progress: Floats, keys: Indices) -> tuple[Indices, Floats, Bools]:
    """The samples, and their shares, whose sum is the tip of each handle. Both are (n, 2, 4).

    `progress` is the number of each sample's segment plus its parameter there, and `keys` are the
    samples on which that is whole. The tip is exact for a cubic. The (n, 2) flags are false where
    there is no segment, or too short a one.
    """
    ways = np.array([-1, 1])[:, None]
    gaps = np.diff(keys)
    room = np.stack([np.append(0, gaps), np.append(gaps, 0)], axis=1)[..., None]
    wanted = progress[keys][:, None, None] + ways * _NODES
    nearest = np.rint(np.interp(wanted, progress, np.arange(len(progress)))).astype(np.intp)
    # No two are the same sample, and all lie within the segment.
    counts = np.arange(1, 4)
    spare = np.maximum.accumulate(np.abs(nearest - keys[:, None, None]) - counts, axis=2)
    exists = room >= 3
    steps = (np.minimum(np.maximum(spare, 0), room - 3) + counts) * exists
    samples = keys[:, None, None] + ways * np.pad(steps, ((0, 0), (0, 0), (1, 0)))
    nodes = np.where(
        exists, np.abs(progress[samples[..., 1:]] - progress[samples[..., :1]]), _NODES
    )
    # A third of the slope at the key of Lagrange's cubic through the four.
    others = np.roll(nodes, 1, axis=2), np.roll(nodes, 2, axis=2)
    shares = others[0] / (others[0] - nodes) * others[1] / (others[1] - nodes) / nodes / 3
    shares = np.concatenate([1 - shares.sum(axis=2, keepdims=True), shares], axis=2)
    return samples, shares, exists[..., 0]
