"""Keeps the handles of a Live source on its splines, one changed track at a time."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import ID

from ...bindings import Binding, playing_clips
from ...blender import compat, nla, values
from ...blender.slot_keys import HANDLES, SlotKeys
from ...blender.updates import are_keys_dragged
from ...reading.chosen_tracks import chosen_tracks
from ...reading.dismissals import still_due
from ...reading.source import read_source
from ...reading.stamps import differing, stamps_of
from ...sampling.track_keys import TrackSplines, splines_of
from ...storage import made_from, marks, stored
from ...storage.made_from import Notes
from ...storage.stored_options import is_driven
from ..reviews import Review, known_review, sparing_the_rest
from . import placing, strays, traces
from .shaping import Flags, Shaping


def can_drive(source: compat.SlotCurves) -> bool:
    return is_driven(source) and stored.is_local(source.action)


def driver_of(source: compat.SlotCurves) -> ID | None:
    """Of all that hold a source, the owner whose rotation modes its handles go by."""
    users = compat.holders_of(source.action)
    if len(users) > 1 or len(compat.slots_in(source.action)) > 1:
        users = compat.users_of(source)
    return min(users, key=lambda u: (source not in playing_clips(u), u.session_uid), default=None)


def _read(
    binding: Binding, keys: SlotKeys, paths: Collection[str]
) -> tuple[list[TrackSplines], Review]:
    # Playback must not hang on which bones are selected, nor on what a bake would leave out.
    options = replace(binding.options, only_selected_bones=False, frame_range=None)
    tracks: list[TrackSplines] = []
    review = Review()

    def add(some: set[str]) -> None:
        reading = read_source(binding, options, some, keys=keys)
        tracks.extend([splines_of(reading, track, with_size=False) for track in reading.tracks])
        review.report.extend(reading.report)

    sparing_the_rest(paths, add, review.problems)
    return tracks, review


def _complete(
    binding: Binding, review: Review, tracks: list[TrackSplines], placed: placing.Placing
) -> None:
    for track in tracks:
        review.report.extend(track.report)
    review.report.warnings = still_due(binding, review.report.warnings)
    review.strays = placed.strays
    for motion in placed.irregular:
        strays.add_played(review.strays, motion)


@contextmanager
def showing_changes(binding: Binding, shaping: Shaping, showing: values.Showing) -> Iterator[None]:
    """Has the present frame show what the block changes, and keeps a pose that is not keyed."""
    owner, source, fcurves = binding.owner, binding.source, shaping.keys.fcurves
    now = np.array([bpy.context.scene.frame_current_final])
    is_assigned = compat.assigned_slot(owner) == source
    frame = nla.played_frames(owner, now).item() if is_assigned else now.item()
    before = [fcurve.evaluate(frame) for fcurve in fcurves]
    yield
    source.action.update_tag()
    if showing == "anyway" or binding.is_baked:
        return
    is_same = is_assigned and (binding.is_exact or before == [f.evaluate(frame) for f in fcurves])
    if is_same and not shaping.is_replayed:
        return
    pose = {}
    if is_same:
        pose = values.values_of(owner, source.fcurves[:])
    elif is_assigned and not nla.is_layered(owner):
        played = values.played_by(source.fcurves[:], frame)
        old = played | dict(zip(shaping.keys.addresses, before, strict=True))
        pose = values.unkeyed_pose(owner, played, old)
    with values.keeping(owner, pose):
        nla.refresh(owner, source)


def _free_and_take(
    shaping: Shaping, notes: Notes, paths: set[str], dragged: Flags, taken: Flags | None
) -> None:
    """For tracks that are splines: the last edit of each key decides whose it is."""
    keys = shaping.keys
    starting = keys.of_tracks({p for p in paths if p in notes and not traces.is_traced(notes[p])})
    if starting.any():
        shaping.start(starting)
    shaping.mark(keys.of_tracks(paths) & ~starting & (dragged | shaping.unlike_ours()), marks.FREED)
    if taken is not None:
        shaping.take_back(taken)


def _drive(
    binding: Binding,
    shaping: Shaping,
    paths: set[str],
    notes: Notes,
    dragged: Flags,
    taken: Flags | None,
) -> tuple[Review, set[str]]:
    """Returns the tracks that have Live's handles, with what there is to say of all."""
    keys, options = shaping.keys, binding.options
    chosen = paths.intersection(chosen_tracks(binding.source, keys, options))
    had = {path for path in paths if path in notes and traces.is_traced(notes[path])}
    shaping.hand_back(keys.of_tracks(had - chosen))
    tracks, review = _read(binding, keys, chosen)
    splined = {track.track.path for track in tracks if track.motions}
    _free_and_take(shaping, notes, splined, dragged, taken)
    ours, with_gaps = np.zeros((2, len(keys.fcurves)), np.bool_)
    for motion in (motion for track in tracks for motion in track.motions):
        for curve in placing.curves_in(motion):
            number = keys.numbers[motion.track.path, curve.index]
            ours[number] = curve.in_order and len(curve.times) > 1
            with_gaps[number] = ours[number] and placing.has_gaps(motion, curve)
    is_changed = shaping.interpolate(keys.per_key(ours), options.keep_steps)
    if with_gaps.any():
        # The spline goes through what Blender's own handles give between the keys.
        shaping.leave_to_blender(keys.per_key(with_gaps))
    if shaping.store() | is_changed or with_gaps.any():
        tracks, review = _read(binding, keys, chosen)
    # A running transform has its own copy of the values.
    placed = placing.place(
        keys, tracks, None if are_keys_dragged() else shaping.have(marks.FLIPPED)
    )
    if placed.flipped.any():
        shaping.flip(placed.flipped)
        shaping.store()
    shaping.hold(placed.placed)
    free = (shaping.have(marks.FREED) | ~placed.placed)[:, None]
    for name, handles in zip(HANDLES, placed.handles, strict=True):
        keys.write(name, np.where(free | ~np.isfinite(handles), keys[name], handles))
    _complete(binding, review, tracks, placed)
    return review, splined | had & chosen


def follow(
    binding: Binding,
    all_keys: SlotKeys,
    paths: Collection[str] | None,
    showing: values.Showing = "result",
    taken: Flags | None = None,
) -> None:
    """Redoes those of these tracks, or of all, whose stamps differ.

    An edit of the add-on's gives `taken`: the keys that it has tuned. It frees no other.
    """
    source = binding.source
    if not can_drive(source):
        return
    notes = made_from.notes_of(source)
    stale = set() if taken is None else all_keys.tracks_with(taken)
    if paths is None or not stale.issuperset(paths):
        stale |= differing(stamps_of(binding, all_keys, paths), made_from.stamps_in(notes), paths)
    if not stale:
        return
    keys, present = all_keys.part(stale), stale & all_keys.tracks.keys()
    dragged, is_dragging = np.zeros(keys.bounds[-1], np.bool_), are_keys_dragged()
    traced = {path: notes[path] for path in present if traces.is_traced(notes.get(path, []))}
    if taken is not None:
        taken = taken if keys is all_keys else taken[all_keys.of_tracks(keys.tracks)]
    elif is_dragging:
        # Blender plays a handle as it is dragged, and Esc may yet put it back.
        waiting = traces.unmoved(source, keys, traced)
        stale, present = stale - waiting, present - waiting
    else:
        dragged = traces.dragged(source, keys, traced)
    shaping = Shaping(source, keys)
    with showing_changes(binding, shaping, showing):
        review, driven = _drive(binding, shaping, present, notes, dragged, taken)
        all_keys.take_in(keys)
        review.stamps = stamps_of(binding, keys, present)
        new = _notes_for(source, keys, review.stamps, driven)
        if is_dragging:
            # Each step of a transform puts back the handles that it began with.
            new |= {path: [0, 0, ""] for path in driven}
            review.stamps |= dict.fromkeys(driven, 0)
        made_from.store_notes(
            source, {p: note for p, note in notes.items() if p not in stale} | new
        )
        known_review(binding, source).renew(stale, review)


def _notes_for(
    source: compat.SlotCurves, keys: SlotKeys, stamps: dict[str, int], driven: Collection[str]
) -> Notes:
    traced = traces.traces_of(source, keys, driven)
    return {path: [stamp, *traced.get(path, ())] for path, stamp in stamps.items()}


def adopt(binding: Binding) -> None:
    """For a file that is opened, and must play as it was saved. Its handles wait for an edit."""
    source, notes = binding.source, made_from.notes_of(binding.source)
    keys = SlotKeys.of(source)
    if stamps_of(binding, keys) == made_from.stamps_in(notes):
        return
    traced = {p: note for p, note in notes.items() if p in keys.tracks and traces.is_traced(note)}
    shaping = Shaping(source, keys)
    shaping.mark(traces.dragged(source, keys, traced), marks.FREED)
    shaping.store()
    chosen = chosen_tracks(source, keys, binding.options)
    driven = traced.keys() | {path for path in chosen if path not in notes and path in keys.tracks}
    made_from.store_notes(source, _notes_for(source, keys, stamps_of(binding, keys), driven))


def review_of(binding: Binding) -> Review:
    """After a load or an undo, the tracks that it lacks are worked out without being written."""
    source, review = binding.source, known_review(binding, binding.source)
    stamps = made_from.stamps_in(made_from.notes_of(source))
    stale = differing(stamps, review.stamps, None)
    if stale:
        keys = SlotKeys.of(source, stale)
        tracks, new = _read(binding, keys, stale & keys.tracks.keys())
        placed = placing.place(keys, tracks, None)
        apart = ~np.isclose(
            np.hstack(placed.handles), np.hstack([keys[n] for n in HANDLES]), 1e-5, 1e-5
        )
        edited = keys.tracks_with(apart.any(axis=1))
        motions = (motion for track in tracks for motion in track.motions if len(motion.times) > 1)
        placed.irregular += [motion for motion in motions if motion.track.path in edited]
        _complete(binding, new, tracks, placed)
        new.stamps = {path: stamps[path] for path in stale & stamps.keys()}
        review.renew(stale, new)
    return review
