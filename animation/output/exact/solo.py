"""Keeps each Live owner's track in step with the action that the owner is assigned."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import bpy
from bpy.types import ID, NlaTrack

from ...bindings import Binding, covered_by, why_locked
from ...blender import compat, values
from ...blender.compat import SlotCurves
from ...blender.new_data import may_separate
from ...blender.snapshots import Snapshot
from ...blender.undo import all_or_nothing
from ...options import LAST_FRAME
from ...storage import live_track, stored
from . import revisions
from .obstacles import obstacle_to

# Frames that the strip reaches beyond the keys and the scenes, for cycles. It starts no earlier
# than it must, since Blender counts a strip's time from its start in single precision.
_BEFORE, _AFTER = 256, 10_000


@dataclass
class _State:
    # The owners that have a track, by `session_uid`. An embedded node tree is kept as its holder.
    owners: dict[int, tuple[ID, bool]] = field(default_factory=dict)
    # While this is above 0, owners are left as they are.
    held: int = 0
    # The users that each shared action had when its other owners were last looked for.
    users: dict[int, int] = field(default_factory=dict)


_state = _State()


@contextmanager
def held() -> Iterator[None]:
    """Leaves Live alone while an exporter, or Live itself, changes what owners play."""
    _state.held += 1
    try:
        yield
    finally:
        _state.held -= 1


def watch(owner: ID) -> None:
    """Takes note of an owner that has a Live track."""
    if owner.session_uid not in _state.owners and live_track.track_of(owner) is not None:
        holder = compat.holder_of(owner) if owner.is_embedded_data else owner
        _state.owners[owner.session_uid] = holder, owner.is_embedded_data


def forget() -> None:
    """Before an undo or a load, which leave no reference to Blender's data standing."""
    _state.owners.clear()
    _state.users.clear()


def watched() -> list[ID]:
    found = []
    for uid, (holder, is_embedded) in list(_state.owners.items()):
        try:
            owner = holder.node_tree if is_embedded else holder
            has_track = live_track.track_of(owner) is not None
        except ReferenceError:
            has_track = False
        if has_track:
            found.append(owner)
        else:
            del _state.owners[uid]
    return found


def find_copies(owner: ID) -> None:
    """A copy of a Live owner shares its action, and a script can play it before any update."""
    played = live_track.played_by(live_track.track_of(owner))
    if played is not None and played.action.users != _state.users.get(owner.session_uid, 1):
        _state.users[owner.session_uid] = played.action.users
        for user in compat.users_of(played):
            if user.users or user.is_embedded_data:
                watch(user)


def _cover(track: NlaTrack, played: SlotCurves) -> None:
    scene, strip, revision = (
        bpy.context.scene,
        track.strips[0],
        revisions.revision_of(played.action),
    )
    frames = [scene.frame_current, scene.frame_start, scene.frame_end]
    frames += [] if revision is None else revision.span
    first, last = max(min(frames) - 2, -LAST_FRAME), min(max(frames) + 2, LAST_FRAME)
    if first < strip.frame_start or last > strip.frame_end:
        start, end = min(first, strip.frame_start) - _BEFORE, max(last, strip.frame_end) + _AFTER
        live_track.set_span(track, max(int(start), -LAST_FRAME), min(int(end), LAST_FRAME))


def _older_sharer(owner: ID, played: SlotCurves) -> ID | None:
    """Of the owners that share the action, it is the oldest's."""
    others = () if live_track.is_own(played.action) else watched()
    older = (each for each in others if each.session_uid < owner.session_uid)
    return next((o for o in older if live_track.played_by(live_track.track_of(o)) == played), None)


def _has_solo(owner: ID) -> bool:
    return any(track.is_solo for track in owner.animation_data.nla_tracks)


def _pause(owner: ID, track: NlaTrack) -> None:
    played = live_track.played_by(track)
    if track.is_solo and played is not None and stored.is_local(played.action):
        with all_or_nothing() as undo:
            values.restore_rest(owner, live_track.rest_of(owner), undo)
    live_track.set_playing(track, False)


def follow(
    owner: ID,
    snapshots: Mapping[SlotCurves, Snapshot] | None = None,
    *,
    posed: bool = False,
    shows: bool = True,
) -> None:
    """Has an owner that has a Live track play what it should.

    `snapshots` has the sources whose keys have changed; with None, any may have. `posed` says that
    the owner itself has changed. Without `shows`, Blender is about to play the frame anyway.
    """
    track, source = live_track.track_of(owner), compat.channels_of(owner)
    if track is None or _state.held or why_locked(owner) is not None:
        return
    played = live_track.played_by(track)
    if played is not None and not track.strips[0].mute and not _has_solo(owner):
        # Its star has been clicked, by hand or by an exporter.
        return
    if source is None or not live_track.is_wanted(owner, source) or obstacle_to(owner) is not None:
        _pause(owner, track)
        return
    sharer = None if played is None else _older_sharer(owner, played)
    needs_action = played is None or sharer is not None or not stored.is_local(played.action)
    if needs_action and played is not None and not may_separate(owner):
        # It gets an action of its own with the next edit of the add-on's.
        if sharer is not None and compat.channels_of(sharer) != source:
            _pause(owner, track)
        return
    binding, was_playing = Binding(owner, source, source), bool(track.is_solo)
    with held():
        if needs_action:
            with all_or_nothing() as undo:
                track = live_track.renew_track(owner, undo)
            played = live_track.played_by(track)
        assert played is not None
        snapshot = (snapshots or {}).get(source)
        if snapshot is None and (snapshots is None or not was_playing):
            snapshot = revisions.snapshot_for(source, played)
        posed |= not was_playing
        changed = revisions.update(binding, played, snapshot, posed, shows and was_playing)
        if changed:
            live_track.note_clip(track, source)
        _cover(track, played)
        live_track.set_playing(track, True)
    if changed and binding.options.retimes:
        for each, _ in list(covered_by(owner))[1:]:
            follow(each, {}, shows=shows)
