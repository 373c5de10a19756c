"""Live on a library override, of which Blender saves the tracks but not that one is solo.

So that such a file plays the spline without the add-on, it is saved with the track unmuted and the
assigned action at no influence. That would stop keying, so it lasts only while the file is written.
"""

from bpy.types import ID, NlaTrack

from ...blender import nla, values
from ...storage import live_track, stored

_SAVED_NAME = f"{nla.LIVE_TRACK}: Influence 1 on the action plays your plain keys"


def _own_track(owner: ID) -> NlaTrack | None:
    track = live_track.track_of(owner) if owner.override_library is not None else None
    is_own = track is not None and nla.is_removable(owner, track)
    return track if is_own and live_track.played_by(track) is not None else None


def _prepare(owner: ID, track: NlaTrack, for_saving: bool) -> None:
    animation, played = owner.animation_data, live_track.played_by(track)
    assert played is not None
    with values.keeping(owner, values.unkeyed_pose(owner, played.fcurves)):
        if for_saving:
            live_track.note(played.action, influence=animation.action_influence)
            animation.action_influence = 0.0
        else:
            animation.action_influence = played.action[stored.LIVE].pop("influence")
        track.name = _SAVED_NAME if for_saving else live_track.TRACK_NAME
        track.mute, track.is_solo = not for_saving, not for_saving


def before_saving(owner: ID) -> None:
    track = _own_track(owner)
    if track is not None and track.is_solo:
        _prepare(owner, track, for_saving=True)


def resume(owner: ID) -> None:
    """After a save, and after a load."""
    track = _own_track(owner)
    played = live_track.played_by(track)
    if track is not None and played is not None and "influence" in played.action[stored.LIVE]:
        _prepare(owner, track, for_saving=False)
    elif track is not None and track.is_solo:
        # An autosave calls no handler, and has the star without its effect.
        track.is_solo = True
