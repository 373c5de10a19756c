"""Places few Bézier keys so that their playback stays within a tolerance of a motion.

Each key has the motion's own value and slopes. Pieces that stray are split, on whole frames while
there are any, and then the keys of each short run are spread again so that fewer will do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Indices
from .bezier import SNAP, Curves, align, grain, single
from .pieces import NODES, Target, cubic_shapes, curves_of, tangent_shapes

# Blender merges keys that are 0.01 frames apart, and added keys stay clear of that.
MIN_GAP = 0.02
_SUBFRAME = 1 / 32
# The part of a tolerance that samples may use. The rest is for what lies between them.
_HEADROOM = 0.98
# The error of a cubic grows with the fourth power of its length.
_ORDER = 4
_MOST_PARTS = 8
# One piece that strays spoils a new spread of its whole run, so runs are kept short.
_LONGEST_RUN = 12
# For each new spread, its number of pieces as a multiple of the estimate.
_MARGINS = (0.95, 1.0, 1.08, 1.16)
# How much is worked on at once.
_SAMPLES, _PIECES = 2**13, 2**11

# Maps (m,) ascending frames to the (m,) errors there.
Errors = Callable[[Floats], Floats]


class TooManyKeysError(ValueError):
    """The tolerance would take more keys than were allowed."""


def slack_for(tolerance: float) -> float:
    """How far a handle may move for the sake of lining up. No corner that shows is this slight."""
    return min(tolerance, 1e-4) / 8


def place_keys(target: Target, required: Floats, holds: Bools, hints: Floats, most: int) -> Curves:
    """Curves with a key on each required frame, and at most `most` keys between them.

    The motion may have corners at those frames, and jumps after those marked in `holds`. `hints`
    are frames near which keys are likely to do most good. A piece is left to stray only where
    keys cannot come closer, or where single precision is too coarse for the tolerance.
    """
    placer = _Placer(target, required, holds, len(required) + most)
    curves = placer.refined(required, hints)
    frames = placer.thinned(curves) if len(curves.frames) > len(required) else required
    return placer.relaxed(placer.refined(frames, hints[:0], aligned=True))


def peaks(errors: Errors, starts: Floats, ends: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest of `count` samples within each interval, and its frame."""
    even = np.arange(1, count + 1) / (count + 1)
    # Closer together towards the keys, where a sudden start does its harm.
    shares = (even + np.sin(even * np.pi / 2) ** 2) / 2
    found, size = np.empty((2, len(starts))), max(_SAMPLES // count, 1)
    for start in range(0, len(starts), size):
        block = slice(start, start + size)
        gaps = (ends - starts)[block, None]
        inset = np.minimum(2 * SNAP, gaps / 2)
        frames = single(starts[block, None] + inset + (gaps - 2 * inset) * shares)
        sizes = errors(frames.ravel()).reshape(frames.shape)
        at = np.arange(len(frames)), sizes.argmax(axis=1)
        found[:, block] = sizes[at], frames[at]
    return found[0], found[1]


def worst(errors: Errors, frames: Floats) -> tuple[float, float]:
    """The largest error from the first of these keys to the last, and its frame."""
    starts, ends = (frames[:-1], frames[1:]) if len(frames) > 1 else (frames, frames)
    best = (0.0, float(frames[0]))
    # Each pass looks more closely at the pieces that the last one could not rule out.
    for count, share, keep in ((15, 0.7, 4096), (47, 0.9, 4), (511, 1.0, 0)):
        sizes, places = peaks(errors, starts, ends, count)
        best = max(best, (float(sizes.max()), float(places[sizes.argmax()])))
        order = np.argsort(-sizes)[:keep]
        near = np.sort(order[sizes[order] >= share * sizes.max()])
        if not best[0]:
            break
        starts, ends = starts[near], ends[near]
    return best


class _Sketch(NamedTuple):
    frames: Floats
    values: Floats  # (n, d)
    shapes: Floats


class _Placer:
    """Each round goes over the whole motion, but works only on the pieces that have changed."""

    def __init__(self, target: Target, required: Floats, holds: Bools, limit: int) -> None:
        self._target = target
        self._required, self._holds = required, holds
        self._limit = limit
        self._sketch: _Sketch | None = None
        # The curves that were judged last, and each piece's error as a share of what it may have.
        self._judged: tuple[Curves, Floats] | None = None

    def refined(self, frames: Floats, hints: Floats, aligned: bool = False) -> Curves:
        """Curves on these frames and more, in which no piece that strays can be split."""
        while True:
            curves = self._drawn(frames, aligned)
            added = _splits(frames, self._shares(curves), hints)
            if not len(added):
                return curves
            if len(frames) + len(added) > self._limit:
                raise TooManyKeysError(f"it would take more than {self._limit:,} keys")
            frames, hints = np.union1d(frames, added), hints[:0]

    def thinned(self, curves: Curves) -> Floats:
        """Fewer frames, in the runs where an even share of the error for each piece allows it."""
        best = trial = curves.frames
        edges, shares = _run_edges(best, self._required), self._shares(curves)
        for margin in _MARGINS:
            # How many pieces the motion needs from the first key to each one.
            needs = np.append(0.0, np.cumsum(np.clip(shares, 1e-8, 1e4) ** (1 / _ORDER)))
            at_edges = needs[trial.searchsorted(edges)]
            counts = np.ceil(np.diff(at_edges) * margin).astype(np.intp)
            tried = counts < np.diff(best.searchsorted(edges))
            if not tried.any():
                continue
            runs, parts = _divisions(np.where(tried, counts, 1))
            spread = np.interp(at_edges[runs] + np.diff(at_edges)[runs] * parts, needs, trial)
            spread = _on_grid(spread, edges[runs], edges[runs + 1], 1.0)
            trial = np.union1d(_outside(best, edges, tried), spread[~np.isnan(spread)])
            shares = self._shares(self._drawn(trial))
            passed = tried & (np.maximum.reduceat(shares, trial.searchsorted(edges[:-1])) <= 1.0)
            best = np.union1d(_outside(best, edges, passed), _outside(trial, edges, ~passed))
        return best

    def relaxed(self, curves: Curves) -> Curves:
        """Where a piece is too short to split, its handles follow its inside and not its ends."""
        shares = self._shares(curves)
        stuck = np.flatnonzero(shares > 1.0)
        if not len(stuck):
            return curves
        better = self._shares(self._drawn(curves.frames, True, stuck))[stuck] < shares[stuck]
        return self._drawn(curves.frames, True, stuck[better])

    def _drawn(self, frames: Floats, aligned: bool = False, loose: Indices | None = None) -> Curves:
        """Curves with the motion's own slopes, except in the `loose` pieces."""
        target = self._target
        holds = self._holds[self._required[1:].searchsorted(frames, "right")]
        # Which of an orientation's many sets of angles a key gets depends on all keys before it.
        values = target.values(frames)
        sketch = self._sketch = self._sketched(frames, values)
        shapes = sketch.shapes
        if loose is not None and len(loose):
            gaps, shapes = np.diff(frames)[loose], shapes.copy()
            inner = target.beside(frames[loose, None] + gaps[:, None] * NODES, values[loose])
            inner[:, -1] = values[loose + 1]
            shapes[:, :, loose] = cubic_shapes(inner - values[loose, None], gaps)
        curves = curves_of(frames, values, shapes, holds)
        return align(curves, slack_for(target.tolerance)) if aligned else curves

    def _sketched(self, frames: Floats, values: Floats) -> _Sketch:
        """Shapes the pieces that the last sketch did not have."""
        shapes = np.empty((2, 2, len(frames) - 1, values.shape[1]))
        new = np.arange(len(frames) - 1)
        if (before := self._sketch) is not None:
            twins = np.minimum(before.frames.searchsorted(frames), len(before.frames) - 1)
            kept = before.frames[twins] == frames
            kept &= (single(before.values[twins]) == single(values)).all(axis=1)
            same = kept[:-1] & kept[1:] & (np.diff(twins) == 1)
            shapes[:, :, same], new = before.shapes[:, :, twins[:-1][same]], new[~same]
        for start in range(0, len(new), _PIECES):
            ends = new[start : start + _PIECES] + np.array([[0], [1]])
            shapes[:, :, ends[0]] = tangent_shapes(self._target, frames[ends], values[ends])
        return _Sketch(frames, values, shapes)

    def _shares(self, curves: Curves) -> Floats:
        """Each piece's error as a share of what it may have."""
        target, frames = self._target, curves.frames
        shares, unknown = np.zeros(len(frames) - 1), ~curves.holds[:-1]
        if self._judged is not None:
            before, known = self._judged
            twins = np.minimum(before.frames.searchsorted(frames[:-1]), len(known) - 1)
            same = (before.pieces[..., twins] == curves.pieces[..., :-1]).all(axis=(0, 1, 2))
            shares[same] = known[twins[same]]
            unknown &= ~same

        def errors(at: Floats) -> Floats:
            return target.errors(at, curves.play(at, rounded=False))

        noise = target.gain * np.linalg.norm(curves.noise, axis=0)
        # More keys cannot beat the noise, so they are not asked to.
        allowed = np.maximum(_HEADROOM * target.tolerance - noise, noise / 2)
        pieces = np.flatnonzero(unknown)
        for count in (15, 47):
            sizes, _ = peaks(errors, frames[pieces], frames[pieces + 1], count)
            # Values that overflow are the caller's to refuse, and no key would mend them.
            shares[pieces] = np.nan_to_num(sizes / allowed[pieces], posinf=0.0)
            pieces = pieces[(shares[pieces] > 0.7) & (shares[pieces] <= 1.0)]
        self._judged = curves, shares
        return shares


def _divisions(counts: Indices) -> tuple[Indices, Floats]:
    """The cuts that part each interval into `counts` equal parts: its number, and how far along."""
    cuts = counts - 1
    intervals = np.repeat(np.arange(len(counts)), cuts)
    ranks = np.arange(1, len(intervals) + 1) - (np.cumsum(cuts) - cuts)[intervals]
    return intervals, ranks / counts[intervals]


def _on_grid(frames: Floats, starts: Floats, ends: Floats, step: float) -> Floats:
    """The nearest multiples of `step` that leave room to both ends, or NaN where there are none."""
    # Far from frame 0 a piece must be a few roundings long, for its handles to have a length.
    steps = np.maximum(step, 4.0 * grain(np.maximum(np.abs(starts), np.abs(ends))))
    low, high = np.ceil((starts + MIN_GAP) / steps), np.floor((ends - MIN_GAP) / steps)
    return np.where(low <= high, np.clip(np.rint(frames / steps), low, high) * steps, np.nan)


def _splits(frames: Floats, shares: Floats, hints: Floats) -> Floats:
    """New frames within the pieces that stray: at their hints, else evenly spaced."""
    hints = hints[(hints > frames[0]) & (hints < frames[-1])]
    hinted = frames.searchsorted(hints) - 1
    hints, hinted = hints[shares[hinted] > 1.0], hinted[shares[hinted] > 1.0]
    counts = np.where(shares > 1.0, np.clip(np.ceil(shares ** (1 / _ORDER)), 2, _MOST_PARTS), 1)
    counts[hinted] = 1
    pieces, parts = _divisions(counts.astype(np.intp))
    wanted = np.append(frames[pieces] + np.diff(frames)[pieces] * parts, hints)
    pieces = np.append(pieces, hinted)
    whole, fine = (
        _on_grid(wanted, frames[pieces], frames[pieces + 1], step) for step in (1.0, _SUBFRAME)
    )
    added = np.where(np.isnan(whole), fine, whole)
    return np.unique(added[~np.isnan(added)])


def _run_edges(frames: Floats, required: Floats) -> Floats:
    """The keys that stay: required ones, keys between frames, and enough to keep runs short."""
    fixed = np.isin(frames, required)
    between = ~fixed & (frames != np.rint(frames))
    fixed |= between | np.roll(between, 1) | np.roll(between, -1)
    numbers = np.arange(len(frames))
    since = numbers - np.maximum.accumulate(np.where(fixed, numbers, 0))
    edges: Floats = frames[since % _LONGEST_RUN == 0]
    return edges


def _outside(frames: Floats, edges: Floats, runs: Bools) -> Floats:
    """The frames that are not strictly within one of the marked runs."""
    run = edges[1:].searchsorted(frames, "right")
    kept: Floats = frames[~np.append(runs, False)[run] | (frames == edges[run])]
    return kept
