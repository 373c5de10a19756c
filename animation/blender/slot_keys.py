"""The keys of a slot's curves, read once and shared by all that an edit sets off."""

import zlib
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from .compat import SlotCurves, as_before_upgrade, group_of
from .curves import (
    AUTO_CLAMPED,
    AUTOMATIC,
    BEZIER,
    address_of,
    curves_with,
    heading_checksum,
    key_array,
    read_field,
)
from .data_paths import Address
from .modifiers import read_modifier

HANDLES = ("handle_left", "handle_right")
HANDLE_TYPES = ("handle_left_type", "handle_right_type")
# They carry the tag, which is made from the key's settings.
TAG_FIELDS = ("period", "amplitude", "back")
_ALWAYS_COUNT = ("co", "interpolation", *HANDLE_TYPES, *TAG_FIELDS)
_PLACED_BY_BLENDER, _WITHOUT_EASING = bytes((AUTOMATIC, AUTO_CLAMPED)), bytes(range(BEZIER + 1))


def track_curves(slot: SlotCurves, paths: Collection[str]) -> list[FCurve]:
    """In the action's order."""
    return [fcurve for fcurve in slot.fcurves[:] if fcurve.data_path in paths]


def with_modes(paths: Collection[str]) -> set[str]:
    """These tracks, and those of the rotation modes that they are read by."""
    stems = (path.rpartition(".") for path in paths)
    return {*paths, *(f"{stem}{dot}rotation_mode" for stem, dot, _ in stems)}


class SlotKeys:
    """The curves lie end to end, and each field of their keys is read when it is first asked for.

    It refers to Blender's data, and must not be kept beyond one edit.
    """

    def __init__(self, fcurves: Sequence[FCurve]) -> None:
        self.fcurves = fcurves
        self._points = [fcurve.keyframe_points for fcurve in fcurves]
        self.bounds = [0, *accumulate(map(len, self._points))]
        self._fields: dict[str, NDArray[Any]] = {}
        self._checksums: dict[int, int] = {}
        # For what others work out from the keys' tags, until those are written.
        self.records: Any = None

    @classmethod
    def of(cls, slot: SlotCurves, paths: Collection[str] | None = None) -> "SlotKeys":
        """Of all tracks, or of those that these need."""
        return cls(slot.fcurves[:] if paths is None else track_curves(slot, with_modes(paths)))

    @cached_property
    def addresses(self) -> list[Address]:
        return list(map(address_of, self.fcurves))

    @cached_property
    def numbers(self) -> dict[Address, int]:
        """Of two curves for one channel, the later counts."""
        return {address: number for number, address in enumerate(self.addresses)}

    @cached_property
    def fcurve_numbers(self) -> dict[FCurve, int]:
        return {fcurve: number for number, fcurve in enumerate(self.fcurves)}

    @cached_property
    def tracks(self) -> dict[str, list[int]]:
        """The numbers of each track's curves."""
        tracks: dict[str, list[int]] = {}
        for number, (path, _) in enumerate(self.addresses):
            tracks.setdefault(path, []).append(number)
        return tracks

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Callers share the array, and must not change it."""
        if name not in self._fields:
            self._fields[name] = read_field(self._points, self.bounds, name)
        return self._fields[name]

    def places(self, numbers: Sequence[int]) -> tuple[NDArray[np.intp] | slice, list[int]]:
        """Where the keys of these curves are, and their bounds once they are taken out."""
        if list(numbers) == list(range(len(self.fcurves))):
            return slice(None), self.bounds
        starts = np.array([self.bounds[number] for number in numbers], np.intp)
        counts = np.array([self.bounds[number + 1] for number in numbers], np.intp) - starts
        bounds = [0, *accumulate(counts.tolist())]
        shifts = starts - np.array(bounds[:-1], np.intp)
        return np.arange(bounds[-1]) + shifts.repeat(counts), bounds

    def write(self, name: str, array: NDArray[Any]) -> bool:
        """Gives the curves that differ from it this field. Returns whether any did.

        A bulk write neither sorts nor moves the keys, which a running transform points into.
        """
        old, width = self[name].ravel(), array.size // max(len(array), 1)
        new = np.ascontiguousarray(array, old.dtype).ravel()
        differing = np.flatnonzero(old != new) // max(width, 1)
        numbers = np.flatnonzero(np.diff(differing.searchsorted(self.bounds))).tolist()
        view, bounds = new.data, self.bounds
        for number in numbers:
            part = view[bounds[number] * width : bounds[number + 1] * width]
            self._points[number].foreach_set(name, part)
            self._checksums.pop(number, None)
        self._fields[name] = new.reshape(array.shape)
        if numbers and name in TAG_FIELDS:
            self.records = None
        return bool(numbers)

    def place_automatic_handles(self, numbers: Collection[int]) -> None:
        """Blender then plays the action anew."""
        for number in numbers:
            self._points[number].handles_recalc()
            self._checksums.pop(number, None)
        for name in HANDLES if numbers else ():
            self._fields.pop(name, None)

    def part(self, paths: Collection[str]) -> "SlotKeys":
        """Those of some tracks. `take_in` brings back what is written there."""
        wanted = with_modes(paths)
        numbers = [number for number, at in enumerate(self.addresses) if at[0] in wanted]
        if len(numbers) == len(self.fcurves):
            return self
        part, places = (
            SlotKeys([self.fcurves[number] for number in numbers]),
            self.places(numbers)[0],
        )
        part._fields = {name: array[places] for name, array in self._fields.items()}
        return part

    def take_in(self, part: "SlotKeys") -> None:
        if part is not self:
            numbers = list(map(self.fcurve_numbers.__getitem__, part.fcurves))
            places, self.records = self.places(numbers)[0], None
            for name in list(self._fields):
                self._fields[name] = self._fields[name].copy()
                self._fields[name][places] = part[name]
            for number in numbers:
                self._checksums.pop(number, None)

    def of_tracks(self, paths: Collection[str]) -> NDArray[np.bool_]:
        """Which keys belong to these tracks."""
        return self.per_key([path in paths for path, _ in self.addresses])

    def per_key(self, flags: Sequence[bool] | NDArray[np.bool_]) -> NDArray[np.bool_]:
        """From one for each curve."""
        return np.array(flags, np.bool_).repeat(np.diff(self.bounds))

    def tracks_with(self, flags: NDArray[np.bool_]) -> set[str]:
        """The tracks in which any key has its flag set."""
        counts = np.diff(np.flatnonzero(flags).searchsorted(self.bounds))
        return {self.addresses[number][0] for number in np.flatnonzero(counts).tolist()}

    def restore_on_failure(self, names: Iterable[str], undo: ExitStack) -> None:
        """Has these fields put back as they are now. Each curve must keep its number of keys."""
        for name in names:
            undo.callback(
                lambda name, old: SlotKeys(self.fcurves).write(name, old), name, self[name]
            )

    def curves_with(self, keys: NDArray[np.intp]) -> list[int]:
        """The numbers of the curves that have any of these keys."""
        numbers: list[int] = np.unique(curves_with(keys, self.bounds)).tolist()
        return numbers

    def checksums(self, slot: SlotCurves) -> list[int]:
        """For each curve, of all that bears on how it plays or is splined. No name is in it."""
        count = len(self.fcurves)
        if len(self._checksums) < count:
            groups = {g.name: (g.mute, g.lock) for g in slot.groups[:] if g.mute or g.lock}
            fields = [(self[name].ravel().data, 1 + (name == "co")) for name in _ALWAYS_COUNT]
            for number, (start, stop) in enumerate(pairwise(self.bounds)):
                if number not in self._checksums:
                    parts = [view[start * width : stop * width] for view, width in fields]
                    self._checksums[number] = self._checksum(number, parts, groups)
        return [self._checksums[number] for number in range(count)]

    def _checksum(self, number: int, parts: list[Any], groups: dict[str, Any]) -> int:
        fcurve, keys = self.fcurves[number], slice(*self.bounds[number : number + 2])
        if (bytes(parts[2]) + bytes(parts[3])).strip(_PLACED_BY_BLENDER):
            parts += [self[name][keys] for name in HANDLES]
        if bytes(parts[1]).strip(_WITHOUT_EASING):
            parts.append(key_array(self._points[number], "easing"))
        if keys.start == keys.stop:
            parts.append(key_array(fcurve.sampled_points, "co"))
        group = groups.get(group_of(fcurve), (False, False)) if groups else (False, False)
        smooth = fcurve.auto_smoothing == "NONE"
        parts.append(bytes((self.addresses[number][1] % 256, fcurve.lock, smooth, *group)))
        modifiers = [as_before_upgrade(read_modifier(modifier)) for modifier in fcurve.modifiers[:]]
        checksum = heading_checksum(fcurve.extrapolation, fcurve.mute, modifiers)
        return zlib.crc32(b"".join(parts), checksum)
