"""Adds, removes and moves keys of a source. A key's settings go with it, in its tag."""

from collections.abc import Iterable, Sequence

import numpy as np
from bpy.types import FCurve
from numpy.typing import ArrayLike, NDArray

from ..bindings import Binding, why_locked
from ..blender import curves, nla
from ..blender.curves import (
    is_muted,
    key_array,
    on_any,
)
from ..blender.data_paths import Address
from ..blender.undo import Undo
from ..errors import TCBError
from ..options import LAST_FRAME
from ..reading.tracks import Array
from ..storage import record_sync, stored
from ..sync.edits import follow_edit
from .tuning import Pick


def is_editable(fcurve: FCurve) -> bool:
    locked = fcurve.lock or (fcurve.group is not None and fcurve.group.lock)
    return not (locked or is_muted(fcurve) or fcurve.sampled_points)


def frames_of(fcurve: FCurve) -> Array:
    return key_array(fcurve.keyframe_points, "co")[:, 0].astype(np.float64)


def keys_on(fcurve: FCurve, frames: ArrayLike) -> NDArray[np.intp]:
    """The positions of its keys that are on any of these frames of the action."""
    return np.flatnonzero(on_any(frames_of(fcurve), frames))


def picks_on(fcurves: Iterable[FCurve], frames: ArrayLike) -> list[Pick]:
    picks = (Pick(fcurve, keys_on(fcurve, frames)) for fcurve in fcurves)
    return [pick for pick in picks if len(pick.positions)]


def play_anew(binding: Binding) -> None:
    """Has the present frame follow the source's own curves. Exact and a bake see to theirs."""
    binding.source.action.update_tag()
    if not (binding.is_baked or binding.is_exact):
        nla.refresh(binding.owner)


def check_editable(binding: Binding) -> None:
    reason = why_locked(binding.owner)
    if reason is not None:
        raise TCBError(f"{binding.owner.name}: {reason}")
    stored.require_local(binding.source.action)


def restore_curves_on_failure(binding: Binding, addresses: Sequence[Address], undo: Undo) -> None:
    """Has these curves put back as they are now, or removed if there are none. Call it first."""
    check_editable(binding)
    if undo.is_first(binding.source):
        undo.callback(play_anew, binding)
    curves.restore_curves_on_failure(binding.source, addresses, undo)


def follow(binding: Binding, paths: set[str], undo: Undo) -> None:
    """Has the owner play the keys as they now are. Call it last."""
    addresses = [(path, index) for path in paths for index in range(4)]
    record_sync.sync_curves(binding.source, addresses)
    follow_edit(binding, paths, undo)
    play_anew(binding)


def place(pick: Pick, column: int, numbers: ArrayLike) -> None:
    """Gives keys new frames, with `column` 0, or new values. Their handles go with them."""
    points = pick.fcurve.keyframe_points
    arrays = {name: key_array(points, name) for name in ("handle_left", "handle_right", "co")}
    numbers = np.asarray(numbers, np.float32)
    shifts = numbers - arrays["co"][pick.positions, column]
    for name, array in arrays.items():
        old = array[pick.positions, column]
        array[pick.positions, column] = numbers if name == "co" else old + shifts
        points.foreach_set(name, array.ravel())
    if column == 0:
        points.sort()
    points.handles_recalc()


def insert(fcurve: FCurve, frame: float, value: float) -> None:
    """Adds an untuned key, which goes on as the key before it does."""
    points = fcurve.keyframe_points
    before = np.searchsorted(frames_of(fcurve), frame) - 1
    interpolation = points[int(before)].interpolation if before >= 0 else None
    key = points.insert(frame, value)
    key.select_control_point = key.select_left_handle = key.select_right_handle = False
    if interpolation is not None:
        key.interpolation = interpolation


def _begin(binding: Binding, picks: Sequence[Pick], undo: Undo) -> set[str]:
    restore_curves_on_failure(
        binding, [(each.data_path, each.array_index) for each, _ in picks], undo
    )
    return {each.data_path for each, _ in picks}


def remove(binding: Binding, picks: Sequence[Pick], undo: Undo) -> None:
    """As in Blender, a curve goes with its last key."""
    paths = _begin(binding, picks, undo)
    for fcurve, positions in picks:
        points = fcurve.keyframe_points
        if len(positions) == len(points):
            binding.source.remove(fcurve)
            continue
        for position in positions[::-1].tolist():
            points.remove(points[position], fast=True)
        points.handles_recalc()
    follow(binding, paths, undo)


def retime(binding: Binding, picks: Sequence[Pick], shift: float, undo: Undo) -> None:
    """Moves keys by so many frames of the action, but never onto another key."""
    paths = _begin(binding, picks, undo)
    scale, offset = nla.scene_time(binding.owner)
    for pick in picks:
        frames, path = frames_of(pick.fcurve)[pick.positions] + shift, pick.fcurve.data_path
        if not (np.abs(frames) <= LAST_FRAME).all():
            raise binding.error(path, f"a key's frame must be within ±{LAST_FRAME:,}")
        taken = np.setdiff1d(keys_on(pick.fcurve, frames), pick.positions)
        if len(taken):
            frame = frames_of(pick.fcurve)[taken[0]] * scale + offset
            raise binding.error(path, "there is already a key on this frame", frame)
        place(pick, 0, frames)
    follow(binding, paths, undo)


def set_values(
    binding: Binding, picks: Sequence[Pick], values: Sequence[float], undo: Undo
) -> None:
    """Gives the keys of each pick its value."""
    paths = _begin(binding, picks, undo)
    for pick, value in zip(picks, values, strict=True):
        if not np.isfinite(value):
            raise binding.error(pick.fcurve.data_path, f"the value must be finite, not {value}")
        place(pick, 1, value)
    follow(binding, paths, undo)
