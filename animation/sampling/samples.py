"""The second stage of a bake: from what was read to the curves that will be written."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
from bpy.types import FCurve

from ..bindings import Binding
from ..blender.curves import CurveData, read_curve
from ..blender.data_paths import Address
from ..reading.dismissals import still_due
from ..reading.keyed import evaluated
from ..reading.source import Reading
from ..reading.tracks import Array, resolve
from ..report import Report
from . import dense, key_limit
from .track_keys import (
    TrackKeys,
    TrackSplines,
    baked_curves,
    sample_tracks,
    splines_of,
)

# Tracks are sampled together until they make this many keys: enough to spread the cost of numpy's
# calls, and few enough for the processor's cache and for a prompt answer to Esc.
_BATCH_KEYS = 200_000
# However short a track is, it costs about as much as this many keys.
_KEYS_PER_TRACK = 500
_TRACKS_IN_A_STEP = 8
# A key of compact output takes as long as several of dense output.
_COMPACT_COST = 5
# The parts of this stage's time that building the splines and sampling them take.
_BUILDING, _SAMPLING = 0.25, 0.6


@dataclass(frozen=True)
class Samples:
    """All that a bake will write for one owner."""

    reading: Reading
    tracks: dict[str, TrackKeys]
    # In the source's order, with those that are only copied.
    curves: dict[Address, CurveData]
    splined: frozenset[Address]
    # The copied curves that Blender plays as whole numbers.
    rounded: frozenset[Address]
    # The values of unkeyed channels that gain a curve.
    rest: dict[Address, float]
    report: Report

    @cached_property
    def binding(self) -> Binding:
        return self.reading.binding

    @cached_property
    def digests(self) -> dict[Address, int]:
        return {address: data.digest for address, data in self.curves.items()}


def sample(
    readings: Sequence[Reading], most_keys: int | None = None
) -> Generator[float, None, list[Samples]]:
    """Yields how much is done, from 0 to 1."""
    done: list[dict[str, TrackKeys]] = [{} for _ in readings]
    share = 1 / max(sum(len(reading.tracks) for reading in readings), 1)
    progress, waiting, places, steps = 0.0, [], [], count()
    for reading, tracks in zip(readings, done, strict=True):
        for track in reading.tracks:
            waiting.append(splines_of(reading, track))
            places.append((reading, tracks))
            progress += share * _BUILDING
            if next(steps) % _TRACKS_IN_A_STEP == 0:
                yield progress
    made, limit = 0, key_limit.MAX_KEYS if most_keys is None else most_keys
    key_limit.check_splines(waiting, limit)
    try:
        for (reading, tracks), keys in zip(places, _in_batches(waiting), strict=True):
            tracks[keys.track.path] = keys
            made += keys.keys
            key_limit.check_count(reading, made, limit)
            progress += share * _SAMPLING
            yield progress
    finally:
        dense.forget_frames()
    samples = []
    for reading, tracks in zip(readings, done, strict=True):
        samples.append(_assembled(reading, tracks))
        progress += share * (1 - _BUILDING - _SAMPLING) * len(tracks)
        yield min(progress, 1.0)
    return samples


def _in_batches(splines: list[TrackSplines]) -> Iterator[TrackKeys]:
    """Empties the list, since a large bake has no use for all its splines at once."""
    splines.reverse()
    batch, size = [], 0.0
    while splines:
        batch.append(splines.pop())
        options = batch[-1].reading.options
        cost = _COMPACT_COST if options.output == "compact" else 1
        size += cost * (batch[-1].size + _KEYS_PER_TRACK)
        following = splines[-1].reading.options if splines else None
        goes_on = following is options or following == options
        if size >= _BATCH_KEYS or not goes_on:
            yield from sample_tracks(batch)
            batch, size = [], 0.0


def _assembled(reading: Reading, tracks: dict[str, TrackKeys]) -> Samples:
    report, rest = Report(), {}
    report.extend(reading.report)
    baked: dict[Address, CurveData] = {}
    for track in reading.tracks:
        keys = tracks[track.path]
        for channel, data in zip(keys.channels, baked_curves(keys), strict=True):
            baked[data.address] = data
            if channel.model != channel.array_index:
                rest[data.address] = track.rest[channel.array_index]
        report.extend(keys.report)
    splined, rounded, curves = frozenset(baked), set(), {}
    for address, fcurve in reading.fcurves.items():
        if address in baked:
            curves[address] = baked.pop(address)
            continue
        data = curves[address] = read_curve(fcurve)
        prop = resolve(reading.binding.owner, fcurve.data_path)
        if prop is not None and prop.kind is None:
            frames = data.keys["co"][:, 0].astype(np.float64)
            if _plays_whole_numbers(fcurve, frames):
                rounded.add(address)
            _retime_switch(reading, fcurve, data, frames)
    report.left_out = list(dict.fromkeys(report.left_out))
    report.warnings = still_due(reading.binding, list(dict.fromkeys(report.warnings)))
    return Samples(reading, tracks, curves | baked, splined, frozenset(rounded), rest, report)


def _plays_whole_numbers(fcurve: FCurve, frames: Array) -> bool:
    """Blender does not show the flag that a keyed switch or whole number has, but it plays it."""
    between = evaluated(fcurve, frames[:-1] + np.diff(frames) * 0.37)
    return bool((between == np.rint(between)).all())


def _retime_switch(reading: Reading, fcurve: FCurve, data: CurveData, frames: Array) -> None:
    """A switch must still flip at the same place on an even path."""
    fixed = data.sampled or data.modifiers or fcurve.lock or fcurve.mute
    if reading.pace is not None and reading.is_retimed and not fixed:
        shift = reading.pace.output_time(frames) - frames
        for name in ("co", "handle_left", "handle_right"):
            data.keys[name][:, 0] += shift
