"""Places few Bézier keys so that their playback stays within a tolerance of a motion.

Each key has the motion's own value and slopes. Pieces that stray are split, on whole frames while
there are any, and then the keys of each short run are spread again so that fewer will do. Many
tracks are placed at once, and each gets the keys that it would get alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Indices
from .bezier import SNAP, Curves, align, grain, single
from .pieces import NODES, Target, cubic_shapes, curves_of, tangent_shapes
from .spots import Spots, ends_track, on_tracks_of, tracks_of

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

# Maps the spots at which k intervals start, and (k, s) frames in them, to the (k · s,) errors.
Errors = Callable[[Spots, Floats], Floats]


class TooManyKeysError(ValueError):
    """The tolerance would take more keys than were allowed."""


def slack_for(tolerance: float) -> float:
    """How far a handle may move for the sake of lining up. No corner that shows is this slight."""
    return min(tolerance, 1e-4) / 8


def place_keys(target: Target, required: Spots, holds: Bools, hints: Spots, most: int) -> Curves:
    """Curves with a key on each required spot, and in all at most `most` keys between them.

    The motion may have corners at those frames, and jumps after those marked in `holds`. `hints`
    are frames near which keys are likely to do most good. A piece is left to stray only where
    keys cannot come closer, or where single precision is too coarse for the tolerance.
    """
    placer = _Placer(target, required, holds, len(required) + most)
    curves = placer.refined(required, hints)
    spots = placer.thinned(curves) if len(curves.spots) > len(required) else required
    return placer.relaxed(placer.refined(spots, hints[:0], aligned=True))


def peaks(errors: Errors, starts: Spots, ends: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest of `count` samples from each spot to a later frame, and its frame."""
    even = np.arange(1, count + 1) / (count + 1)
    # Closer together towards the keys, where a sudden start does its harm.
    shares = (even + np.sin(even * np.pi / 2) ** 2) / 2
    firsts, gaps = starts.imag[:, None], (ends - starts.imag)[:, None]
    insets = np.minimum(2 * SNAP, gaps / 2)
    # No sample may be rounded onto the key that starts the next piece.
    latest = np.nextafter(ends.astype(np.float32), starts.imag.astype(np.float32))[:, None]
    found, size = np.empty((2, len(starts))), max(_SAMPLES // count, 1)
    for start in range(0, len(starts), size):
        block = slice(start, start + size)
        frames = firsts[block] + insets[block] + (gaps[block] - 2 * insets[block]) * shares
        frames = np.minimum(single(frames), latest[block])
        sizes = errors(starts[block], frames).reshape(frames.shape)
        at = np.arange(len(frames)), sizes.argmax(axis=1)
        found[:, block] = sizes[at], frames[at]
    return found[0], found[1]


def worst(errors: Errors, spots: Spots) -> tuple[Floats, Floats]:
    """For each track, the largest error from the first of its spots to the last, and its frame."""
    lasts = ends_track(spots)
    firsts = np.roll(lasts, 1)
    # A track of one key has one interval, of no length.
    keys = np.flatnonzero(firsts | ~lasts)
    starts, ends = spots[keys], spots.imag[keys + ~lasts[keys]]
    largest, frames = np.zeros(np.count_nonzero(firsts)), spots.imag[firsts]
    # Each pass looks more closely at the pieces that the last one could not rule out.
    for count, share, keep in ((15, 0.7, 4096), (47, 0.9, 4), (511, 1.0, 0)):
        sizes, places = peaks(errors, starts, ends, count)
        tracks = tracks_of(starts)
        order, heads = np.lexsort((-sizes, tracks)), tracks.searchsorted(tracks)
        ranks, tops = np.arange(len(order)) - heads, sizes[order[heads]]
        better = order[(ranks == 0) & (tops > largest[tracks])]
        largest[tracks[better]], frames[tracks[better]] = sizes[better], places[better]
        near = np.sort(order[(ranks < keep) & (sizes[order] >= share * tops) & (tops > 0.0)])
        starts, ends = starts[near], ends[near]
    return largest, frames


class _Sketch(NamedTuple):
    spots: Spots
    values: Floats  # (n, d)
    shapes: Floats


class _Placer:
    """Each round goes over all the motions, but works only on the pieces that have changed."""

    def __init__(self, target: Target, required: Spots, holds: Bools, limit: int) -> None:
        self._target = target
        self._required, self._holds = required, holds
        self._limit = limit
        self._sketch: _Sketch | None = None
        # The curves that were judged last, and each piece's error as a share of what it may have.
        self._judged: tuple[Curves, Floats] | None = None

    def refined(self, spots: Spots, hints: Spots, aligned: bool = False) -> Curves:
        """Curves on these spots and more, in which no piece that strays can be split."""
        while True:
            curves = self._drawn(spots, aligned)
            added = _splits(spots, self._shares(curves), hints)
            if not len(added):
                return curves
            if len(spots) + len(added) > self._limit:
                raise TooManyKeysError(f"it would take more than {self._limit:,} keys")
            spots, hints = np.union1d(spots, added), hints[:0]

    def thinned(self, curves: Curves) -> Spots:
        """Fewer spots, in the runs where an even share of the error for each piece allows it."""
        best = trial = curves.spots
        edges, shares = _run_edges(best, self._required), self._shares(curves)
        for margin in _MARGINS:
            # How many pieces the motions need from the first key to each one.
            needs = np.append(0.0, np.cumsum(np.clip(shares, 1e-8, 1e4) ** (1 / _ORDER)))
            at_edges = needs[trial.searchsorted(edges)]
            counts = np.ceil(np.diff(at_edges) * margin).astype(np.intp)
            tried = counts < np.diff(best.searchsorted(edges))
            if not tried.any() and np.array_equal(trial, best):
                break
            runs, parts = _divisions(np.where(tried, counts, 1))
            spread = np.interp(at_edges[runs] + np.diff(at_edges)[runs] * parts, needs, trial.imag)
            spread = _on_grid(spread, edges.imag[runs], edges.imag[runs + 1], 1.0)
            trial = np.union1d(_outside(best, edges, tried), on_tracks_of(edges[runs], spread))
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
        better = self._shares(self._drawn(curves.spots, True, stuck))[stuck] < shares[stuck]
        return self._drawn(curves.spots, True, stuck[better])

    def _drawn(self, spots: Spots, aligned: bool = False, loose: Indices | None = None) -> Curves:
        """Curves with the motion's own slopes, except in the `loose` pieces."""
        target = self._target
        holds = self._holds[self._required[1:].searchsorted(spots, "right")]
        # Which of an orientation's many sets of angles a key gets depends on all keys before it.
        values = target.values(spots)
        sketch = self._sketch = self._sketched(spots, values, holds | ends_track(spots))
        shapes = sketch.shapes
        if loose is not None and len(loose):
            gaps, shapes = np.diff(spots.imag)[loose], shapes.copy()
            nodes = spots.imag[loose, None] + gaps[:, None] * NODES
            inner = target.beside(spots[loose], nodes, values[loose])
            inner[:, -1] = values[loose + 1]
            shapes[:, :, loose] = cubic_shapes(inner - values[loose, None], gaps)
        curves = curves_of(spots, values, shapes, holds)
        return align(curves, slack_for(target.tolerance)) if aligned else curves

    def _sketched(self, spots: Spots, values: Floats, rests: Bools) -> _Sketch:
        """Shapes the moving pieces that the last sketch did not have."""
        shapes, unknown = np.zeros((2, 2, len(spots) - 1, values.shape[1])), ~rests[:-1]
        if (before := self._sketch) is not None and unknown.any():
            twins = before.spots[:-1].searchsorted(spots)
            kept = before.spots[twins] == spots
            kept &= (single(before.values.T).take(twins, -1) == single(values.T)).all(axis=0)
            unknown &= ~(kept[:-1] & kept[1:] & (np.diff(twins) == 1))
            shapes = before.shapes.take(twins[:-1], axis=2, mode="clip")
        new = np.flatnonzero(unknown)
        for start in range(0, len(new), _PIECES):
            ends = new[start : start + _PIECES] + np.array([[0], [1]])
            shapes[:, :, ends[0]] = tangent_shapes(self._target, spots[ends], values[ends])
        return _Sketch(spots, values, shapes)

    def _shares(self, curves: Curves) -> Floats:
        """Each piece's error as a share of what it may have."""
        target, spots = self._target, curves.spots
        shares, unknown = np.zeros(len(spots) - 1), ~curves.rests[:-1]
        if self._judged is not None:
            before, known = self._judged
            if before is curves:
                return known
            twins = before.spots[:-2].searchsorted(spots[:-1])
            same = (before.pieces.take(twins, -1) == curves.pieces[..., :-1]).all(axis=(0, 1, 2))
            shares[same] = known[twins[same]]
            unknown &= ~same

        def errors(starts: Spots, frames: Floats) -> Floats:
            return target.errors(starts, frames, curves.play(starts, frames, rounded=False))

        noise = target.gain * np.linalg.norm(curves.noise, axis=0)
        # More keys cannot beat the noise, so they are not asked to.
        allowed = np.maximum(_HEADROOM * target.tolerance - noise, noise / 2)
        pieces = np.flatnonzero(unknown)
        for count in (15, 47):
            sizes, _ = peaks(errors, spots[pieces], curves.frames[pieces + 1], count)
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


def _splits(spots: Spots, shares: Floats, hints: Spots) -> Spots:
    """New spots within the pieces that stray: at their hints, else evenly spaced."""
    frames, hints = spots.imag, hints[(hints > spots[0]) & (hints < spots[-1])]
    hinted = spots.searchsorted(hints) - 1
    hints, hinted = hints[shares[hinted] > 1.0], hinted[shares[hinted] > 1.0]
    counts = np.where(shares > 1.0, np.clip(np.ceil(shares ** (1 / _ORDER)), 2, _MOST_PARTS), 1)
    counts[hinted] = 1
    pieces, parts = _divisions(counts.astype(np.intp))
    wanted = np.append(frames[pieces] + np.diff(frames)[pieces] * parts, hints.imag)
    pieces = np.append(pieces, hinted)
    whole, fine = (
        _on_grid(wanted, frames[pieces], frames[pieces + 1], step) for step in (1.0, _SUBFRAME)
    )
    return np.unique(on_tracks_of(spots[pieces], np.where(np.isnan(whole), fine, whole)))


def _run_edges(spots: Spots, required: Spots) -> Spots:
    """The keys that stay: required ones, keys between frames, and enough to keep runs short."""
    fixed = required[required[:-1].searchsorted(spots)] == spots
    between = ~fixed & (spots.imag != np.rint(spots.imag))
    fixed |= between | np.roll(between, 1) | np.roll(between, -1)
    numbers = np.arange(len(spots))
    since = numbers - np.maximum.accumulate(np.where(fixed, numbers, 0))
    edges: Spots = spots[since % _LONGEST_RUN == 0]
    return edges


def _outside(spots: Spots, edges: Spots, runs: Bools) -> Spots:
    """The spots that are not strictly within one of the marked runs."""
    run = edges[1:].searchsorted(spots, "right")
    kept: Spots = spots[~np.append(runs, False)[run] | (spots == edges[run])]
    return kept
