"""A quick copy of many curves' keys, to find the few that an edit has changed."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count
from operator import attrgetter, ne
from typing import Any

import bpy
import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from .compat import SlotCurves, group_of
from .data_paths import Address
from .finding import Listing
from .key_bytes import KeyReader, frames_in, read_keys
from .modifiers import read_modifier


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It has all that bears on playback but where the handles are, which few uses need.

    Each part is by the curve's number. It holds no reference to Blender's data.
    """

    listing: Listing
    indices: list[int]
    keys: list[bytes]
    # A bit each for whether the curve is muted, is locked and extrapolates, and its group's two.
    flags: NDArray[np.int32]
    # Only for the curves that have any.
    modifiers: dict[int, list[dict[str, Any]]]
    # Each snapshot hands it on to the next.
    reader: KeyReader

    @cached_property
    def addresses(self) -> list[Address]:
        return list(zip(self.listing.paths, self.indices, strict=True))

    def span(self, paths: Collection[str]) -> list[float]:
        """The first frame of these tracks and the last, or nothing if they have no key."""
        frames = frames_in([self.keys[number] for number in self.listing.numbers_of(paths)])
        frames = frames[np.isfinite(frames)]
        return [float(frames.min()), float(frames.max())] if len(frames) else []

    def _is_listed_like(self, other: "Snapshot") -> bool:
        return (self.listing, self.indices) == (other.listing, other.indices)

    def _by_address(self) -> dict[Address, tuple[Any, ...]]:
        modifiers = map(self.modifiers.get, count())
        curves = zip(self.keys, self.flags.tolist(), modifiers, strict=False)
        return dict(zip(self.addresses, curves, strict=True))

    def has_other_curves(self, old: "Snapshot") -> bool:
        """Whether any curve has come or gone."""
        return not self._is_listed_like(old) and set(self.addresses) != set(old.addresses)

    def changes_since(self, old: "Snapshot | None") -> set[Address]:
        """The curves that have changed, come or gone. Without an older snapshot, all."""
        if old is self:
            return set()
        if old is None:
            return set(self.addresses)
        if not self._is_listed_like(old):
            now, before = self._by_address(), old._by_address()
            return {at for at in now.keys() | before.keys() if now.get(at) != before.get(at)}
        modified = self.modifiers.keys() | old.modifiers.keys()
        numbers = (
            *compress(count(), map(ne, self.keys, old.keys)),
            *(self.flags != old.flags).nonzero()[0].tolist(),
            *(each for each in modified if self.modifiers.get(each) != old.modifiers.get(each)),
        )
        return {(self.listing.paths[number], self.indices[number]) for number in numbers}


# While a drag lets nothing else be edited: the vector whose keys it changes, by `session_uid`
# and handle.
_dragged: dict[tuple[int, int], str] = {}


def look_only_at(channels: SlotCurves, path: str) -> None:
    """Has each snapshot take all other tracks from the older one, until `look_everywhere`."""
    _dragged[channels.action.session_uid, channels.handle] = path


def is_narrowed() -> bool:
    return bool(_dragged)


def look_everywhere() -> None:
    """Also has the handlers look once more at what was dragged."""
    uids = {uid for uid, _ in _dragged}
    _dragged.clear()
    for action in bpy.data.actions if uids else ():
        if action.session_uid in uids:
            action.update_tag()


def _settings_of(fcurves: Any) -> NDArray[np.int32]:
    """(4, n): the index of each curve, and whether it is muted, is locked and extrapolates."""
    if isinstance(fcurves, list):
        rows = [(f.array_index, f.mute, f.lock, f.extrapolation == "LINEAR") for f in fcurves]
        return np.array(rows, np.int32).reshape(-1, 4).T
    settings = np.empty((4, len(fcurves)), np.int32)
    for name, row in zip(("array_index", "mute", "lock", "extrapolation"), settings, strict=True):
        fcurves.foreach_get(name, row)
    return settings


def _flags(
    channels: SlotCurves, fcurves: Sequence[FCurve], own: NDArray[np.int32]
) -> NDArray[np.int32]:
    flags: NDArray[np.int32] = own[0] | own[1] << 1 | own[2] << 2
    switched = {g.name: g.mute << 3 | g.lock << 4 for g in channels.groups if g.mute or g.lock}
    if switched:
        flags |= [switched.get(group_of(fcurve), 0) for fcurve in fcurves]
    return flags


def _with_track_anew(channels: SlotCurves, older: Snapshot, path: str) -> Snapshot:
    fcurves, keys = channels.fcurves, older.keys.copy()
    for number in older.listing.numbers_of([path]):
        keys[number] = read_keys(fcurves[number].keyframe_points)
    return replace(older, keys=keys)


def take_snapshot(
    channels: SlotCurves, older: Snapshot | None = None, only: Iterable[FCurve] | None = None
) -> Snapshot:
    """It shares what is unchanged with an `older` one, and the two are compared at a glance."""
    path = _dragged.get((channels.action.session_uid, channels.handle))
    if path and older and only is None and len(older.keys) == len(channels.fcurves):
        return _with_track_anew(channels, older, path)
    wanted = (channels.fcurves or []) if only is None else list(only)
    settings, fcurves = _settings_of(wanted), wanted[:]
    listing = Listing([fcurve.data_path for fcurve in fcurves])
    if older is not None and listing == older.listing:
        listing = older.listing
    # Some of the curves would take the places that a reader has for others.
    takes_over = older is not None and (only is None or listing is older.listing)
    reader = older.reader if older and takes_over else KeyReader()
    keys = reader([fcurve.keyframe_points for fcurve in fcurves])
    modified = compress(count(), map(attrgetter("modifiers"), fcurves))
    modifiers = {each: list(map(read_modifier, fcurves[each].modifiers)) for each in modified}
    flags = _flags(channels, fcurves, settings[1:])
    return Snapshot(listing, settings[0].tolist(), keys, flags, modifiers, reader)
