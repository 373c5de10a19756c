"""Lays clips one after another on the timeline for an exporter to sample, and takes them away.

Each owner gets one track, the reel, with a strip for each clip. So all owners are in the same clip
on every frame, and constraints between them hold. Strips that play nothing name the clips' frames.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import ID, NlaStrip, NlaTrack, Object

from ..blender import compat, nla, values
from ..blender.compat import SlotCurves
from ..blender.curves import address_of
from ..blender.undo import change
from ..errors import TCBError
from ..options import LAST_FRAME

_GAP = 4


@dataclass(frozen=True)
class Cut:
    """One clip on the reel: its own frames, where it starts, and what each owner plays."""

    name: str
    first: int
    last: int
    start: int
    parts: Mapping[ID, SlotCurves]

    @property
    def frames(self) -> range:
        """On the timeline."""
        return range(self.start, self.start + self.last - self.first + 1)


def lay_out(clips: Iterable[tuple[str, tuple[float, float], Mapping[ID, SlotCurves]]]) -> list[Cut]:
    cuts, start = [], 1
    for name, frames, parts in clips:
        # A key may lie a rounding error off its frame.
        first = math.floor(frames[0] + 1e-3)
        last = max(math.ceil(frames[1] - 1e-3), first + 1)
        cuts.append(Cut(name, first, last, start, parts))
        start += last - first + _GAP
    if start > LAST_FRAME:
        raise TCBError(
            "Together the clips are longer than Blender's timeline; export fewer at once"
        )
    return cuts


def _new_action(owner: ID, cleanup: ExitStack) -> SlotCurves:
    action = bpy.data.actions.new(".TCB export")
    cleanup.callback(bpy.data.actions.remove, action)
    return compat.new_channels(action, owner)


def still_pose(owner: ID, clips: Iterable[SlotCurves], cleanup: ExitStack) -> SlotCurves:
    """An action that holds the owner as it is now, where the NLA would reset it to its defaults."""
    still = _new_action(owner, cleanup)
    for address in dict.fromkeys(address_of(each) for clip in clips for each in clip.fcurves):
        value = values.value_at(owner, address)
        if value is not None:
            still.new(*address).keyframe_points.insert(0, value)
    return still


def _clear_stage(owner: ID, cleanup: ExitStack) -> Any:
    """Silences all that the owner plays."""
    if owner.animation_data is None:
        owner.animation_data_create()
        cleanup.callback(owner.animation_data_clear)
    animation = owner.animation_data
    cleanup.enter_context(nla.editing_tracks(animation))
    playing = compat.held_by(animation)
    if playing is not None:
        cleanup.callback(compat.hold, animation, playing)
        animation.action = None
    if compat.HAS_SLOTS and playing is None:
        cleanup.callback(setattr, animation, "last_slot_identifier", animation.last_slot_identifier)
    change(cleanup, animation, "use_nla", True)
    for track in animation.nla_tracks:
        change(cleanup, track, "is_solo", False)
        change(cleanup, track, "mute", True)
        # Adding a track selects it alone.
        cleanup.callback(setattr, track, "select", track.select)
    return animation


def _add_track(animation: Any, name: str, cleanup: ExitStack) -> NlaTrack:
    track = animation.nla_tracks.new()
    cleanup.callback(animation.nla_tracks.remove, track)
    track.name = name
    return track


def _add_strip(track: NlaTrack, cut: Cut, channels: SlotCurves) -> NlaStrip:
    strip = track.strips.new(".TCB export", cut.start, channels.action)
    compat.hold(strip, channels)
    strip.use_sync_length = False
    strip.action_frame_end = max(cut.last, strip.action_frame_end)
    strip.action_frame_start, strip.action_frame_end = cut.first, cut.last
    strip.frame_start_raw, strip.frame_end_raw = cut.frames[0], cut.frames[-1]
    strip.extrapolation = "HOLD" if len(track.strips) == 1 else "HOLD_FORWARD"
    return strip


def mount(
    cuts: Sequence[Cut], unplayed: Mapping[ID, list[SlotCurves]], cleanup: ExitStack
) -> list[NlaTrack]:
    """Gives each owner its reel, and returns these.

    The NLA resets the channels of `unplayed` too, so a clip is the same whichever go out with it.
    """
    reels = []
    for owner in cuts[0].parts:
        reel = _add_track(_clear_stage(owner, cleanup), nla.REEL_TRACK, cleanup)
        for cut in cuts:
            _add_strip(reel, cut, cut.parts[owner])
        for clip in unplayed.get(owner, ()):
            nla.add_muted_strip(reel, ".TCB export", clip)
        reels.append(reel)
    return reels


def mark_with_tracks(
    objects: Sequence[Object], cuts: Sequence[Cut], cleanup: ExitStack
) -> dict[str, str]:
    """For glTF, which makes one animation of the tracks that share a name.

    Returns the clip's name for each track's, since a track's name is short.
    """
    names = {f"{nla.REEL_TRACK} {number}": cut.name for number, cut in enumerate(cuts)}
    shapes = [getattr(obj.data, "shape_keys", None) for obj in objects]
    for owner in (*objects, *filter(None, shapes)):
        if owner.animation_data is not None:
            nothing = _new_action(owner, cleanup)
            for name, cut in zip(names, cuts, strict=True):
                _add_strip(_add_track(owner.animation_data, name, cleanup), cut, nothing)
    return names


def mark_with_strips(
    objects: Sequence[Object], cuts: Sequence[Cut], reels: Iterable[NlaTrack], cleanup: ExitStack
) -> None:
    """For FBX, which makes a take of each strip that is not muted, with all objects in it."""
    for reel in reels:
        # The exporter passes over a muted track, which plays all the same while it is solo.
        change(cleanup, reel, "mute", True)
        change(cleanup, reel, "is_solo", True)
    marked = next(each for each in objects if each.animation_data is not None)
    animation, names = marked.animation_data, {cut.name for cut in cuts}
    # No two strips of an owner can have one name.
    for strip in list(compat.strips_in(animation.nla_tracks)):
        if strip.name in names:
            change(cleanup, strip, "name", ".TCB aside")
    track, nothing = _add_track(animation, nla.REEL_TRACK, cleanup), _new_action(marked, cleanup)
    for cut in cuts:
        strip = _add_strip(track, cut, nothing)
        strip.name = cut.name
        if strip.name != cut.name:
            raise TCBError(f'The name "{cut.name}" is too long for an FBX clip; shorten it')
