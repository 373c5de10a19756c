"""Reads a .bvh, .fbx, .glb or .gltf file with Blender's importer, as clips at its own rate."""

import locale
import math
import re
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, FCurve

from ..animation.bindings import has_keys
from ..animation.blender import compat, curves, nla
from ..animation.blender.compat import SlotCurves
from ..animation.errors import TCBError
from ..animation.exporting.exporters import run
from ..animation.exporting.rest import value_of
from ..animation.options import LAST_FRAME
from ..animation.report import named
from ..interp.arrays import Floats
from .bvh import read_bvh
from .engine_files import check_gltf, fbx_layers
from .frame_rates import on_frames, rate_of_keys

# Each owner's part in each clip, by the clip's name in the file, and in the file's order.
Clips = dict[str, dict[ID, SlotCurves]]
_IMPORTERS = {
    "bvh": ("import_anim", "io_anim_bvh"),
    "fbx": ("import_scene", "io_scene_fbx"),
    "gltf": ("import_scene", "io_scene_gltf2"),
}


def import_clips(source: Path, scale: float) -> tuple[list[str], list[str]]:
    """Into an empty file, which then plays the first clip. Returns their names, and warnings."""
    data, warnings = source.read_bytes(), list[str]()
    if not data.strip():
        raise TCBError("it is empty")
    if source.suffix.lower() == ".bvh":
        clips = _import_bvh(source, data, scale, warnings)
    elif source.suffix.lower() == ".fbx":
        clips = _import_fbx(source, data, scale, warnings)
    else:
        clips = _import_gltf(source, data, warnings)
    if not clips:
        raise TCBError("it has no animation")
    _name_actions(clips, warnings)
    _play_first(clips)
    return list(clips), warnings


def _run_importer(kind: str, path: Path, **options: Any) -> None:
    group, add_on = _IMPORTERS[kind]
    operators = getattr(bpy.ops, group)
    if kind not in dir(operators):
        raise TCBError(f"Blender's importer is switched off; enable the add-on {add_on}")
    run(
        getattr(operators, kind),
        "Blender cannot import it",
        filepath=str(path.absolute()),
        **options,
    )


def _import_bvh(source: Path, data: bytes, scale: float, warnings: list[str]) -> Clips:
    bvh = read_bvh(data)
    if bvh.frames > bvh.promised_frames:
        warnings.append(f"it has {bvh.frames:,} frames, though it says {bvh.promised_frames:,}")
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, source.name)
        try:
            # The importer reads it in the system's encoding.
            clean.write_text(bvh.text, locale.getpreferredencoding(False))
        except UnicodeEncodeError as error:
            text = f"a joint's name is not in the system's encoding, {error.encoding}"
            raise TCBError(f"{text}; set PYTHONUTF8=1") from error
        _run_importer("bvh", clean, global_scale=scale)
    _set_rate(bvh.rate)
    (rig,) = bpy.data.objects
    return {part.action.name: {rig: part} for part in filter(None, [compat.assigned_slot(rig)])}


def _import_fbx(source: Path, data: bytes, scale: float, warnings: list[str]) -> Clips:
    layers = fbx_layers(data)
    _run_importer("fbx", source, global_scale=scale, anim_offset=0)
    clips = _fbx_clips(layers, warnings)
    render = bpy.context.scene.render
    _retime(clips, render.fps / render.fps_base, 1, warnings)
    return clips


def _fbx_clips(layers: list[tuple[str, str]], warnings: list[str]) -> Clips:
    """The importer makes an action `owner|take|layer` for each, and ties only the first to it."""
    actions = sorted(bpy.data.actions, key=lambda action: action.session_uid)
    parts = [part for action in actions for part in compat.slots_in(action) if has_keys(part)]
    places = [
        (take, layer, owner, f"{owner.name}|{take}" + ("" if layer == take else f"|{layer}"))
        for take, layer in layers
        for owner in compat.all_owners()
    ]
    found: dict[int, SlotCurves] = {}
    for is_named in (str.__eq__, _is_altered):
        for number, (_, _, owner, name) in enumerate(places):
            fitting = (part for part in parts if is_named(part.action.name, name))
            # A camera may have its object's name.
            own = (p for p in fitting if value_of(owner, p.fcurves[0].data_path) is not None)
            if number not in found and (part := next(own, None)) is not None:
                found[number] = part
                parts.remove(part)
    warnings += [f'the action "{part.action.name}" belongs to no take' for part in parts]

    clips: Clips = defaultdict(dict)
    for number in sorted(found):
        take, layer, owner, _ = places[number]
        if owner in clips[take]:
            warnings.append(f'the layer "{layer}" is not mixed into "{take}"; merge them first')
            take = f"{take}|{layer}"
        clips[take][owner] = found[number]
    return clips


def _is_altered(found: str, name: str) -> bool:
    """Whether Blender may have made that of this name: it cuts a long one, and numbers a twin."""
    stem = re.sub(r"\.\d{3,}$", "", found)
    # It may leave room for a number, and keeps a letter of several bytes whole.
    is_cut = len(found.encode()) > compat.MAX_NAME_BYTES - 8
    return name == stem or (is_cut and name.startswith(stem))


def _import_gltf(source: Path, data: bytes, warnings: list[str]) -> Clips:
    check_gltf(data, source.parent)
    _run_importer("gltf", source, disable_bone_shape=True)
    clips: Clips = defaultdict(dict)
    for owner in compat.all_owners():
        # The importer stashes each clip on a track of its name, with the first on top.
        tracks = owner.animation_data.nla_tracks
        for track in reversed(tracks[:]):
            for part in filter(None, map(compat.held_by, track.strips)):
                if has_keys(part):
                    clips[part.action.name if compat.HAS_SLOTS else track.name][owner] = part
            tracks.remove(track)
    # It makes the last clip first.
    clips = dict(
        sorted(clips.items(), key=lambda clip: -next(iter(clip[1].values())).action.session_uid)
    )
    cubic = [
        f'"{name}"'
        for name, parts in clips.items()
        if curves.BEZIER in curves.end_to_end(_curves_of(parts), "interpolation")[0][0]
    ]
    if cubic:
        warnings.append(
            f"Blender's importer drops the tangents of the cubic keys in {named(cubic)}"
        )
    _retime(clips, None, 0, warnings)
    return clips


def _curves_of(parts: dict[ID, SlotCurves]) -> list[FCurve]:
    return [curve for part in set(parts.values()) for curve in part.fcurves]


def _set_rate(rate: float) -> None:
    render = bpy.context.scene.render
    render.fps = max(round(rate), 1)
    render.fps_base = render.fps / rate


def _retime(clips: Clips, stated: float | None, origin: int, warnings: list[str]) -> None:
    """Gives the scene the file's rate, and puts the keys on its frames. Time 0 is at `origin`."""
    if not clips:
        return
    # The importers place keys by this whole number, even where the file says 29.97.
    imported_rate = bpy.context.scene.render.fps
    times: dict[str, Floats] = {}
    for name, parts in clips.items():
        (keys,), _ = curves.end_to_end(_curves_of(parts), "co")
        if not np.isfinite(keys).all():
            raise TCBError(f'the clip "{name}" has a key that is not a finite number')
        times[name] = np.unique(keys[:, 0]).astype(float) / imported_rate
    rate = rate_of_keys([own - own[0] for own in times.values()], stated)
    _set_rate(rate)
    if stated is not None and rate != stated:
        warnings.append(f"it says {stated:.5g} frames a second, but its keys are at {rate:.5g}")

    for name, parts in clips.items():
        start, end = times[name][[0, -1]]
        first = origin + round(start * rate)
        # A take that is timed by the clock may lie beyond Blender's timeline.
        if first < 0 or origin + end * rate > LAST_FRAME:
            first = origin
        for curve in _curves_of(parts):
            keys = curves.key_array(curve.keyframe_points, "co")
            seconds = keys[:, 0].astype(float) / imported_rate - start
            frames = first + seconds * rate
            keys[:, 0] = np.where(on_frames(seconds, rate), np.rint(frames), frames)
            curve.keyframe_points.foreach_set("co", keys.ravel())
            curve.update()


def _name_actions(clips: Clips, warnings: list[str]) -> None:
    """Makes each clip one action of its name, as far as Blender's actions have slots."""
    for name, parts in clips.items():
        leader = max(parts.values(), key=lambda part: len(part.fcurves)).action
        others = {owner: part for owner, part in parts.items() if part.action != leader}
        if compat.HAS_SLOTS:
            for owner, part in others.items():
                parts[owner] = compat.new_slot(leader, owner)
                curves.copy_curves(part, parts[owner], owner)
            bpy.data.batch_remove({part.action for part in others.values()})
        elif others:
            apart = named([f'"{part.action.name}"' for part in others.values()])
            warnings.append(
                f'before Blender 4.4, parts of "{name}" are clips of their own: {apart}'
            )
        leader.name = name


def _play_first(clips: Clips) -> None:
    name, first = next(iter(clips.items()))
    for owner in compat.all_owners():
        owner.animation_data.action = None
        if owner in first:
            compat.hold(owner.animation_data, first[owner])
    if len(clips) > 1:
        for own_name, parts in clips.items():
            for owner, part in parts.items():
                nla.add_hidden_track(owner.animation_data, own_name, {own_name: part})
    ranges = np.array([part.action.frame_range for part in first.values()])
    scene = bpy.context.scene
    # An export of the whole scene is named after it.
    scene.name = name
    scene.frame_start, scene.frame_end = math.floor(ranges.min()), math.ceil(ranges.max())
    scene.frame_set(scene.frame_start)
