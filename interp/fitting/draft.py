"""The keys of many tracks while they are being fitted.

The tracks lie end to end, and every array has a place for each frame, so that a key can come, go
or move without shifting the others. Components are in rows.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from ..arrays import Bools, Floats, Indices, Numbers
from .landmarks import Landmarks
from .tracks import HALF_FRAME_SLACK, Dense, Fitted

TENSION, CONTINUITY, BIAS = range(3)
# A half frame this many tolerances off the line between its frames tells something of its own.
_ROUGH = 0.4
# With a tolerance of this many roundings, single precision is enough, and twice as fast.
_COARSE = 2000.0
# A draft takes no further track once it has this many frames, which bounds the memory.
_MOST_FRAMES = 200_000

# From the places, residuals and scales of some samples: the `Misses` fields that a fit goes by.
Judge = Callable[[Indices, Numbers, Numbers], tuple[Numbers, Numbers, Numbers]]


def usable_tolerance(track: Dense) -> float:
    """The tolerance, less what rounding the keys and their playback can add to an error."""
    return max(0.999 * track.tolerance - 8.0 * track.rounding, 0.25 * track.tolerance)


def _is_coarse(track: Dense) -> bool:
    return track.tolerance > _COARSE * track.rounding and 1e-9 < track.tolerance < 1e9


class Draft:
    def __init__(self, tracks: Sequence[Dense], corners: bool) -> None:
        """Begins with the keys that are pinned. Without `corners`, continuity stays 0."""
        self.is_rotation, self.loop = tracks[0].is_rotation, tracks[0].loop
        counts = np.array([track.count for track in tracks])
        self.lasts: Indices = counts.cumsum() - 1
        self.firsts: Indices = self.lasts - counts + 1
        total = int(counts.sum())

        # Frame f is sample 2f. The half frame after a track's end is padding.
        padded = [part for track in tracks for part in (track.values, track.values[-1:])]
        self.exact: Floats = np.ascontiguousarray(np.concatenate(padded).T)
        self.samples: Numbers = (
            self.exact.astype(np.float32) if _is_coarse(tracks[0]) else self.exact
        )
        allowed = np.repeat([usable_tolerance(track) for track in tracks], 2 * counts)
        allowed[1::2] *= HALF_FRAME_SLACK
        if self.is_rotation:
            allowed = np.sin(0.5 * np.minimum(allowed, 0.5 * np.pi))
        # Turns each sample's residual into a share of what it may be.
        self.scales = (1.0 / allowed).astype(self.samples.dtype)
        # How many tolerances each half frame is from the middle of its two frames.
        self.bulges = np.concatenate([np.append(_bulges(track), 0.0) for track in tracks])
        self.rough_before: Indices = np.append(0, np.cumsum(self.bulges > _ROUGH))
        # For errors that count by more than their own size.
        self.judge: Judge | None = None
        # Whether a few more keys are worth milder settings.
        self.is_moderate = False
        # How much later the segment from each frame begins, and the one to it ends earlier.
        self.insets: Floats | None = None
        if any(any(track.insets) for track in tracks):
            self.insets = np.zeros((2, total))
            insets = np.transpose([track.insets for track in tracks])
            self.insets[0, self.firsts], self.insets[1, self.lasts] = insets

        self.is_key = np.zeros(total, np.bool_)
        self.values = self.exact[:, ::2].copy()
        self.tcb = np.zeros((3, total))
        # A pinned key keeps its frame and its value, and a locked setting its value.
        self.pinned = np.zeros(total, np.bool_)
        self.locked = np.zeros((3, total), np.bool_)
        self.locked[CONTINUITY] = not corners
        # The error, in tolerances, that was left when each key was last taken out on trial.
        self.last_try = np.zeros(total)
        # Whether no curve leads from this key to the next.
        self.held = np.zeros(total, np.bool_)
        self.held[self.lasts] = True
        for track, first in zip(tracks, self.firsts, strict=True):
            self.pin(first + np.array([0, *track.pinned, track.count - 1]))

    def pin(self, frames: Indices) -> None:
        self.is_key[frames] = self.pinned[frames] = True

    def add(self, frames: Indices) -> None:
        """New keys, on the motion and with default settings."""
        frames = frames[~self.is_key[frames]]
        self.is_key[frames] = True
        self.values[:, frames], self.tcb[:, frames] = self.exact[:, 2 * frames], 0.0
        self.last_try[frames] = 0.0

    def adopt(self, track: int, fitted: Fitted) -> None:
        """Gives one track the keys of an earlier fit, which count as tried in vain."""
        frames = self.firsts[track] + fitted.frames
        loose = ~self.pinned[frames]
        self.is_key[frames], self.last_try[frames[loose]] = True, np.inf
        self.values[:, frames[loose]], self.tcb[:, frames] = fitted.values[loose].T, fitted.tcb.T

    def lock(self, frames: Indices, setting: int, value: float) -> None:
        if self.loop:
            # A loop's first key stands for its last one too.
            track = self.lasts.searchsorted(frames)
            frames = np.where(frames == self.lasts[track], self.firsts[track], frames)
        self.tcb[setting, frames], self.locked[setting, frames] = value, True

    def mark(self, track: int, landmarks: Landmarks) -> None:
        """Gives one track the keys that keep its holds still and its cuts and jumps sharp."""
        holds, cuts, jumps, seam = (self.firsts[track] + frames for frames in landmarks)
        self.pin(np.concatenate([holds.ravel(), cuts.ravel(), jumps, jumps + 1, seam]))
        self.lock(seam, CONTINUITY, 0.0)
        self.held[cuts[0]] = True
        # Full bias makes a key blind to the step on its other side.
        self.lock(jumps, BIAS, 1.0)
        self.lock(jumps + 1, BIAS, -1.0)
        if holds.size:
            # Holds that follow each other are one, with one value.
            begins = np.append(True, holds[0, 1:] != holds[1, :-1])
            self.values[:, holds[1]] = self.values[:, np.maximum.accumulate(holds[0] * begins)]
        for setting, value in ((TENSION, 1.0), (CONTINUITY, 0.0), (BIAS, 0.0)):
            self.lock(holds.ravel(), setting, value)

    def results(self) -> list[Fitted]:
        if self.loop:
            self.tcb[:, self.lasts] = self.tcb[:, self.firsts]
        found = []
        for first, last in zip(self.firsts, self.lasts, strict=True):
            frames = np.flatnonzero(self.is_key[first : last + 1])
            at = first + frames
            found.append(Fitted(frames, self.values.T[at], self.tcb.T[at], self.held[at[:-1]]))
        return found


def _bulges(track: Dense) -> Floats:
    off = track.distances(track.values[1::2], track.midpoints())
    return off * ~track.cut_flags / usable_tolerance(track)


class KeyOrder:
    """A draft's keys as they now stand, numbered in order. A loop's last key is left out."""

    def __init__(self, draft: Draft) -> None:
        is_key = draft.is_key.copy()
        is_key[draft.lasts] = not draft.loop
        self.loop = draft.loop
        self.frames: Indices = np.flatnonzero(is_key)
        self.tracks: Indices = draft.lasts.searchsorted(self.frames)
        self.starts: Indices = self.frames.searchsorted(draft.firsts)
        self.counts: Indices = np.diff(self.starts, append=len(self.frames))
        self._own_frames = self.frames - draft.firsts[self.tracks]
        ends = np.minimum(np.append(self.frames[1:], draft.lasts[-1]), draft.lasts[self.tracks])
        self.spans: Indices = ends - self.frames

    def around(self, keys: Indices, first: int, stop: int, without: bool = False) -> Indices:
        """(stop - first, m): the keys at these offsets, round a loop or else repeating the ends.

        With `without`, each of `keys` is taken as gone, and offset 0 is the key after it.
        """
        start, count = self.starts[self.tracks[keys]], self.counts[self.tracks[keys]] - without
        own = keys - start
        found = own + np.arange(first, stop)[:, None]
        found = found % count if self.loop else np.clip(found, 0, count - 1)
        near: Indices = start + found + (without & (found >= own))
        return near

    def apart(self, keys: Indices, costs: Floats | Indices, distance: int) -> Bools:
        """Chooses among the keys, cheapest first, so that any two are `distance` keys apart."""
        # Scattered ties keep a row of equal costs from being settled one key at a time.
        scatter = self._own_frames[keys] * 40503 % 65536
        ranks = np.empty(len(keys), np.intp)
        ranks[np.lexsort((scatter, costs))] = np.arange(len(keys))
        near = self.around(keys, 1 - distance, distance)
        board = np.full(len(self.frames), len(keys))
        board[keys] = ranks
        chosen, waiting = np.zeros(len(keys), np.bool_), np.arange(len(keys))
        while len(waiting):
            best = waiting[board[near[:, waiting]].min(axis=0) == ranks[waiting]]
            chosen[best] = True
            board[near[:, best]] = len(keys)
            waiting = waiting[board[keys[waiting]] < len(keys)]
        return chosen


def drafts_of(
    tracks: Mapping[int, Dense], corners: bool
) -> Iterator[tuple[list[int], Draft, float, float]]:
    """For each draft its tracks' numbers, itself, and the parts of all work before and in it."""
    kinds: dict[Hashable, list[list[int]]] = {}
    filled: dict[Hashable, int] = {}
    for number, track in tracks.items():
        kind = track.is_rotation, track.values.shape[1], track.loop, _is_coarse(track)
        if filled.get(kind, _MOST_FRAMES) >= _MOST_FRAMES:
            kinds.setdefault(kind, []).append([])
            filled[kind] = 0
        kinds[kind][-1].append(number)
        filled[kind] += track.count
    total, start = sum(track.count for track in tracks.values()), 0.0
    for numbers in chain.from_iterable(kinds.values()):
        draft = Draft([tracks[number] for number in numbers], corners)
        share = len(draft.is_key) / total
        yield numbers, draft, start, share
        start += share
