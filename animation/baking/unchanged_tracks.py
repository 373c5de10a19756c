"""Spares a second bake the tracks that have not changed, whose keys are in the baked action.

What is remembered is checksums, and only until Blender quits: a later release may bake otherwise.
"""

import zlib
from collections.abc import Callable, Generator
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
Fingerprint = tuple[str, str, int]
_memories: dict[Fingerprint, _Memory] = {}


def _checksum(track: Track, checksum: int) -> int | None:
    """Of all that a track's keys are made from, or None if that is more than the track holds."""
    times = track.curves[0].times.tobytes()
    rest = dict(enumerate(track.rest))
    about: list[object] = [track.kind, track.order, track.partial, track.mode_changes, rest]
    about += [track.ignoring_mode, track.limits, track.is_camera]
    rows = None
    for curve in track.curves:
        own_times, own_rows = curve.times.tobytes(), curve.rows.tobytes()
        if curve.shapes or (track.kind != "float" and own_times != times):
            # Such a curve's own shape is kept, warned of, or fills the gaps in a rotation.
            return None
        records = b"" if own_rows == rows else track.records.take(curve.rows, axis=0).tobytes()
        rows = own_rows
        checksum = zlib.crc32(own_times + curve.values.tobytes() + curve.steps.tobytes(), checksum)
        checksum = zlib.crc32(records, checksum)
        about.append((curve.index, curve.cycles, curve.seam, curve.extends, len(records)))
        del rest[curve.index]
    return zlib.crc32(repr(about).encode(), checksum)


def _fingerprints(reading: Reading) -> dict[str, Fingerprint]:
    """For each track whose result hangs on no other track."""
    if reading.pace is not None:
        return {}
    owner, start = reading.binding.owner.name, zlib.crc32(repr(reading.options).encode())
    checksums = {track.path: _checksum(track, start) for track in reading.tracks}
    return {path: (owner, path, each) for path, each in checksums.items() if each is not None}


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
