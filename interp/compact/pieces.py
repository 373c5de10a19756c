"""Shapes the Bézier piece between two keys that lie on a motion.

The shapes of k pieces in d channels are (2, 2, k, d): the slopes and then the reaches, each of the
handle that leaves and of the one that arrives. A reach is a handle's part of the piece's frames.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .bezier import Curves, grain, through
from .spots import Spots, ends_track

THIRD = 1 / 3
# With 0, these are Chebyshev's points of a piece: the cubic through them is nearly the best.
NODES = np.array([0.25, 0.75, 1.0])
_NODE_WEIGHTS = np.array([[24.0, -8.0, 3.0], [8.0, -24.0, 19.0]]) / 3.0

# Slopes are taken from three samples beside a key, but not from the key, which may be a singular
# point of its angles. These are their distances, and their weights in a parabola's slope.
_NUDGE = 2.0**-10
_STENCIL, _STENCIL_WEIGHTS = np.array([1.0, 2.0, 3.0]), np.array([-2.5, 4.0, -1.5])

# Where along a piece it is compared with the motion, to choose its reaches.
_PLACES = np.array([[0.14], [0.31], [0.5], [0.69], [0.86]])
# Within these limits time never nearly stands still, and a handle stays easy to grab.
_SHORTEST, _LONGEST = 0.12, 0.6
_STEPS, _LONGEST_STEP, _DAMPING = 4, 0.1, 1e-4


@dataclass(frozen=True)
class Target:
    """The motions to follow, one for each track, in d channels.

    Rows of (k, s) frames come with k spots, which say what track each row is on.
    """

    # Maps (m,) spots, some on every track, to (m, d) values.
    values: Callable[[Spots], Floats]
    # Maps rows of frames to (k, s, d) values, each row running on from one of (k, d) values.
    beside: Callable[[Spots, Floats, Floats], Floats]
    # Maps rows of frames and the (k · s, d) values played there to (k · s,) errors.
    errors: Callable[[Spots, Floats, Floats], Floats]
    tolerance: float
    # The most by which an error exceeds the distance between two sets of values.
    gain: float = 1.0


def curves_of(spots: Spots, values: Floats, shapes: Floats, holds: Bools) -> Curves:
    """The curves through (n, d) values whose n - 1 pieces have these shapes."""
    handles = np.zeros((2, 2, *values.T.shape))
    handles[1] = THIRD
    handles[:, 1, :, :-1], handles[:, 0, :, 1:] = shapes.transpose(1, 0, 3, 2)
    rests = holds | ends_track(spots)
    handles[1, 1, :, rests] = handles[1, 0, :, np.roll(rests, 1)] = THIRD
    return through(spots, values.T, handles[0], holds, handles[1])


def cubic_shapes(rises: Floats, gaps: Floats) -> Floats:
    """Cubics in time, from the (k, 3, d) amounts that they rise by the `NODES` of their `gaps`."""
    slopes = np.einsum("es,ksd->ekd", _NODE_WEIGHTS, rises) / gaps[:, None]
    return np.stack((slopes, np.full_like(slopes, THIRD)))


def tangent_shapes(target: Target, spots: Spots, values: Floats) -> Floats:
    """Pieces with the motion's own slopes, between (2, k) spots and their (2, k, d) values."""
    frames = spots.imag
    gaps = frames[1] - frames[0]
    # A retimed corner is only within a rounding of its key, so the samples start beyond that.
    nudges = np.minimum(np.maximum(grain(frames), _NUDGE), gaps / 4) * np.array([[1.0], [-1.0]])
    probes = frames[..., None] + nudges[..., None] * _STENCIL
    near = np.stack([target.beside(*end) for end in zip(spots, probes, values, strict=True)])
    slopes = np.einsum("eksd,s->ekd", near - near[:, :, :1], _STENCIL_WEIGHTS)
    slopes /= nudges[..., None]

    # With each piece scaled to a length of 1 and its chord sheared flat, no miss changes.
    rises = values[1] - values[0]
    inner = target.beside(spots[0], (frames[0] + gaps * _PLACES).T, values[0]).swapaxes(0, 1)
    bulges = (inner - values[0] - rises * _PLACES[..., None]).reshape(len(_PLACES), -1)
    leans = (slopes * gaps[:, None] - rises).reshape(2, -1)
    misses = _PLACES * (1 - _PLACES) * (leans[0] * (1 - _PLACES) - leans[1] * _PLACES) - bulges
    # Handles of a third are the pleasantest to edit, so they stay where they leave room enough.
    enough = target.tolerance / (2.0 * target.gain * np.sqrt(values.shape[-1]))
    poor = np.flatnonzero(np.abs(misses).max(axis=0) > enough)
    reaches = np.full(leans.shape, THIRD)
    if len(poor):
        reaches[:, poor] = _best_reaches(leans.take(poor, -1), bulges.take(poor, -1))
    return np.stack((slopes, reaches.reshape(slopes.shape)))


def _best_reaches(leans: Floats, bulges: Floats) -> Floats:
    """The (2, k) reaches that bring pieces from (0, 0) to (1, 0) nearest to their `bulges`.

    They are two more freedoms than a cubic in time has, and cost neither a key's place on the path
    nor its smoothness. This takes damped Gauss-Newton steps, and keeps the best that it meets.
    """
    start, end = leans
    reaches = best = np.full(leans.shape, THIRD)
    u, least = np.tile(_PLACES, len(start)), np.full(len(start), np.inf)
    for steps_left in range(_STEPS, -1, -1):
        a, b = reaches
        x1, x2, x3 = 3.0 * a, 3.0 * (1.0 - b - 2.0 * a), 3.0 * (a + b) - 2.0
        for _ in range(2):
            rate = x1 + u * (2.0 * x2 + 3.0 * x3 * u)
            u -= (u * (x1 + u * (x2 + u * x3)) - _PLACES) / rate
        rest = 1.0 - u
        first, second = 3.0 * u * rest * rest, 3.0 * u * u * rest
        y1, y2 = a * start, -b * end
        misses = first * y1 + second * y2 - bulges
        size = np.abs(misses).max(axis=0)
        best, least = np.where(size < least, reaches, best), np.fmin(size, least)
        if steps_left:
            slope = 3.0 * (y1 * rest * (rest - 2.0 * u) + y2 * u * (2.0 * rest - u)) / rate
            step = _weights(first * (start - slope), second * (slope - end), misses)
            step /= np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1.0)
            reaches = np.clip(reaches - step, _SHORTEST, _LONGEST)
    return best


def _weights(a: Floats, b: Floats, wanted: Floats) -> Floats:
    """The (2, k) weights with which two (s, k) columns come nearest to a third."""
    pairs = ((a, a), (a, b), (b, b), (a, wanted), (b, wanted))
    aa, ab, bb, aw, bw = (np.einsum("sk,sk->k", *pair) for pair in pairs)
    # On a parabola both handles do the same, so the two columns are often nearly alike.
    damping = _DAMPING * (aa + bb) + 1e-100
    aa, bb = aa + damping, bb + damping
    weights: Floats = np.stack((bb * aw - ab * bw, aa * bw - ab * aw)) / (aa * bb - ab * ab)
    return weights
