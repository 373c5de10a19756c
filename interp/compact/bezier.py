"""Bézier keys in single precision, and the arithmetic by which an F-curve plays and aligns them.

Arrays have one row for each of d channels and one column for each of n keys, which may be those
of many tracks end to end. The stretch from one key to the next is a piece.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Indices, Numbers
from .spots import Spots, ends_track

Singles = NDArray[np.float32]

# Blender plays any frame this near to a key as that key, whatever the curve does there.
SNAP = 1e-4
_ROUNDING = 2.0**-23
# Enough for handles that the rounding of a very large frame has moved far from their thirds.
_NEWTON_STEPS = 8
# Batches of lengths to try for a handle, as multiples of its own, within a few roundings of it.
_STRETCHES = [
    1.0 + _ROUNDING * np.array(batch)[:, None]
    for batch in ((0,), (1, -1, 2, -2), (*range(-24, -2), *range(3, 25)))
]


def single(numbers: Numbers) -> Floats:
    """The nearest numbers that a key can hold."""
    return numbers.astype(np.float32).astype(np.float64)


def grain(numbers: Numbers) -> Floats:
    """The distance between neighbouring single-precision numbers of this size."""
    spacing: Floats = np.spacing(np.abs(numbers).astype(np.float32)).astype(np.float64)
    return spacing


@dataclass(frozen=True)
class Curves:
    """Channels that are keyed on the same frames. Points are (2, d, n): frames, then values."""

    spots: Spots  # (n,): each key's track and frame.
    keys: Singles
    left: Singles
    right: Singles
    holds: Bools  # (n,): the keys that keep their value until the next.
    aligned: Bools  # (d, n): the keys whose handles may be marked as aligned.

    @cached_property
    def frames(self) -> Floats:
        return self.spots.imag.copy()

    @cached_property
    def rests(self) -> Bools:
        """(n,): the keys that no moving piece follows, as they hold or end their track."""
        return self.holds | ends_track(self.spots)

    def of_track(self, track: int) -> "Curves":
        own = slice(*self.spots.searchsorted([complex(track + n, -np.inf) for n in (0, 1)]))
        keys, left, right = (each[..., own] for each in (self.keys, self.left, self.right))
        holds, aligned = self.holds[own], self.aligned[:, own]
        return Curves(self.spots[own] - track, keys, left, right, holds, aligned)

    @cached_property
    def pieces(self) -> Singles:
        """The (4, 2, d, n) control points of the piece after each key. A track's last one rests."""
        after = np.arange(len(self.spots)) + ~ends_track(self.spots)
        points: Singles = np.stack(
            (self.keys, self.right, self.left.take(after, -1), self.keys.take(after, -1))
        )
        return points

    @cached_property
    def _cubics(self) -> Singles:
        """The coefficients of 1, u, u² and u³, each rounded just as Blender rounds it."""
        a, b, c, d = self.pieces
        cubics = np.stack((a, 3 * (b - a), 3 * (a - 2 * b + c), d - a + 3 * (b - c)))
        # Blender's shortcut: a piece whose four heights agree is played as its first key's value.
        level = np.abs([a[1] - d[1], b[1] - c[1], c[1] - d[1]]).max(axis=0) < _ROUNDING
        still = level | self.rests
        cubics[1:, 1, still] = 0.0
        # A piece that is still needs no u, and an endless length keeps it at zero.
        cubics[1, 0, still], cubics[2:, 0, still] = np.finfo(np.float32).max, 0.0
        return cubics

    def play(self, starts: Spots, frames: Floats, *, rounded: bool = True) -> Floats:
        """The (k · s, d) values at (k, s) single-precision frames, constant outside the keys.

        Each row of frames lies in one piece: that in which its spot in `starts` is.

        Without `rounded`, the last steps are taken in double precision. That leaves out a noise
        of at most `noise`, and what remains is smooth enough to be judged from a few samples.
        Blender differs from this only within `SNAP` of a key.
        """
        piece = self._pieces_at(starts).repeat(frames.shape[1])
        x, y = self._cubics.take(piece, axis=-1, mode="clip").swapaxes(0, 1)
        elapsed = single(np.maximum(frames.ravel() - self.frames[piece], 0.0))
        u: Numbers = _parameter(x.astype(np.float64), elapsed)
        if rounded:
            u = u.astype(np.float32)
        square = u * u
        values: Floats = (y[0] + u * y[1] + square * y[2] + square * u * y[3]).astype(np.float64)
        return values.T

    def _pieces_at(self, spots: Spots) -> Indices:
        piece = self.spots[1:].searchsorted(spots, "right")
        # Before a track's first key, that is the end of the track before.
        own: Indices = piece + (self.spots.real[piece] < spots.real)
        return own

    @property
    def noise(self) -> Floats:
        """The (d, n) most that rounding in its last steps adds to the playback of each piece."""
        heights = self.pieces[:, 1]
        terms = np.abs(self._cubics[1:, 1]).sum(axis=0)
        noise: Floats = 1.5 * (grain(np.abs(heights).max(axis=0)) + grain(terms))
        return noise


def _parameter(x: Floats, elapsed: Floats) -> Floats:
    """The u at which each cubic of time has gone `elapsed` frames from its start."""
    u: Floats = elapsed / (x[1] + x[2] + x[3])
    for _ in range(_NEWTON_STEPS):
        rate = x[1] + u * (2.0 * x[2] + 3.0 * u * x[3])
        step = (u * (x[1] + u * (x[2] + u * x[3])) - elapsed) / np.maximum(rate, 1e-30)
        u -= step
        # The error that is left is about the square of the last step.
        if np.abs(step).max(initial=0.0) < 1e-5:
            break
    return u


def through(
    spots: Spots,
    values: Floats,
    slopes: Floats,
    holds: Bools,
    reaches: Floats,
) -> Curves:
    """Keys with these (d, n) values, and the (2, d, n) slopes of their left and right handles.

    Each handle spans the part `reaches` of the way to its neighbour. One that shapes no piece, at
    an end or beside a hold, continues the key's other handle.
    """
    frames, lasts = spots.imag, ends_track(spots)
    ahead = np.where(lasts, np.nan, np.roll(frames, -1) - frames)
    gaps = np.stack((np.roll(ahead, 1), ahead))
    gaps = np.nan_to_num(np.where(np.isnan(gaps), gaps[::-1], gaps), nan=3.0)
    ways = (gaps * [[-1.0], [1.0]])[:, None]
    moves = ~(holds | lasts)
    used = np.stack((np.roll(moves, 1), moves))[:, None]
    slopes = np.where(used, slopes, 0.0)
    slopes = np.where(used, slopes, slopes[::-1])
    # Taking the height at the rounded frame keeps the slope true, however large the frame.
    x = single(frames + ways * reaches)
    handles = np.array(np.broadcast_arrays(x, values + slopes * (x - frames)), np.float32)
    keys = np.array(np.broadcast_arrays(frames, values), np.float32)
    aligned = np.zeros(values.shape, np.bool_)
    return Curves(spots, keys, handles[:, 0], handles[:, 1], holds, aligned)


# A handle of no length or of a huge one makes NaN, which fits nothing.
@np.errstate(all="ignore")
def align(curves: Curves, slack: float) -> Curves:
    """Lines up the handles of each key where neither need move by more than `slack`.

    Blender lines up aligned handles anew at every recalculation, and its rounding makes most
    pairs creep. So this looks for a pair that it leaves alone to the last bit.
    """
    keys, left, right = (each.reshape(2, -1) for each in (curves.keys, curves.left, curves.right))
    left, right = left.copy(), right.copy()
    aligned = np.zeros(keys.shape[1], np.bool_)
    waiting = np.arange(len(aligned))
    for stretches in _STRETCHES:
        size = 2**13 // len(stretches)
        for start in range(0, len(waiting), size):
            block = waiting[start : start + size]
            key, *handles = (each.take(block, -1)[:, None] for each in (keys, left, right))
            old = np.stack(handles)
            pairs = _candidates(key, old, stretches)
            fits = (_realigned(key, *pairs) == pairs).all(axis=(0, 1))
            fits &= _is_near(key, old, pairs, slack)
            found = np.flatnonzero(fits.any(axis=0))
            done = block[found]
            left[:, done], right[:, done] = pairs[:, :, fits.argmax(axis=0)[found], found]
            aligned[done] = True
        waiting = waiting[~aligned[waiting]]
    shape = curves.keys.shape
    return replace(
        curves,
        left=left.reshape(shape),
        right=right.reshape(shape),
        aligned=aligned.reshape(shape[1:]),
    )


def _realigned(key: Singles, left: Singles, right: Singles) -> Singles:
    """Where Blender would put the left handle to face the right one, and the other way round."""
    back, ahead = key - left, key - right
    ratio = np.sqrt((back * back).sum(axis=0)) / np.sqrt((ahead * ahead).sum(axis=0))
    return np.stack((key + ratio * ahead, key + (1 / ratio) * back))


def _candidates(key: Singles, old: Singles, stretches: Floats) -> Singles:
    """The (2, 2, s, k) left and right handles of k keys, lined up after each of s stretches."""
    arms = old.astype(np.float64) - key
    left_is_long = -arms[0, 0] > arms[1, 0]
    long, short = np.where(left_is_long, arms, arms[::-1])
    # The long handle knows the slope best, but must follow the short one, whose rounding is coarse.
    short = single(key + long * (short[0] * stretches / long[0])) - key
    long = short * (long[0] / short[0])
    pairs = (key + np.where(left_is_long, (long, short), (short, long))).astype(np.float32)
    is_long = np.stack((left_is_long, ~left_is_long))[:, None]
    pairs = np.where(is_long, _realigned(key, *pairs), pairs)
    # Near zero a handle has more bits than Blender's sum can give it.
    return np.where(is_long, pairs, _realigned(key, *pairs))


def _is_near(key: Singles, old: Singles, new: Singles, slack: float) -> Bools:
    """Whether both new handles lie on the tangents of the old ones."""
    before, after = old.astype(np.float64) - key, new.astype(np.float64) - key
    across = np.abs(after[:, 1] - before[:, 1] / before[:, 0] * after[:, 0])
    left, right = across <= np.maximum(slack, 1.5 * grain(new[:, 1]))
    near: Bools = left & right
    return near
