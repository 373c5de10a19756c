"""What must follow an edit to a source, be it the add-on's or Blender's."""

from collections.abc import Collection
from contextlib import ExitStack

from bpy.types import Action

from ..bindings import Binding
from ..blender import compat
from ..blender.compat import SlotCurves
from ..blender.snapshots import Snapshot, take_snapshot
from ..blender.undo import all_or_nothing
from ..blender.updates import keys_await_update, objects_await_update
from ..output.bake import rebaking
from ..output.bake.reconciling import reconcile_clip
from ..output.exact import solo as live
from ..output.handles import driving
from ..storage import last_seen, live_track, record_sync, stored, ties


def follow_edit(binding: Binding, paths: Collection[str], undo: ExitStack) -> None:
    """Has the owner play the change to these tracks at once, whatever its state."""
    driving.follow(binding, undo, paths)
    rebaking.update(binding, paths, undo)
    if live_track.track_of(binding.owner) is not None:
        # If the edit is taken back, the handlers learn of that from the tag.
        undo.callback(binding.source.action.update_tag)
        live.watch(binding.owner)
        live.follow(binding.owner)
    binding.source.action.update_tag()


# How each slot of a source was when it was last followed, by `session_uid` and handle.
_snapshots: dict[tuple[int, int], Snapshot] = {}
# Those that were taken after the last edit to anything.
_current: set[tuple[int, int]] = set()


def forget() -> None:
    _snapshots.clear()
    _current.clear()


def doubt_snapshots() -> None:
    """For any edit. Blender names no action that is not played, nor one that a script converts."""
    _current.clear()


def current_snapshot(source: SlotCurves) -> Snapshot | None:
    """The one with which the last edit was followed, if the source is sure to be like it still."""
    name = source.action.session_uid, source.handle
    is_current = name in _current and not (keys_await_update() or objects_await_update())
    return _snapshots[name] if is_current else None


def reconcile_idle_bakes(source: SlotCurves) -> None:
    """Blender has renamed or converted them with their source, but reports only on what plays."""
    with all_or_nothing() as undo:
        for owner in compat.users_of(source):
            for tie in ties.ties_of(owner):
                if tie.source == source and tie.bake is not None:
                    reconcile_clip(owner, tie.bake, undo, at_once=True)


def follow_action(action: Action) -> dict[SlotCurves, Snapshot]:
    """For an action that Blender reports as changed. Returns how its sources now are."""
    if not record_sync.may_sync(action):
        return {}
    if not stored.has_any(action) and not record_sync.may_have_tags(action):
        return {}
    snapshots = {}
    for channels in record_sync.source_slots(action):
        name = action.session_uid, channels.handle
        before = _snapshots.get(name)
        snapshot = take_snapshot(channels, before)
        changed = snapshot.changes_since(before)
        if changed and record_sync.sync_curves(channels, changed):
            snapshot = take_snapshot(channels, snapshot)
        _snapshots[name] = snapshots[channels] = snapshot
        _current.add(name)
        if before is not None and changed and snapshot.has_other_curves(before):
            reconcile_idle_bakes(channels)
    if stored.SEEN in action or (snapshots and stored.BAKE in action):
        last_seen.note_slots(action)
    driving.follow_action(action)
    return snapshots
