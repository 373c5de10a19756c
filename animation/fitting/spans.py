"""The frames of each track that a fit replaces, and those among them that keep a key."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..blender.curves import SAME_FRAME
from ..options import Options
from ..reading.motion import spline_options
from ..reading.tracks import Track
from .recordings import keyed_span, snapped


@dataclass(frozen=True)
class Span:
    # The times of its first and last key. Where the motion's own lie between frames, so do these.
    start: float
    stop: float
    pinned: tuple[int, ...] = ()
    # Whether the track's keys before `first`, and after `last`, stay.
    keeps: tuple[bool, bool] = (False, False)

    @property
    def first(self) -> int:
        return math.floor(self.start)

    @property
    def last(self) -> int:
        return math.ceil(self.stop)

    @property
    def is_whole(self) -> bool:
        return not (self.pinned or any(self.keeps))


def _ends(track: Track) -> set[str]:
    """How the splines of the track's channels will end."""
    moving = (curve for curve in track.curves if len(curve.times) > 1)
    return {spline_options(track, curve, Options()).ends for curve in moving}


def loops(track: Track) -> bool:
    return "loop" in _ends(track)


def repeats(track: Track) -> bool:
    has_cycles = any(curve.cycles and len(curve.times) > 1 for curve in track.curves)
    return has_cycles or bool(_ends(track) - {"auto"})


def with_sure_ends(track: Track, span: Span) -> Span:
    """A fit knows natural ends and loops. Any other is confined to one frame by a key beside it."""
    if _ends(track) <= {"auto", "loop"} or not any(np.ptp(curve.values) for curve in track.curves):
        return span
    return replace(span, pinned=tuple(sorted({*span.pinned, span.first + 1, span.last - 1})))


def why_not_fitted(track: Track) -> str | None:
    if track.partial and track.kind in ("quaternion", "axis_angle"):
        return "one of its channels is muted, locked, sampled, driven or left to an NLA strip"
    if repeats(track):
        moving = [curve for curve in track.curves if len(curve.times) > 1]
        ends = np.array([curve.times[[0, -1]] for curve in moving])
        if np.ptp(ends, axis=0).max() > SAME_FRAME or len({curve.cycles for curve in moving}) > 1:
            return "its channels do not all repeat alike"
    return None


def own_span(track: Track) -> tuple[float, float]:
    """Like `keyed_span`, but a channel of one key has no say in the length of a cycle."""
    if not repeats(track):
        return keyed_span(track)
    times = max((curve.times for curve in track.curves), key=len)
    return snapped(times[0]), snapped(times[-1])


def span_of(track: Track, frame_range: tuple[int, int] | None) -> Span | None:
    """None if the track has no motion in the range.

    A key at the edge of the range shapes the segment beyond it too. That is harmless where there
    is a key on every frame. Elsewhere the span reaches further, and keeps the keys that are there.
    """
    whole = Span(*own_span(track))
    first, last = whole.first, whole.last
    if frame_range is None or (frame_range[0] <= first and last <= frame_range[1]):
        return whole
    low, high = max(first, frame_range[0]), min(last, frame_range[1])
    if high <= low:
        return None
    times = np.unique(np.concatenate([curve.times for curve in track.curves]))
    close = np.flatnonzero(np.diff(times) <= 1 + SAME_FRAME)
    start, stop = first, last
    if not loops(track):
        before, after = close[times[close] < low], close[times[close + 1] > high] + 1
        if len(before):
            start = max(first, min(low, math.ceil(times[before[-1] + 1] - SAME_FRAME)) - 1)
        if len(after):
            stop = min(last, max(high, math.floor(times[after[0] - 1] + SAME_FRAME)) + 1)
    frames = np.rint(times).astype(int)
    outside = frames[((frames > start) & (frames < low)) | ((frames > high) & (frames < stop))]
    pinned = tuple(np.union1d(outside, [low, high]).tolist())
    keeps = start > first, stop < last
    return Span(max(start, whole.start), min(stop, whole.stop), pinned, keeps)
