"""The keys of a slot's curves, read once and shared by all that an edit sets off."""

import zlib
from collections.abc import Collection, Sequence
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
# The last three carry the tag, which is made from the key's settings.
_ALWAYS_COUNT = ("co", "interpolation", *HANDLE_TYPES, "period", "amplitude", "back")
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
        return bool(numbers)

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
        modifiers = [as_before_upgrade(read_modifier(each)) for each in fcurve.modifiers[:]]
        checksum = heading_checksum(fcurve.extrapolation, fcurve.mute, modifiers)
        return zlib.crc32(b"".join(parts), checksum)
