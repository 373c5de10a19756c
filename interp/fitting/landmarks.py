"""Finds the places where motion must have keys, whatever the tolerance: holds, cuts and seams."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Indices
from .tracks import Dense

# Frames. Rounded data often repeats a value once or twice in the middle of a move.
_SHORTEST_HOLD = 3
# A jump is this many times the steps beside it, and this many tolerances.
_JUMP = 8.0


class Landmarks(NamedTuple):
    """Stretches are (2, m): their first and last frames."""

    holds: Indices  # stretches without motion
    cuts: Indices  # stretches that keep their first value, and jump on their last frame
    jumps: Indices  # frames from which the motion leaps to the next, though not by a cut
    seam: Indices  # the frames that decide at what speed a closed motion starts and ends


def _stretches(marked: Bools) -> Indices:
    """The runs of marked steps."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges.reshape(-1, 2).T


def cuts_of(track: Dense) -> Indices:
    """(2, m): the first and last frames of the stretches that keep one value, and then jump."""
    frames, whole = np.flatnonzero(track.cut_flags), track.on_frames
    if not len(frames):
        return np.zeros((2, 0), np.intp)
    still = track.distances(whole[frames], whole[frames + 1]) <= 2.0 * track.rounding
    joined = still[:-1] & (np.diff(frames) == 1) & ~np.isin(frames[1:], track.pinned)
    return np.array([frames[~np.append(False, joined)], frames[~np.append(joined, False)] + 1])


def landmarks_of(track: Dense) -> Landmarks:
    whole, cuts = track.on_frames, track.cut_flags
    steps = track.distances(whole[:-1], whole[1:])
    moves = np.maximum(steps, track.distances(whole[:-1], track.values[1::2]))
    still = moves <= 2.0 * track.rounding

    beside = np.pad(steps * ~cuts, 1)
    usual = np.maximum(np.maximum(beside[:-2], beside[2:]), track.tolerance)
    jumps = np.flatnonzero((steps > _JUMP * usual) & ~cuts)
    holds, held = _holds(track, still & ~cuts, steps), cuts_of(track)
    return Landmarks(holds, held, jumps, _seam(track, np.hstack([holds, held])))


def _seam(track: Dense, exact: Indices) -> Indices:
    """The frame beside each end, unless one of these stretches has it."""
    if not track.closes or track.count < 4:
        return np.zeros(0, np.intp)
    frames = np.array([1 + round(track.insets[0]), track.count - 2 - round(track.insets[1])])
    firsts, lasts = exact[..., None]
    found: Indices = frames[~((firsts <= frames) & (frames <= lasts)).any(axis=0)]
    return found


def _holds(track: Dense, still: Bools, steps: Floats) -> Indices:
    found = _stretches(still)
    found = found[:, found[1] - found[0] >= _SHORTEST_HOLD]
    # Motion can be too slow to show in one step, and yet add up.
    ends = track.on_frames[found]
    found = found[:, track.distances(ends[0], ends[1]) <= 4.0 * track.rounding]
    # The stairs of a slow move in rounded data are no holds: too little happens between them.
    travelled = np.append(0.0, steps.cumsum())
    between = np.append(travelled[found[0]], travelled[-1]) - np.append(0.0, travelled[found[1]])
    return found[:, np.maximum(between[:-1], between[1:]) > track.tolerance]


def resting_value(track: Dense, tolerance: float) -> Floats | None:
    """One value that is within the tolerance of the whole track, if its middle is such a value."""
    values = track.values
    middle: Floats = 0.5 * (values.min(axis=0) + values.max(axis=0))
    if track.is_rotation:
        length = np.linalg.norm(middle)
        middle = middle / length if length > 0.5 else values[0]
    if track.distances(values[:: len(values) // 16 + 1], middle).max() > tolerance:
        return None
    return middle if track.distances(values, middle).max() <= tolerance else None
