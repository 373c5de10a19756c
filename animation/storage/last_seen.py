"""Where a source's slots and tuned keys were last seen.

Some of Blender's commands make keys anew, overwrite a tag, or move a slot away from the action that
has its options. What is noted here lets the settings follow them.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from bpy.types import Action
from numpy.typing import NDArray

from ..blender.compat import HAS_SLOTS, SlotCurves, slots_in
from ..blender.curves import address_of, key_array
from ..blender.data_paths import Address
from . import stored
from .tags import Tags

Frames = NDArray[np.float32]


def _section(action: Action, name: str) -> Any:
    group = stored.ensure(action, stored.SEEN)
    if name not in group:
        group[name] = {}
    return group[name]


def _found(action: Action, name: str) -> Any:
    return (stored.read(action, stored.SEEN) or {}).get(name, {})


def _name_of(handle: int, address: Address) -> str:
    """A custom property's name is too short for a data path."""
    return f"{zlib.crc32(address[0].encode(), handle):08x}.{address[1]}"


class TunedKeys:
    """The frames and tags of the tuned keys of one slot's curves."""

    def __init__(self, slot: SlotCurves) -> None:
        self._action, self._handle = slot.action, slot.handle
        self._noted = _found(self._action, "keys")

    def __bool__(self) -> bool:
        return bool(len(self._noted))

    def get(self, address: Address) -> tuple[Frames, Tags] | None:
        noted = self._noted.get(_name_of(self._handle, address))
        if noted is None:
            return None
        frames, tags = np.array(noted, np.int32).reshape(2, -1)
        return frames.view(np.float32), tags.view(np.uint32)

    def note(self, address: Address, frames: Frames, tags: Tags) -> None:
        if not len(tags):
            self.forget(address)
            return
        if isinstance(self._noted, dict):
            self._noted = _section(self._action, "keys")
        both = np.concatenate((frames.view(np.int32), tags.view(np.int32)))
        # Blender would write a longer array over a shorter one, past its end.
        name = _name_of(self._handle, address)
        if name in self._noted:
            del self._noted[name]
        self._noted[name] = both

    def forget(self, address: Address) -> None:
        self._noted.pop(_name_of(self._handle, address), None)


def has_lost_curves(action: Action) -> bool:
    """Whether tuned keys are noted for a curve that is gone, or has another name now."""
    noted = set(_found(action, "keys").keys())
    for channels in slots_in(action) if noted else ():
        noted.difference_update(_name_of(channels.handle, address_of(f)) for f in channels.fcurves)
    return bool(noted)


def forget_keys(action: Action) -> None:
    if stored.SEEN in action:
        action[stored.SEEN].pop("keys", None)


def _checksum(held: SlotCurves) -> str:
    """Enough of a slot's content to tell it from its owner's other clips, and that owner."""
    fcurves = held.fcurves
    checksum = count = len(fcurves)
    for fcurve in (fcurves[number] for number in range(0, count, count // 8 + 1)):
        for name in ("co", "back"):
            checksum = zlib.crc32(key_array(fcurve.keyframe_points, name).tobytes(), checksum)
    # Two duplicates differ in nothing else.
    owners = sorted(user.name for user in held.slot.users())
    return f"{checksum:08x} {owners[0] if owners else ''}"


def note_slots(action: Action) -> None:
    if HAS_SLOTS:
        slots = {str(slot.handle): _checksum(slot) for slot in slots_in(action)}
        if slots != dict(_found(action, "slots")):
            stored.ensure(action, stored.SEEN)["slots"] = slots


def lost_slots(action: Action) -> Iterator[tuple[int, str]]:
    """The handle and the checksum of each slot that has left the action."""
    handles = {str(slot.handle) for slot in slots_in(action)}
    for handle, checksum in _found(action, "slots").items() if HAS_SLOTS else ():
        if handle not in handles:
            yield int(handle), checksum


def new_slots(action: Action) -> Iterator[tuple[SlotCurves, str]]:
    """Each slot that the action has not been seen with, and its checksum."""
    noted = _found(action, "slots")
    for channels in slots_in(action):
        if str(channels.handle) not in noted:
            yield channels, _checksum(channels)
