"""Fits tracks with keys on given frames, with the least squared error."""

from collections.abc import Generator, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Indices
from .draft import Draft, KeyOrder, drafts_of
from .landmarks import Landmarks, landmarks_of, resting_value
from .refit import Freedom, lower_mean
from .tracks import Dense, Fitted, checked
from .windows import MARGIN, Windows, batches

# Keys are refitted in blocks, every other block at once. The blocks shift from sweep to sweep.
_BLOCK, _ROUNDS = 4, 3
_SHIFTS = (0, 4, 2, 6, 0, 4)


def fit_on_frames(
    tracks: Sequence[Dense], frames: Sequence[ArrayLike], corners: bool = True
) -> Generator[float, None, list[Fitted]]:
    """Yields how much is done, from 0 to 1, and returns each track's keys.

    A track gets keys on its `frames`, on its pinned frames, and on its first and last. A still
    track gets one key. Tolerances only say what counts as a hold or a jump.
    """
    tracks = [checked(track, number) for number, track in enumerate(tracks)]
    found, left, wanted = {}, {}, {}
    for number, (track, given) in enumerate(zip(tracks, frames, strict=True)):
        own = wanted[number] = np.union1d(given, [0, *track.pinned, track.count - 1]).astype(int)
        if own[0] < 0 or own[-1] >= track.count or not np.isin(given, own).all():
            raise ValueError(f"track {number}: frames must be whole, from 0 to {track.count - 1}")
        if track.pinned or resting_value(track, 2.0 * track.rounding) is None:
            left[number] = track
        else:
            found[number] = Fitted.still(track.values[0])
    for numbers, draft, start, share in drafts_of(left, corners):
        for place, number in enumerate(numbers):
            draft.add(draft.firsts[place] + wanted[number])
            draft.mark(place, _on_keys(landmarks_of(tracks[number]), wanted[number]))
        for done in _sweep(draft):
            yield start + share * done
        found.update(zip(numbers, draft.results(), strict=True))
    return [found[number] for number in range(len(tracks))]


def _on_keys(landmarks: Landmarks, frames: Indices) -> Landmarks:
    """What keys on these frames can keep of the landmarks."""
    segments = np.array([frames[:-1], frames[1:]])

    def inside(stretches: Indices) -> Indices:
        """The segments that lie within one of the stretches."""
        reach = np.append(-1, stretches[1])[stretches[0].searchsorted(frames[:-1], "right")]
        found: Indices = segments[:, frames[1:] <= reach]
        return found

    holds, cuts, jumps, seam = landmarks
    return Landmarks(
        inside(holds),
        inside(cuts),
        jumps[np.isin(jumps, frames) & np.isin(jumps + 1, frames)],
        seam[:0],
    )


def _sweep(draft: Draft) -> Iterator[float]:
    order = KeyOrder(draft)
    places = np.arange(len(order.frames)) - order.starts[order.tracks]
    for sweep, shift in enumerate(_SHIFTS):
        # A block that begins before its track does is cut short by the track's first key.
        begins = (places + shift) % (2 * _BLOCK)
        keys = np.flatnonzero((begins == 0) | ((places == 0) & (begins < _BLOCK)))
        if not len(keys):
            continue
        frames = order.frames[order.around(keys, -MARGIN, _BLOCK + MARGIN)]
        windows = Windows.at(draft, frames).thinned(draft, short=2)
        freedom = Freedom.of(draft, frames, in_time=False)
        for part in batches(windows):
            best = lower_mean(draft, windows.only(part), freedom.only(part), _ROUNDS)
            best.store(draft, frames[:, part])
            yield (sweep + part.stop / len(keys)) / len(_SHIFTS)
