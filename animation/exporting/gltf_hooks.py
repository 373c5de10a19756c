"""Has Blender's glTF exporter write a baked or Live clip once, under its source's name."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import bpy
from bpy.types import ID, Object

from ..bindings import held_clips, source_of
from ..blender import nla
from ..blender.compat import SlotCurves, all_owners, assigned_slot
from ..errors import TCBError
from ..output.bake.clips import Clip, clips_of
from ..storage import live_track, manifests, stored, ties
from . import gltf_lists
from .gltf_lists import Layers, Listed
from .splines import Splines, set_solo_track_aside


def _owner(obj: Object, kind: str) -> ID:
    if kind == "OBJECT":
        return obj
    return obj.data.shape_keys if kind in ("KEY", "SHAPEKEY") else obj.data


def _merge(animation: Any, other: Any) -> None:
    for channel in other.channels:
        channel.sampler += len(animation.samplers)
    animation.channels += other.channels
    animation.samplers += other.samplers


def _targets(animation: Any) -> set[tuple[int, str]]:
    targets = (channel.target for channel in animation.channels)
    return {(id(target.node), target.path) for target in targets}


class ClipHooks:
    """The exporter makes one for each export, and calls the methods that it knows by name."""

    def __init__(self) -> None:
        self._is_idle = not any(map(stored.has_any, bpy.data.actions))
        self._cleanup, self._swaps = ExitStack(), ExitStack()
        self._splines = Splines(self._cleanup, {})
        self._clips: dict[ID, dict[SlotCurves, Clip]] = {}
        # What each listed action becomes. A later Blender lists it again for each other action.
        self._results: dict[tuple[ID, SlotCurves], SlotCurves | None] = {}
        self._names: dict[str, str] = {}
        self._finish = self._put_back
        if not self._is_idle:
            # No hook is called when an export fails, but a timer or a save then still comes.
            bpy.app.handlers.save_pre.append(self._finish)
            if not bpy.app.background:
                bpy.app.timers.register(self._finish)

    def _put_back(self, *_: object) -> None:
        self._swaps.close()
        self._cleanup.close()

    def _clip(self, owner: ID, source: SlotCurves) -> Clip | None:
        """The owner's clip, or else that of another owner for whom the source is baked or Live."""
        for each in (
            owner,
            *ties.other_users(source, [owner]),
            *filter(live_track.track_of, all_owners()),
        ):
            if each not in self._clips:
                self._clips[each] = {clip.source: clip for clip in clips_of(each)}
            clip = self._clips[each].get(source)
            if each == owner and clip is not None:
                return clip
            if clip is None and each.id_type == owner.id_type and live_track.was_live(each, source):
                return Clip(each, source)
            if clip is not None and (clip.bake is not None or clip.is_live):
                return clip
        return None

    def _find_result(self, owner: ID, slot: SlotCurves, settings: Any) -> SlotCurves | None:
        if stored.LIVE in slot.action:
            return None
        try:
            source = source_of(owner, slot)
            clip = source and self._clip(owner, source)
            if source is None or (source == slot and not (clip and (clip.bake or clip.is_live))):
                return slot
            result = self._splines.of(clip or Clip(owner, source, slot, (slot,)))
        except TCBError as error:
            settings["log"].warning(
                f"TCB Splines: {error}. Its keys go out as they are", popup=True
            )
            return slot
        home = manifests.home_of(result.action) if stored.BAKE in result.action else source.action
        # An action that Blender has merged a bake into is a clip under its own name.
        if home is not None:
            self._names[result.action.name] = source.action.name
        self._results[owner, result] = result
        return result

    def _result(self, owner: ID, slot: SlotCurves, settings: Any) -> SlotCurves | None:
        if (owner, slot) not in self._results:
            self._results[owner, slot] = self._find_result(owner, slot, settings)
        return self._results[owner, slot]

    def gather_scene_hook(self, _scene: Any, _blender_scene: Any, settings: Any) -> None:
        """No hook lists the clips of lenses, lights and materials, so these hold their splines."""
        if self._is_idle or not settings.get("gltf_export_anim_pointer"):
            return
        data = [*bpy.data.cameras, *bpy.data.lights, *bpy.data.materials]
        for owner in filter(None, (*data, *(getattr(own, "node_tree", None) for own in data))):
            if (assigned := assigned_slot(owner)) is not None:
                # The exporter leaves the last clip that it has played.
                self._cleanup.callback(nla.assign, owner, assigned)
            for clip in held_clips(owner):
                result = self._result(owner, clip, settings)
                if result is not None and result != clip:
                    nla.replace(owner, [clip], result, self._cleanup)
            set_solo_track_aside(owner, self._cleanup)

    def gather_actions_hook(self, obj: Object | None, found: Any, settings: Any) -> None:
        if self._is_idle or obj is None:
            return
        changes: dict[Listed, Listed | None] = {}
        for each in gltf_lists.listed_actions(found):
            result = self._result(_owner(obj, each.kind), each.channels, settings)
            if result != each.channels:
                changes[each] = None if result is None else replace(each, channels=result)
        gltf_lists.change_actions(found, changes)

    def gather_tracks_hook(self, obj: Object, found: Any, _settings: Any) -> None:
        if self._is_idle:
            return
        kept: list[Layers] = []
        for layers in gltf_lists.listed_layers(found):
            if not layers.name.startswith((nla.SOURCE_TRACK, nla.LIVE_TRACK)):
                kept.append(layers)
            elif above := layers.tracks[1:]:
                # These blend with what is below them, which is not our track.
                if kept and kept[-1].kind == layers.kind:
                    kept[-1].tracks.extend(above)
                else:
                    tracks = _owner(obj, layers.kind).animation_data.nla_tracks
                    kept.append(Layers(above, tracks[above[0].idx].name, layers.kind))
        gltf_lists.set_layers(found, kept)

    def animation_track_switch_loop_hook(self, obj: Any, is_done: bool, settings: Any) -> None:
        """The exporter plays the strips themselves, so they hold the splines for that long."""
        self._swaps.close()
        if self._is_idle or is_done or not isinstance(obj, Object):
            return
        for owner in filter(None, (obj, getattr(obj.data, "shape_keys", None))):
            for clip in ties.clips_in_strips(owner):
                result = self._result(owner, clip, settings)
                if result is not None and result != clip:
                    nla.replace(owner, [clip], result, self._swaps)

    def gather_gltf_hook(self, _active: int, _scenes: Any, animations: Any, settings: Any) -> None:
        if self._is_idle:
            return
        for action in filter(stored.is_readable, bpy.data.actions):
            if (home := manifests.home_of(action)) is not None:
                self._names.setdefault(action.name, home.name)
        by_name: dict[str, Any] = {}
        ours = nla.SOURCE_TRACK, nla.LIVE_TRACK
        animations[:] = [own for own in animations if not (own.name or "").startswith(ours)]
        for animation in list(animations):
            animation.name = self._names.get(animation.name, animation.name)
            first = by_name.setdefault(animation.name, animation)
            # The slots of one source may have gone out through several actions.
            merges = settings.get("gltf_merge_animation") == "ACTION" and first is not animation
            if merges and _targets(first).isdisjoint(_targets(animation)):
                _merge(first, animation)
                animations.remove(animation)
        if bpy.app.timers.is_registered(self._finish):
            bpy.app.timers.unregister(self._finish)
        bpy.app.handlers.save_pre.remove(self._finish)
        self._put_back()
