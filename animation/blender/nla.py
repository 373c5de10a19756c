"""Assigning an action and telling its time, also while an NLA strip is being tweaked."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bpy.types import ID, NlaStrip
from numpy.typing import NDArray

from .compat import Channels, held_by, hold, strips_in


def tweaked_strip(animation: Any) -> NlaStrip:
    playing = held_by(animation)
    candidates = [
        (track.active, strip.active, strip.select, strip)
        for track in animation.nla_tracks
        for strip in strips_in([track])
        if held_by(strip) == playing
    ]
    return max(candidates, key=lambda candidate: candidate[:3])[3]


def is_left_to_strips(owner: ID, path: str, indices: Iterable[int]) -> bool:
    """Whether a strip other than the action being played animates one of these channels."""
    animation = owner.animation_data
    tracks = [track for track in animation.nla_tracks if animation.use_nla and not track.mute]
    layers = {held_by(strip) for strip in strips_in(tracks) if not strip.mute}
    layers.discard(held_by(animation))
    return any(layer.find(path, index) for index in indices for layer in layers if layer)


def assign(owner: ID, channels: Channels) -> None:
    """Makes the owner play these channels in place of the ones that it plays."""
    animation = owner.animation_data
    if held_by(animation) != channels:
        if animation.use_tweak_mode:
            _assign_to_strip(animation, channels)
        else:
            hold(animation, channels)
    refresh(owner)


def _assign_to_strip(animation: Any, channels: Channels) -> None:
    strip = tweaked_strip(animation)
    # The action is locked in tweak mode, and leaving it would refit strips to their action.
    synced = [each for each in strips_in(animation.nla_tracks) if each.use_sync_length]
    for each in synced:
        each.use_sync_length = False
    animation.use_tweak_mode = False
    try:
        hold(strip, channels)
    finally:
        animation.use_tweak_mode = True
        for each in synced:
            each.use_sync_length = True


def refresh(owner: ID) -> None:
    """Has Blender play the owner's action anew, though the frame has not changed."""
    channels = held_by(owner.animation_data)
    if channels is not None and channels.fcurves:
        # Tagging the action is not enough; setting a curve's property reaches all its users.
        fcurve = channels.fcurves[0]
        fcurve.mute = fcurve.mute


def scene_time(owner: ID) -> tuple[float, float]:
    """The scale and the offset that turn a frame of the owner's action into one of the scene."""
    animation = owner.animation_data
    if animation is None or not animation.use_tweak_mode:
        return 1.0, 0.0
    # A long baseline, since Blender answers in single precision.
    offset, far = (animation.nla_tweak_strip_time_to_scene(frame) for frame in (0.0, 1024.0))
    return (far - offset) / 1024.0, offset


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
