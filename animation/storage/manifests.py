"""What a baked action remembers: its source, and for each slot what the bake wrote there."""

import json
import secrets
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import bpy
from bpy.types import Action

from ..blender.compat import (
    HAS_SLOTS,
    NO_SLOT,
    SlotCurves,
    channels_by_handle,
    slots_in,
    users_of,
)
from ..blender.curves import key_array, read_baked
from ..report import Report
from . import manifest_text, stored
from .manifest_text import Manifest as Manifest


def mark_of(action: Action) -> Any:
    """The group with `parts`, or None if no slot of the action is baked."""
    if stored.BAKE not in action:
        return None
    mark = stored.read(action, stored.BAKE)
    if not hasattr(mark.get("parts"), "to_dict"):
        raise stored.damaged(action, stored.BAKE)
    return mark


def _key_of(slot: SlotCurves, mark: Any) -> str | None:
    parts = mark["parts"]
    if not HAS_SLOTS:
        return min(parts.keys(), key=int, default=None)
    if str(slot.handle) in parts:
        return str(slot.handle)
    return str(NO_SLOT) if str(NO_SLOT) in parts and slot.is_first else None


def entry_of(slot: SlotCurves) -> Any:
    """The stored form of these channels' manifest, or None if no bake wrote them."""
    mark = mark_of(slot.action)
    key = None if mark is None else _key_of(slot, mark)
    return None if key is None else mark["parts"][key]


def manifest_of(slot: SlotCurves) -> Manifest | None:
    """Callers share it, and must not change it."""
    entry = entry_of(slot)
    try:
        return None if entry is None else manifest_text.from_texts(entry)
    except (KeyError, TypeError, ValueError) as error:
        raise stored.damaged(slot.action, stored.BAKE) from error


def report_of(slot: SlotCurves) -> Report | None:
    manifest = manifest_of(slot)
    return None if manifest is None else manifest.report


def write_manifest(slot: SlotCurves, source: SlotCurves, manifest: Manifest) -> None:
    write_entry(slot, source, manifest_text.to_texts(manifest))


def has_baked_key(slot: SlotCurves) -> bool:
    """Whether any key is as a bake makes them: with no Back value, which an inserted key has."""
    for fcurve in slot.fcurves:
        points = fcurve.keyframe_points
        if fcurve.sampled_points or (points and points[0].back == 0):
            return True
    return any((key_array(fcurve.keyframe_points, "back") == 0).any() for fcurve in slot.fcurves)


def _upgrade(action: Action) -> None:
    """Gives each entry of format 1 the source that only its action named."""
    mark = mark_of(action)
    if mark is not None and mark["format"] == 1:
        for entry in mark["parts"].values() if home_of(action) is not None else ():
            entry["source"] = mark["source"]
        mark["format"] = stored.FORMAT
        # A slot that was finalised stays where it is, and is no stray from the source.
        others = (slot for slot in slots_in(action) if entry_of(slot) is None)
        if any(map(has_baked_key, others)):
            mark.pop("source", None)


def write_entry(slot: SlotCurves, source: SlotCurves | None, entry: Mapping[str, Any]) -> None:
    """Stores a manifest that is already in its stored form."""
    fields: dict[str, Any] = {name: entry[name] for name in manifest_text.FIELDS}
    if source is not None:
        fields |= {"source": source.action, "source_slot": source.handle}
    _upgrade(slot.action)
    mark = stored.ensure(slot.action, stored.BAKE)
    if "parts" not in mark:
        mark["parts"] = {}
    if "id" not in mark:
        renew_identity(slot.action)
    if len(mark["parts"]):
        remove_manifest(slot)
    mark["parts"][str(slot.handle)] = fields


def remove_manifest(slot: SlotCurves) -> None:
    mark = mark_of(slot.action)
    key = None if mark is None else _key_of(slot, mark)
    if key is not None:
        del mark["parts"][key]


def restore_manifest_on_failure(slot: SlotCurves, undo: ExitStack) -> None:
    """Has these channels' entry, and all of the mark but the other entries, put back as it is."""
    action, mark = slot.action, mark_of(slot.action)
    if mark is None:
        undo.callback(action.pop, stored.BAKE, None)
        return
    key = _key_of(slot, mark)
    entry = None if key is None else mark["parts"][key].to_dict()
    fields = {name: value for name, value in mark.items() if name != "parts"}

    def restore() -> None:
        # The mark is looked up again, since taking a bake back may have replaced it.
        remove_manifest(slot)
        mark = mark_of(action)
        for name in set(mark.keys()) - {"parts", *fields}:
            del mark[name]
        mark.update(fields)
        if entry is not None:
            mark["parts"][key] = entry

    undo.callback(restore)


def drop_manifest(channels: SlotCurves) -> None:
    """Makes a baked slot an ordinary one. Its action is then no longer one source's alone."""
    remove_manifest(channels)
    _upgrade(channels.action)
    mark = mark_of(channels.action)
    if mark is None:
        return
    if any(entry_of(slot) is not None for slot in slots_in(channels.action)):
        mark.pop("source", None)
    else:
        del channels.action[stored.BAKE]


def is_current(slot: SlotCurves, source: SlotCurves | None) -> bool:
    """Whether the entry is in today's form, and names this source."""
    entry = mark_of(slot.action)["parts"].get(str(slot.handle))
    if entry is None or source is None:
        return entry is not None
    return (entry.get("source"), entry.get("source_slot")) == (source.action, source.handle)


def _source_in(mark: Any, entry: Any) -> SlotCurves | None:
    # In format 1, only the action names its source.
    source = entry.get("source", mark.get("source") if mark["format"] == 1 else None)
    if not isinstance(source, Action) or source.is_missing:
        return None
    return channels_by_handle(source, entry["source_slot"])


def named_source(slot: SlotCurves) -> SlotCurves | None:
    """The source that a baked slot's entry names, or None if that is gone."""
    source = _source_in(mark_of(slot.action), entry_of(slot))
    # Now and then Blender's undo turns a pointer to a data-block that it has brought back into one
    # to the holder itself. The tie still knows the source.
    return None if source == slot else source


def _strays() -> list[tuple[Any, SlotCurves | None]]:
    """Each entry whose slot has left its action, and the source that it names."""
    strays = []
    for action in bpy.data.actions:
        if stored.BAKE in action and stored.is_readable(action):
            mark = mark_of(action)
            for handle, entry in mark["parts"].items():
                if channels_by_handle(action, int(handle)) is None:
                    strays.append((entry, _source_in(mark, entry)))
    return strays


def _shared_curves(entry: Any, digests: list[int]) -> int:
    return len(set(json.loads(entry["manifest"])["checksums"]).intersection(digests))


def left_behind(bake: SlotCurves, source: SlotCurves) -> Any:
    """The entry of a bake whose slot Blender has moved here from another action."""
    strays = _strays()
    # The source's slot may have moved as well, and an earlier move may have left an older entry.
    digests = [each.digest for each in read_baked(list(bake.fcurves))] if strays else []
    ranks = [
        (_shared_curves(e, digests) == len(set(digests)), named == source) for e, named in strays
    ]
    return strays[ranks.index(max(ranks))][0] if any(map(any, ranks)) else None


def source_left_behind(bake: SlotCurves) -> SlotCurves | None:
    """The source that such an entry names, for a bake whose tie no longer tells."""
    digests = [each.digest for each in read_baked(list(bake.fcurves))]
    # A source that is still in use is another owner's.
    found = [(e, named) for e, named in _strays() if named is not None and not users_of(named)]
    return max(found, key=lambda each: _shared_curves(each[0], digests))[1] if found else None


def follow_source(action: Action, handle: int, moved: SlotCurves) -> None:
    """For a source's slot that has left an action which held its bake too."""
    for entry in (mark_of(action) or {"parts": {}})["parts"].values():
        if (entry.get("source"), entry.get("source_slot")) == (action, handle):
            entry.update({"source": moved.action, "source_slot": moved.handle})


def home_of(action: Action) -> Action | None:
    """The source whose bake made this action, and whose name, markers and range it takes."""
    source = (mark_of(action) or {}).get("source")
    return source if isinstance(source, Action) and source != action else None


def identity_of(action: Action) -> str | None:
    """The same for a baked action and the copies that Blender makes of it."""
    identity: str | None = (mark_of(action) or {}).get("id")
    return identity


def _new_identity() -> str:
    return secrets.token_hex(8)


def renew_identity(action: Action) -> None:
    if stored.BAKE in action:
        action[stored.BAKE]["id"] = _new_identity()


def new_mark(action: Action, source: Action) -> None:
    mark = {"source": source, "name": action.name, "parts": {}, "id": _new_identity()}
    stored.write(action, stored.BAKE, mark)
