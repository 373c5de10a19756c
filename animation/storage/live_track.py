"""Live as a file holds it: a solo NLA track that plays an action made from the assigned source.

While a track is solo, Blender plays it in place of the assigned action, which its editors and its
keying still act on. The track is muted as well, which solo overrules, but which keeps it out of the
strips that the FBX exporter writes.
"""

import json
from functools import partial
from typing import Any

import bpy
from bpy.types import ID, Action, NlaTrack

from ..blender import compat, nla
from ..blender.compat import NO_CLIP, SlotCurves
from ..blender.data_paths import Address
from ..blender.undo import Undo, change, restore_on_failure, retire
from ..blender.values import restore_rest
from . import stored
from .stored_options import restore_options_on_failure, store_switch, switch_of

SWITCH = "live"
# It is all that someone without the add-on has to go by.
TRACK_NAME = f"{nla.LIVE_TRACK}: click its star to play your plain keys"


def track_of(owner: ID) -> NlaTrack | None:
    animation = getattr(owner, "animation_data", None)
    # The last, since an override keeps its library's tracks below its own.
    for track in reversed(animation.nla_tracks) if animation is not None else ():
        if track.name.startswith(nla.LIVE_TRACK):
            return track
    return None


def played_by(track: NlaTrack | None) -> SlotCurves | None:
    """The spline's keys, or None if they have been deleted."""
    played = compat.held_by(track.strips[0]) if track is not None and track.strips else None
    return played if played is not None and stored.LIVE in played.action else None


def is_solo(owner: ID) -> bool:
    track = track_of(owner)
    return track is not None and bool(track.is_solo) and played_by(track) is not None


def _identity(source: SlotCurves) -> str:
    return f"{source.action.name_full} {source.handle}"


def _clips(track: NlaTrack | None) -> dict[str, bool]:
    """For each source that this track has been Live for, whether it still is."""
    played = played_by(track)
    return {} if played is None else json.loads(played.action[stored.LIVE].get("clips", "{}"))


def was_live(owner: ID, source: SlotCurves) -> bool:
    """Whether this very owner has played the source Live, and is still meant to."""
    return _identity(source) in _clips(track_of(owner)) and is_wanted(owner, source)


def is_wanted(owner: ID, source: SlotCurves) -> bool:
    """Whether Live has been switched on for this owner and this source."""
    track = track_of(owner)
    if track is None or not stored.is_readable(source.action):
        return False
    # The switch goes with every copy of a source, but other owners share it and a link has none.
    is_local = stored.is_local(source.action)
    is_on = not is_local or switch_of(source.action, SWITCH, source.handle)
    return is_on and _clips(track).get(_identity(source), is_local)


def rest_of(owner: ID) -> dict[Address, float]:
    """The values of unkeyed channels that Live's playback overwrites."""
    played = played_by(track_of(owner))
    rest = [] if played is None else json.loads(played.action[stored.LIVE].get("rest", "[]"))
    return {(path, index): value for path, index, value in rest}


def note(action: Action, **values: Any) -> None:
    stored.ensure(action, stored.LIVE).update(values)


def note_rest(action: Action, rest: dict[Address, float]) -> None:
    note(action, rest=json.dumps([(*address, value) for address, value in rest.items()]))


def new_action(owner: ID) -> SlotCurves:
    # Blender's lists hide a name that begins with a dot.
    played = compat.new_slot(bpy.data.actions.new(f".{owner.name}.live"), owner)
    note(played.action)
    played.new(NO_CLIP).mute = True
    return played


def _add_track(owner: ID, played: SlotCurves) -> NlaTrack:
    with nla.editing_tracks(owner.animation_data):
        name = "The spline. Click this track's star to play your plain keys"
        return nla.add_hidden_track(owner.animation_data, TRACK_NAME, {name: played})


def _remove_track(owner: ID) -> None:
    track = track_of(owner)
    if track is not None and nla.is_removable(owner, track):
        with nla.editing_tracks(owner.animation_data):
            if track.is_solo:
                track.is_solo = False
            owner.animation_data.nla_tracks.remove(track)


def remove_twins(owner: ID) -> None:
    """Joining two rigs gives one the tracks of both."""
    animation, own = owner.animation_data, track_of(owner)
    twins = [t for t in animation.nla_tracks[:] if t != own and t.name.startswith(nla.LIVE_TRACK)]
    for twin in (twin for twin in twins if nla.is_removable(owner, twin)):
        assert own is not None
        with nla.editing_tracks(animation):
            was_solo = twin.is_solo or own.is_solo
            animation.nla_tracks.remove(twin)
            own.is_solo = was_solo


def _put_track_back(owner: ID, played: SlotCurves, span: tuple[float, float], solo: bool) -> None:
    track = _add_track(owner, played)
    set_span(track, *span)
    set_playing(track, solo)


def set_span(track: NlaTrack, start: float, end: float) -> None:
    """Has the strip play these frames, each in its own time."""
    strip = track.strips[0]
    strip.action_frame_end = max(end, strip.action_frame_end)
    strip.action_frame_start, strip.action_frame_end = start, end
    strip.frame_start_raw, strip.frame_end_raw = start, end


def set_playing(track: NlaTrack, playing: bool) -> None:
    """A strip that is left unmuted without its star has been switched off by hand."""
    if track.is_solo != playing:
        track.is_solo = playing
    for strip in track.strips[:1]:
        if strip.mute == playing:
            strip.mute = not playing


def renew_track(owner: ID, undo: Undo) -> NlaTrack:
    """Gives the owner a track with an empty action of its own."""
    source = compat.assigned_slot(owner)
    # The other clips may be those of an owner that this one was copied from.
    clips = {} if source is None else {_identity(source): is_wanted(owner, source)}
    rest = rest_of(owner)
    take_track_away(owner, undo)
    played = new_action(owner)
    undo.callback(bpy.data.actions.remove, played.action)
    note(played.action, clips=json.dumps(clips))
    note_rest(played.action, rest)
    undo.callback(_remove_track, owner)
    return _add_track(owner, played)


def is_own(action: Action) -> bool:
    return stored.is_local(action) and action.users - action.use_fake_user <= 1


def _delete_if_unused(name: str) -> None:
    """By name, since another owner that shared the action may have deleted it already."""
    action: Action | None = bpy.data.actions.get((name, None))
    if action is not None and stored.LIVE in action and action.users == action.use_fake_user:
        retire(action)


def take_track_away(owner: ID, undo: Undo) -> None:
    track = track_of(owner)
    played = played_by(track)
    if track is None:
        return
    if not nla.is_removable(owner, track):
        change(undo, track, "is_solo", False)
        return
    if played is not None:
        span = track.strips[0].frame_start, track.strips[0].frame_end
        undo.callback(_put_track_back, owner, played, span, bool(track.is_solo))
        undo.after_commit.append(partial(_delete_if_unused, played.action.name))
    _remove_track(owner)


def note_clip(track: NlaTrack, source: SlotCurves, wanted: bool = True) -> None:
    played, clips = played_by(track), _clips(track)
    if played and stored.is_local(played.action) and clips.get(_identity(source)) != wanted:
        note(played.action, clips=json.dumps(clips | {_identity(source): wanted}))


def want(owner: ID, source: SlotCurves, undo: Undo) -> None:
    track = track_of(owner)
    played = played_by(track)
    if track is None or played is None or not is_own(played.action):
        track = renew_track(owner, undo)
    played = played_by(track)
    assert played is not None
    restore_on_failure(undo, played.action, stored.LIVE)
    note_clip(track, source)
    if stored.is_local(source.action):
        restore_options_on_failure(source.action, undo)
        store_switch(source.action, SWITCH, True, source.handle)


def _has_other_clips(owner: ID, source: SlotCurves) -> bool:
    clips = set(_clips(track_of(owner))) - {_identity(source)}
    actions = bpy.data.actions if clips else ()
    slots = {_identity(slot): slot for action in actions for slot in compat.slots_in(action)}
    # One that has been renamed since is known by its switch, and by being no other owner's.
    any_renamed = not clips <= slots.keys()
    return any(
        name in clips or (any_renamed and set(compat.users_of(each)) <= {owner})
        for name, each in slots.items()
        if each != source and is_wanted(owner, each)
    )


def _is_wanted_by_others(owner: ID, action: Action) -> bool:
    if action.users - action.use_fake_user <= 1:
        return False
    users = (user for slot in compat.slots_in(action) for user in compat.users_of(slot))
    return any(user != owner and track_of(user) is not None for user in users)


def stop(owner: ID, source: SlotCurves, undo: Undo) -> bool:
    """Switches Live off for this source. The track stays only for the owner's other Live clips."""
    track = track_of(owner)
    played = played_by(track)
    if track is None:
        return False
    wanted = is_wanted(owner, source)
    if track.is_solo:
        restore_rest(owner, rest_of(owner), undo)
    if played is not None and stored.is_local(played.action) and _has_other_clips(owner, source):
        undo.callback(set_playing, track, bool(track.is_solo))
        set_playing(track, False)
        restore_on_failure(undo, played.action, stored.LIVE)
        note_clip(track, source, wanted=False)
    else:
        take_track_away(owner, undo)
    if wanted and stored.is_local(source.action) and not _is_wanted_by_others(owner, source.action):
        restore_options_on_failure(source.action, undo)
        store_switch(source.action, SWITCH, None, source.handle)
    return wanted
