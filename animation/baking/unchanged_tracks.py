"""Spares a second bake the tracks that have not changed, whose keys are in the baked action.

What is remembered is checksums, and only until Blender quits: a later release may bake otherwise.
"""

from collections.abc import Callable, Generator, Hashable
from typing import NamedTuple

from ..blender.curves import CurveData
from ..blender.paths import Address
from ..reading.source import Reading
from ..reading.tracks import Track
from ..report import Report
from ..sampling.samples import Samples, sample
from ..sampling.track_keys import Channel, TrackKeys

_MOST_TRACKS = 20_000


class _Memory(NamedTuple):
    channels: list[Channel]  # Without their keys.
    digests: list[int]
    report: Report


LastBake = Callable[[Reading], dict[Address, CurveData]]
Fingerprint = tuple[Hashable, ...]
_memories: dict[Fingerprint, _Memory] = {}


def _fingerprint(reading: Reading, owner: str, track: Track) -> Fingerprint:
    """All that the track's keys are made from."""
    keyed = {curve.index: (curve.checksum, curve.seam) for curve in track.curves}
    channels = tuple([keyed.get(index, value) for index, value in enumerate(track.rest)])
    modes = track.kind, track.order, track.mode_changes, track.ignoring_mode
    meaning = track.partial, track.limits, track.is_camera
    return owner, track.path, reading.options, channels, modes, meaning


def _fingerprints(reading: Reading) -> dict[str, Fingerprint]:
    """For each track whose result hangs on nothing else."""
    tracks, owner = reading.tracks if reading.pace is None else (), reading.binding.owner.name
    return {
        track.path: _fingerprint(reading, owner, track)
        for track in tracks
        if not track.heeds_handles
    }


def _recall(
    reading: Reading, prints: dict[str, Fingerprint], last_bake: LastBake
) -> dict[str, TrackKeys]:
    """The tracks whose keys the last bake's curves still are."""
    known = [track for track in reading.tracks if prints.get(track.path) in _memories]
    old, found = last_bake(reading) if known else {}, {}
    for track in known:
        memory = _memories[prints[track.path]]
        curves = [old.get((track.path, channel.array_index)) for channel in memory.channels]
        if [curve and curve.digest for curve in curves] == memory.digests:
            pairs = zip(memory.channels, filter(None, curves), strict=True)
            channels = [each._replace(keys=curve.keys, known=curve) for each, curve in pairs]
            found[track.path] = TrackKeys(track, channels, memory.report)
    return found


def _remember(samples: Samples, prints: dict[str, Fingerprint]) -> None:
    if len(_memories) > _MOST_TRACKS:
        _memories.clear()
    for path, fingerprint in prints.items():
        track = samples.tracks[path]
        _memories[fingerprint] = _Memory(
            [Channel(index, {}, model, closed) for index, _, model, closed, _ in track.channels],
            [samples.curves[path, channel.array_index].digest for channel in track.channels],
            track.report,
        )


def sample_changed(
    readings: list[Reading], last_bake: LastBake
) -> Generator[float, None, list[Samples]]:
    """`sample`, which takes the keys of unchanged tracks from the last bake."""
    all_prints, known = list(map(_fingerprints, readings)), []
    for reading, prints in zip(readings, all_prints, strict=True):
        known.append(_recall(reading, prints, last_bake))
        yield 0.0
    samples = yield from sample(readings, known)
    for each, prints in zip(samples, all_prints, strict=True):
        _remember(each, prints)
    return samples
