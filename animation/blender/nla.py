"""Assigning an action and telling its time, also while an NLA strip is being tweaked."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from bpy.types import ID, NlaStrip, NlaTrack, Scene
from numpy.typing import NDArray

from .compat import HAS_SLOTS, NO_SLOT, SlotCurves, channels_by_handle, held_by, hold, strips_in

# The names of the add-on's own tracks begin with these.
SOURCE_TRACK, LIVE_TRACK = "TCB Source", "TCB Live"


def animators_tracks(animation: Any) -> list[NlaTrack]:
    ours = SOURCE_TRACK, LIVE_TRACK
    return [track for track in animation.nla_tracks[:] if not track.name.startswith(ours)]


def playing_strips(animation: Any) -> list[NlaStrip]:
    """Those of the animator's that are not muted, nor silenced by another track's star."""
    tracks = animators_tracks(animation) if animation.use_nla else []
    tracks = [track for track in tracks if track.is_solo] or [t for t in tracks if not t.mute]
    return [strip for strip in strips_in(tracks) if strip.action and not strip.mute]


def tweaked_strip(animation: Any) -> NlaStrip:
    playing = held_by(animation)
    candidates = [
        (track.active, strip.active, strip.select, strip)
        for track in animators_tracks(animation)
        for strip in strips_in([track])
        if held_by(strip) == playing
    ]
    return max(candidates, key=lambda candidate: candidate[:3])[3]


def put_aside(animation: Any) -> SlotCurves | None:
    """While a strip is tweaked, the clip that was assigned before and will be again."""
    action = animation.action_tweak_storage if animation.use_tweak_mode else None
    if action is None:
        return None
    handle = animation.action_slot_handle_tweak_storage if HAS_SLOTS else NO_SLOT
    return channels_by_handle(action, handle)


def is_left_to_strips(
    owner: ID, path: str, indices: Iterable[int], own: Iterable[SlotCurves]
) -> bool:
    """Whether a strip of another clip than its `own` animates one of these channels."""
    animation = owner.animation_data
    tracks = [
        track for track in animators_tracks(animation) if animation.use_nla and not track.mute
    ]
    layers = {held_by(strip) for strip in strips_in(tracks) if not strip.mute}
    layers.difference_update(own)
    return any(layer.find(path, index) for index in indices for layer in layers if layer)


def assign(owner: ID, slot: SlotCurves) -> None:
    """Makes the owner play these channels in place of the ones that it plays."""
    animation = owner.animation_data
    if held_by(animation) != slot:
        if animation.use_tweak_mode:
            _assign_to_strip(animation, slot)
        else:
            hold(animation, slot)
    refresh(owner)


def replace(owner: ID, old: Collection[SlotCurves], new: SlotCurves, undo: ExitStack) -> None:
    """Puts these channels wherever the owner is assigned the old ones or has them in a strip."""
    animation = owner.animation_data

    def hold_all(changes: Iterable[tuple[Any, SlotCurves]]) -> None:
        with editing_tracks(animation):
            for holder, channels in changes:
                hold(holder, channels)
        refresh(owner, new)

    with editing_tracks(animation):
        holders = animation, *strips_in(animators_tracks(animation))
        was = [(holder, clip) for holder in holders if (clip := held_by(holder)) and clip in old]
    undo.callback(hold_all, was)
    hold_all((holder, new) for holder, clip in was if clip != new)


def _assign_to_strip(animation: Any, slot: SlotCurves) -> None:
    strip = tweaked_strip(animation)
    with editing_tracks(animation):
        hold(strip, slot)


@contextmanager
def editing_tracks(animation: Any) -> Iterator[None]:
    """Lets tracks and strips be changed, and then restores the active track and tweak mode."""
    tweaking, active = animation.use_tweak_mode, animation.nla_tracks.active
    # Leaving tweak mode would refit strips to their action.
    strips = strips_in(animators_tracks(animation)) if tweaking else ()
    synced = [strip for strip in strips if strip.use_sync_length]
    for each in synced:
        each.use_sync_length = False
    if tweaking:
        animation.use_tweak_mode = False
    try:
        yield
    finally:
        tracks = animation.nla_tracks
        if tracks.active != active:
            tracks.active = active if active in tracks.values() else None
        if tweaking:
            animation.use_tweak_mode = True
        for each in synced:
            each.use_sync_length = True


def add_hidden_track(animation: Any, name: str, strips: Mapping[str, SlotCurves]) -> NlaTrack:
    """A track that plays nothing, takes no pushed-down strip, and is left out of edits."""
    track = animation.nla_tracks.new()
    for strip_name, channels in strips.items():
        add_muted_strip(track, strip_name, channels)
    track.name, track.mute, track.lock, track.select = name, True, True, False
    return track


def add_muted_strip(track: NlaTrack, name: str, slot: SlotCurves) -> None:
    """A strip of one frame, after the track's last."""
    start = math.ceil(track.strips[-1].frame_end) + 1 if track.strips else 0
    strip = track.strips.new(name, start, slot.action)
    if held_by(strip) != slot:
        hold(strip, slot)
    strip.name, strip.mute, strip.select, strip.use_sync_length = name, True, False, False
    strip.action_frame_end = strip.action_frame_start + 1


def is_removable(owner: ID, track: NlaTrack) -> bool:
    """An override cannot lose a track that its library has."""
    return owner.library is None and (owner.override_library is None or not track.is_override_data)


def refresh(owner: ID, slot: SlotCurves | None = None) -> None:
    """Has Blender play the owner's action or these channels anew, on the same frame."""
    slot = slot or held_by(owner.animation_data)
    for fcurve in slot.fcurves[:1] if slot is not None else ():
        # Tagging the action is not enough; setting a curve's property reaches all its users.
        fcurve.mute = fcurve.mute


def scene_time(owner: ID) -> tuple[float, float]:
    """The scale and the offset that turn a frame of the owner's action into one of the scene."""
    animation = owner.animation_data
    if animation is None or not animation.use_tweak_mode:
        return 1.0, 0.0
    # A long baseline, since Blender answers in single precision.
    offset, far = (animation.nla_tweak_strip_time_to_scene(frame) for frame in (0.0, 1024.0))
    return (far - offset) / 1024.0, offset


def time_stretch(scene: Scene) -> float:
    """The frame that the playhead is on, over the frame of the keys that then play."""
    return float(scene.render.frame_map_new / scene.render.frame_map_old)


def action_frame(owner: ID, scene_frame: float) -> float:
    scale, offset = scene_time(owner)
    return (scene_frame - offset) / scale


def mapping_strip(owner: ID) -> NlaStrip | None:
    """The tweaked strip, unless the action is pinned to play in its own time."""
    animation = owner.animation_data
    if animation is None or not animation.use_tweak_mode:
        return None
    strip, (scale, offset) = tweaked_strip(animation), scene_time(owner)
    entry = strip.frame_end if strip.use_reverse else strip.frame_start
    return strip if abs(strip.action_frame_start * scale + offset - entry) < 0.1 else None


def played_frames(owner: ID, scene_frames: NDArray[np.float64]) -> NDArray[np.float64]:
    """The frames of its action that an owner plays. A tweaked strip repeats, and holds its ends."""
    strip = mapping_strip(owner)
    if strip is None:
        return scene_frames
    first, last = strip.action_frame_start, strip.action_frame_end
    length = (last - first) or 1.0
    gone = (np.clip(scene_frames, strip.frame_start, strip.frame_end) - strip.frame_start) / abs(
        strip.scale
    )
    gone -= length * np.minimum(gone // length, np.ceil(strip.repeat) - 1)
    frames: NDArray[np.float64] = last - gone if strip.use_reverse else first + gone
    return frames


def is_layered(owner: ID) -> bool:
    """Whether it plays more than its assigned action, or less than all of that."""
    animation = owner.animation_data
    if animation is None or not animation.use_nla:
        return False
    tracks = [track for track in animators_tracks(animation) if not track.mute]
    strips = [strip for track in tracks for strip in track.strips if not strip.mute]
    if animation.use_tweak_mode:
        strip = tweaked_strip(animation)
        strips = [each for each in strips if each != strip]
        animated = strip.use_animated_time or strip.use_animated_influence
        blended = strip.blend_type != "REPLACE" or strip.blend_in or strip.blend_out or animated
    else:
        blended = animation.action_influence < 1 or animation.action_blend_type != "REPLACE"
    return bool(strips or blended)
