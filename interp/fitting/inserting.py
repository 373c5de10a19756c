"""Adds keys to a draft until every frame and half frame is within the tolerance."""

from collections.abc import Generator, Iterator

import numpy as np

from ..arrays import Floats, Indices
from .draft import TENSION, Draft, KeyOrder
from .refit import Freedom, lower_worst
from .tracks import HALF_FRAME_SLACK
from .windows import MARGIN, Windows, batches, misses_of, shape_of

# The remedies for a segment of one frame that misses its half frame, in the order they are tried.
_REFIT, _CROWD, _REFIT_AGAIN, _STRAIGHTEN, _ACCEPT = range(5)


def insert_keys(draft: Draft) -> Iterator[None]:
    """Yields after each batch of work."""
    total = len(draft.is_key)
    # These are of the segment that starts on each frame.
    errors, peaks = np.zeros(total), np.zeros(total, np.intp)
    remedies = np.zeros(total, np.intp)
    changed = np.flatnonzero(draft.is_key)
    free_to_go = draft.pinned.copy(), draft.locked.copy()
    while True:
        order = KeyOrder(draft)
        touched = order.frames.searchsorted(changed, "right") - 1
        stale = np.unique(order.around(touched, -2, 2))
        windows = Windows.at(draft, order.frames[order.around(stale, -1, 3)])
        for part in batches(windows):
            at = order.frames[stale[part]]
            errors[at], peaks[at] = _worst_of(draft, windows.only(part))
            yield
        found = errors[order.frames]
        over = np.flatnonzero(found > 1.0)
        if not len(over):
            break
        long = over[order.spans[over] > 1]
        if len(long):
            # A new key changes the segments beside its own, which may then need none.
            long = long[order.apart(long, -found[long], 2)]
            starts, spans = order.frames[long], order.spans[long]
            edge = np.maximum(spans // 4, 1)
            changed = starts + np.clip(peaks[starts] // 2, edge, spans - edge)
            draft.add(changed)
        else:
            changed = yield from _mend(draft, order, over, found[over], peaks, remedies)
    draft.pinned, draft.locked = free_to_go


def _worst_of(draft: Draft, windows: Windows) -> tuple[Floats, Indices]:
    """The worst error of windows of one segment, and how many half frames into it that is."""
    misses = misses_of(draft, windows, shape_of(draft, windows))
    highest = np.maximum.reduceat(misses.squares, misses.starts).repeat(windows.counts[0])
    peaks = np.flatnonzero(misses.squares == highest)
    return misses.worst[:, 0], peaks[peaks.searchsorted(misses.starts)] - misses.starts


def _mend(
    draft: Draft, order: KeyOrder, keys: Indices, errors: Floats, peaks: Indices, remedies: Indices
) -> Generator[None, None, Indices]:
    """Tries the next remedy on segments too short to split. Returns the frames that it changed."""
    no_squad = order.frames[keys[np.isinf(errors)]]
    remedies[no_squad] = np.minimum(remedies[no_squad], _STRAIGHTEN)
    remedy = remedies[order.frames[keys]].min()
    due = remedies[order.frames[keys]] == remedy
    keys, errors = keys[due], errors[due]
    if remedy in (_REFIT, _REFIT_AGAIN):
        keys = keys[order.apart(keys, -errors, 2 + MARGIN)]
    starts = order.frames[keys]
    remedies[starts] += remedy < _ACCEPT
    ends = order.frames[order.around(keys, 0, 2)].ravel()
    if remedy in (_REFIT, _REFIT_AGAIN):
        frames = order.frames[order.around(keys, -MARGIN, 2 + MARGIN)]
        windows, freedom = Windows.at(draft, frames), Freedom.of(draft, frames, in_time=False)
        for part in batches(windows):
            best, _ = lower_worst(draft, windows.only(part), freedom.only(part), 8, patient=True)
            best.store(draft, frames[:, part])
            yield
    elif remedy == _CROWD:
        before, after = order.around(keys, -1, 2)[::2]
        beside = np.append(order.frames[before] + order.spans[before] - 1, order.frames[after] + 1)
        split = np.append(before, after)
        beside = beside[(order.spans[split] > 1) & ~draft.held[order.frames[split]]]
        draft.add(beside)
        return np.append(ends, beside)
    elif remedy == _STRAIGHTEN:
        # With full tension at both keys, the spline is half way on the half frame.
        loose = ends[~draft.pinned[ends]]
        draft.values[:, loose] = draft.exact[:, 2 * loose]
        draft.pin(ends)
        helps = (draft.bulges[starts] < HALF_FRAME_SLACK) | np.isinf(errors)
        draft.lock(ends[np.tile(helps, 2)], TENSION, 1.0)
    else:
        # The motion does something within one frame that no keys on whole frames can.
        draft.scales[2 * starts + peaks[starts]] /= 1.01 * errors
    return ends
