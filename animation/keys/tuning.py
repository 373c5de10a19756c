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
from ..blender.slot_keys import track_curves
from ..blender.undo import Undo
from ..errors import LinkedSourceError, TCBError
from ..output.bake.reconciling import reconcile
from ..reading.tracks import resolve
from ..report import listed
from ..storage import records, stored, tags
from ..storage.record_table import SETTINGS, Records
from ..sync.edits import follow_edit, one_step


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


def records_of(binding: Binding, picks: Sequence[Pick]) -> Records:
    """The (n, 8) records of the picked keys, one pick after another."""
    found = records.look_up(binding.source.action, [pick.fcurve for pick in picks])
    rows = [found.rows_in(number)[pick.positions] for number, pick in enumerate(picks)]
    return found.table.records.take(np.concatenate([np.zeros(0, np.intp), *rows]), axis=0)


def _restore_tags(binding: Binding, picks: Sequence[Pick], undo: Undo) -> None:
    action, fcurves = binding.source.action, [pick.fcurve for pick in picks]
    if not undo.is_first(tuple(fcurves)):
        return
    if stored.SEEN not in action:
        undo.callback(action.pop, stored.SEEN, None)
    undo.callback(
        records.restore, action, records.table_of(action), fcurves, *tags.read_floats(fcurves)
    )


def tune(
    binding: Binding,
    picks: Sequence[Pick],
    settings: Mapping[str, float | NDArray[np.float64]],
    undo: Undo,
) -> None:
    """Changes the settings given, to one value or to one for each key, and updates a bake."""
    if picks:
        set_records(binding, picks, with_settings(records_of(binding, picks), settings), undo)


def with_settings(old: Records, settings: Mapping[str, float | NDArray[np.float64]]) -> Records:
    changed = old.copy()
    for name, value in settings.items():
        changed[:, SETTINGS.index(name)] = value
    return changed


def set_records(binding: Binding, picks: Sequence[Pick], changed: Records, undo: Undo) -> None:
    """Gives the picked keys these (n, 8) records, one pick after another."""
    action = binding.source.action
    stored.require_local(action)
    _restore_tags(binding, picks, undo)
    pieces = np.split(changed, np.cumsum([len(pick.positions) for pick in picks])[:-1])
    records.store_records(
        action, [(*pick, piece) for pick, piece in zip(picks, pieces, strict=True)]
    )
    follow_edit(binding, {pick.fcurve.data_path for pick in picks}, undo)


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
        frames = np.unique([key_array(each.keyframe_points, "co")[:, 0] for each in fcurves[:1]])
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
    found = records_of(binding, picks)[:, : len(SETTINGS)]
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
