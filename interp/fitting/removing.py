"""Takes keys out of a draft, wherever the keys around them can make up for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from .budget import Budget
from .draft import Draft, KeyOrder
from .refit import Freedom, lower_worst
from .windows import MARGIN, Windows, batches, misses_of, shape_of

# Frames. A segment this short often bends enough to miss a half frame alone.
_SHORT = 4


class Effort(NamedTuple):
    reach: int  # the keys on each side of a gap that are refitted
    rounds: int  # of refitting
    # Keys this far apart are tried together. Close tries are wasted only where both succeed.
    spacing: int
    # The two keys beside a gap start this part of the way to the key that was there.
    shifts: tuple[float, float]
    # A key is tried only if its last try came within this many tolerances.
    hope: float = np.inf
    # Whether the keys beside one that has gone are tried again.
    spreads: bool = True


def remove_keys(draft: Draft, effort: Effort, budget: Budget | None = None) -> Iterator[float]:
    """Yields the part of the keys that is settled, after each batch of work."""
    reach = effort.reach
    untried = draft.is_key & ~draft.pinned & (draft.last_try <= effort.hope)
    at_first, was_refused = untried.sum(), np.zeros_like(untried)
    while untried.any():
        settled = 1.0 - untried.sum() / at_first
        order = KeyOrder(draft)
        keys = np.flatnonzero(untried[order.frames])
        gaps = order.spans[keys - 1] + order.spans[keys]
        keys = keys[order.apart(keys, gaps, effort.spacing)]
        frames = order.frames[order.around(keys, -reach - MARGIN, reach + MARGIN, without=True)]
        freedom = Freedom.of(draft, frames)
        windows = _closed_up(draft, frames, order.frames[keys], effort.shifts).thinned(
            draft, _SHORT
        )
        errors = np.empty(len(keys))
        for part in batches(windows):
            if budget is not None:
                budget.aim(draft, windows.only(part))
            best, errors[part] = lower_worst(
                draft, windows.only(part), freedom.only(part), effort.rounds
            )
            for whole, found in zip(windows[:3], best[:3], strict=True):
                whole[..., part] = found
            unsure = part.start + np.flatnonzero((errors[part] <= 1.0) & (best.density == 1))
            if len(unsure):
                errors[unsure] = _worst_with_half_frames(draft, windows.only(unsure))
            yield settled

        failed = order.frames[keys[errors > 1.0]]
        untried[failed] = False
        draft.last_try[failed] = errors[errors > 1.0]
        good = np.flatnonzero(errors <= 1.0)
        good = good[order.apart(keys[good], errors[good], 2 * reach + MARGIN + 1)]
        if budget is not None and len(good):
            fits = budget.accept(draft, windows.only(good))
            refused, good = order.frames[keys[good[~fits]]], good[fits]
            # Each gets one more try, against the errors that the others now have.
            untried[refused], draft.last_try[refused] = ~was_refused[refused], 1.0
            was_refused[refused] = True
        gone, accepted = order.frames[keys[good]], windows.only(good)
        draft.is_key[gone] = False
        accepted.store(draft, frames[:, good])
        untried[accepted.frames[MARGIN:-MARGIN]] |= effort.spreads
        untried &= draft.is_key & ~draft.pinned
    draft.judge = None


def _worst_with_half_frames(draft: Draft, windows: Windows) -> Floats:
    windows = windows._replace(density=np.full_like(windows.density, 2))
    worst: Floats = misses_of(draft, windows, shape_of(draft, windows)).worst.max(axis=1)
    return worst


def _closed_up(
    draft: Draft, frames: Indices, gone: Indices, shifts: tuple[float, float]
) -> Windows:
    """The windows, with the two keys beside each gap moved into it, and onto the motion."""
    windows = Windows.at(draft, frames)
    middle = len(frames) // 2
    for beside, share in zip(frames[middle - 1 : middle + 1], shifts, strict=True):
        shift = np.rint((gone - beside) * share).astype(np.intp)
        # Not by place in the window: a short loop has a key in it more than once.
        moved = (frames == beside) & ~draft.pinned[beside] & (shift != 0)
        to = np.where(moved, frames + shift, windows.frames)
        values = np.where(moved, draft.exact[:, 2 * to], windows.values)
        windows = windows._replace(frames=to, values=values, tcb=windows.tcb * ~moved)
    return windows
