"""Cubic Bézier curves of a value over time, as the segments of Blender's F-curves are."""

import numpy as np

from .arrays import Floats

# Halving alone would get there in this many rounds.
_MOST_ROUNDS = 40
# As a part of the segment's time.
_NEAR = 1e-9
# The lengths of two handles that a fit tries, as parts of the segment's time.
_LENGTHS = np.reshape(np.meshgrid(*[np.linspace(0.04, 0.84, 21)] * 2), (2, -1))


def weights(s: Floats) -> Floats:
    """(4, m): how much each control point counts at these parameters."""
    rest = 1 - s
    return np.array([rest * rest * rest, 3 * s * rest * rest, 3 * s * s * rest, s * s * s])


def parameters(controls: Floats, times: Floats) -> Floats:
    """Where m curves reach their times, given the (4, m) times of their control points."""
    a, b, c, d = controls
    span = np.maximum(d - a, 1e-30)
    wanted, first, second = np.clip((times - a) / span, 0, 1), (b - a) / span, (c - a) / span
    linear, square, cube = 3 * first, 3 * second - 6 * first, 1 + 3 * (first - second)
    s: Floats = wanted
    low, high = np.zeros_like(s), np.ones_like(s)
    for _ in range(_MOST_ROUNDS):
        late = ((cube * s + square) * s + linear) * s - wanted
        if np.abs(late).max(initial=0) < _NEAR:
            break
        low, high = np.where(late < 0, s, low), np.where(late > 0, s, high)
        newton = s - late / np.maximum((3 * cube * s + 2 * square) * s + linear, 1e-30)
        s = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
    return s


def fitted(times: Floats, ends: Floats, at: Floats, values: Floats) -> Floats:
    """(4, 2): the curve between two `ends` that comes nearest to m values `at` some times.

    Its control points have these four `times`, unless others do clearly better.
    """
    span = times[3] - times[0]
    tries = np.tile(times[:, None], 1 + _LENGTHS.shape[1])
    tries[1:3, 1:] = times[0] + span * _LENGTHS[0], times[3] - span * _LENGTHS[1]
    mixes = weights(parameters(tries[..., None], at))
    left, handles = values - np.tensordot(ends, mixes[[0, 3]], 1), mixes[1:3].transpose(1, 2, 0)
    heights = np.linalg.pinv(handles) @ left[..., None]
    misses = np.abs((handles @ heights)[..., 0] - left).max(axis=1)
    best = 0 if misses[0] <= 1.5 * misses.min() + 1e-3 * np.ptp(values) else misses.argmin()
    return np.column_stack([tries[:, best], [ends[0], *heights[best, :, 0], ends[1]]])


def split(controls: Floats, s: float) -> Floats:
    """The seven control points of the two halves of one curve."""
    firsts = controls[:-1] + s * np.diff(controls, axis=0)
    seconds = firsts[:-1] + s * np.diff(firsts, axis=0)
    middle = seconds[0] + s * (seconds[1] - seconds[0])
    return np.array(
        [controls[0], firsts[0], seconds[0], middle, seconds[1], firsts[2], controls[3]]
    )
