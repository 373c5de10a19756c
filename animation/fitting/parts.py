"""Splits a track into parts: channels that get the same keys, in the form that a bake splines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...interp.arrays import Bools, norms
from ...interp.fitting import Dense, is_spline
from ...interp.rotations import axis_angle
from ..reading.tracks import Array, category_of
from .recordings import Recording, nearer
from .request import Request
from .spans import Span, loops

# An angle that changes by less only shows the rounding of the others.
_STILL_ANGLE = 1e-6
# In tolerances. A dense bake is straight between its keys, and half frames have only so much slack.
_STRAIGHT = 0.45
# A track ends as it began within this part of its range, and a clip if this part of its tracks do.
_GAP, _CLOSED = 0.02, 0.9


@dataclass(frozen=True)
class Part:
    recording: Recording  # of the span alone
    span: Span
    indices: tuple[int, ...]
    dense: Dense
    # Whether the motion bends between frames, so that keys on whole frames would not play it.
    is_curved: bool


def parts_of(
    whole: Recording, span: Span, tolerance: float, request: Request, by_angles: bool
) -> list[Part]:
    """With `by_angles`, the source has Euler angles splined one by one."""
    recording, track = whole.between(span.first, span.last), whole.track
    values, keyed = recording.values, tuple(curve.index for curve in track.curves)
    every = tuple(range(len(track.rest)))
    if track.kind == "float":
        return _number_parts(recording, span, keyed, values, tolerance, request)
    if track.kind == "euler":
        turning = np.ptp(values, axis=0) > _STILL_ANGLE
        if by_angles or turning.sum() < 2 or _needs_angles(whole, span):
            # The errors of several angles can add up, to at most this many times their length.
            tolerance /= (
                np.sqrt(max(turning.sum(), 1)) if request.distance is None else _overlap(recording)
            )
            values = _unwound(recording, span, np.where(turning, values, values[0]))
            if not track.partial:
                # A spline of orientations may have moved an angle that has no keys.
                keyed = tuple(np.union1d(keyed, np.flatnonzero(turning)).tolist())
            return _number_parts(recording, span, keyed, values, tolerance, request)
    elif track.kind == "axis_angle" and axis_angle.share_an_axis(axis_angle.aligned(whole.values)):
        values = axis_angle.aligned(values)
        values[:, 1:] = values[0, 1:]
        values = _unwound(recording, span, values)
        return [_part(recording, span, every, values, tolerance)]
    return [_orientation_part(recording, span, every, tolerance)]


def _overlap(recording: Recording) -> float:
    """How far errors of angles add up. Only the outer axes line up, as the middle one turns."""
    middle = recording.values[:, "XYZ".index(recording.track.order[1])]
    return math.sqrt(1.0 + np.abs(np.sin(middle)).max())


def _unwound(recording: Recording, span: Span, angles: Array) -> Array:
    """Without the leaps of an angle that is kept within one turn, as from 179° to -179°."""
    whole = angles[::2]
    turns = np.rint(np.diff(whole, axis=0) / math.tau) * ~recording.constant
    turns *= np.ptp(whole, axis=0) < math.tau + 1e-5
    # The keys that stay after the span have their own winding.
    if span.keeps[1] or not turns.any():
        return angles
    unwound = angles.copy()
    unwound[2::2] -= math.tau * turns.cumsum(axis=0)
    unwound[1::2] += unwound[:-1:2] - whole[:-1]
    unwound[1::2] = np.where(turns, (unwound[:-1:2] + unwound[2::2]) / 2, unwound[1::2])
    return unwound


def _needs_angles(whole: Recording, span: Span) -> bool:
    """Whether a bake will spline this Euler track angle by angle, whatever keys it is given."""
    track, values = whole.track, whole.values[::2]
    if track.partial or track.mode_changes:
        return True
    if any("REPEAT_OFFSET" in (curve.cycles or ()) for curve in track.curves):
        inner = ["XYZ".index(axis) for axis in track.order[:2]]
        if np.abs(np.sin((values[-1] - values[0])[inner] / 2)).max() > 1e-6:
            return True
    # The keys that stay have their flips, and new ones must wind as they do.
    return any(span.keeps) and bool((np.abs(np.diff(values, axis=0)) >= np.pi - 1e-6).any())


def _cuts(recording: Recording, indices: tuple[int, ...]) -> tuple[Bools, bool]:
    """The frames that hold, and whether some channel moves on through one of them."""
    values, constant = recording.values[:, indices], recording.constant[:, indices]
    changes = (values[1::2] != values[:-1:2]) | (values[2::2] != values[:-1:2])
    jumps, moves = (constant & changes).any(axis=1), (~constant & changes).any(axis=1)
    return jumps | (constant.any(axis=1) & ~moves), bool((jumps & moves).any())


def _part(
    recording: Recording, span: Span, indices: tuple[int, ...], values: Array, tolerance: float
) -> Part:
    cuts, _ = _cuts(recording, indices)
    pinned = tuple(frame - span.first for frame in span.pinned)
    insets = span.start - span.first, span.last - span.stop
    dense = Dense(
        values[:, indices], tolerance, False, cuts, loops(recording.track), pinned, insets=insets
    )
    bends = norms(dense.values[1::2] - dense.midpoints())[~cuts]
    return Part(recording, span, indices, dense, bool((bends > _STRAIGHT * tolerance).any()))


def _number_parts(
    recording: Recording,
    span: Span,
    indices: tuple[int, ...],
    values: Array,
    tolerance: float,
    request: Request,
) -> list[Part]:
    """One part, unless the channels were cut on different frames or came from different keys."""
    together = _part(recording, span, indices, values, tolerance)
    if len(indices) == 1 or request.shares_frames:
        return [together]
    share = tolerance / np.sqrt(len(indices))
    apart = [_part(recording, span, (index,), values, share) for index in indices]
    if _cuts(recording, indices)[1] or (
        not is_spline(together.dense, request.corners)
        and all(is_spline(part.dense, request.corners) for part in apart)
    ):
        return apart
    return [together]


def _orientation_part(
    recording: Recording, span: Span, indices: tuple[int, ...], tolerance: float
) -> Part:
    values = recording.values
    part = _part(recording, span, indices, values, tolerance)
    cuts, flips = part.dense.cut_flags, recording.flips()
    bends = recording.distances(values[1::2], part.dense.midpoints())[~cuts & ~flips]
    is_curved = bool((bends > _STRAIGHT * tolerance).any())

    units = recording.orientations(values)
    units = units / norms(units)[:, None]
    before, halves, after = units[:-1:2], units[1::2], units[2::2]
    middles = before + nearer(after, before)
    middles /= norms(middles)[:, None]
    # Straight lines between angles swing out near gimbal lock. A bake of the keys will do the same
    # by itself, so the spline need not follow far.
    swings = nearer(halves, middles) - middles
    reach = np.inf if is_curved else 0.45 * tolerance
    shares = np.minimum(reach / np.maximum(norms(swings), 1e-30), 1.0) * ~flips
    units[1::2] = np.where(cuts[:, None], before, middles + swings * shares[:, None])
    size = 2.0 * float(np.abs(values).max()) if recording.track.kind != "quaternion" else 0.0
    dense = replace(part.dense, values=units, is_rotation=True, size=size)
    return replace(part, dense=dense, is_curved=is_curved)


def need_angles(parts: Sequence[Part], corners: bool) -> bool:
    """Whether plain Live should spline Euler angles one by one, which handles play exactly.

    Near gimbal lock they are degrees off a spline of orientations. A bake of one stays one.
    """
    eulers = (p.dense for p in parts if p.dense.is_rotation and p.recording.track.kind == "euler")
    return not all(is_spline(dense, corners) for dense in eulers)


def with_seam(parts: Sequence[Part]) -> list[Part]:
    """If one owner's clip ends as it began, its parts keep their speed at both ends.

    A location may end elsewhere, as the root of a walk does.
    """
    closed = []
    for part in parts:
        dense = part.dense
        away = dense.distances(dense.on_frames, dense.values[:1])
        if away.max() > _GAP * dense.tolerance:
            is_closed = away[-1] <= min(_GAP * away.max(), dense.tolerance)
            if is_closed or category_of(part.recording.track.path) != "location":
                closed.append(is_closed)
    if not closed or np.mean(closed) < _CLOSED or any(any(part.span.keeps) for part in parts):
        return list(parts)
    return [replace(part, dense=replace(part.dense, closes=True)) for part in parts]
