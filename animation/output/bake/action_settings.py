"""What an action carries besides its curves: groups, markers, its range and custom properties."""

import zlib
from contextlib import ExitStack
from operator import attrgetter
from typing import Any

from bpy.types import Action

from ...bindings import Binding
from ...blender.compat import SlotCurves
from ...blender.undo import restore_on_failure
from ...reading.repeats import repeated_ranges
from ...storage import stored
from ...storage.stored_options import options_among, stored_values

_RANGE = ("use_frame_range", "use_cyclic", "frame_start", "frame_end")
_GROUP = ("mute", "lock", "show_expanded", "show_expanded_graph", "use_pin", "color_set")
_COLOURS = ("normal", "select", "active")
# Not its camera, which means nothing in an action and crashes Blender when it is set there.
Marker = tuple[str, int]


def _markers(action: Action) -> list[Marker]:
    return [(marker.name, marker.frame) for marker in action.pose_markers[:]]


def _set_markers(action: Action, markers: list[Marker]) -> None:
    while action.pose_markers:
        action.pose_markers.remove(action.pose_markers[-1])
    for name, frame in markers:
        action.pose_markers.new(name).frame = frame


def _range(action: Action) -> list[Any]:
    return list(attrgetter(*_RANGE)(action))


def _set_range(action: Action, values: list[Any]) -> None:
    for name, value in zip(_RANGE, values, strict=True):
        setattr(action, name, value)


def checksum(action: Action) -> str:
    """Of the markers and the range, to notice that they were edited by hand."""
    return f"{zlib.crc32(repr((_markers(action), _range(action))).encode()):08x}"


def count_muted(slot: SlotCurves) -> int:
    return sum([group.mute for group in slot.groups[:]])


def copy_action_settings(source: Action, baked: Action, undo: ExitStack) -> None:
    for name, value in source.items():
        if name not in stored.GROUPS:
            restore_on_failure(undo, baked, name)
            # Blender would write a longer array over a shorter one, past its end.
            baked.pop(name, None)
            baked[name] = value
    if _markers(baked) != _markers(source):
        undo.callback(_set_markers, baked, _markers(baked))
        _set_markers(baked, _markers(source))
    if _range(baked) != _range(source):
        undo.callback(_set_range, baked, _range(baked))
        _set_range(baked, _range(source))


def _look(group: Any) -> dict[str, Any]:
    look = {name: getattr(group, name) for name in _GROUP}
    if look["color_set"] == "CUSTOM":
        look |= {name: tuple(getattr(group.colors, name)) for name in _COLOURS}
    return look


def _set_looks(slot: SlotCurves, looks: dict[str, dict[str, Any]]) -> None:
    for group in slot.groups:
        for name, value in looks.get(group.name, {}).items():
            struct = group.colors if name in _COLOURS else group
            if name in _COLOURS or getattr(struct, name) != value:
                setattr(struct, name, value)


def restore_groups_on_failure(slot: SlotCurves, undo: ExitStack) -> None:
    """Has the groups put back as they are now, also those that go with their last curve."""
    undo.callback(_set_looks, slot, {group.name: _look(group) for group in slot.groups})


def copy_groups(source: SlotCurves, baked: SlotCurves) -> None:
    _set_looks(baked, {group.name: _look(group) for group in source.groups})


def clip_checksum(binding: Binding) -> int:
    """Of what a bake takes from its source besides the tracks."""
    source = binding.source
    options = sorted(options_among(stored_values(source.action, source.handle)).items())
    about = options, checksum(source.action), repeated_ranges(binding)
    return zlib.crc32(repr(about).encode())
