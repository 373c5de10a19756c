"""The sliders. They store nothing: they read and write the chosen keys."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, PropertyGroup

from ..animation.caches import Cache, caches
from ..animation.errors import TCBError
from ..animation.keys import choosing, tuning
from ..animation.reading.tracks import Array
from ..animation.sync.edits import one_step
from ..state import settings, status
from ..state.preparing import prepare_edit
from ..state.settings import Setting


@dataclass(frozen=True)
class _Mixture:
    """The differing values that a slider replaced, for each source, and what it showed for them."""

    column: int
    shown: float
    values: list[Array]


class _Replaced(Cache):
    mixture: _Mixture | None = None


def _shown(context: Context, setting: Setting, max_scale: bool) -> float:
    summary = status.summary(context)
    shown = setting.shown(summary.values[setting.column], max_scale)
    if not summary.differ[setting.column]:
        return shown
    # Blender cancels a drag by setting the old number again. For keys that differ, that number is
    # a hair off their rounded mean, so that it cannot be mistaken for one that was typed.
    shown = round(shown, 1 if max_scale else 2)
    inwards = -1 if shown == setting.shown(1.0, max_scale) else 1
    return float(np.nextafter(np.float32(shown + inwards * 1e-9), np.float32(inwards * np.inf)))


def _set(context: Context, setting: Setting, max_scale: bool, shown: float) -> None:
    value, replaced = setting.value(shown, max_scale), caches[_Replaced]
    with status.field_edit(context), one_step() as undo:
        chosen = status.chosen_keys(context, undo)
        if not chosen:
            status.forget()
            raise TCBError(status.summary(context).refusal)
        prepare_edit(context, [binding for binding, _ in chosen], undo)
        before = [tuning.records_of(*each)[:, setting.column] for each in chosen]
        if np.ptp(np.concatenate(before)):
            replaced.mixture = _Mixture(setting.column, _shown(context, setting, max_scale), before)
        old = replaced.mixture
        if (
            old is not None
            and (old.column, old.shown) == (setting.column, shown)
            and list(map(len, old.values)) == list(map(len, before))
        ):
            for (binding, picks), values in zip(chosen, old.values, strict=True):
                tuning.tune(binding, picks, {setting.name: values}, undo)
        else:
            choosing.tune(chosen, {setting.name: value}, undo)


def _slider(setting: Setting, max_scale: bool) -> Any:
    return setting.field(
        max_scale,
        options=set(),
        get=lambda _: _shown(bpy.context, setting, max_scale),
        set=lambda _, shown: _set(bpy.context, setting, max_scale, shown),
    )


class TCB_PG_key(PropertyGroup):
    """The settings of the selected keys, else of the keys under the playhead"""

    __annotations__ = {each.name: _slider(each, max_scale=False) for each in settings.ALL}


class TCB_PG_key_max_scale(PropertyGroup):
    """The same settings, from 0 to 50 as 3ds Max shows them"""

    __annotations__ = {each.name: _slider(each, max_scale=True) for each in settings.ALL}
