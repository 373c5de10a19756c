"""The sliders. They store nothing: they read and write the chosen keys."""

import math
import time
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, PropertyGroup

from ..animation.caches import Cache, caches
from ..animation.errors import TCBError
from ..animation.keys import tuning
from ..animation.reading.tracks import Array
from ..animation.sync.edits import one_step
from ..state import settings, status
from ..state.context import is_clicked
from ..state.preparing import prepare_setting
from ..state.settings import Setting

# Blender does not say whether a number was typed or dragged. So the number for keys that differ is
# this far off a round one, too little to show. A drag carries that along, and typing does not.
_ODD = 0.00037
# Seconds between two steps of one drag, which may pass through a round number.
_PAUSE = 0.5


@dataclass
class _Mixture:
    """The differing values that a slider began with, and the number that it showed for them."""

    setting: Setting
    shown: float
    values: Array
    # What they are now.
    given: Array
    given_for: float = math.nan
    moved_at: float = 0.0


class _Sliding(Cache):
    mixture: _Mixture | None = None


def _shown(context: Context, setting: Setting, max_scale: bool) -> float:
    summary = status.summary(context)
    shown = setting.shown(summary.values[setting.column], max_scale)
    if not summary.differ[setting.column]:
        return shown
    mixture = caches[_Sliding].mixture
    if mixture is not None and mixture.setting == setting and abs(mixture.given_for - shown) < 0.01:
        return mixture.given_for
    shown = round(shown, 1 if max_scale else 2)
    # A script only needs a number that it can set again, to bring the mixture back.
    odd = _ODD if is_clicked(context) else 2e-7 * setting.shown(1.0, max_scale)
    return float(np.float32(shown + (-odd if shown == setting.shown(1.0, max_scale) else odd)))


def _is_round(number: float) -> bool:
    return bool(np.float32(number) == np.float32(round(number, 4)))


def _mixture_for(
    context: Context, setting: Setting, max_scale: bool, shown: float, now: Array
) -> _Mixture | None:
    """That of the drag under way, or else a new one if the keys differ."""
    old = caches[_Sliding].mixture
    if old is not None and old.setting == setting and np.array_equal(old.given, now):
        # Esc sets the first number again. A value that has met its limit has moved the mean.
        is_shifted = np.ptp(old.given - old.values) < 1e-9
        is_going_on = time.monotonic() < old.moved_at + _PAUSE
        if shown == old.shown or is_going_on or is_shifted or not np.ptp(now):
            return old
    return _Mixture(setting, _shown(context, setting, max_scale), now, now) if np.ptp(now) else None


def _values_for(
    context: Context, setting: Setting, max_scale: bool, shown: float, now: Array
) -> Array:
    """Mixed values each move by the same amount, and a typed number sets them all."""
    mixture = caches[_Sliding].mixture = _mixture_for(context, setting, max_scale, shown, now)
    values = np.full(len(now), setting.value(shown, max_scale))
    if mixture is None:
        return values
    is_going_on = is_clicked(context) and time.monotonic() < mixture.moved_at + _PAUSE
    is_nudge = is_clicked(context) and not _is_round(shown) and np.ptp(now)
    if shown == mixture.shown or is_going_on or is_nudge:
        by = setting.value(shown, max_scale) - setting.value(mixture.shown, max_scale)
        values = np.clip(mixture.values + round(by, 6), setting.lowest, 1.0)
        mixture.moved_at, mixture.given_for = time.monotonic(), shown
    mixture.given = values
    return values


def _set(context: Context, setting: Setting, max_scale: bool, shown: float) -> None:
    with status.field_edit(context), one_step() as undo:
        chosen = status.chosen_keys(context, undo)
        if not chosen:
            status.forget()
            raise TCBError(status.summary(context).refusal)
        prepare_setting(context, [binding for binding, _ in chosen], undo)
        picked = [tuning.Picked(binding, picks) for binding, picks in chosen]
        records = np.concatenate([keys.records() for keys in picked])
        now = records[:, setting.column].copy()
        records[:, setting.column] = _values_for(context, setting, max_scale, shown, now)
        cuts = np.cumsum([len(keys.where) for keys in picked])[:-1]
        for keys, own in zip(picked, np.split(records, cuts), strict=True):
            keys.give(own, undo)


def _slider(setting: Setting, max_scale: bool) -> Any:
    return setting.field(
        max_scale,
        options=set(),
        get=lambda _: _shown(bpy.context, setting, max_scale),
        set=lambda _, shown: _set(bpy.context, setting, max_scale, shown),
    )


class TCB_PG_key(PropertyGroup):
    """The settings of the selected keys, else of the keys under the playhead"""

    __annotations__ = {setting.name: _slider(setting, max_scale=False) for setting in settings.ALL}


class TCB_PG_key_max_scale(PropertyGroup):
    """The same settings, from 0 to 50 as 3ds Max shows them"""

    __annotations__ = {setting.name: _slider(setting, max_scale=True) for setting in settings.ALL}
