"""Reads and changes the settings of chosen keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from bpy.types import ID, FCurve
from numpy.typing import NDArray

from ..bindings import Binding, require_binding
from ..blender.curves import SAME_FRAME, key_array
from ..blender.slot_keys import SlotKeys, track_curves
from ..blender.undo import Undo
from ..errors import LinkedSourceError, TCBError
from ..output.bake.reconciling import reconcile
from ..output.handles.starting import restore_keys_on_failure
from ..reading.tracks import resolve
from ..report import listed
from ..storage import marks, records, stored
from ..storage.record_table import MARKS, SETTINGS, SPLINE_WIDTH, Records
from ..storage.stored_options import is_driven
from ..sync.edits import follow_edit, keys_to_edit, one_step
from .freed import shown_records
from .using_splines import mark_tracks


@dataclass(frozen=True)
class KeySettings:
    tension: float = 0.0
    continuity: float = 0.0
    bias: float = 0.0
    ease_to: float = 0.0
    ease_from: float = 0.0


class Pick(NamedTuple):
    """Some keys of one of a source's curves, by their positions in it."""

    fcurve: FCurve
    positions: NDArray[np.intp]


def keys_at(fcurve: FCurve, frame: float) -> NDArray[np.intp]:
    frames = key_array(fcurve.keyframe_points, "co")[:, 0].astype(np.float64)
    return np.flatnonzero(np.abs(frames - np.float32(frame)) < SAME_FRAME)


class Picked:
    """The picked keys among those of their tracks, read once for an edit."""

    def __init__(self, binding: Binding, picks: Sequence[Pick], to_edit: bool = True) -> None:
        self.binding, self.paths = binding, {pick.fcurve.data_path for pick in picks}
        keys = (
            keys_to_edit(binding, self.paths)
            if to_edit
            else SlotKeys.of(binding.source, self.paths)
        )
        starts = (keys.bounds[keys.fcurve_numbers[pick.fcurve]] for pick in picks)
        where = [pick.positions + start for pick, start in zip(picks, starts, strict=True)]
        self.keys, self.where = keys, np.concatenate([np.zeros(0, np.intp), *where])

    def records(self) -> Records:
        """As the panel shows them, one pick after another."""
        return shown_records(self.binding, self.keys).records_at(self.where)

    def give(self, changed: Records, undo: Undo, takes_back: bool = True) -> None:
        """Gives the keys the settings of these records, which makes their tracks splines."""
        source, keys, where = self.binding.source, self.keys, self.where
        stored.require_local(source.action)
        restore_keys_on_failure(source, keys, undo)
        if self.binding.options.tracks == "chosen":
            mark_tracks(source, keys, self.paths, True)
        new = records.look_up(source.action, keys).records_at(where)
        new[:, :SPLINE_WIDTH] = changed[:, :SPLINE_WIDTH]
        if takes_back and not is_driven(source):
            new[:, MARKS] = new[:, MARKS].astype(np.int32) & ~marks.FREED
        records.put_records(source.action, keys, where, new)
        taken = np.zeros(keys.bounds[-1], np.bool_)
        taken[where] = takes_back
        follow_edit(self.binding, self.paths, undo, keys, taken)


def tune(
    binding: Binding,
    picks: Sequence[Pick],
    settings: Mapping[str, float | NDArray[np.float64]],
    undo: Undo,
) -> None:
    """Changes the settings given, to one value or to one for each key."""
    if picks:
        picked = Picked(binding, picks)
        picked.give(with_settings(picked.records(), settings), undo)


def with_settings(old: Records, settings: Mapping[str, float | NDArray[np.float64]]) -> Records:
    changed = old.copy()
    for name, value in settings.items():
        changed[:, SETTINGS.index(name)] = value
    return changed


def _picks(binding: Binding, path: str, frame: float, index: int | None) -> list[Pick]:
    if not isinstance(frame, Real) or not np.isfinite(float(frame)):
        raise binding.error(path, f"the frame must be a finite number, not {frame!r}")
    fcurves = [
        fcurve
        for fcurve in track_curves(binding.source, {path})
        if index in (None, -1, fcurve.array_index)
    ]
    if not fcurves:
        channel = "" if index is None else f" for channel {index}"
        raise binding.error(
            path, f'action "{binding.source.action.name}" has no curve{channel}', frame
        )
    fcurves.sort(key=lambda fcurve: fcurve.array_index)
    picks = [Pick(fcurve, keys_at(fcurve, frame)) for fcurve in fcurves]
    picks = [pick for pick in picks if len(pick.positions)]
    if not picks:
        frames = np.unique(
            [key_array(fcurve.keyframe_points, "co")[:, 0] for fcurve in fcurves[:1]]
        )
        near = np.sort(frames[np.argsort(np.abs(frames - frame))[:2]]).tolist()
        hint = f"; the nearest: {listed(near)}" if near else ""
        raise binding.error(path, f"there is no key on this frame{hint}", frame)
    return picks


def _binding_for(owner: ID, path: object) -> Binding:
    binding = require_binding(owner)
    if not isinstance(path, str):
        raise TCBError(f'{owner.name}: the data path must be text like "location", not {path!r}')
    return binding


def get_key(owner: ID, path: str, frame: float, index: int | None) -> KeySettings:
    binding = _binding_for(owner, path)
    # Of two keys on one frame, the later is the one that is baked.
    picks = [Pick(fcurve, at[-1:]) for fcurve, at in _picks(binding, path, frame, index)]
    found = Picked(binding, picks, to_edit=False).records()[:, : len(SETTINGS)]
    return KeySettings(*found[found.any(axis=1).argmax()].tolist())


def set_key(
    owner: ID, path: str, frame: float, index: int | None, settings: Mapping[str, Any]
) -> None:
    with one_step(is_shown=False) as undo:
        reconcile([owner], undo)
        binding = _binding_for(owner, path)
        picks = _picks(binding, path, frame, index)
        for name, value in settings.items():
            fault = records.why_not_a_setting(name, value)
            if fault is not None:
                raise binding.error(path, fault, frame)
        prop = resolve(binding.owner, path)
        if prop is not None and prop.kind is None:
            raise binding.error(
                path, "a switch, a whole number or a choice is never splined", frame
            )
        try:
            stored.require_local(binding.source.action)
        except LinkedSourceError as error:
            hint = f"{error} (api.make_source_local)"
            raise LinkedSourceError(str(binding.error(path, hint, frame))) from error
        tune(binding, picks, settings, undo)
