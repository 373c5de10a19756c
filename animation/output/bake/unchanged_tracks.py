"""Spares a second bake the tracks that have not changed, whose keys are in the baked action.

What is remembered is checksums, and only until Blender quits: a later release may bake otherwise.
"""

from collections.abc import Callable, Generator, Hashable
from typing import NamedTuple

from ...blender.curves import CurveData
from ...blender.data_paths import Address
from ...options import Options
from ...reading.source import Reading
from ...reading.tracks import Track
from ...report import Report
from ...sampling.samples import Samples, sample
from ...sampling.track_keys import Channel, TrackKeys

_MOST_TRACKS = 20_000
# With fewer, remembering an owner's dense tracks costs about as much as it saves.
_FEWEST_TRACKS = 4


class _Memory(NamedTuple):
    fingerprint: Hashable
    # For each channel: its index, its model, whether it is closed, and its curve's digest.
    channels: list[tuple[int, int, bool, int]]
    report: Report


LastBake = Callable[[Reading], dict[Address, CurveData]]
# By the names of the owner and the source, and then by the track's path.
_memories: dict[tuple[str, str], dict[str, _Memory]] = {}


def _name_of(reading: Reading) -> tuple[str, str]:
    return reading.binding.owner.name, reading.binding.source.action.name


def _fingerprint(track: Track, options: Options) -> Hashable:
    """All that the track's keys are made from."""
    channels: list[Hashable] = list(track.rest)
    for curve in track.curves:
        channels[curve.index] = curve.checksum, curve.seam
    modes = track.kind, track.order, track.mode_changes, track.ignoring_mode
    return *channels, *modes, track.partial, track.limits, track.is_camera, options


def _fingerprints(reading: Reading) -> dict[str, Hashable]:
    """For each track whose result hangs on nothing else."""
    options, tracks = reading.options, reading.tracks
    if reading.pace is not None or (options.output == "dense" and len(tracks) < _FEWEST_TRACKS):
        return {}
    return {t.path: _fingerprint(t, options) for t in tracks if not t.heeds_handles}


def _recall(
    reading: Reading, prints: dict[str, Hashable], last_bake: LastBake
) -> dict[str, TrackKeys]:
    """The tracks whose keys the last bake's curves still are."""
    memories = _memories.get(_name_of(reading), {})
    known = {path: each for path, each in memories.items() if each.fingerprint == prints.get(path)}
    old, found = last_bake(reading) if known else {}, {}
    for track in reading.tracks if old else ():
        memory, channels = known.get(track.path), []
        for index, model, closed, digest in memory.channels if memory else ():
            curve = old.get((track.path, index))
            if curve is not None and curve.digest == digest:
                channels.append(Channel(index, curve.keys, model, closed, curve))
        if memory and len(channels) == len(memory.channels):
            found[track.path] = TrackKeys(track, channels, memory.report)
    return found


def _remember(samples: Samples, prints: dict[str, Hashable]) -> None:
    memories = _memories[_name_of(samples.reading)] = {}
    for path, fingerprint in prints.items():
        track = samples.tracks[path]
        channels = [
            (index, model, closed, samples.digests[path, index])
            for index, _, model, closed, _ in track.channels
        ]
        memories[path] = _Memory(fingerprint, channels, track.report)


def sample_changed(
    readings: list[Reading], last_bake: LastBake
) -> Generator[float, None, list[Samples]]:
    """`sample`, which takes the keys of unchanged tracks from the last bake."""
    if sum(map(len, _memories.values())) > _MOST_TRACKS:
        _memories.clear()
    all_prints, known = list(map(_fingerprints, readings)), []
    for reading, prints in zip(readings, all_prints, strict=True):
        known.append(_recall(reading, prints, last_bake) if prints else {})
        if known[-1]:
            yield 0.0
    samples = yield from sample(readings, known)
    for each, prints in zip(samples, all_prints, strict=True):
        if prints:
            _remember(each, prints)
    return samples
