"""Puts the scene into a state that is wholly defined, and back again.

On the stage, no mode, playhead or setting of the scene counts, and every animated property is at
rest until a clip plays it. Nothing may see or save the file while it is there.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
from bpy.types import ID, Collection, Object

from ..bindings import covered_by, playing_clips
from ..blender import compat, nla
from ..blender.compat import SlotCurves
from ..blender.undo import change
from ..blender.updates import edits_ignored
from ..reading.unbaked import movers_of, reached
from ..report import Report
from . import rest
from .changes import drivers_of
from .choosing import Take
from .splines import (
    Clip,
    Rebake,
    Splines,
    clips_of,
    overwritten_values,
    silence_solo_track,
)


def new_collection(name: str, objects: Sequence[Object], cleanup: ExitStack) -> Collection:
    """Blender plays what is in it, even from a collection that is excluded or disabled."""
    collection = bpy.data.collections.new(name)
    cleanup.callback(bpy.data.collections.remove, collection)
    for obj in objects:
        collection.objects.link(obj)
    bpy.context.scene.collection.children.link(collection)
    return collection


def _assign(animation: Any, clip: SlotCurves | None, cleanup: ExitStack) -> None:
    if compat.held_by(animation) == clip:
        return
    if compat.HAS_SLOTS:
        cleanup.callback(setattr, animation, "last_slot_identifier", animation.last_slot_identifier)
    if animation.action is None:
        cleanup.callback(setattr, animation, "action", None)
    else:
        slot = animation.action_slot if compat.HAS_SLOTS else None
        cleanup.callback(compat.hold, animation, SlotCurves(animation.action, slot))
    if clip is None:
        animation.action = None
    else:
        compat.hold(animation, clip)


def _set_mode(obj: Object, mode: str) -> None:
    with ExitStack() as back:
        change(back, bpy.context.view_layer.objects, "active", obj)
        with bpy.context.temp_override(active_object=obj, object=obj):
            bpy.ops.object.mode_set(mode=mode)


def _object_mode(owners: list[ID], cleanup: ExitStack) -> None:
    """With Lock Object Modes off, an object can be in Edit Mode without being the active one."""
    objects = bpy.context.view_layer.objects
    edited = (obj for obj in owners if isinstance(obj, Object) and obj.mode == "EDIT")
    for obj in filter(None, (objects.active, *edited)):
        if obj.mode != "OBJECT" and obj in objects.values() and not obj.hide_viewport:
            cleanup.callback(_set_mode, obj, obj.mode)
            _set_mode(obj, "OBJECT")


def is_simulated(obj: ID) -> bool:
    body = getattr(obj, "rigid_body", None)
    return body is not None and body.type == "ACTIVE" and not body.kinematic


class Stage:
    """`takes` are all clips of the `clip_owners`, so that choosing among them changes none.

    Without any, what has no keys just now stays as it is in the file.
    """

    def __init__(
        self, objects: list[Object], clip_owners: list[ID], takes: list[Take], rebake: Rebake
    ) -> None:
        self.objects, self._clip_owners, self.rebake = objects, set(clip_owners), rebake
        self.reports: dict[Clip, Report] = {}
        covered = [owner for obj in objects for owner, _ in covered_by(obj)]
        # An IK target, say, must be in step with the rig even if it is not exported.
        self._movers = reached(covered, movers_of)
        self._owners = list(dict.fromkeys([*covered, *self._movers]))
        self._clips = {owner: clips_of(owner) for owner in self._owners}
        sources, actions = defaultdict(set), {take.parts[0].source.action for take in takes}
        others = (c for own in self._clips.values() for c in own if c.source.action in actions)
        for clip in (*(part for take in takes for part in take.parts), *others):
            sources[clip.owner].add(clip.source)
        self.animated = [
            o for o in self._owners if o in sources or getattr(o, "animation_data", None)
        ]
        self._playing = {owner: playing_clips(owner) for owner in self.animated}
        self._uses_nla = {o for o in self.animated if o.animation_data and o.animation_data.use_nla}
        self.rest = {
            owner: rest.rest_values(owner, sources[owner], playing, overwritten_values(owner))
            for owner, playing in self._playing.items()
        }
        # A change of frame drops each pose in the file that has not been keyed yet.
        self._paths = {owner: set(values) for owner, values in self.rest.items()}
        for owner in compat.all_owners():
            paths = self._paths.setdefault(owner, set())
            paths.update(curve.data_path for clip in playing_clips(owner) for curve in clip.fcurves)

    def _restore_pose(self, cleanup: ExitStack) -> None:
        scene = bpy.context.scene
        frame, subframe = scene.frame_current, scene.frame_subframe
        pose = {owner: rest.values_of(owner, paths) for owner, paths in self._paths.items()}

        def restore() -> None:
            scene.frame_set(frame, subframe=subframe)
            for owner, values in pose.items():
                rest.set_values(owner, values)
            bpy.context.view_layer.update()

        cleanup.callback(restore)

    @contextmanager
    def entered(self) -> Iterator[Splines]:
        """The methods below need this. Owners are still assigned what they were."""
        with edits_ignored(), ExitStack() as cleanup:
            _object_mode(self._owners, cleanup)
            self._restore_pose(cleanup)
            change(cleanup, bpy.context.scene.render, "use_simplify", False)
            new_collection("Stage", self.objects, cleanup)
            for obj in self.objects:
                for driver in drivers_of(obj):
                    change(cleanup, driver, "mute", driver.data_path == "hide_viewport")
            for owner in self.animated:
                if owner.animation_data is None:
                    owner.animation_data_create()
                    cleanup.callback(owner.animation_data_clear)
                cleanup.enter_context(nla.editing_tracks(owner.animation_data))
                change(cleanup, owner.animation_data, "use_nla", False)
            self._to_rest()
            for rig in self._rigs():
                change(cleanup, rig.data, "pose_position", "POSE")
            yield Splines(cleanup, self.reports, self.rebake)

    def _rigs(self) -> list[Object]:
        return [owner for owner in self._owners if isinstance(owner, Object) and owner.pose]

    def _to_rest(self) -> None:
        for owner, values in self.rest.items():
            rest.set_values(owner, values)

    def _show(self, cleanup: ExitStack) -> None:
        """Blender does not move an object while it is disabled in viewports."""
        for obj in self.objects:
            change(cleanup, obj, "hide_viewport", False)
            for clip in playing_clips(obj):
                if curve := clip.find("hide_viewport", 0):
                    change(cleanup, curve, "mute", True)

    @staticmethod
    def _unstretch_time(cleanup: ExitStack) -> None:
        render = bpy.context.scene.render
        change(cleanup, render, "frame_map_new", render.frame_map_old)

    @contextmanager
    def at_rest(self) -> Iterator[ExitStack]:
        """The state in which meshes, materials and the bind pose are written."""
        with self.entered(), ExitStack() as cleanup:
            self._unstretch_time(cleanup)
            for owner in self.animated:
                _assign(owner.animation_data, None, cleanup)
            for rig in self._rigs():
                change(cleanup, rig.data, "pose_position", "REST")
            for obj in self.objects:
                # Nothing can be bound to, or placed below, what has no size.
                change(cleanup, obj, "scale", tuple(size or 1.0 for size in obj.scale))
            self._show(cleanup)
            bpy.context.scene.frame_set(0)
            yield cleanup

    def _play_own(self, owner: ID, splines: Splines, which: str, cleanup: ExitStack) -> None:
        """Its assigned action and its strips, with exact splines in place of the keys."""
        for clip in self._clips[owner]:
            if any(held in self._playing[owner] for held in clip.held):
                played = splines.to_play(clip, which)
                if clip.held != (played,):
                    nla.replace(owner, clip.held, played, cleanup)
        silence_solo_track(owner, cleanup)
        change(cleanup, owner.animation_data, "use_nla", owner in self._uses_nla)

    def _part_in(self, take: Take, mover: ID, follows: bool) -> Clip | None:
        """What a mover plays: its slot of the clip's action, or else what it is assigned."""
        own, action = self._clips[mover], take.parts[0].source.action
        clip = next((clip for clip in own if clip.source.action == action), None)
        # A rig that carries a prop does not play its own clip in the prop's.
        if clip is None and follows and mover in self._clip_owners and mover not in self._rigs():
            clip = next((clip for clip in own if compat.assigned_slot(mover) in clip.held), None)
        return clip

    @contextmanager
    def playing_take(
        self, take: Take, splines: Splines, which: str
    ) -> Iterator[Mapping[ID, SlotCurves]]:
        """Gives the curves that the take's own parts play."""
        with ExitStack() as cleanup:
            cleanup.callback(self._to_rest)
            self._unstretch_time(cleanup)
            parts = {part.owner: splines.to_play(part, which) for part in take.parts}
            played, followed = dict(parts), set(reached(parts, movers_of))
            for mover in self._movers:
                if mover in parts or mover not in self.rest:
                    continue
                is_ours = mover in self._clip_owners or mover in self.rebake.owners
                own_which = which if is_ours else "playing"
                if (clip := self._part_in(take, mover, mover in followed)) is not None:
                    played[mover] = splines.to_play(clip, own_which)
                elif mover not in self._clip_owners:
                    self._play_own(mover, splines, own_which, cleanup)
            for owner in self.animated:
                if owner in played or owner in self._clip_owners:
                    _assign(owner.animation_data, played.get(owner), cleanup)
            world = bpy.context.scene.rigidbody_world
            if world is not None and any(map(is_simulated, self._owners)):
                change(cleanup, world, "enabled", False)
            self._show(cleanup)
            yield parts

    @contextmanager
    def playing_scene(self, splines: Splines, which: str) -> Iterator[None]:
        with ExitStack() as cleanup:
            for owner in self.animated:
                self._play_own(owner, splines, which, cleanup)
            self._show(cleanup)
            yield
