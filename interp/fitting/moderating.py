"""Draws settings back from -1 and 1, where an animator could turn them only one way."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices
from .budget import Budget
from .draft import Draft, KeyOrder
from .refit import Freedom, lower_worst
from .windows import MARGIN, Windows, batches

_EXTREME, _MILD = 0.95, 0.6
_REACH, _ROUNDS = 1, 5


def _extremes(tcb: Floats) -> Indices:
    counts: Indices = (np.abs(tcb) > _EXTREME).any(axis=0).sum(axis=0)
    return counts


def moderate(draft: Draft, budget: Budget) -> Iterator[None]:
    """Wherever the keys beside such a key can make up for it."""
    order = KeyOrder(draft)
    is_extreme = ((np.abs(draft.tcb) > _EXTREME) & ~draft.locked).max(axis=0)
    waiting = np.flatnonzero(is_extreme[order.frames])
    while len(waiting):
        is_due = order.apart(waiting, 0 * waiting, 2 * _REACH + MARGIN + 2)
        keys, waiting = waiting[is_due], waiting[~is_due]
        frames = order.frames[order.around(keys, -_REACH - MARGIN, _REACH + MARGIN + 1)]
        windows, freedom = Windows.at(draft, frames), Freedom.of(draft, frames, in_time=False)
        is_own = (frames == order.frames[keys]) & ~draft.locked[:, frames]
        mild = windows._replace(tcb=np.where(is_own, windows.tcb.clip(-_MILD, _MILD), windows.tcb))
        for part in batches(mild):
            budget.aim(draft, mild.only(part))
            best, errors = lower_worst(draft, mild.only(part), freedom.only(part), _ROUNDS)
            is_milder = _extremes(best.tcb) < _extremes(windows.tcb[..., part])
            good = np.flatnonzero((errors <= 1.0) & is_milder)
            if len(good):
                good = good[budget.accept(draft, best.only(good))]
                best.only(good).store(draft, frames[:, part][:, good])
            yield
    draft.judge = None
