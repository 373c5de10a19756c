"""Keeps each Live owner's track in step with the action that the owner is assigned."""

import math
from collections.abc import Collection, Iterable

import bpy
import numpy as np
from bpy.types import ID, NlaTrack

from ...bindings import Binding, covered_by, playing_clips, source_binding, why_locked
from ...blender import compat, nla, values
from ...blender.compat import SlotCurves
from ...blender.new_data import may_separate
from ...blender.slot_keys import SlotKeys
from ...blender.undo import Undo, all_or_nothing
from ...caches import Cache, Reset, caches
from ...errors import TCBError
from ...options import LAST_FRAME
from ...reading.splines import PATH
from ...storage import live_track, stored
from ..handles import starting
from . import overrides, played
from .obstacles import obstacle_to

# Frames that the strip reaches beyond the keys and the scenes, for cycles. It starts no earlier
# than it must, since Blender counts a strip's time from its start in single precision.
_BEFORE, _AFTER = 256, 10_000


class Covered(Cache):
    """The frames that the strip of every Exact owner reaches."""

    dropped_by = Reset.LOAD
    first, last = -math.inf, math.inf

    def widen(self) -> None:
        self.first, self.last = -math.inf, math.inf


def _cover(track: NlaTrack, keys: SlotKeys | None) -> None:
    scene, strip = bpy.context.scene, track.strips[0]
    frames = [scene.frame_current_final, scene.frame_start, scene.frame_end]
    if keys is not None and len(keyed := keys["co"][np.isfinite(keys["co"][:, 0]), 0]):
        frames += [keyed.min(), keyed.max()]
    first, last = max(min(frames) - 2, -LAST_FRAME), min(max(frames) + 2, LAST_FRAME)
    if first < strip.frame_start or last > strip.frame_end:
        start, end = min(first, strip.frame_start) - _BEFORE, max(last, strip.frame_end) + _AFTER
        live_track.set_span(track, max(int(start), -LAST_FRAME), min(int(end), LAST_FRAME))
    covered = caches[Covered]
    covered.first = max(covered.first, strip.frame_start + 2)
    covered.last = min(covered.last, strip.frame_end - 2)


def _older_sharer(owner: ID, target: SlotCurves) -> ID | None:
    """Of the owners that share the action, it is the oldest's."""
    others = () if live_track.is_own(target.action) else compat.holders_of(target.action)
    older = (each for each in others if each.users and each.session_uid < owner.session_uid)
    return next((o for o in older if live_track.played_by(live_track.track_of(o)) == target), None)


def _has_solo(owner: ID) -> bool:
    return any(track.is_solo for track in owner.animation_data.nla_tracks)


def _pause(owner: ID, track: NlaTrack) -> None:
    target = live_track.played_by(track)
    was_playing = track.is_solo and target is not None and stored.is_local(target.action)
    with all_or_nothing() as undo:
        if was_playing:
            values.restore_rest(owner, live_track.rest_of(owner), undo)
        live_track.set_playing(track, False)
        # Where Exact cannot play, the handles do.
        clips = [c for c in playing_clips(owner) if was_playing and live_track.was_live(owner, c)]
        starting.start([source_binding(owner, clip) for clip in clips], undo, as_exact=True)


def _plays_its_librarys_clip(owner: ID, track: NlaTrack, source: SlotCurves | None) -> bool:
    """Such an override is Exact just as its library was saved, with nothing to follow."""
    if not overrides.has_library_solo(owner) or obstacle_to(owner) is not None:
        return False
    return bool(track.is_solo) and source == compat.assigned_slot(owner.override_library.reference)


def follow(
    owner: ID,
    keys: SlotKeys | None = None,
    paths: Collection[str] | None = None,
    showing: values.Showing = "result",
) -> None:
    """Has an owner that has a solo track play what it should.

    `paths` are the tracks that may have changed, and `keys` are theirs, if those are in hand.
    """
    track, source = live_track.track_of(owner), compat.assigned_slot(owner)
    if track is None or why_locked(owner) is not None:
        return
    live_track.remove_twins(owner)
    target = live_track.played_by(track)
    if target is not None and not track.strips[0].mute and not _has_solo(owner):
        # Its star has been clicked, by hand or by an exporter.
        return
    if target is not None and _plays_its_librarys_clip(owner, track, source):
        return
    if source is None or not live_track.is_wanted(owner, source) or obstacle_to(owner) is not None:
        _pause(owner, track)
        return
    sharer = None if target is None else _older_sharer(owner, target)
    needs_action = target is None or sharer is not None or not stored.is_local(target.action)
    if needs_action and target is not None and not may_separate(owner):
        # It gets an action of its own with the next edit of the add-on's.
        if sharer is not None and compat.assigned_slot(sharer) != source:
            _pause(owner, track)
        return
    if needs_action:
        with all_or_nothing() as undo:
            track = live_track.renew_track(owner, undo)
        target = live_track.played_by(track)
    assert target is not None
    binding = Binding(owner, source, source)
    if not track.is_solo or (paths is not None and PATH in paths and binding.options.retimes):
        keys, paths = (keys if paths is None else None), None
    if not track.is_solo:
        showing = "anyway"
    if keys is None and (paths is None or paths):
        keys = SlotKeys.of(source, paths)
    _cover(track, keys)
    live_track.set_playing(track, True)
    live_track.note_clip(track, source)
    if keys and played.follow(binding, target, keys, paths, showing) and binding.options.retimes:
        for part, _ in list(covered_by(owner))[1:]:
            follow(part, showing=showing)


def switch_on(bindings: Iterable[Binding], undo: Undo) -> None:
    """For owners whose source is assigned."""
    for binding in bindings:
        owner, obstacle = binding.owner, obstacle_to(binding.owner)
        if obstacle is not None:
            raise TCBError(
                f"{owner.name} cannot be Exact: {obstacle}. Live without Exact can, or Bake"
            )
        pose = {} if binding.is_exact else values.present_pose(owner, binding.source.fcurves)
        with values.keeping(owner, pose):
            live_track.want(owner, binding.source, undo)
            track = live_track.track_of(owner)
            assert track is not None
            if not track.is_solo:
                undo.callback(live_track.set_playing, track, False)
                live_track.set_playing(track, False)
            follow(owner)


def switch_off(bindings: Iterable[Binding], undo: Undo) -> list[ID]:
    """Returns the owners for which it was on."""
    stopped = [
        binding.owner
        for binding in bindings
        if live_track.stop(binding.owner, binding.source, undo)
    ]
    for owner in stopped:
        nla.refresh(owner)
    return stopped
