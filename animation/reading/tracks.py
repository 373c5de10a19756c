"""Reads a source's F-curves into tracks, and says which curves cannot be splined."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np
from bpy.types import ID, FCurve
from mathutils import Euler, Quaternion, Vector

from ..bindings import Binding
from ..blender import nla
from ..blender.curves import key_array
from ..blender.data_paths import Address, split_bone
from ..blender.slot_keys import SlotKeys, with_modes
from ..options import Options
from ..report import Report
from ..storage.record_table import Records
from . import meanings
from .chosen_tracks import chosen_tracks
from .remarks import Remark, warn
from .source_keys import Array as Array
from .source_keys import Curve as Curve
from .source_keys import read_keys

Kind = Literal["float", "euler", "quaternion", "axis_angle"]
Category = Literal["location", "rotation", "scale", "other"]

_SWITCH = "it is a switch, a whole number or a choice"


class Property(NamedTuple):
    """What a data path leads to."""

    kind: Kind | None  # None for booleans, integers, enums and anything else without in-betweens.
    values: tuple[Any, ...]
    order: str = "XYZ"


@dataclass(slots=True)
class Track:
    path: str
    kind: Kind
    order: str
    # The property's own values, which stand in for channels that have no curve.
    rest: list[float]
    records: Records
    curves: list[Curve] = field(default_factory=list)
    # Whether a channel is out of the bake's hands: muted, locked, sampled, driven or a strip's.
    partial: bool = False
    # Whether the rotation mode is itself animated, so that the Euler order is not fixed.
    mode_changes: bool = False
    # The rotation mode, if that keeps the track from being played.
    ignoring_mode: str | None = None
    # The values beyond which the property loses its meaning.
    limits: meanings.Limits = meanings.NO_LIMITS
    # Whether it is the rotation of a camera.
    is_camera: bool = False

    @property
    def mode(self) -> str:
        """For a rotation, Blender's name for the mode that plays it."""
        return self.order if self.kind == "euler" else self.kind.upper()


def resolve(owner: ID, path: str) -> Property | None:
    """The property at the path, or None if there is none."""
    try:
        value = owner.path_resolve(path)
    except ValueError:
        return None
    if isinstance(value, Euler):
        return Property("euler", value[:], value.order)
    if isinstance(value, Quaternion):
        return Property("quaternion", value[:])
    if isinstance(value, Vector):
        return Property("float", value[:])
    values = (
        tuple(value) if hasattr(value, "__getitem__") and not isinstance(value, str) else (value,)
    )
    if values and hasattr(values[0], "__len__") and not isinstance(values[0], str):
        values = tuple(np.ravel(values).tolist())
    if not values or not isinstance(values[0], float):
        return Property(None, values)
    is_axis_angle = path.rpartition(".")[2] == "rotation_axis_angle"
    return Property("axis_angle" if is_axis_angle else "float", values)


def category_of(path: str) -> Category:
    name = split_bone(path)[1].removeprefix("delta_")
    if name in ("rotation_euler", "rotation_quaternion", "rotation_axis_angle"):
        return "rotation"
    return "location" if name == "location" else "scale" if name == "scale" else "other"


def why_not_splined(fcurve: FCurve, prop: Property | None) -> str | None:
    if prop is None or not 0 <= fcurve.array_index < len(prop.values):
        return "it animates something that no longer exists"
    if prop.kind is None:
        return _SWITCH
    group = fcurve.group
    if fcurve.mute or (group is not None and group.mute):
        return "it is muted"
    if fcurve.lock or (group is not None and group.lock):
        return "it is locked"
    if not fcurve.keyframe_points:
        return "it holds samples, not keys" if fcurve.sampled_points else "it has no keys"
    return None


def _changes(fcurve: FCurve) -> bool:
    return len(set(key_array(fcurve.keyframe_points, "co")[:, 1])) > 1


def _is_mode(path: str) -> bool:
    return path.rpartition(".")[2] == "rotation_mode"


def source_curves(
    binding: Binding, keys: SlotKeys, report: Report, paths: Collection[str] | None = None
) -> dict[Address, FCurve]:
    """The curves of these keys, or just those that some tracks depend on."""
    wanted = None if paths is None else with_modes(paths)
    found: dict[Address, FCurve] = {}
    for address, fcurve in zip(keys.addresses, keys.fcurves, strict=True):
        if wanted is not None and address[0] not in wanted:
            continue
        if address in found:
            text = f"two curves animate channel {address[1]}; the later one is used"
            warn(report, binding, address[0], [Remark("Two curves for one channel", text)])
        found[address] = fcurve
    return found


def read_tracks(
    binding: Binding,
    keys: SlotKeys,
    fcurves: dict[Address, FCurve],
    options: Options,
    report: Report,
    rest: dict[Address, float],
    is_chosen: Callable[[str], bool] | None = None,
) -> list[Track]:
    """The tracks among these curves. `rest` has values that the baked action has overwritten."""
    owner = binding.owner
    props = {path: resolve(owner, path) for path in dict.fromkeys([at[0] for at in fcurves])}
    drivers = [driver for driver in owner.animation_data.drivers[:] if driver.data_path in props]
    partial = {driver.data_path for driver in drivers if not driver.mute}
    usable: dict[int, str] = {}
    chosen = chosen_tracks(binding.source, keys, options)
    for (path, index), fcurve in fcurves.items():
        if path not in chosen:
            continue
        reason = why_not_splined(fcurve, props[path])
        if reason is None and is_chosen is not None and not is_chosen(path):
            reason = "its bone is not selected"
        if reason is None:
            usable[keys.numbers[path, index]] = path
            continue
        # Keying a whole rig keys its switches too, and one that never flips has nothing to spline.
        if reason != _SWITCH or split_bone(path)[0] is None or _changes(fcurve):
            report.left_out.append(binding.note(path, f"copied as it is: {reason}"))
        if not fcurve.is_empty:
            partial.add(path)

    changing_modes = {
        path.rpartition(".")[0]
        for path in filter(_is_mode, props)
        if (path, 0) in fcurves and _changes(fcurves[path, 0])
    }
    curves, table = read_keys(binding, keys, list(usable), report)
    tracks: dict[str, Track] = {}
    for curve, path in zip(curves, usable.values(), strict=True):
        if path not in tracks:
            prop = props[path]
            assert prop is not None and prop.kind is not None
            values = [rest.get((path, index), value) for index, value in enumerate(prop.values)]
            track = tracks[path] = Track(path, prop.kind, prop.order, values, table)
            track.partial = path in partial
            track.mode_changes = path.rpartition(".")[0] in changing_modes
            if prop.kind == "float":
                track.limits = meanings.limits_of(owner, path)
            elif not track.mode_changes:
                track.ignoring_mode = meanings.ignoring_mode(owner, path, prop.kind)
                track.is_camera = (
                    path == "rotation_euler" and getattr(owner, "type", "") == "CAMERA"
                )
        tracks[path].curves.append(curve)
    for track in tracks.values():
        track.curves.sort(key=attrgetter("index"))
        if track.kind != "float" and len(track.curves) < len(track.rest):
            unkeyed = set(range(len(track.rest))) - {curve.index for curve in track.curves}
            own = binding.held or (binding.assigned,)
            track.partial |= nla.is_left_to_strips(owner, track.path, unkeyed, own)
    return list(tracks.values())
