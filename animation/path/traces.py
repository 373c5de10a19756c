"""The true curve of each channel over some frames, as plain numbers for the Graph Editor."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..bindings import Binding
from ..errors import TCBError
from ..reading.tracks import Array
from .playback import Playback, playbacks_of

# A jump is sampled this long before and after it.
_INSTANT = 1e-3


@dataclass(frozen=True)
class Trace:
    """One channel, in the action's own time."""

    line: Array  # (m, 2) frames and values.
    keys: Array  # (n, 2): where it passes its keys.


@dataclass(frozen=True)
class TrackTraces:
    channels: dict[int, Trace]
    problem: str | None = None


def _traces(playback: Playback, start: float, end: float, count: int) -> dict[int, Trace]:
    first, last = playback.span
    corners, jumps = playback.corners(start, end)
    # Keys that are closer than the samples cannot be told apart on the screen.
    corners, jumps = (each if len(each) <= count else each[:0] for each in (corners, jumps))
    if not playback.goes_on:
        start, end = np.clip([start, end], first, last)
    grid = np.linspace(start, end, count)
    frames = np.unique(np.concatenate([grid, corners, jumps - _INSTANT, jumps + _INSTANT]))
    values = playback(frames)
    keys = np.searchsorted(frames, corners[(corners >= first) & (corners <= last)])
    lines = (np.column_stack([frames, column]) for column in values.T)
    return {
        index: Trace(line, line[keys])
        for index, line in zip(playback.motion.indices, lines, strict=True)
    }


def traces_of(
    binding: Binding, paths: Collection[str], start: float, end: float, count: int
) -> dict[str, TrackTraces]:
    """Each track at about `count` frames. One that cannot be splined does not hide the others."""
    try:
        playbacks = playbacks_of(binding, paths)
    except TCBError as error:
        listed = list(paths)
        if len(listed) <= 1:
            return {path: TrackTraces({}, str(error)) for path in listed}
        halves = listed[: len(listed) // 2], listed[len(listed) // 2 :]
        earlier, later = (traces_of(binding, half, start, end, count) for half in halves)
        return earlier | later
    tracks = {path: TrackTraces({}) for path in paths}
    for playback in playbacks:
        tracks[playback.motion.track.path].channels.update(_traces(playback, start, end, count))
    return tracks
