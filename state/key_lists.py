"""The keys of one object's or bone's tracks, as plain data for a list."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve, Object

from ..animation.bindings import Binding, binding_of, covered_by
from ..animation.blender.curves import SAME_FRAME
from ..animation.blender.data_paths import Address, split_bone
from ..animation.keys.choosing import Keys, place_of
from ..animation.reading.tracks import Array
from ..animation.storage.record_table import SETTINGS
from ..animation.storage.records import Lookup

_AXES = {"rotation_quaternion": "WXYZ", "rotation_axis_angle": "WXYZ", "color": "RGBA"}


@dataclass(frozen=True)
class KeyList:
    """A track, or one channel of a track whose channels are keyed or tuned apart."""

    label: str
    # The owner's place among all that the object covers, and the curve that has these keys.
    owner: int
    address: Address
    indices: tuple[int, ...]  # The channels that it stands for.
    frames: Array  # In the scene's time, and in the curve's order.
    settings: Array

    def position_at(self, frame: float) -> int:
        """The key on this frame, or -1."""
        near = np.flatnonzero(np.abs(self.frames - frame) < SAME_FRAME)
        return int(near[-1]) if len(near) else -1

    def binding(self, obj: Object) -> Binding | None:
        for number, (owner, _) in enumerate(covered_by(obj)):
            if number == self.owner:
                return binding_of(owner)
        return None

    def fcurve(self, obj: Object) -> FCurve | None:
        binding = self.binding(obj)
        return None if binding is None else binding.source.find(*self.address)


def name_of(path: str) -> str:
    """`Rotation Euler` for a plain property, and `Smile Value` for one inside something named."""
    rest = split_bone(path)[1]
    head, bracket, tail = rest.rpartition('"]')
    if not bracket:
        return rest.replace(".", " ").replace("_", " ").title()
    named = head.rpartition('["')[2]
    return f"{named} {name_of(tail.lstrip('.'))}".strip()


def channel_name(path: str, index: int) -> str:
    name = path.rpartition(".")[2].removeprefix("delta_")
    axes = _AXES.get(name, "XYZ" if place_of(path)[1] != "other" else "")
    return axes[index] if index < len(axes) else str(index)


def _lists_of(keys: Keys, tuned: Lookup, owner: int, bones: set[str | None]) -> Iterator[KeyList]:
    tracks: dict[str, list[int]] = {}
    for number, (path, _) in enumerate(keys.addresses):
        if place_of(path)[0] in bones:
            tracks.setdefault(path, []).append(number)
    for path, numbers in tracks.items():
        holder = place_of(path)[0] or (keys.binding.owner.name if owner else None)
        label = name_of(path) if holder is None else f"{name_of(path)} ({holder})"
        spans = ((number, slice(*keys.bounds[number : number + 2])) for number in numbers)
        channels = [
            (
                keys.addresses[number][1],
                keys.frames[own],
                tuned.table.records[tuned.rows[own], : len(SETTINGS)],
            )
            for number, own in spans
        ]
        _, frames, settings = channels[0]
        alike = all(np.array_equal(frames, f) and (settings == s).all() for _, f, s in channels)
        for index, frames, settings in channels[:1] if alike else channels:
            name = label if alike else f"{channel_name(path, index)} {label}"
            indices = tuple(sorted(each[0] for each in channels)) if alike else (index,)
            yield KeyList(name, owner, (path, index), indices, frames, settings)


def key_lists(obj: Object, read: list[tuple[Keys, Lookup]]) -> list[KeyList]:
    """The lists of an object's own tracks, its data's, and one bone's: the active one if keyed."""
    places = {owner: number for number, (owner, _) in enumerate(covered_by(obj))}
    lists: list[KeyList] = []
    for keys, tuned in read:
        if keys.binding.owner in places:
            keyed = [bone for path, _ in keys.addresses if (bone := place_of(path)[0])]
            active = obj.data.bones.active if keyed and obj.type == "ARMATURE" else None
            shown = [active.name] if active is not None and active.name in keyed else keyed[:1]
            lists += _lists_of(keys, tuned, places[keys.binding.owner], {None, *shown})
    return lists
