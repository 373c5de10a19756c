"""The warnings that someone has seen and meant. Each stays away until its track's keys change."""

import zlib
from collections.abc import Iterable

from bpy.types import ID

from ..bindings import Binding, find_bindings
from ..blender.compat import SlotCurves
from ..blender.curves import curves_at, key_array
from ..errors import TCBError
from ..report import Note
from ..storage import stored
from ..storage.stored_options import store_slot_switches, stored_values

_PREFIX = "dismissed_"
# The channels by which a track is known. Few properties have more.
_CHANNELS = 4


def _switch(source: SlotCurves, path: str, topic: str) -> str:
    """The path is no part of it, so that it outlives the renaming of a bone."""
    checksum = zlib.crc32(topic.encode())
    for fcurve in curves_at(source, [(path, index) for index in range(_CHANNELS)]).values():
        checksum = zlib.crc32(key_array(fcurve.keyframe_points, "co").data, checksum)
    return f"{_PREFIX}{checksum:08x}"


def dismiss(source: SlotCurves, warnings: list[tuple[str, str]]) -> None:
    """Each warning is given by its track's path and its topic."""
    if warnings:
        stored.require_local(source.action)
        store_slot_switches(source, [_switch(source, *warning) for warning in warnings])


def dismiss_notes(binding: Binding, notes: Iterable[Note]) -> None:
    dismiss(binding.source, [(note.path, note.topic) for note in notes if note.path])


def dismiss_warnings(owners: ID | Iterable[ID], warnings: Iterable[Note]) -> None:
    """For a script, which has the warnings from the report of a bake of these owners."""
    notes = list(warnings) if isinstance(warnings, Iterable) else [warnings]
    if not all(isinstance(note, Note) for note in notes):
        raise TCBError(f"warnings must be a list of those in a bake's report, not {warnings!r}")
    for binding in find_bindings(owners):
        dismiss_notes(binding, [note for note in notes if note.owner == binding.owner.name])


def switches_of(source: SlotCurves) -> list[str]:
    names = stored_values(source.action, source.handle)
    return sorted(name for name in names if name.startswith(_PREFIX))


def still_due(binding: Binding, warnings: list[Note]) -> list[Note]:
    source = binding.source
    switches = set(switches_of(source) if warnings else ())
    if not switches:
        return warnings
    return [note for note in warnings if _switch(source, note.path, note.topic) not in switches]
