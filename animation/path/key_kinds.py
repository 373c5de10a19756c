"""Tells plain, tuned and freed keys apart."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..bindings import Binding
from ..blender import nla
from ..blender.curves import on_any
from ..blender.slot_keys import SlotKeys
from ..output.handles.shaping import Shaping
from ..reading.chosen_tracks import chosen_tracks
from ..reading.tracks import Array
from ..storage import marks, records
from ..storage.record_table import SETTINGS
from ..storage.stored_options import is_driven

Kinds = NDArray[np.intp]
PLAIN, TUNED, FREED = range(3)


def kinds_of(binding: Binding, keys: SlotKeys) -> Kinds:
    """For each key. Where Live has no hand in a track, one that is shaped by hand is freed."""
    source, shaping = binding.source, Shaping(binding.source, keys)
    is_spline = keys.of_tracks(chosen_tracks(source, keys, binding.options))
    found = records.look_up(source.action, keys)
    is_tuned = found.table.records[found.rows, : len(SETTINGS)].any(axis=1) & is_spline
    is_freed, is_ours = shaping.have(marks.FREED), is_spline & is_driven(source)
    if not is_ours.all():
        is_freed = np.where(is_ours, is_freed, shaping.shaped_by_hand() & ~is_tuned)
    return np.where(is_freed, FREED, is_tuned * TUNED)


def marked_frames(read: Iterable[tuple[Binding, SlotKeys]]) -> tuple[Array, Kinds]:
    """The frames of the scene on which any of these keys is freed, or else tuned, and which."""
    found = [np.zeros((0, 2))]
    for binding, keys in read:
        if keys.bounds[-1]:
            (scale, offset), kinds = nla.scene_time(binding.owner), kinds_of(binding, keys)
            found.append(
                np.column_stack([keys["co"][:, 0] * scale + offset, kinds])[kinds != PLAIN]
            )
    frames, kinds = np.concatenate(found).T
    freed = np.unique(frames[kinds == FREED])
    tuned = np.setdiff1d(frames, freed)
    return np.append(tuned, freed), np.repeat([TUNED, FREED], [len(tuned), len(freed)])


def kinds_on(frames: Array, read: Iterable[tuple[Binding, SlotKeys]]) -> Kinds:
    """For each of these frames of the scene."""
    marked, kinds = marked_frames(read)
    is_tuned, is_freed = (on_any(frames, marked[kinds == kind]) for kind in (TUNED, FREED))
    return np.where(is_freed, FREED, is_tuned * TUNED)
