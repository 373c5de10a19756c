"""Chooses the frames whose poses tell the most about a motion.

A choice is judged by how far the poses between two chosen frames are from a straight blend of those
two, as in Roberts, Lewis, Anjyo, Seo and Seol, "Optimal and interactive keyframe selection for
motion capture" (2019). The distances are squared and summed here, so that running sums give any
segment's cost at once, and the search stays near a first guess: its time is then linear.
"""

from collections.abc import Generator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Indices, as_floats

# A frame may move as far as the frame this many places before or after it, in each refinement.
_REACH, _REFINEMENTS = 2, 3
_MOST_CANDIDATES = 48


def choose_frames(
    poses: ArrayLike, count: int, required: ArrayLike = ()
) -> Generator[float, None, Indices]:
    """Yields how much is done, and returns `count` ascending frames for (n, d) poses.

    The first and last frame are among them, and so are the `required` ones.
    """
    points = as_floats("poses", poses)
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise ValueError("poses must be finite, with shape (n, d)")
    fixed = np.zeros(len(points), np.bool_)
    fixed[[0, -1]] = fixed[np.asarray(required, np.intp)] = True
    if not fixed.sum() <= count <= len(points):
        raise ValueError(f"count must be from {fixed.sum()} to {len(points)}, not {count}")
    sums = _Sums(points)
    frames = np.arange(len(points))
    while len(frames) > count:
        frames = _thinned(sums, frames, fixed, count)
        yield 0.0
    for done in range(_REFINEMENTS):
        before, frames = frames, _refined(points, frames, fixed)
        yield (done + 1) / _REFINEMENTS
        if np.array_equal(before, frames):
            break
    return frames


def count_frames(poses: Floats, error: float, required: Indices) -> Generator[float, None, int]:
    """About the fewest frames between which straight blends miss no number by more than `error`."""
    sums, frames = _Sums(poses), np.arange(len(poses))
    every, fixed = frames, np.isin(frames, [0, *required, frames[-1]])
    while len(frames) > fixed.sum():
        fewer = _thinned(sums, frames, fixed, max(int(0.85 * len(frames)), int(fixed.sum())))
        at = np.interp(every, fewer, np.arange(len(fewer)))
        before = np.minimum(at.astype(np.intp), len(fewer) - 2)
        starts, stops = poses[fewer[before]], poses[fewer[before + 1]]
        if np.abs(starts + (stops - starts) * (at - before)[:, None] - poses).max() > error:
            break
        frames = fewer
        yield 0.0
    return len(frames)


class _Sums:
    """The cost of any segment, from running sums over the poses."""

    def __init__(self, points: Floats) -> None:
        self.points = points - points.mean(axis=0)
        self.plain = self.points.cumsum(axis=0)
        self.timed = (self.points * np.arange(len(points))[:, None]).cumsum(axis=0)
        self.squares = (self.points**2).sum(axis=1).cumsum()

    def costs(self, a: Indices, b: Indices) -> Floats:
        """Of the segments from each of a to the same place in b."""
        start, stop = self.points[a], self.points[b]
        plain = self.plain[b] - self.plain[a]
        late = (self.timed[b] - self.timed[a] - a[:, None] * plain) / (b - a)[:, None]
        cross = _dots(start, plain - late) + _dots(stop, late)
        blend = _blend(b - a, _dots(start, start), _dots(start, stop), _dots(stop, stop))
        costs: Floats = self.squares[b] - self.squares[a] - 2.0 * cross + blend
        return costs

    def table(self, a: Indices, b: Indices) -> Floats:
        """Of the segments from each of a to each of b. Those that run backwards are infinite."""
        start, stop, spans = self.points[a], self.points[b], b - a[:, None]
        lengths = np.maximum(spans, 1)

        def with_start(sums: Floats) -> Floats:
            return _all_dots(start, sums[b]) - _dots(start, sums[a])[:, None]

        def with_stop(sums: Floats) -> Floats:
            return _dots(stop, sums[b]) - _all_dots(sums[a], stop)

        early = with_start(self.plain)
        late = with_stop(self.timed) - with_start(self.timed)
        late -= a[:, None] * (with_stop(self.plain) - early)
        blend = _blend(
            lengths, _dots(start, start)[:, None], _all_dots(start, stop), _dots(stop, stop)
        )
        costs = self.squares[b] - self.squares[a, None] - 2.0 * (early + late / lengths) + blend
        return np.where(spans > 0, costs, np.inf)


def _dots(these: Floats, those: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", these, those)
    return products


def _all_dots(these: Floats, those: Floats) -> Floats:
    products: Floats = these @ those.T
    return products


def _blend(spans: Indices, start: Floats, both: Floats, stop: Floats) -> Floats:
    """The summed squares of a straight blend after its first frame, from its ends' products."""
    first, second = (spans + 1) / 2, (spans + 1) * (2 * spans + 1) / (6 * spans)
    total: Floats = start * (spans - 2 * first + second) + 2 * both * (first - second)
    return total + stop * second


def _thinned(sums: _Sums, frames: Indices, fixed: Bools, count: int) -> Indices:
    """Drops some of the frames that are missed least, but no two neighbours."""
    own = sums.costs(frames[:-1], frames[1:])
    losses = sums.costs(frames[:-2], frames[2:]) - own[:-1] - own[1:]
    losses[fixed[frames[1:-1]]] = np.inf
    # Equal losses go by their gap, so that even motion is thinned evenly.
    order = np.lexsort((frames[1:-1] * 40503 % 65536, frames[2:] - frames[:-2], losses))
    ranks = np.full(len(frames), len(frames))
    ranks[1 + order] = np.arange(len(order))
    cheap = 1 + order[: (len(frames) - count + 1) // 2]
    return np.delete(frames, cheap[ranks[cheap] < np.minimum(ranks[cheap - 1], ranks[cheap + 1])])


def _refined(points: Floats, frames: Indices, fixed: Bools) -> Indices:
    """The best choice in which each frame stays near where it is, by dynamic programming."""
    places, last = np.arange(len(frames)), len(frames) - 1
    lows, highs = frames[np.maximum(places - _REACH, 0)], frames[np.minimum(places + _REACH, last)]
    lows, highs = (np.where(fixed[frames], frames, bound) for bound in (lows, highs))
    candidates = [
        np.unique(np.concatenate([_spread(low, high), np.clip(own + np.arange(-2, 3), low, high)]))
        for low, own, high in zip(lows.tolist(), frames.tolist(), highs.tolist(), strict=True)
    ]
    totals, routes = np.zeros(1), []
    for a, b in pairwise(candidates):
        # Sums that start nearby keep their precision, however long the motion is.
        first, stop = min(a[0], b[0]), max(a[-1], b[-1]) + 1
        table = totals[:, None] + _Sums(points[first:stop]).table(a - first, b - first)
        routes.append(table.argmin(axis=0))
        totals = table.min(axis=0)
    chosen, place = frames.copy(), 0
    for number in range(last, 0, -1):
        place = routes[number - 1][place]
        chosen[number - 1] = candidates[number - 1][place]
    return chosen


def _spread(low: int, high: int) -> Indices:
    return np.arange(low, high + 1, (high - low) // _MOST_CANDIDATES + 1)
