"""Brings what is stored on a source up to date with what Blender has done to its keys and slots."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Action, FCurve

from ..blender.compat import SlotCurves, slots_in
from ..blender.curves import address_of, curves_at, end_to_end, key_array
from ..blender.data_paths import ROTATION_MODES, Address, rotation_holder
from ..blender.slot_keys import SlotKeys
from ..caches import Cache, Reset, caches
from . import last_seen, manifests, marks, records, stored, stored_options, tags
from .record_table import MARKS, OFFSETS, TURN


@dataclass
class _Slots(Cache):
    """The handles of each action's slots when it last changed, by its `session_uid`."""

    dropped_by = Reset.LOAD
    handles: dict[int, list[int]] = field(default_factory=dict)


@dataclass
class _Synced(Cache):
    """The checksum of each curve when its records were last synced, by action and slot."""

    dropped_by = Reset.LOAD
    checksums: dict[tuple[int, int], dict[Address, int]] = field(default_factory=dict)


def may_sync(action: Action) -> bool:
    return stored.is_local(action) and stored.LIVE not in action and stored.is_readable(action)


def source_slots(action: Action) -> list[SlotCurves]:
    return [slot for slot in slots_in(action) if manifests.entry_of(slot) is None]


def _tags_before_conversion(
    slot: SlotCurves, noted: last_seen.TunedKeys, fcurve: FCurve
) -> tags.Tags | None:
    """The tags of the rotation that this curve has replaced, on its keys' frames."""
    holder = rotation_holder(fcurve.data_path)
    if holder is None or noted.get(address_of(fcurve)) is not None:
        return None
    frames, found = key_array(fcurve.keyframe_points, "co")[:, 0], None
    for address in ((holder + mode, index) for mode in ROTATION_MODES for index in range(4)):
        before = noted.get(address)
        if before and address[0] != fcurve.data_path and slot.find(*address) is None:
            # As in a bake, the first tuned channel speaks for a rotation.
            more = records.tags_on(frames, *before)
            found = more if found is None else np.where(found != 0, found, more)
    return found


def follow_conversion(slot: SlotCurves, fcurves: Iterable[FCurve]) -> bool:
    """Gives the keys of a converted rotation the old keys' settings. Whether there were any."""
    noted = last_seen.TunedKeys(slot)
    changes = []
    for fcurve in fcurves if noted else ():
        before = _tags_before_conversion(slot, noted, fcurve)
        if before is not None and before.any():
            table = records.table_of(slot.action)
            untuned = records.look_up(slot.action, SlotKeys([fcurve])).rows == 0
            keys = np.flatnonzero((before != 0) & untuned)
            carried = table.records[table.rows_of(before[keys])]
            # Its handles are Blender's new ones.
            carried[:, MARKS] = carried[:, MARKS].astype(np.int32) & (marks.CHOSEN | marks.UNCHOSEN)
            carried[:, OFFSETS] = 0.0
            if not fcurve.data_path.endswith("quaternion"):
                # Angles say for themselves how far they turn.
                carried[:, TURN] = 0.0
            changes.append((fcurve, keys, carried))
    if changes:
        records.store_records(slot.action, changes)
    for fcurve, _, _ in changes:
        for mode in ROTATION_MODES:
            path = f"{rotation_holder(fcurve.data_path)}{mode}"
            for index in range(4) if path != fcurve.data_path else ():
                noted.forget((path, index))
    return bool(changes)


def follow_new_curves(slot: SlotCurves) -> None:
    """`follow_conversion`, for a script's conversion, which reaches no handler."""
    if stored.SEEN in slot.action:
        synced, fcurves = _synced(slot), slot.fcurves[:]
        follow_conversion(slot, [fcurve for fcurve in fcurves if address_of(fcurve) not in synced])


def _synced(slot: SlotCurves) -> dict[Address, int]:
    return caches[_Synced].checksums.setdefault((slot.action.session_uid, slot.handle), {})


def note_synced(slot: SlotCurves, keys: SlotKeys) -> None:
    """For curves that the add-on has just changed itself."""
    _synced(slot).update(zip(keys.addresses, keys.checksums(slot), strict=True))


def sync_slot(slot: SlotCurves) -> tuple[SlotKeys, bool]:
    """For the curves that have changed. Gives all keys, and whether a curve has come or gone."""
    keys, synced = SlotKeys.of(slot), _synced(slot)
    now = dict(zip(keys.addresses, keys.checksums(slot), strict=True))
    has_other_curves = bool(synced) and now.keys() != synced.keys()
    changed = {address for address, _ in now.items() ^ synced.items()}
    if changed and sync_curves(slot, changed, keys.part({path for path, _ in changed})):
        keys = SlotKeys.of(slot)
    synced.clear()
    note_synced(slot, keys)
    return keys, has_other_curves


def _adopt_records(action: Action, keys: SlotKeys) -> records.Lookup:
    """Makes the action carry the records of pasted keys, and mends the tags of edited ones."""
    found = records.look_up(action, keys)
    if len(found.table.tags) > len(records.table_of(action).tags):
        records.store_table(action, found.table)
    if len(found.worn):
        names = found.table.tags[found.rows[found.worn]]
        tags.write_floats(
            keys, tags.with_tags(keys.fcurves, tags.floats_of(keys), found.worn, names)
        )
    return found


def sync_curves(
    slot: SlotCurves, changed: Collection[Address], keys: SlotKeys | None = None
) -> bool:
    """For the curves that have changed, come or gone. Whether that changed any key's tag."""
    keys = keys or SlotKeys(list(curves_at(slot, changed).values()))
    converted = follow_conversion(slot, keys.fcurves)
    keys = SlotKeys(keys.fcurves) if converted else keys
    found = _adopt_records(slot.action, keys)
    if stored.KEYS in slot.action:
        records.note_keys(slot.action, keys)
        noted = last_seen.TunedKeys(slot)
        for address in set(changed).difference(keys.addresses):
            noted.forget(address)
    return converted or bool(len(found.worn))


def may_have_tags(action: Action) -> bool:
    """A quick look, which reads one of the three floats."""
    fcurves = [fcurve for channels in slots_in(action) for fcurve in channels.fcurves]
    (backs,), _ = end_to_end(fcurves, "back")
    return bool(((backs != 0) & (backs != tags.DEFAULT_BACK)).any())


def have_other_slots(changed: Iterable[Action]) -> bool:
    """Whether any of these actions has gained or lost a slot since this was last asked."""
    slots = {each.session_uid: [c.handle for c in slots_in(each)] for each in changed}
    known = caches[_Slots].handles
    same = all(known.get(uid) == handles for uid, handles in slots.items())
    known.update(slots)
    return not same


def follow_moved_slots() -> None:
    """Gives each slot that Blender has moved to another action the options that it had."""
    actions = [action for action in bpy.data.actions if stored.SEEN in action and may_sync(action)]
    lost = {
        checksum: (action, handle)
        for action in actions
        for handle, checksum in last_seen.lost_slots(action)
    }
    if not lost:
        return
    found = [
        new
        for action in bpy.data.actions
        if may_sync(action)
        for new in last_seen.new_slots(action)
    ]
    for channels, checksum in found:
        # Its owner may have been renamed.
        alike = [each for each in lost if each[:8] == checksum[:8]]
        if checksum in lost or len(alike) == 1:
            home = lost.get(checksum, lost[alike[0]])
            stored_options.bring_along(channels, stored_options.stored_values(*home))
            manifests.follow_source(*home, channels)
            sync_action(channels.action)
            if not channels.action.users:
                # Blender moves all of an owner's strips of one action with each of its slots.
                channels.action.use_fake_user = True
    for action in actions:
        last_seen.note_slots(action)


def follow_file() -> None:
    """After a load or an undo, whose step holds what a command did but not what a handler added."""
    follow_moved_slots()
    for action in bpy.data.actions:
        if stored.SEEN in action and may_sync(action) and last_seen.has_lost_curves(action):
            sync_action(action)


def sync_action(action: Action) -> records.Lookup:
    slots = source_slots(action)
    for channels in slots:
        follow_conversion(channels, channels.fcurves)
    keys = SlotKeys([fcurve for channels in slots for fcurve in channels.fcurves])
    found = _adopt_records(action, keys)
    if stored.KEYS in action:
        last_seen.forget_keys(action)
        records.note_keys(action, keys)
    if stored.KEYS in action or stored.OPTIONS in action:
        last_seen.note_slots(action)
    return found


def tidy_file(actions: list[Action]) -> None:
    """Leaves each of these actions with just the records of its own keys."""
    follow_moved_slots()
    used = [(action, sync_action(action)) for action in actions if may_sync(action)]
    for action, found in used:
        table = found.table.only(found.rows)
        if len(table.tags) < len(records.table_of(action).tags):
            records.remember(action)
            records.store_table(action, table)
