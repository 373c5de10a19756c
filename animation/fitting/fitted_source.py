"""Writes fitted keys into a copy of the source, with options under which they play as fitted."""

from collections.abc import Iterator, Mapping, Sequence

import bpy
import numpy as np
from bpy.types import FCurve

from ...interp.arrays import Indices
from ..blender import compat, curves
from ..blender.compat import SlotCurves
from ..blender.curves import BEZIER, CONSTANT, FREE, SAME_FRAME
from ..blender.modifiers import add_modifier, read_modifier
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo
from ..keys.using_splines import mark_tracks
from ..reading.chosen_tracks import chosen_tracks
from ..reading.dismissals import dismiss
from ..sampling import overshoots
from ..storage import marks, stored
from ..storage.record_table import MARKS, TURN, WIDTH
from ..storage.records import store_records
from ..storage.stored_options import part_from_other_slots, store_options
from .jobs import Job
from .keying import Keyed

_SUFFIX = ".fit"
# What Blender gives a key that is inserted, where that is not zero. But its handles are handed on,
# as by Keep as Bézier, so that they still play the fit when Live is off.
_NEW_KEY = {
    "handle_left_type": FREE,
    "handle_right_type": FREE,
    "period": 4.1,
    "amplitude": 0.8,
    "back": 1.70158,
}


def copy_source(sources: Sequence[SlotCurves], undo: Undo) -> dict[SlotCurves, SlotCurves]:
    """A new action with these channels of one action, and without its others or its options."""
    source = sources[0].action
    action = source.copy()
    undo.callback(bpy.data.actions.remove, action)
    stem = source.name.removesuffix(_SUFFIX).encode()[: compat.MAX_NAME_BYTES - len(_SUFFIX) - 4]
    action.name = stem.decode(errors="ignore") + _SUFFIX
    action.use_fake_user = source.use_fake_user
    for name in stored.GROUPS:
        if name != stored.KEYS:
            action.pop(name, None)
    by_handle = {channels.handle: channels for channels in sources}
    copies = {}
    for channels in compat.slots_in(action):
        if channels.handle in by_handle:
            copies[by_handle[channels.handle]] = channels
        else:
            compat.remove_slot(channels)
    return copies


def write_source(keys: Mapping[SlotCurves, Sequence[Keyed]], by_angles: bool) -> Iterator[None]:
    """Into channels of one new action, so nothing needs taking back. Yields after each part."""
    action = next(iter(keys)).action
    parts = [(channels, keyed) for channels in keys for keyed in _at_full_length(keys[channels])]
    flat = [(channels, each) for channels, keyed in parts if (each := keyed.under_flat_holds())]
    flat_holds = len(flat) == len(parts)
    changes = []
    for channels, keyed in flat if flat_holds else parts:
        records = np.zeros((len(keyed.times), WIDTH))
        records[:, :3], records[1:, TURN] = keyed.fitted.tcb, keyed.turns()
        records[:, MARKS] = marks.HANDED_ON
        for column, fcurve in enumerate(_curves_for(channels, keyed)):
            changes.append((fcurve, _write_keys(fcurve, keyed, column), records))
        yield
    store_records(action, changes)
    for channels, own in keys.items():
        # Its swings are those of the motion. The warnings return for a track whose keys change.
        paths = dict.fromkeys(keyed.part.recording.track.path for keyed in own)
        dismiss(channels, [(path, topic) for path in paths for topic in overshoots.TOPICS])
    if by_angles:
        store_options(action, rotation="angles")
    is_curved = any(keyed.part.is_curved for _, keyed in parts)
    store_options(action, flat_holds=flat_holds, step=0.5 if is_curved else 1.0)


def _at_full_length(keys: Sequence[Keyed]) -> list[Keyed]:
    """A clip is as long as its keys, so if all that reach its end are still, one gets two."""
    last = max(keys, key=lambda keyed: (keyed.part.span.stop, len(keyed.values)))
    return [keyed.to_its_end() if keyed is last else keyed for keyed in keys]


def leave_to_blender(job: Job, new: SlotCurves) -> None:
    """Keeps the tracks that were not fitted, and did not play as splines, from becoming ones."""
    old, plain = job.binding, {track.path for track in job.tracks} - job.spans.keys()
    if plain and (old.is_live or old.is_baked):
        plain.difference_update(chosen_tracks(old.source, SlotKeys.of(old.source), old.options))
    if plain:
        keys = SlotKeys.of(new)
        mark_tracks(new, keys, keys.tracks, True)
        mark_tracks(new, keys, plain, False)
        part_from_other_slots(new)
        store_options(new.action, new.handle, tracks="chosen")


def _curves_for(slot: SlotCurves, keyed: Keyed) -> Iterator[FCurve]:
    """A rotation gains the channels that it lacks, dressed like one that it has."""
    path = keyed.part.recording.track.path
    found = [slot.find(path, index) for index in keyed.part.indices]
    model = max(filter(None, found), key=lambda each: len(each.keyframe_points), default=None)
    for index, fcurve in zip(keyed.part.indices, found, strict=True):
        if fcurve is None:
            fcurve = slot.new(path, index, compat.group_of(model) if model else "")
        if model and len(fcurve.keyframe_points) < 2 and not fcurve.modifiers:
            for modifier in model.modifiers:
                if modifier.type == "CYCLES":
                    add_modifier(fcurve, read_modifier(modifier))
        yield fcurve


def _write_keys(fcurve: FCurve, keyed: Keyed, column: int) -> Indices:
    """Returns the places of the new keys among those that stay."""
    old, span = curves.read_curve(fcurve).keys, keyed.part.span
    before = (old["co"][:, 0] < span.first - SAME_FRAME) & span.keeps[0]
    after = (old["co"][:, 0] > span.last + SAME_FRAME) & span.keeps[1]
    kinds = np.where(np.append(keyed.fitted.holds, False), CONSTANT, BEZIER)
    last = old["co"][:, 0].searchsorted(span.last + SAME_FRAME) - 1
    if after.any() and last >= 0 and old["interpolation"][last] == CONSTANT:
        kinds[-1] = CONSTANT

    co = np.column_stack([keyed.times, keyed.values[:, column]])
    new = _NEW_KEY | {"co": co, "handle_left": co, "handle_right": co, "interpolation": kinds}
    keys = {}
    for name, array in old.items():
        middle = np.full((len(co), *array.shape[1:]), new.get(name, 0), array.dtype)
        keys[name] = np.concatenate([array[before], middle, array[after]])
    curves.write_keys(fcurve, curves.describe(fcurve, keys))
    fcurve.update()
    return int(before.sum()) + np.arange(len(co))
