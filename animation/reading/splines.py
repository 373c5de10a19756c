"""From a source to its motions. A bake and every preview of it start here."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...interp import VectorSpline
from ...interp.pace import Pace
from ..bindings import Binding, binding_of, leader_of
from ..blender.compat import assigned_slot
from ..blender.curves import SAME_FRAME
from ..blender.data_paths import Address
from ..blender.slot_keys import SlotKeys
from ..options import Options
from ..report import Report
from ..storage import live_track, manifests
from .motion import Motion, channel_motions
from .rotations import rotation_motions
from .tracks import Array, Track, read_tracks, source_curves

PATH = "location"


def rest_of(binding: Binding) -> dict[Address, float]:
    """The values of unkeyed channels that the playing of a bake or of Exact overwrites."""
    if assigned_slot(binding.owner) == binding.source:
        return live_track.rest_of(binding.owner) if live_track.is_solo(binding.owner) else {}
    manifest = manifests.manifest_of(binding.assigned) if binding.is_baked else None
    return {} if manifest is None else manifest.rest


def playing_options(binding: Binding) -> Options:
    """The options of the bake that is playing, else those that the next bake would use."""
    manifest = manifests.manifest_of(binding.assigned)
    return binding.options if manifest is None else manifest.options


def pace_leader(binding: Binding) -> Binding | None:
    """The object whose even path retimes this data, such as a camera's lens, if there is one."""
    leader = None
    if not isinstance(binding.owner, Object):
        leader = binding.leader or leader_of(binding.owner)
    leading = None if leader is None else binding_of(leader)
    return leading if leading is not None and playing_options(leading).retimes else None


def track_motions(binding: Binding, track: Track, options: Options, report: Report) -> list[Motion]:
    """The motions of one track, at the speed that it was keyed with."""
    if track.kind == "float":
        return channel_motions(track, options)
    return rotation_motions(binding, track, options, report)


def pace_of(binding: Binding, options: Options) -> Pace | None:
    """The timing that gives an object constant speed, or None if it keeps that of its keys."""
    if options.speed == "keyed" or not isinstance(binding.owner, Object):
        return None
    # The bake of the track itself reports on it.
    discarded = Report()
    keys = SlotKeys.of(binding.source, [PATH])
    tracks = read_tracks(
        binding, keys, source_curves(binding, keys, discarded), options, discarded, {}
    )
    motions = [motion for track in tracks for motion in channel_motions(track, options)]
    motions = [motion for motion in motions if len(motion.times) > 1]
    if not motions:
        return None
    knots = np.unique(np.concatenate([motion.times for motion in motions]))
    knots = knots[np.append(np.diff(knots) >= SAME_FRAME, True)]
    pinned = np.full(len(knots), options.speed == "even_segments")
    pinned[[0, -1]] = True
    for motion in motions:
        # A cut stays on its frame, and so does a channel's own loop.
        fixed = np.append(motion.holds, False) | np.append(False, motion.holds)
        fixed[[0, -1]] |= motion.model.cycles is not None
        pinned[np.searchsorted(knots, motion.times[fixed])] = True

    splines = [motion.spline for motion in motions if isinstance(motion.spline, VectorSpline)]

    def velocity(times: Array) -> Array:
        return np.hstack([spline.velocity(times) for spline in splines])

    ramps = _ramps(motions, knots) if options.speed == "even_eased" else None
    return Pace(velocity, knots, pinned, ramps)


def _ramps(motions: list[Motion], knots: Array) -> Array:
    """(2, n): how many frames the eases to and from each knot last, on any channel."""
    ramps = np.zeros((2, len(knots)))
    for motion in motions:
        at, spans = np.searchsorted(knots, motion.times), np.diff(motion.times)
        np.maximum.at(ramps[0], at[1:], motion.records[1:, 3] * spans)
        np.maximum.at(ramps[1], at[:-1], motion.records[:-1, 4] * spans)
    return ramps


def paced(motion: Motion, pace: Pace | None) -> Motion:
    """The motion at this pace, unless that would change the length of its cycle."""
    if pace is None:
        return motion
    ends = motion.times[[0, -1]]
    if motion.model.cycles is not None and np.abs(pace.output_time(ends) - ends).max() > 1e-6:
        return motion
    return replace(motion, pace=pace)


def pace_for(path: str, options: Options, pace: Pace | None) -> Pace | None:
    """The pace of one track, given the pace of its owner's leader and the leader's options."""
    return pace if options.retimes or path == PATH else None


def motions_of(
    binding: Binding, options: Options, paths: Collection[str] | None = None
) -> list[Motion]:
    """The motions of an owner's tracks, for a preview. This changes nothing in the file."""
    discarded = Report()
    keys = SlotKeys.of(binding.source, paths)
    fcurves = source_curves(binding, keys, discarded)
    tracks = read_tracks(binding, keys, fcurves, options, discarded, rest_of(binding))
    pace = pace_of(binding, options)
    return [
        paced(motion, pace_for(track.path, options, pace))
        for track in tracks
        for motion in track_motions(binding, track, options, discarded)
    ]
