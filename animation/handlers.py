"""Keeps what the add-on stores and derives in step with edits that Blender makes without asking.

A file in which no action has any of the add-on's data costs these handlers next to nothing.
"""

import logging
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import ID, Action, Depsgraph, Scene

from .blender import compat, new_data
from .blender.compat import SlotCurves
from .blender.snapshots import Snapshot, is_narrowed, look_everywhere
from .blender.undo import all_or_nothing
from .blender.updates import (
    are_edits_ignored,
    handlers_factory,
    is_background_job,
    keys_await_update,
    objects_await_update,
)
from .errors import TCBError
from .keys import dragging
from .output.bake import hand_edits, reconciling
from .output.exact import overrides, revisions
from .output.exact import solo as live
from .output.handles import driving
from .storage import manifests, record_sync, records, stored, ties
from .sync import outputs

# The `session_uid` of each action that changed while the file had none of the add-on's data.
_edited: set[int] = set()


@lru_cache(maxsize=64)
def _log_once(message: str) -> None:
    logging.getLogger(__name__).warning("%s", message)


@contextmanager
def _step(is_recorded: bool = False) -> Iterator[ExitStack]:
    """A handler has nobody to report to, and one damaged action must not stop the others.

    `is_recorded` says that no undo can go back to before the change.
    """
    try:
        with nullcontext() if is_recorded else new_data.in_handler(), all_or_nothing() as undo:
            yield undo
    except TCBError as error:
        _log_once(str(error))


def _take_in_file(is_opening: bool = False) -> None:
    """For a file that has been opened, or that was open when the add-on was enabled."""
    ours = list(filter(stored.has_any, bpy.data.actions))
    stored.usage.is_known, stored.usage.in_use = True, bool(ours)
    for action in ours:
        with _step():
            records.remember(action)
    with _step():
        record_sync.follow_file()
    owners = list(compat.all_owners()) if ours else []
    new_data.note_seen([*owners, *ours])
    for owner in owners:
        with _step(is_opening) as undo:
            reconciling.reconcile_owner(owner, undo, at_once=False)
    _find_live_owners(is_opening)


def _follow_owner(owner: ID, changed: Collection[Action]) -> None:
    clip = compat.channels_of(owner)
    if clip is None or not (stored.BAKE in clip.action or owner.animation_data.nla_tracks):
        return
    with _step() as undo:
        # Posing a baked rig must not have its curves read.
        settled = ties.tie_to(owner, clip) is not None and manifests.entry_of(clip) is not None
        if clip.action in changed or not settled:
            reconciling.reconcile_clip(owner, clip, undo, at_once=True)
        for _, bake in ties.ties_of(owner) if changed else ():
            if bake is not None and bake != clip and bake.action in changed:
                reconciling.reconcile_clip(owner, bake, undo, at_once=True)


def _follow(actions: list[Action], owners: list[ID], shows: bool = True) -> None:
    """`actions` and `owners` may have changed. Without `shows`, a frame is about to be played."""
    if are_edits_ignored():
        return
    if actions:
        dragging.stop()
    if record_sync.have_other_slots(actions):
        with _step():
            record_sync.follow_moved_slots()
    snapshots: dict[SlotCurves, Snapshot] = {}
    for action in actions:
        hand_edits.doubt(action)
        with _step():
            snapshots |= outputs.follow_action(action)
    changed, posed = set(actions), set(owners)
    for owner in owners:
        _follow_owner(owner, changed)
        live.watch(owner)
    for owner in live.watched():
        live.find_copies(owner)
    for owner in live.watched():
        source = compat.channels_of(owner)
        unseen = source is not None and source.action in changed and source not in snapshots
        with _step():
            live.follow(owner, None if unseen else snapshots, posed=owner in posed, shows=shows)
    new_data.note_seen([*actions, *owners, *live.watched()])


def _find_live_owners(is_opening: bool = False) -> None:
    live.forget()
    played = [each.session_uid for each in bpy.data.actions if stored.LIVE in each]
    revisions.forget(but=played)
    for owner in compat.all_owners() if played else ():
        live.watch(owner)
    for owner in live.watched():
        with _step(is_opening):
            with live.held():
                overrides.resume(owner)
            live.follow(owner, posed=True)


def _is_in_use(actions: list[Action]) -> bool:
    if not stored.usage.is_known:
        _take_in_file()
    if not stored.usage.in_use and any(map(stored.has_any, actions)):
        # It has been appended or linked.
        _take_in_file()
    if not stored.usage.in_use and records.any_remembered():
        _edited.update(action.session_uid for action in actions)
    return stored.usage.in_use


@persistent
def _after_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    unused = stored.usage.is_known and not stored.usage.in_use
    keys_changed = depsgraph.id_type_updated("ACTION")
    if (unused and not keys_changed) or is_background_job():
        return
    outputs.doubt_snapshots()
    if dragging.is_stepping():
        return
    updated = [update.id.original for update in depsgraph.updates]
    actions = [each for each in updated if isinstance(each, Action)]
    if is_narrowed():
        # A drag of the path follows its own steps, and has the rest followed when it ends.
        for action in actions:
            hand_edits.doubt(action)
    elif _is_in_use(actions):
        _follow(actions, [each for each in updated if not isinstance(each, Action)])


@persistent
def _before_frame_change(*_: Any) -> None:
    if is_background_job():
        return
    outputs.doubt_snapshots()
    if not stored.usage.is_known or keys_await_update():
        actions = list(bpy.data.actions)
        if _is_in_use(actions):
            _follow(list(filter(stored.has_any, actions)), live.watched(), shows=False)
    elif stored.usage.in_use:
        # An exporter assigns another action, and plays it with no update in between.
        _follow([], live.watched() if objects_await_update() else [], shows=False)


@persistent
def _before_save(*_: Any) -> None:
    with _step():
        dragging.finish()
    actions = list(bpy.data.actions)
    if any(map(stored.has_any, actions)):
        for owner in list(compat.all_owners()):
            with _step() as undo:
                reconciling.reconcile_owner(owner, undo, at_once=True)
        _find_live_owners()
    else:
        # A tuned key can be pasted here from a file that was open before.
        edited = (each for each in actions if each.session_uid in _edited)
        actions = list(filter(record_sync.may_have_tags, edited))
    _edited.clear()
    if actions:
        with _step():
            record_sync.tidy_file(actions)
    with live.held():
        for owner in live.watched():
            overrides.before_saving(owner)


@persistent
def _after_save(*_: Any) -> None:
    with live.held():
        for owner in live.watched():
            overrides.resume(owner)


@persistent
def _before_load(*_: Any) -> None:
    driving.forget()
    dragging.forget()
    outputs.forget()
    look_everywhere()
    hand_edits.forget()
    live.forget()
    _edited.clear()
    for action in bpy.data.actions:
        with _step():
            records.remember(action)


@persistent
def _after_load(*_: Any) -> None:
    _take_in_file(is_opening=True)


@persistent
def _before_undo(*_: Any) -> None:
    dragging.forget()
    outputs.doubt_snapshots()
    look_everywhere()
    live.forget()
    if stored.usage.in_use:
        new_data.before_undo([*compat.all_owners(), *bpy.data.actions])


@persistent
def _after_undo(*_: Any) -> None:
    if stored.usage.in_use:
        owners = list(compat.all_owners())
        new_data.after_undo([*owners, *bpy.data.actions])
        with _step() as undo:
            record_sync.follow_file()
            for owner in owners:
                reconciling.untie_inherited(owner, undo)
                source = compat.channels_of(owner)
                if source is not None and source in dict(ties.ties_of(owner)):
                    outputs.reconcile_idle_bakes(source)
        hand_edits.forget()
        _find_live_owners()


_register, _unregister = handlers_factory(
    depsgraph_update_post=_after_update,
    frame_change_pre=_before_frame_change,
    save_pre=_before_save,
    save_post=_after_save,
    save_post_fail=_after_save,
    load_pre=_before_load,
    load_post=_after_load,
    undo_pre=_before_undo,
    redo_pre=_before_undo,
    undo_post=_after_undo,
    redo_post=_after_undo,
)


def register() -> None:
    # The file cannot be read while Blender starts.
    stored.usage.is_known = False
    _register()


def unregister() -> None:
    _unregister()
    dragging.forget()
    outputs.doubt_snapshots()
    look_everywhere()
    live.forget()
    hand_edits.forget()
