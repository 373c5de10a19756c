"""Finds the very keys that a spline was sampled from, if it was.

Squad blends the arc between two keys with a second arc, by 2u(1 - u), and a cubic blends two
straight lines in the same way. So the blend can be undone: the samples are one segment if that
leaves points which move steadily along an arc or a line. Its ends then give the tangents, and the
tangents the settings.
"""

import numpy as np

from ..arrays import Floats, Indices, Numbers, norms
from ..rotations.arcs import slerp
from ..rotations.quaternion import conjugate, log, multiply
from .draft import usable_tolerance
from .landmarks import cuts_of
from .settings import settings_for
from .tracks import HALF_FRAME_SLACK, Dense, Fitted

# Frames. Any few samples fit some segment, so a shorter one proves nothing.
SHORTEST = 6
# Segments up to this long are always tried. Longer ones are smooth enough to tell from their
# fifth differences where they must end.
_ALWAYS_TRIED = 64
# In roundings: how far a segment may be from its samples, and the whole spline from all of them.
_SEGMENT_SLACK, _SPLINE_SLACK = 4.0, 200.0
_PROBES = np.array([0.33, 0.67, 0.17, 0.5, 0.83])


def recovered(track: Dense, corners: bool) -> Fitted | None:
    """Keys that give the track to within rounding, or None if there seem to be none."""
    cuts = cuts_of(track)
    held = dict(cuts.T.tolist())
    stops = np.append(cuts[0], track.count - 1)
    rough = norms(np.diff(track.on_frames, 5, axis=0)) > 40.0 * track.rounding
    breaks = np.append(np.flatnonzero(rough), track.count)

    frames, tangents = [0], []
    flat = np.zeros((3, 3 if track.is_rotation else track.values.shape[1]))
    while (start := frames[-1]) < track.count - 1:
        if start in held:
            frames.append(held[start])
            tangents.append(flat)
            continue
        reach = max(start + _ALWAYS_TRIED, breaks[breaks.searchsorted(start)] + SHORTEST)
        found = _longest_segment(track, start, min(reach, stops[stops.searchsorted(start)]))
        if found is None:
            return None
        frames.append(found[0])
        tangents.append(found[1])
    keys, holds = np.array(frames), np.isin(frames[:-1], cuts[0])
    steps, leaving, arriving = np.stack(tangents, axis=1)
    tcb = settings_for(np.diff(keys), steps, leaving, arriving, holds, track, corners)
    fitted = Fitted(keys, track.on_frames[keys], tcb, holds)
    return fitted if _plays(fitted, track) else None


def _blend(track: Dense, p: Numbers, q: Numbers, u: Numbers) -> Floats:
    """From p at u = 0 to q at u = 1, and beyond. Components are in rows."""
    # Slerp works in place, so its points must have the shape of its result.
    return slerp(p, q + 0.0 * u, u) if track.is_rotation else p + (q - p) * u


def _inner_points(track: Dense, start: int, spans: Indices, at: Indices) -> tuple[Floats, Floats]:
    """With the blend undone: (d, p, s) points at these (p, s) frames of s segments, and weights."""
    points, u = track.on_frames.T, at / spans
    chord = _blend(track, points[:, start, None, None], points[:, None, start + spans], u)
    weights = 2.0 * u * (1.0 - u)
    return _blend(track, chord, points[:, start + at], 1.0 / weights), weights


def _misses(track: Dense, start: int, spans: Indices, at: Indices) -> Floats:
    """How far each segment is from its samples `at`, if it passes through the first two."""
    inner, weights = _inner_points(track, start, spans, at)
    steady = _blend(track, inner[:, :1], inner[:, 1:2], (at - at[0]) / (at[1] - at[0]))
    misses: Floats = (np.sqrt(((inner - steady) ** 2).sum(axis=0)) * weights).max(axis=0)
    return misses


def _longest_segment(track: Dense, start: int, limit: int) -> tuple[int, Floats] | None:
    """Its last frame, and its step and two tangents. A part of a squad need not be a squad."""
    spans = np.arange(SHORTEST, limit - start + 1)
    if not len(spans):
        return None
    slack = _SEGMENT_SLACK * track.rounding
    probes = np.rint(_PROBES[:, None] * spans).astype(np.intp)
    likely = np.flatnonzero(_misses(track, start, spans, probes) <= slack)
    # A check of every sample costs more, and the first to pass is nearly always among these.
    for choice in likely[:-9:-1].tolist():
        span = spans[choice : choice + 1]
        at = np.append(probes[:2, choice], np.arange(1, span[0]))[:, None]
        if _misses(track, start, span, at)[0] <= slack:
            return start + int(span[0]), _tangents(track, start, span, probes[:2, choice, None])
    return None


def _tangents(track: Dense, start: int, span: Indices, at: Indices) -> Floats:
    inner, _ = _inner_points(track, start, span, at)
    ends = (np.array([[0], span]) - at[0]) / (at[1] - at[0])
    a, b = _blend(track, inner[:, :1], inner[:, 1:], ends)[..., 0].T
    first, last = track.on_frames[[start, start + span[0]]]
    origins, targets = np.array([first, first, last]), np.array([last, a, b])
    step, lead, trail = (
        log(multiply(conjugate(origins), targets)) if track.is_rotation else targets - origins
    )
    return np.array([step, step + 2.0 * lead, step - 2.0 * trail])


def _plays(fitted: Fitted, track: Dense) -> bool:
    played = fitted.spline(track)(np.arange(len(track.values)) / 2)
    errors = track.distances(played, track.values)
    # No keys at all could meet a tolerance that is below the samples' own rounding.
    tolerance = max(usable_tolerance(track), 4.0 * _SEGMENT_SLACK * track.rounding)
    # A dense bake is straight between its frames, and is made again by the same keys.
    halves = np.minimum(errors[1::2], track.distances(track.midpoints(), track.values[1::2]))
    return bool(
        errors[::2].max() <= min(tolerance, _SPLINE_SLACK * track.rounding)
        and halves.max() <= HALF_FRAME_SLACK * tolerance
    )
