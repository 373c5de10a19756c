"""Exact on a library override, of which Blender saves the tracks but not which one is solo.

So that such a file plays the spline without the add-on, it is saved with the track unmuted and the
assigned action at no influence. That would stop keying, so it lasts only while the file is written.
"""

from bpy.types import ID, NlaTrack

from ...blender import nla, values
from ...storage import live_track, stored

_SAVED_NAME = f"{nla.LIVE_TRACK}: Influence 1 on the action plays your plain keys"
# On an override whose NLA was switched off for a save.
_NLA_OFF = "tcb_nla_off"


def _own_track(owner: ID) -> NlaTrack | None:
    track = live_track.track_of(owner)
    is_own = track is not None and nla.is_removable(owner, track)
    return track if is_own and live_track.played_by(track) is not None else None


def has_library_solo(owner: ID) -> bool:
    """Whether its library was saved Exact, and would take over wherever the add-on is missing."""
    override, track = owner.override_library, live_track.track_of(owner)
    if override is None or track is None or override.reference is None:
        return False
    return live_track.is_solo(override.reference) and not nla.is_removable(owner, track)


def _prepare(owner: ID, track: NlaTrack, for_saving: bool) -> None:
    animation, played = owner.animation_data, live_track.played_by(track)
    assert played is not None
    with values.keeping(owner, values.present_pose(owner, played.fcurves)):
        if for_saving:
            live_track.note(played.action, influence=animation.action_influence)
            animation.action_influence = 0.0
        else:
            animation.action_influence = played.action[stored.LIVE]["influence"]
            if stored.is_local(played.action):
                del played.action[stored.LIVE]["influence"]
        track.name = _SAVED_NAME if for_saving else live_track.TRACK_NAME
        track.mute, track.is_solo = not for_saving, not for_saving


def needs_preparing(owner: ID) -> bool:
    return owner.override_library is not None and live_track.track_of(owner) is not None


def before_saving(owner: ID) -> None:
    track, animation = _own_track(owner), owner.animation_data
    if track is not None and track.is_solo:
        _prepare(owner, track, for_saving=True)
        return
    is_unwanted = has_library_solo(owner) and not live_track.is_solo(owner)
    if is_unwanted and animation.use_nla and not nla.playing_strips(animation):
        # The library's star comes back on opening. Only this switch silences it.
        owner[_NLA_OFF], animation.use_nla = True, False


def resume(owner: ID, is_new: bool = True) -> None:
    """After a save, and for an owner that `is_new`: opened, appended or reloaded."""
    track = live_track.track_of(owner)
    played = live_track.played_by(track)
    if owner.library is not None or track is None or played is None:
        return
    if owner.pop(_NLA_OFF, False):
        owner.animation_data.use_nla = True
    if "influence" in played.action[stored.LIVE] and not track.mute:
        _prepare(owner, track, for_saving=False)
    elif is_new and track.is_solo:
        # An autosave, a reloaded library or a copy of the tracks has the star without its effect.
        with values.keeping(owner, values.present_pose(owner, played.fcurves)):
            track.is_solo = True
