"""Reads a source's F-curves into tracks, and says which curves cannot be splined."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from bpy.types import ID, FCurve
from mathutils import Euler, Quaternion
from numpy.typing import NDArray

from ..bindings import Binding
from ..blender import nla
from ..blender.curves import CONSTANT, SAME_FRAME, address_of, curves_with, end_to_end, key_array
from ..blender.paths import Address, split_bone
from ..report import Report, listed
from ..storage import records
from ..storage.record_table import Records, Rows
from . import meanings
from .own_shapes import OwnShapes, own_shapes
from .remarks import Remark, warn
from .repeats import Seam, cycles_of, repeated_ranges, seam_of

Kind = Literal["float", "euler", "quaternion", "axis_angle"]
Category = Literal["location", "rotation", "scale", "other"]
Array = NDArray[np.float64]

_SWITCH = "it is a switch, a whole number or a choice"


@dataclass(frozen=True)
class Property:
    """What a data path leads to."""

    kind: Kind | None  # None for booleans, integers, enums and anything else without in-betweens.
    values: tuple[Any, ...]
    order: str = "XYZ"


@dataclass(slots=True)
class Curve:
    """One channel's keys, sorted and one to a frame."""

    fcurve: FCurve
    index: int
    times: Array
    values: Array
    steps: NDArray[np.bool_]  # Which keys are Constant.
    rows: Rows  # Each key's row in the track's `records`.
    cycles: tuple[str, str] | None  # The modes of a Cycles modifier, before and after.
    extends: bool  # Whether it extrapolates linearly.
    in_order: bool
    seam: Seam | None = None  # How it repeats, by that modifier or with its action.
    shapes: OwnShapes | None = None

    @property
    def moves(self) -> bool:
        return bool((self.values != self.values[0]).any())


@dataclass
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


def resolve(owner: ID, path: str) -> Property | None:
    """The property at the path, or None if there is none."""
    try:
        value = owner.path_resolve(path)
    except ValueError:
        return None
    if isinstance(value, Euler):
        return Property("euler", tuple(value), value.order)
    if isinstance(value, Quaternion):
        return Property("quaternion", tuple(value))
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


def _read_keys(
    binding: Binding, fcurves: list[FCurve], report: Report
) -> tuple[list[Curve], Records]:
    found = records.look_up(binding.source.action, fcurves)
    (co, kinds, handles), bounds = end_to_end(fcurves, "co", "interpolation", "handle_right_type")
    times, values = co.T.astype(np.float64, order="C")

    if not np.isfinite(co).all():
        key = np.flatnonzero(~np.isfinite(co))[0] // 2
        path = fcurves[curves_with(key, bounds)].data_path
        raise binding.error(path, "the key is not a finite number; fix or delete it", times[key])
    used = np.flatnonzero(np.bincount(found.rows))
    fault = records.first_fault(found.table.records.take(used, axis=0))
    if fault is not None:
        key = np.argmax(found.rows == used[fault[0]])
        raise binding.error(fcurves[curves_with(key, bounds)].data_path, fault[1], times[key])
    lost_in = curves_with(found.lost, bounds)
    for curve in np.unique(lost_in).tolist():
        at = times[found.lost[lost_in == curve]].tolist()
        text = f"the settings of the key at {listed(at)} were not pasted with it; defaults are used"
        warn(report, binding, fcurves[curve].data_path, [Remark("Settings are lost", text, at[0])])

    crowded = np.diff(times) < SAME_FRAME
    crowded[np.array(bounds[1:-1], np.intp) - 1] = False
    disordered = set(curves_with(np.flatnonzero(crowded), bounds).tolist())
    steps = kinds == CONSTANT
    shapes = own_shapes(fcurves, bounds, co, kinds, handles, found.rows)
    ranges, curves = repeated_ranges(binding), []
    for number, fcurve in enumerate(fcurves):
        keys: slice | NDArray[np.intp] = slice(bounds[number], bounds[number + 1])
        if number in disordered:
            keys = bounds[number] + _sorted_keys(binding, fcurve, times[keys], report)
            shapes.pop(number, None)
        cycles, own_times = cycles_of(fcurve), times[keys]
        seam = seam_of(cycles, own_times[0], own_times[-1], ranges) if cycles or ranges else None
        curves.append(
            Curve(
                fcurve,
                fcurve.array_index,
                own_times,
                values[keys],
                steps[keys],
                found.rows[keys],
                cycles,
                fcurve.extrapolation == "LINEAR",
                number not in disordered,
                seam,
                shapes.get(number),
            )
        )
    return curves, found.table.records


def _sorted_keys(
    binding: Binding, fcurve: FCurve, times: Array, report: Report
) -> NDArray[np.intp]:
    order = np.argsort(times, kind="stable")
    last = np.append(np.diff(times[order]) >= SAME_FRAME, True)
    if last.all():
        text = "the keys are out of order, and were read in order of time"
        remark = Remark("Keys are out of order", text)
    else:
        frames = np.unique(times[order[~last]]).tolist()
        text = f"two keys share {listed(frames)}; the later one is used"
        remark = Remark("Two keys share a frame", text, frames[0])
    warn(report, binding, fcurve.data_path, [remark])
    kept: NDArray[np.intp] = order[last]
    return kept


def _changes(fcurve: FCurve) -> bool:
    return len(set(key_array(fcurve.keyframe_points, "co")[:, 1])) > 1


def _is_mode(path: str) -> bool:
    return path.rpartition(".")[2] == "rotation_mode"


def source_curves(
    binding: Binding, report: Report, paths: Collection[str] | None = None
) -> dict[Address, FCurve]:
    """The source's curves, or just those that some tracks depend on."""
    if paths is not None:
        stems = (path.rpartition(".") for path in paths)
        paths = {*paths, *(f"{stem}{dot}rotation_mode" for stem, dot, _ in stems)}
    found: dict[Address, FCurve] = {}
    for fcurve in binding.source.fcurves:
        if paths is None or fcurve.data_path in paths:
            address = address_of(fcurve)
            if address in found:
                text = f"two curves animate channel {address[1]}; the later one is used"
                warn(report, binding, address[0], [Remark("Two curves for one channel", text)])
            found[address] = fcurve
    return found


def read_tracks(
    binding: Binding,
    fcurves: dict[Address, FCurve],
    report: Report,
    rest: dict[Address, float],
    is_chosen: Callable[[str], bool] | None = None,
) -> list[Track]:
    """The tracks among these curves. `rest` has values that the baked action has overwritten."""
    owner = binding.owner
    props = {path: resolve(owner, path) for path in dict.fromkeys(path for path, _ in fcurves)}
    drivers = [each for each in owner.animation_data.drivers if not each.mute]
    partial = {driver.data_path for driver in drivers}
    usable = []
    for (path, _), fcurve in fcurves.items():
        reason = why_not_splined(fcurve, props[path])
        if reason is None and is_chosen is not None and not is_chosen(path):
            reason = "its bone is not selected"
        if reason is None:
            usable.append(fcurve)
            continue
        # Keying a whole rig keys its switches too, and one that never flips has nothing to spline.
        if reason != _SWITCH or split_bone(path)[0] is None or _changes(fcurve):
            report.left_out.append(binding.note(path, f"copied as it is: {reason}"))
        if not fcurve.is_empty:
            partial.add(path)

    changing_modes = {
        path.rpartition(".")[0]
        for (path, _), fcurve in fcurves.items()
        if _is_mode(path) and _changes(fcurve)
    }
    curves, table = _read_keys(binding, usable, report)
    tracks: dict[str, Track] = {}
    for curve in curves:
        path = curve.fcurve.data_path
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
        track.curves.sort(key=lambda curve: curve.index)
        if track.kind != "float" and len(track.curves) < len(track.rest):
            unkeyed = set(range(len(track.rest))) - {curve.index for curve in track.curves}
            own = binding.held or (binding.assigned,)
            track.partial |= nla.is_left_to_strips(owner, track.path, unkeyed, own)
    return list(tracks.values())
