"""An F-curve as plain data, which can be copied, compared and written back."""

import zlib
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from bpy.types import ID, FCurve
from numpy.typing import ArrayLike, NDArray

from ..options import LAST_FRAME
from .compat import SlotCurves, as_before_upgrade, group_of
from .data_paths import Address
from .modifiers import add_modifier, read_modifier
from .undo import Undo

# Blender's numbers for interpolations and handle types.
CONSTANT, LINEAR, BEZIER, BACK, ELASTIC = 0, 1, 2, 3, 7
FREE, AUTOMATIC, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)
# Keys closer than this are on one frame to Blender.
SAME_FRAME = 0.01
_MANY_KEYS = 32

# Each array is named for a keyframe's property. Bytes move ten times as fast as larger integers.
KeyArrays = dict[str, NDArray[Any]]
_KEY_FIELDS: dict[str, tuple[type, int]] = {
    "co": (np.float32, 2),
    "interpolation": (np.uint8, 1),
    "handle_left_type": (np.uint8, 1),
    "handle_right_type": (np.uint8, 1),
    "handle_left": (np.float32, 2),
    "handle_right": (np.float32, 2),
    "easing": (np.uint8, 1),
    "period": (np.float32, 1),
    "amplitude": (np.float32, 1),
    "back": (np.float32, 1),
    "type": (np.uint8, 1),
    "select_control_point": (np.bool_, 1),
    "select_left_handle": (np.bool_, 1),
    "select_right_handle": (np.bool_, 1),
}
_MODIFIER_LOOKS = ("active", "show_expanded")
_PLAIN_HEADINGS = {
    (extrapolation, mute): zlib.crc32(repr((extrapolation, mute, [])).encode())
    for extrapolation in ("CONSTANT", "LINEAR")
    for mute in (False, True)
}


# Not frozen, since a bake makes thousands and that would double their cost.
@dataclass(slots=True)
class CurveData:
    """Bare keys are linear or constant, and only `co` and `interpolation`: Blender places handles.

    Nothing in it may change once its digest has been asked for.
    """

    address: Address
    group: str
    flags: dict[str, Any]
    modifiers: list[dict[str, Any]]
    keys: KeyArrays
    sampled: bool = False
    _digest: int | None = field(default=None, init=False)

    @property
    def is_bare(self) -> bool:
        return "handle_left" not in self.keys

    def has_properties_of(self, other: "CurveData") -> bool:
        """Whether the two are the same in all but their keys."""
        same_place = (self.address, self.group) == (other.address, other.group)
        return same_place and self.flags == other.flags and self.modifiers == other.modifiers

    @property
    def digest(self) -> int:
        """A checksum of all that bears on playback. Files store it, so its formula is fixed."""
        if self._digest is None:
            self._digest = self._checksum()
        return self._digest

    def has_digest(self, digest: int) -> bool:
        """Whether it is the curve that had this digest, in this Blender or an older one."""
        if self.digest == digest or not self.modifiers:
            return self.digest == digest
        return (
            replace(self, modifiers=list(map(as_before_upgrade, self.modifiers))).digest == digest
        )

    def _checksum(self) -> int:
        keys = self.keys
        kinds = keys["interpolation"]
        arrays = [keys["co"], kinds]
        if "handle_left" in keys and kinds.max(initial=0) >= BEZIER:
            for side in ("handle_left", "handle_right"):
                # Blender moves automatic handles by itself.
                types = keys[f"{side}_type"]
                arrays += [types, keys[side][(types == FREE) | (types == ALIGNED)]]
            if kinds.max() > BEZIER:
                arrays += [keys[name] for name in ("easing", "period", "amplitude", "back")]
        digest = heading_checksum(self.flags["extrapolation"], self.flags["mute"], self.modifiers)
        for array in arrays:
            digest = zlib.crc32(array.tobytes(), digest)
        return digest


def heading_checksum(extrapolation: str, mute: bool, modifiers: list[dict[str, Any]]) -> int:
    """Of what bears on a curve's playback besides its keys."""
    if not modifiers:
        return _PLAIN_HEADINGS[extrapolation, mute]
    settings = [
        [item for item in modifier.items() if item[0] not in _MODIFIER_LOOKS]
        for modifier in modifiers
    ]
    return zlib.crc32(repr((extrapolation, mute, settings)).encode())


address_of: Callable[[FCurve], Address] = attrgetter("data_path", "array_index")


def is_muted(fcurve: FCurve) -> bool:
    group = fcurve.group
    return bool(fcurve.mute or (group is not None and group.mute))


def curves_at(slot: SlotCurves, addresses: Collection[Address]) -> dict[Address, FCurve]:
    """Those of these curves that exist."""
    # Blender's own search is quick, but it starts from the top for each curve.
    if len(addresses) <= 100:
        found = {address: slot.find(*address) for address in addresses}
        return {address: fcurve for address, fcurve in found.items() if fcurve is not None}
    found = {address_of(fcurve): fcurve for fcurve in slot.fcurves}
    return {address: found[address] for address in addresses if address in found}


def key_array(points: Any, name: str) -> NDArray[Any]:
    kind, width = _KEY_FIELDS[name]
    array: NDArray[Any] = np.empty(len(points) * width, kind)
    points.foreach_get(name, array)
    return array.reshape(-1, width) if width > 1 else array


def read_field(all_points: Sequence[Any], bounds: list[int], name: str) -> NDArray[Any]:
    """One array of the keys of several curves, which start and stop at these bounds."""
    kind, width = _KEY_FIELDS[name]
    array: NDArray[Any] = np.empty(bounds[-1] * width, kind)
    # A slice of this is quicker to make and to hand over than a slice of the array.
    view = array.data
    for points, start, stop in zip(all_points, bounds, bounds[1:], strict=False):
        points.foreach_get(name, view[start * width : stop * width])
    return array.reshape(-1, width) if width > 1 else array


def end_to_end(fcurves: Sequence[FCurve], *names: str) -> tuple[list[NDArray[Any]], list[int]]:
    """These arrays of all the curves' keys, and where each curve starts and stops in them.

    A rig has thousands of curves, which can then go through each step of numpy together.
    """
    all_points = [fcurve.keyframe_points for fcurve in fcurves]
    bounds = [0, *accumulate(map(len, all_points))]
    return [read_field(all_points, bounds, name) for name in names], bounds


def curves_with(keys: ArrayLike, bounds: list[int]) -> NDArray[np.intp]:
    """The curve that each of these keys is in, among curves that lie end to end."""
    return np.searchsorted(bounds, np.asarray(keys), side="right") - 1


def describe(fcurve: FCurve, keys: KeyArrays, sampled: bool = False) -> CurveData:
    """The curve, but with these keys."""
    flags: dict[str, Any] = {
        "extrapolation": fcurve.extrapolation,
        "mute": fcurve.mute,
        "lock": fcurve.lock,
        "hide": fcurve.hide,
        "color_mode": fcurve.color_mode,
        "auto_smoothing": fcurve.auto_smoothing,
    }
    if flags["color_mode"] == "CUSTOM":
        flags["color"] = fcurve.color[:]
    modifiers = (
        [read_modifier(modifier) for modifier in fcurve.modifiers] if fcurve.modifiers else []
    )
    return CurveData(address_of(fcurve), group_of(fcurve), flags, modifiers, keys, sampled)


def read_curve(fcurve: FCurve) -> CurveData:
    if fcurve.sampled_points:
        co = key_array(fcurve.sampled_points, "co")
        return describe(
            fcurve, {"co": co, "interpolation": np.full(len(co), LINEAR, np.uint8)}, True
        )
    points = fcurve.keyframe_points
    return describe(fcurve, {name: key_array(points, name) for name in _KEY_FIELDS})


def read_baked(fcurves: Sequence[FCurve]) -> list[CurveData]:
    """Like `read_curve`, but a curve of only linear and constant keys is read bare."""
    (co, kinds), bounds = end_to_end(fcurves, "co", "interpolation")
    shaped = set(np.unique(curves_with(np.flatnonzero(kinds >= BEZIER), bounds)).tolist())
    return [
        read_curve(fcurve)
        if number in shaped or fcurve.sampled_points
        else describe(fcurve, {"co": co[start:stop], "interpolation": kinds[start:stop]})
        for number, (fcurve, (start, stop)) in enumerate(
            zip(fcurves, pairwise(bounds), strict=True)
        )
    ]


def write_flags(fcurve: FCurve, data: CurveData) -> None:
    for name, value in data.flags.items():
        if name == "color" or value != getattr(fcurve, name):
            setattr(fcurve, name, value)


def _set_smoothing(fcurve: FCurve, data: CurveData) -> None:
    """Blender then places the handles again, so this is best done while there are no keys."""
    if fcurve.auto_smoothing != data.flags["auto_smoothing"]:
        fcurve.auto_smoothing = data.flags["auto_smoothing"]


def _write_through_samples(fcurve: FCurve, data: CurveData) -> bool:
    """Gives a curve bare keys, with their handles, in half the time of the usual calls.

    Blender takes the `co` of samples as one block, but that of keys one by one. It turns samples
    into keys faithfully only from a whole frame on, and so this returns whether it could.
    """
    co, kinds = data.keys["co"], data.keys["interpolation"]
    count = len(co)
    if count < _MANY_KEYS or (first := co.item(0)) % 1 or abs(first) + count > LAST_FRAME:
        return False
    if not fcurve.keyframe_points:
        fcurve.keyframe_points.add(1)
    # Blender plays the old keys on these frames, which is quickest beyond the last key.
    fcurve.convert_to_samples(LAST_FRAME - count, LAST_FRAME)
    _set_smoothing(fcurve, data)
    fcurve.sampled_points.foreach_set("co", co.ravel())
    fcurve.convert_to_keyframes(int(first), int(first) + count)
    if CONSTANT in kinds.tobytes():
        fcurve.keyframe_points.foreach_set("interpolation", kinds)
    return True


def _write_samples(fcurve: FCurve, data: CurveData) -> None:
    co = data.keys["co"]
    if len(fcurve.sampled_points) != len(co):
        _clear_samples(fcurve)
        fcurve.keyframe_points.clear()
        fcurve.keyframe_points.add(1)
        fcurve.convert_to_samples(0, len(co))
    _set_smoothing(fcurve, data)
    fcurve.sampled_points.foreach_set("co", co.ravel())


def _clear_samples(fcurve: FCurve) -> None:
    if fcurve.sampled_points:
        # Clearing them would lose their count and not free them.
        fcurve.convert_to_keyframes(0, 1)


def _write_anew(fcurve: FCurve, data: CurveData) -> None:
    while fcurve.modifiers:
        fcurve.modifiers.remove(fcurve.modifiers[-1])
    is_bare = data.is_bare
    if data.sampled:
        _write_samples(fcurve, data)
    else:
        _clear_samples(fcurve)
        if not is_bare or not _write_through_samples(fcurve, data):
            points = fcurve.keyframe_points
            points.clear()
            _set_smoothing(fcurve, data)
            points.add(len(data.keys["co"]))
            for name, array in data.keys.items():
                points.foreach_set(name, array.ravel())
            if is_bare:
                points.handles_recalc()
    for modifier in data.modifiers:
        add_modifier(fcurve, modifier)
    if data.modifiers and not is_bare:
        # A Cycles modifier moves the end handles when it is added.
        for name in ("handle_left", "handle_right"):
            fcurve.keyframe_points.foreach_set(name, data.keys[name].ravel())


def write_keys(fcurve: FCurve, data: CurveData, old: CurveData | None = None) -> None:
    """Replaces the keys, smoothing and modifiers. `old` is what the curve holds, if known."""
    if (
        old is None
        or len(fcurve.keyframe_points) != len(data.keys["co"])
        or old.modifiers != data.modifiers
        or not all(each.is_bare and not each.sampled for each in (old, data))
    ):
        _write_anew(fcurve, data)
        return
    # In place, the keys stay as selected as they were.
    points, kinds = fcurve.keyframe_points, data.keys["interpolation"]
    _set_smoothing(fcurve, data)
    points.foreach_set("co", data.keys["co"].ravel())
    if old.keys["interpolation"].tobytes() != kinds.tobytes():
        points.foreach_set("interpolation", kinds)
    points.handles_recalc()


def copy_curves(source: SlotCurves, target: SlotCurves, owner: ID) -> None:
    """Gives empty channels the same curves."""
    make = target.maker()
    for original in source.fcurves:
        data = read_curve(original)
        fcurve = make(*data.address, data.group)
        write_flags(fcurve, data)
        write_keys(fcurve, data)
        with suppress(ValueError):  # A curve whose property is gone has no flags to take.
            owner.path_resolve(fcurve.data_path)
            fcurve.update_autoflags(owner)


def on_any(frames: NDArray[np.float64], wanted: ArrayLike) -> NDArray[np.bool_]:
    """Which of the frames are, to Blender, one of those wanted."""
    wanted = np.sort(np.ravel(wanted))
    before, after = (np.searchsorted(wanted, frames + d) for d in (-SAME_FRAME, SAME_FRAME))
    found: NDArray[np.bool_] = after > before
    return found


def put_curve(slot: SlotCurves, data: CurveData) -> FCurve:
    """Makes the slot's curve at this address, which it need not have yet, just like the data."""
    fcurve = slot.find(*data.address) or slot.new(*data.address, data.group)
    write_flags(fcurve, data)
    write_keys(fcurve, data)
    return fcurve


def remove_curve(slot: SlotCurves, address: Address) -> None:
    fcurve = slot.find(*address)
    if fcurve is not None:
        slot.remove(fcurve)


def restore_curves_on_failure(slot: SlotCurves, addresses: Collection[Address], undo: Undo) -> None:
    """Has these curves put back as they are now, or removed if there are none."""
    addresses = [address for address in addresses if undo.is_first((slot, address))]
    fcurves = curves_at(slot, addresses)
    for address in addresses:
        if address in fcurves:
            undo.callback(put_curve, slot, read_curve(fcurves[address]))
        else:
            undo.callback(remove_curve, slot, address)
