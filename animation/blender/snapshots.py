"""A quick copy of many curves' keys, to find the few that an edit has changed."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import bpy
import numpy as np
from bpy.types import FCurve

from .compat import Channels, group_of
from .modifiers import read_modifier
from .paths import Address

# Two floats for `co`, two for 24 bits of the tag, and a byte each for two choices.
_KEY_BYTES = 18


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It has all that bears on playback but where the handles are, which few uses need.

    It holds no reference to Blender's data.
    """

    # The bytes of each curve's keys, and then its other settings.
    curves: dict[Address, tuple[Any, ...]]

    def span(self, paths: Container[str]) -> list[float]:
        """The first frame of these tracks and the last, or nothing if they have no key."""
        keys = (curve[0] for (path, _), curve in self.curves.items() if path in paths)
        co = b"".join([each[: len(each) // _KEY_BYTES * 8] for each in keys])
        frames = np.frombuffer(co, np.float32)[::2]
        frames = frames[np.isfinite(frames)]
        return [float(frames.min()), float(frames.max())] if len(frames) else []

    def changes_since(self, old: "Snapshot | None") -> set[Address]:
        """The curves that have changed, come or gone. Without an older snapshot, all."""
        if old is self:
            return set()
        before = {} if old is None else old.curves
        changed = {at for at, curve in self.curves.items() if curve != before.get(at)}
        if len(before) != len(self.curves) or not changed <= before.keys():
            changed |= before.keys() - self.curves.keys()
        return changed


# While a drag lets nothing else be edited: the vector that it changes, by `session_uid` and handle.
_dragged: dict[tuple[int, int], str] = {}


def look_only_at(channels: Channels, path: str) -> None:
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


@lru_cache(maxsize=64)
def _room_for(count: int) -> tuple[Any, ...]:
    """A buffer for this many keys, and its part for each field."""
    whole = memoryview(bytearray(count * _KEY_BYTES))
    cuts = [each * count for each in (0, 8, 12, 16, 17, _KEY_BYTES)]
    parts = [whole[start:stop] for start, stop in pairwise(cuts)]
    return whole.obj, *(each.cast("f") if count else each for each in parts[:3]), *parts[3:]


def _keys_of(fcurve: FCurve) -> bytes:
    points = fcurve.keyframe_points
    whole, co, amplitude, back, kinds, handles = _room_for(len(points))
    read = points.foreach_get
    read("co", co)
    read("amplitude", amplitude)
    read("back", back)
    read("interpolation", kinds)
    read("handle_right_type", handles)
    return bytes(whole)


def take_snapshot(
    channels: Channels, older: Snapshot | None = None, only: Iterable[FCurve] | None = None
) -> Snapshot:
    """It shares the unchanged curves of an `older` one, which are then compared at a glance."""
    before, curves = {} if older is None else older.curves, {}
    path = _dragged.get((channels.action.session_uid, channels.handle))
    if path is not None and only is None and len(before) == len(channels.fcurves):
        only, curves = filter(None, (channels.find(path, axis) for axis in range(3))), dict(before)
    switched = {g.name: (g.mute, g.lock) for g in channels.groups if g.mute or g.lock}
    for fcurve in channels.fcurves if only is None else only:
        address = fcurve.data_path, fcurve.array_index
        curve = (
            _keys_of(fcurve),
            fcurve.mute,
            fcurve.lock,
            fcurve.extrapolation,
            list(map(read_modifier, fcurve.modifiers)) if fcurve.modifiers else None,
            switched.get(group_of(fcurve)) if switched else None,
        )
        known = before.get(address)
        curves[address] = known if curve == known else curve
    return Snapshot(curves)
