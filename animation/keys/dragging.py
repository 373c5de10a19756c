"""The quick way for a slider that is dragged over many keys, as on a whole rig.

A change of settings moves no key, and reaches only two keys to either side. So what was read is
kept from step to step, and only those frames are sampled again. `finish` then follows the edit in
the usual way, which renews the warnings and reaches everything else that hangs on the source.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, FCurve
from numpy.typing import NDArray

from ...interp.batch import sample_all
from ..bindings import Binding, binding_of
from ..blender import nla
from ..blender.compat import SlotCurves
from ..blender.curves import CurveData, curves_at, end_to_end, key_array
from ..blender.data_paths import Address
from ..blender.undo import all_or_nothing
from ..blender.updates import keys_await_update
from ..blender.values import set_value
from ..output.bake import hand_edits
from ..output.exact import solo as live
from ..output.exact.played import live_options
from ..output.exact.switch import problems_of
from ..output.handles import driving
from ..reading.motion import Motion
from ..reading.splines import motions_of, pace_leader
from ..storage import live_track, manifests, records, stored, tags
from ..storage.record_table import Records, Table
from ..sync import outputs
from .choosing import Chosen
from .tuning import Pick

# With fewer curves than this, the usual way is quick enough.
FEWEST_CURVES = 60
_REACH = 2


@dataclass(frozen=True)
class _Part:
    """One motion, and the curves that play it."""

    motion: Motion
    keys: NDArray[np.intp]
    # Which of the played frames the keys reach, and those frames.
    reached: NDArray[np.intp]
    frames: NDArray[np.float64]
    fcurves: list[FCurve]
    points: list[Any]
    co: NDArray[np.float32]  # (channels, frames, 2)


@dataclass
class _Source:
    """All that the steps need of one owner."""

    binding: Binding
    fcurves: list[FCurve]
    floats: tags.Floats
    bounds: list[int]
    keys: NDArray[np.intp]
    table: Table
    records: Records
    selected: bytes
    played: SlotCurves | None
    parts: list[_Part]
    # A bake's curves, whose checksums each step must renew.
    baked: dict[Address, CurveData]


@dataclass
class _Drag:
    # What the slider and the choice of keys hang on, besides the selection of keys.
    name: Hashable = None
    sources: list[_Source] = field(default_factory=list)
    unfinished: list[tuple[ID, set[str]]] = field(default_factory=list)
    is_stepping: bool = False


_drag = _Drag()


def is_stepping() -> bool:
    """Whether the update that Blender reports is a step's own."""
    return _drag.is_stepping


def stop() -> None:
    """After any other change to an action, what was read no longer holds."""
    _drag.name, _drag.sources = None, []


def forget() -> None:
    stop()
    _drag.unfinished = []


def _selection(source: SlotCurves) -> bytes:
    return end_to_end(list(source.fcurves), "select_control_point")[0][0].tobytes()


def _part(motion: Motion, picks: dict[int, Pick], fcurves: list[FCurve]) -> _Part | None:
    """None unless every channel has the same keys picked, and plays nothing but this spline."""
    recipe, curves = motion.recipe, [c for c in motion.track.curves if c.index in motion.indices]
    own = [picks.get(index) for index in motion.indices]
    positions = {None if each is None else each.positions.tobytes() for each in own}
    is_plain = motion.pace is None and motion.kept is None and len(positions) == 1
    if not is_plain or own[0] is None or len(fcurves) != len(own):
        return None
    if not all(each.in_order and len(each.times) == len(recipe.times) for each in curves):
        return None
    points = [each.sampled_points or each.keyframe_points for each in fcurves]
    if len(set(map(len, points))) > 1:
        return None
    co, keys = np.array([key_array(each, "co") for each in points]), own[0].positions
    frames = co[0, :, 0].astype(np.float64)
    first, last = recipe.times[
        np.clip([keys[0] - _REACH, keys[-1] + _REACH], 0, len(recipe.times) - 1)
    ]
    reaches_all = recipe.options.ends == "loop" or recipe.turns is not None
    reached = np.flatnonzero(((frames >= first) & (frames <= last)) | reaches_all)
    return _Part(motion, keys, reached, frames[reached], fcurves, points, co)


def _parts(binding: Binding, picks: Sequence[Pick], played: SlotCurves) -> list[_Part] | None:
    manifest = manifests.manifest_of(played) if binding.is_baked else None
    options = live_options(binding) if manifest is None else manifest.options
    if options.output != "dense" or options.speed != "keyed" or options.only_selected_bones:
        return None
    if (manifest is not None and manifest.retimed) or pace_leader(binding) is not None:
        return None
    tracks: dict[str, dict[int, Pick]] = defaultdict(dict)
    for pick in picks:
        tracks[pick.fcurve.data_path][pick.fcurve.array_index] = pick
    motions = motions_of(binding, options, tracks)
    motions = [each for each in motions if tracks[each.track.path].keys() & set(each.indices)]
    addresses = [[(each.track.path, index) for index in each.indices] for each in motions]
    found = curves_at(played, [address for some in addresses for address in some])
    parts = [
        _part(motion, tracks[motion.track.path], [found[at] for at in some if at in found])
        for motion, some in zip(motions, addresses, strict=True)
    ]
    return None if None in parts else list(filter(None, parts))


def _read(binding: Binding, picks: Sequence[Pick]) -> _Source | None:
    action, played, baked = binding.source.action, None, {}
    if driving.is_driven(action) or not stored.is_local(action):
        return None
    if binding.is_baked:
        played, manifest = binding.assigned, manifests.manifest_of(binding.assigned)
        unedited = manifest and hand_edits.read_unedited(played, manifest)
        if not unedited or not stored.is_local(played.action):
            return None
        baked = unedited
    elif binding.is_live:
        live.follow(binding.owner)
        played = (
            None
            if problems_of(binding)
            else live_track.played_by(live_track.track_of(binding.owner))
        )
        if played is None:
            return None
    parts = [] if played is None else _parts(binding, picks, played)
    if parts is None:
        return None
    fcurves = [pick.fcurve for pick in picks]
    found, (floats, bounds) = records.look_up(action, fcurves), tags.read_floats(fcurves)
    keys = np.concatenate([each.positions + at for each, at in zip(picks, bounds, strict=False)])
    before, selected = found.table.records[found.rows[keys]], _selection(binding.source)
    return _Source(
        binding, fcurves, floats, bounds, keys, found.table, before, selected, played, parts, baked
    )


def _store(source: _Source, column: int, value: float) -> None:
    source.records[:, column] = value
    # Each step starts from the first table, so the records of the steps between do not pile up.
    table, names = source.table.holding(source.records)
    action = source.binding.source.action
    records.store_table(action, table)
    floats = tags.with_tags(source.fcurves, source.floats, source.keys, names)
    tags.write_floats(source.fcurves, floats, source.bounds)
    action.update_tag()


def _sample(parts: list[_Part], column: int, value: float) -> None:
    recipes = []
    for part in parts:
        settings = part.motion.recipe.settings.copy()
        settings[part.keys, column] = value
        recipes.append(part.motion.recipe._replace(settings=settings))
    for part, values in zip(
        parts, sample_all(recipes, [each.frames for each in parts]), strict=True
    ):
        if len(part.frames):
            part.co[:, part.reached, 1] = part.motion.in_channels(values, part.frames).T


def _write(source: _Source, played: SlotCurves) -> None:
    binding, frame = source.binding, bpy.context.scene.frame_current_final
    for part in source.parts:
        for fcurve, points, co in zip(part.fcurves, part.points, part.co, strict=True):
            before = fcurve.evaluate(frame)
            points.foreach_set("co", co.ravel())
            if not source.baked and (now := fcurve.evaluate(frame)) != before:
                set_value(binding.owner, (fcurve.data_path, fcurve.array_index), now)
    played.action.update_tag()
    manifest = manifests.manifest_of(played) if source.baked else None
    if manifest is not None:
        digests = dict(manifest.digests)
        for part in source.parts:
            for index, co in zip(part.motion.indices, part.co, strict=True):
                data = source.baked[part.motion.track.path, index]
                digests[data.address] = data.digest_with(co)
        manifests.write_manifest(played, binding.source, replace(manifest, digests=digests))
        nla.refresh(binding.owner)


def _step(column: int, value: float) -> None:
    for source in _drag.sources:
        _store(source, column, value)
        if source.played is not None:
            _sample(source.parts, column, value)
            _write(source, source.played)
    # With this change taken in at once, any that Blender reports later is another.
    _drag.is_stepping = True
    try:
        bpy.context.view_layer.update()
    finally:
        _drag.is_stepping = False


def start(name: Hashable, chosen: Chosen, column: int, value: float) -> bool:
    """Takes the first step, unless these keys are for the usual way."""
    if sum(len(picks) for _, picks in chosen) < FEWEST_CURVES:
        return False
    if len({binding.source.action for binding, _ in chosen}) < len(chosen):
        return False
    sources = [_read(binding, picks) for binding, picks in chosen]
    if None in sources:
        return False
    _drag.name, _drag.sources = name, list(filter(None, sources))
    _drag.unfinished = [
        (each.binding.owner, {f.data_path for f in each.fcurves}) for each in _drag.sources
    ]
    _step(column, value)
    return True


def go_on(name: Hashable, column: int, value: float) -> bool:
    """Takes another step, if nothing but the value has changed since the last."""
    if not _drag.sources or name != _drag.name or keys_await_update():
        return False
    if any(each.selected != _selection(each.binding.source) for each in _drag.sources):
        return False
    _step(column, value)
    return True


def _finish(owner: ID, paths: set[str], undo: ExitStack) -> None:
    try:
        binding = binding_of(owner)
    except ReferenceError:
        # It has been deleted since.
        return
    if binding is None or (binding.is_baked and hand_edits.is_edited(binding.assigned)):
        return
    outputs.follow_action(binding.source.action)
    outputs.follow_edit(binding, paths, undo)
    for fcurve in binding.assigned.fcurves if binding.is_baked else ():
        if fcurve.data_path in paths:
            fcurve.keyframe_points.handles_recalc()


def finish() -> None:
    unfinished = _drag.unfinished
    forget()
    with all_or_nothing() as undo:
        for owner, paths in unfinished:
            _finish(owner, paths, undo)
