"""The lists of actions and tracks that the glTF exporter hands to its hooks, in 4.2 and later."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..blender.compat import HAS_SLOTS, SlotCurves


@dataclass(frozen=True)
class Listed:
    """An action that is about to be exported."""

    channels: SlotCurves
    # The exporter's word for its owner, such as "OBJECT".
    kind: str
    track: str | None


@dataclass(frozen=True)
class Layers:
    """NLA tracks that are about to be exported together, under the lowest one's name."""

    tracks: list[Any]
    name: str
    kind: str


def listed_actions(found: Any) -> list[Listed]:
    if HAS_SLOTS:
        return [
            Listed(SlotCurves(each.action, slot.slot), slot.target_id_type, slot.track)
            for each in found.values()
            for slot in each.slots
        ]
    kinds, tracks = found.action_on_type, found.blender_tracks
    return [Listed(SlotCurves(a), kinds[a.name], tracks[a.name]) for a in found.blender_actions]


def change_actions(found: Any, changes: dict[Listed, Listed | None]) -> None:
    """Replaces some entries, and with None removes them."""
    if not HAS_SLOTS:
        kept = list(filter(None, (changes.get(each, each) for each in listed_actions(found))))
        found.blender_actions = [each.channels.action for each in kept]
        found.blender_tracks = {each.channels.action.name: each.track for each in kept}
        found.action_on_type = {each.channels.action.name: each.kind for each in kept}
        return
    entries = list(found.values())
    for entry in entries:
        entry.slots = [
            slot
            for slot in entry.slots
            if Listed(SlotCurves(entry.action, slot.slot), slot.target_id_type, slot.track)
            not in changes
        ]
    found.actions = {
        key: left for key, own in found.actions.items() if (left := [e for e in own if e.slots])
    }
    for new in filter(None, changes.values()):
        action, slot = new.channels.action, new.channels.slot
        if all(each.channels != new.channels for each in listed_actions(found)):
            entry = type(entries[0])(action)
            entry.add_slot(slot, new.kind, new.track)
            found.add_action(entry)


def listed_layers(found: Any) -> list[Layers]:
    if hasattr(found, "blender_tracks"):
        lists = found.blender_tracks, found.blender_tracks_name, found.track_on_type
        return [Layers(*each) for each in zip(*lists, strict=True)]
    return [Layers(track.tracks, track.name, track.on_type) for track in found.tracks]


def set_layers(found: Any, layers: Iterable[Layers]) -> None:
    layers = list(layers)
    if hasattr(found, "blender_tracks"):
        found.blender_tracks = [layer.tracks for layer in layers]
        found.blender_tracks_name = [layer.name for layer in layers]
        found.track_on_type = [layer.kind for layer in layers]
    else:
        found.tracks = [type(found.tracks[0])(e.tracks, e.name, e.kind) for e in layers]
