"""Has every output follow a change to its source, be it the add-on's or Blender's."""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import lru_cache

import numpy as np
from bpy.types import ID, Action
from numpy.typing import NDArray

from ..bindings import Binding, playing_clips, source_binding
from ..blender import compat, new_data
from ..blender.compat import SlotCurves
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo, all_or_nothing
from ..blender.updates import note_followed
from ..blender.values import Showing
from ..caches import caches
from ..errors import TCBError
from ..output.bake import rebaking, reconciling
from ..output.exact import overrides, solo
from ..output.handles import driving
from ..reading.stamps import changes_to
from ..storage import last_seen, live_track, manifests, record_sync, stored, ties


@lru_cache(maxsize=64)
def _log_once(message: str) -> None:
    logging.getLogger(__name__).warning("%s", message)


@contextmanager
def guarded(is_recorded: bool = False) -> Iterator[Undo]:
    """A handler has nobody to report to, and one damaged action must not stop the others.

    `is_recorded` says that no undo can go back to before the change.
    """
    try:
        with nullcontext() if is_recorded else new_data.in_handler(), all_or_nothing() as undo:
            yield undo
    except TCBError as error:
        _log_once(str(error))


def follow_tracks(
    binding: Binding,
    paths: Collection[str] | None,
    keys: SlotKeys | None = None,
    taken: NDArray[np.bool_] | None = None,
) -> None:
    """After an edit of the add-on's to these tracks, which is all that a bake follows.

    None stands for a change of the options. A bake has its own, and is left to the caller. `keys`
    are those of the tracks if they are in hand, and `taken` those of them that were tuned.
    """
    source, keys = binding.source, keys or SlotKeys.of(binding.source, paths)
    taken = np.zeros(keys.bounds[-1], np.bool_) if taken is None else taken
    driving.follow(binding, keys, paths, taken=taken)
    if paths is not None:
        rebaking.follow(binding, keys, paths)
    if compat.assigned_slot(binding.owner) == source:
        solo.follow(binding.owner, keys, paths)
    record_sync.note_synced(source, keys)
    source.action.update_tag()


def reconcile_idle_bakes(source: SlotCurves) -> None:
    """Blender has renamed or converted them with their source, but reports only on what plays."""
    with all_or_nothing() as undo:
        for owner in compat.users_of(source):
            for tie in ties.ties_of(owner):
                if tie.source == source and tie.bake is not None:
                    reconciling.reconcile_clip(owner, tie.bake, undo, at_once=True)


def _sync_records(action: Action) -> dict[SlotCurves, SlotKeys]:
    """Returns the keys of the action's sources."""
    if not record_sync.may_sync(action):
        return {}
    if not stored.has_any(action) and not record_sync.may_have_tags(action):
        return {}
    read = {}
    for source in record_sync.source_slots(action):
        read[source], has_other_curves = record_sync.sync_slot(source)
        if has_other_curves:
            reconcile_idle_bakes(source)
    if stored.SEEN in action or (read and stored.BAKE in action):
        last_seen.note_slots(action)
    return read


def _reconcile(owner: ID, edited: Collection[Action]) -> None:
    clip = compat.assigned_slot(owner)
    if clip is None:
        return
    with guarded() as undo:
        # Posing a baked rig must not have its curves read.
        is_tied = ties.tie_to(owner, clip) is not None and manifests.entry_of(clip) is not None
        if clip.action in edited or not is_tied:
            reconciling.reconcile_clip(owner, clip, undo, at_once=True)
        for _, bake in ties.ties_of(owner) if edited else ():
            if bake is not None and bake != clip and bake.action in edited:
                reconciling.reconcile_clip(owner, bake, undo, at_once=True)


def may_use_add_on(owner: ID) -> bool:
    animation = getattr(owner, "animation_data", None)
    # An exporter keeps a copy of an object, which is in no scene.
    if animation is None or not (owner.users or owner.is_embedded_data):
        return False
    return bool(animation.nla_tracks or (animation.action and stored.has_any(animation.action)))


def _follow_owner(
    owner: ID, paths: set[str] | None, read: dict[SlotCurves, SlotKeys], showing: Showing
) -> None:
    """`paths` are the tracks that a change to the owner itself bears on, and None means all."""
    for clip in playing_clips(owner) if paths is None or paths else ():
        if clip not in read and stored.has_any(clip.action) and record_sync.may_sync(clip.action):
            with guarded():
                record_sync.follow_new_curves(clip)
                if driving.can_drive(clip) and driving.driver_of(clip) == owner:
                    keys = SlotKeys.of(clip, paths)
                    driving.follow(source_binding(owner, clip), keys, paths, showing)
    if live_track.track_of(owner) is not None:
        source = compat.assigned_slot(owner)
        assigned = None if source is None else read.get(source)
        with guarded():
            if paths is None:
                overrides.resume(owner)
            solo.follow(owner, assigned, None if assigned else paths, showing)


def follow(edited: Collection[Action], touched: Iterable[ID], showing: Showing) -> set[int]:
    """For the actions and the owners that Blender may have changed.

    Returns the `session_uid` of each whose stamps may now differ.
    """
    if record_sync.have_other_slots(edited):
        with guarded():
            record_sync.follow_moved_slots()
    read: dict[SlotCurves, SlotKeys] = {}
    for action in edited:
        with guarded():
            read |= _sync_records(action)
    touched, changes = list(filter(may_use_add_on, touched)), {}
    for owner in touched:
        _reconcile(owner, edited)
        changes[owner] = changes_to(owner)
        if changes[owner] is None:
            new_data.note_changed(owner)
    restamped = {owner.session_uid for owner, paths in changes.items() if paths != set()}
    for source, keys in read.items():
        with guarded():
            if driving.can_drive(source) and (owner := driving.driver_of(source)) is not None:
                driving.follow(source_binding(owner, source), keys, None, showing)
                record_sync.note_synced(source, keys)
    for action in edited:
        # A linked source has no switch of Exact.
        if stored.has_any(action) or action.library is not None:
            for owner in filter(may_use_add_on, compat.holders_of(action)):
                if live_track.track_of(owner) is None:
                    continue
                is_read = compat.assigned_slot(owner) in read
                changes[owner] = changes.get(owner, set()) if is_read else None
    for owner, paths in changes.items():
        if paths != set() or compat.assigned_slot(owner) in read:
            _follow_owner(owner, paths, read, showing)
    if edited:
        note_followed()
    new_data.note_seen([*edited, *changes])
    restamped.update(action.session_uid for action in edited)
    caches[stored.Usage].unsaved |= restamped
    return restamped
