"""The one dispatcher of Blender's events. Outputs follow first, and then the caches hear of it.

A file in which no action has any of the add-on's data costs these handlers next to nothing.
"""

from collections.abc import Callable, Set
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import ID, Action, Depsgraph, Object, Scene

from ..bindings import playing_clips, source_binding
from ..blender import compat, new_data
from ..blender.updates import (
    are_edits_ignored,
    are_keys_dragged,
    awaits_update,
    edits_ignored,
    evaluate_if_new,
    is_background_job,
)
from ..caches import Cache, Change, Reset, caches
from ..output.bake import reconciling
from ..output.exact import overrides, solo
from ..output.handles import driving
from ..reading.stamps import changes_to
from ..storage import live_track, record_sync, records, stored, ties
from . import outputs
from .edits import OpenEdits
from .outputs import guarded

_DRAG_POLL = 0.05


class Playback(Cache):
    dropped_by = Reset.LOAD
    # The frame that the playhead was on when the animation began to play.
    start: float | None = None
    # Until the first frame, since Blender then reports every action as changed.
    is_starting = False


@dataclass
class Chores(Cache):
    """What the interface has asked to have done."""

    dropped_by = Reset.UNREGISTER
    before_save: list[Callable[[], None]] = field(default_factory=list)


@dataclass
class _Dragged(Cache):
    """The `session_uid` of each action that was edited during one of Blender's drags."""

    dropped_by = Reset.LOAD
    uids: set[int] = field(default_factory=set)

    def close(self) -> None:
        if bpy.app.timers.is_registered(_after_drag):
            bpy.app.timers.unregister(_after_drag)


def _after_drag() -> float | None:
    """Blender need not report the end of a drag, and only then is it known what was dragged."""
    if are_keys_dragged():
        return _DRAG_POLL
    dragged = caches[_Dragged]
    for action in bpy.data.actions:
        if action.session_uid in dragged.uids:
            action.update_tag()
    dragged.uids.clear()
    return None


def _exact_owners() -> list[ID]:
    return list(filter(live_track.track_of, compat.all_owners()))


def _take_in_file(is_opening: bool = False) -> None:
    """For a file that has been opened, or that was open when the add-on was enabled."""
    usage, ours = caches[stored.Usage], list(filter(stored.has_any, bpy.data.actions))
    usage.is_known, usage.in_use = True, bool(ours)
    for action in ours:
        with guarded():
            records.remember(action)
    with guarded():
        record_sync.follow_file()
    owners = list(filter(outputs.may_use_add_on, compat.all_owners())) if ours else []
    new_data.note_seen([*owners, *ours])
    # It may have been saved without the add-on.
    usage.unsaved.update(action.session_uid for action in (bpy.data.actions if ours else ()))
    for owner in owners:
        with guarded(is_opening) as undo:
            reconciling.reconcile_owner(owner, undo, at_once=False)
        with guarded(is_opening):
            overrides.resume(owner)
            changes_to(owner)
            for clip in filter(driving.can_drive, playing_clips(owner) if is_opening else ()):
                if driving.driver_of(clip) == owner:
                    driving.adopt(source_binding(owner, clip))
            solo.follow(owner)


def _is_in_use(actions: list[Action]) -> bool:
    """Given the actions that may have changed."""
    usage = caches[stored.Usage]
    # Its data may have been appended or linked.
    if not usage.is_known or (not usage.in_use and any(map(stored.has_any, actions))):
        _take_in_file()
    if usage.in_use or records.any_remembered():
        usage.unsaved.update(action.session_uid for action in actions)
    return usage.in_use


def _playing(actions: list[Action]) -> list[Action]:
    owners = compat.all_owners() if actions else ()
    playing = {clip.action for owner in owners for clip in playing_clips(owner)}
    return [action for action in actions if action in playing]


def _unnamed(depsgraph: Depsgraph) -> list[Action]:
    """Blender does not name an action that only hidden owners hold."""
    held = (action for action in bpy.data.actions if action.users > action.use_fake_user)
    ours = filter(stored.has_any, held)
    return [action for action in ours if not action.evaluated_get(depsgraph).is_evaluated]


def _follow_update(depsgraph: Depsgraph, of_keys: bool) -> Set[int]:
    usage = caches[stored.Usage]
    if usage.is_known and not (usage.in_use or of_keys):
        return frozenset()
    named = [update.id.original for update in depsgraph.updates]
    actions = [data for data in named if isinstance(data, Action)]
    followed = caches[OpenEdits].followed
    if followed is not None:
        actions = [action for action in actions if action.session_uid not in followed]
    elif of_keys and not actions:
        actions = _unnamed(depsgraph)
    elif of_keys and usage.in_use:
        actions += _playing([action for action in _unnamed(depsgraph) if stored.OPTIONS in action])
    if not _is_in_use(actions):
        return frozenset()
    if actions and are_keys_dragged():
        caches[_Dragged].uids.update(action.session_uid for action in actions)
        if not bpy.app.timers.is_registered(_after_drag):
            bpy.app.timers.register(_after_drag, first_interval=_DRAG_POLL)
    owners = [data for data in named if not isinstance(data, Action)]
    if depsgraph.id_type_updated("OBJECT") and Object not in map(type, owners):
        # It does not name a hidden object either.
        owners = list(compat.all_owners())
    return outputs.follow(dict.fromkeys(actions), owners, "result")


def _follow_pending(of_keys: bool) -> Set[int]:
    """What has changed cannot be asked, since Blender's list may still have deleted data in it."""
    usage = caches[stored.Usage]
    if usage.in_use or not usage.is_known:
        evaluate_if_new()
    actions = list(bpy.data.actions) if of_keys else []
    if not _is_in_use(actions):
        return frozenset()
    edited = dict.fromkeys(_playing(list(filter(stored.has_any, actions))))
    restamped = outputs.follow(edited, compat.all_owners(), "anyway")
    return restamped | {action.session_uid for action in actions}


@persistent
def _after_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    if not (is_background_job() or are_edits_ignored() or caches[Playback].is_starting):
        of_keys = depsgraph.id_type_updated("ACTION")
        caches.tell(Change(of_keys, depsgraph, _follow_update(depsgraph, of_keys)))


@persistent
def _before_frame_change(scene: Scene, *_: Any) -> None:
    """A change of frame takes edits in without calling `depsgraph_update_post`."""
    if is_background_job() or are_edits_ignored():
        return
    caches[Playback].is_starting, of_keys = False, awaits_update("ACTION")
    is_edited = of_keys or awaits_update("OBJECT") or not caches[stored.Usage].is_known
    change = Change(of_keys, None, _follow_pending(of_keys) if is_edited else frozenset())
    covered = caches[solo.Covered]
    if not covered.first <= scene.frame_current_final <= covered.last:
        covered.widen()
        for owner in _exact_owners():
            with guarded():
                solo.follow(owner, paths=(), showing="anyway")
    caches.tell(change)


@persistent
def _before_playback(scene: Scene, *_: Any) -> None:
    _before_frame_change(scene)
    playback = caches[Playback]
    playback.start, playback.is_starting = scene.frame_current_final, not bpy.app.background


@persistent
def _after_playback(*_: Any) -> None:
    playback = caches[Playback]
    playback.start, playback.is_starting = None, False


@persistent
def _before_save(*_: Any) -> None:
    caches[OpenEdits].close()
    for chore in caches[Chores].before_save:
        chore()
    _is_in_use([])
    unsaved = caches[stored.Usage].unsaved
    actions = [action for action in bpy.data.actions if action.session_uid in unsaved]
    if any(map(stored.has_any, bpy.data.actions)):
        owners = list(compat.all_owners())
        for owner in filter(outputs.may_use_add_on, owners):
            if owner.session_uid in unsaved or reconciling.holds_any(owner, actions):
                with guarded() as undo:
                    reconciling.reconcile_owner(owner, undo, at_once=True)
    else:
        # A tuned key can be pasted here from a file that was open before.
        owners, actions = [], list(filter(record_sync.may_have_tags, actions))
    if actions:
        with guarded():
            record_sync.tidy_file(actions)
    unsaved.clear()
    overridden = [owner for owner in owners if overrides.needs_preparing(owner)]
    if overridden:
        with edits_ignored():
            for owner in overridden:
                overrides.before_saving(owner)


@persistent
def _after_save(*_: Any) -> None:
    for owner in _exact_owners() if caches[stored.Usage].in_use else ():
        overrides.resume(owner, is_new=False)


@persistent
def _before_load(*_: Any) -> None:
    caches.reset(Reset.LOAD)
    for action in bpy.data.actions:
        with guarded():
            records.remember(action)


@persistent
def _after_load(*_: Any) -> None:
    caches.reset(Reset.LOAD)
    _take_in_file(is_opening=True)


@persistent
def _before_undo(*_: Any) -> None:
    caches.reset(Reset.UNDO)
    if caches[stored.Usage].in_use:
        new_data.before_undo([*compat.all_owners(), *bpy.data.actions])


@persistent
def _after_undo(*_: Any) -> None:
    caches.reset(Reset.UNDO)
    caches.tell(Change(of_keys=True))
    if not caches[stored.Usage].in_use:
        return
    owners = list(compat.all_owners())
    new_data.after_undo([*owners, *bpy.data.actions])
    with guarded() as undo:
        record_sync.follow_file()
        for owner in owners:
            reconciling.untie_inherited(owner, undo)
            source = compat.assigned_slot(owner)
            if source is not None and source in dict(ties.ties_of(owner)):
                outputs.reconcile_idle_bakes(source)
    for owner in filter(live_track.track_of, owners):
        with guarded():
            changes_to(owner)
            # The step has the pose that the animator had, keyed or not.
            solo.follow(owner, showing="all")


_HANDLERS = {
    "depsgraph_update_post": _after_update,
    "frame_change_pre": _before_frame_change,
    "animation_playback_pre": _before_playback,
    "animation_playback_post": _after_playback,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_save,
    "load_pre": _before_load,
    "load_post": _after_load,
    "undo_pre": _before_undo,
    "redo_pre": _before_undo,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
}


def register() -> None:
    # A script may have used the API meanwhile. The file cannot be read while Blender starts.
    caches.reset(Reset.LOAD)
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    caches.reset(Reset.UNREGISTER)
