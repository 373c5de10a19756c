"""The warnings that someone has seen and meant. Each stays away until its track's keys change."""

import zlib
from collections.abc import Iterable

from bpy.types import ID

from ..bindings import Binding, find_bindings
from ..blender.compat import Channels
from ..blender.curves import curves_at, key_array
from ..errors import TCBError
from ..report import Note
from ..storage import stored
from ..storage.stored_options import store_switch, switch_of

# Kept beside the switches of single warnings, so that an action with none is told at once.
_ANY = "dismissed"
# The channels by which a track is known. Few properties have more.
_CHANNELS = 4


def _switch(source: Channels, path: str, topic: str) -> str:
    """The path is no part of it, so that it outlives the renaming of a bone."""
    checksum = zlib.crc32(topic.encode())
    for fcurve in curves_at(source, [(path, index) for index in range(_CHANNELS)]).values():
        checksum = zlib.crc32(key_array(fcurve.keyframe_points, "co").data, checksum)
    return f"{_ANY}_{checksum:08x}"


def dismiss(source: Channels, path: str, topic: str) -> None:
    stored.require_local(source.action)
    for name in (_ANY, _switch(source, path, topic)):
        store_switch(source.action, name, True)


def dismiss_notes(binding: Binding, notes: Iterable[Note]) -> None:
    for note in notes:
        if note.path:
            dismiss(binding.source, note.path, note.topic)


def dismiss_warnings(owners: ID | Iterable[ID], warnings: Iterable[Note]) -> None:
    """For a script, which has the warnings from the report of a bake of these owners."""
    notes = list(warnings) if isinstance(warnings, Iterable) else [warnings]
    if not all(isinstance(note, Note) for note in notes):
        raise TCBError(f"warnings must be a list of those in a bake's report, not {warnings!r}")
    for binding in find_bindings(owners):
        dismiss_notes(binding, [note for note in notes if note.owner == binding.owner.name])


def still_due(binding: Binding, warnings: list[Note]) -> list[Note]:
    source = binding.source
    if not warnings or not switch_of(source.action, _ANY):
        return warnings
    return [n for n in warnings if not switch_of(source.action, _switch(source, n.path, n.topic))]
