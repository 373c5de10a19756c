"""An F-curve as Blender's own interpolation shapes it, without its modifiers. This only reads."""

import numpy as np
from bpy.types import FCurve

from ...interp import beziers
from ..blender.curves import BACK, BEZIER, CONSTANT, ELASTIC, LINEAR, key_array
from .tracks import Array

# The easings that leave the range of their keys.
_SWINGING = (BACK, ELASTIC)
# The most pieces into which the Graph Editor cuts a segment to find its extremes.
_PIECES = 32
# For fewer, asking Blender is quicker than reading the keys.
_MANY_FRAMES = 400


def evaluated(fcurve: FCurve, frames: Array) -> Array:
    """What Blender plays, modifiers included."""
    return np.fromiter(map(fcurve.evaluate, frames.tolist()), np.float64, len(frames))


def _points(fcurve: FCurve) -> tuple[Array, Array, Array]:
    co, left, right = (
        key_array(fcurve.keyframe_points, name).astype(np.float64)
        for name in ("co", "handle_left", "handle_right")
    )
    return co, left, right


def control_points(co: Array, left: Array, right: Array) -> Array:
    """Each segment's control points, (4, n - 1, 2). No handle may reach past the other key."""
    spans = np.diff(co[:, :1], axis=0)

    def cut(handles: Array) -> Array:
        shortened: Array = handles * np.minimum(spans / np.maximum(abs(handles[:, :1]), 1e-30), 1)
        return shortened

    starts, ends = co[:-1], co[1:]
    return np.array([starts, starts + cut(right[:-1] - starts), ends + cut(left[1:] - ends), ends])


def _between(fcurve: FCurve, frames: Array) -> Array:
    """Before the first key and after the last, it holds."""
    co = key_array(fcurve.keyframe_points, "co").astype(np.float64)
    values: Array = np.interp(frames, *co.T)
    keys = np.searchsorted(co[:, 0], frames, side="right") - 1
    kinds = np.append(key_array(fcurve.keyframe_points, "interpolation")[:-1], LINEAR)[keys]
    values[kinds == CONSTANT] = co[keys[kinds == CONSTANT], 1]
    curved = kinds == BEZIER
    if curved.any():
        controls = control_points(*_points(fcurve))[:, keys[curved]]
        s = beziers.parameters(controls[..., 0], frames[curved])
        values[curved] = (beziers.weights(s) * controls[..., 1]).sum(axis=0)
    return values


def played(fcurve: FCurve, frames: Array) -> Array:
    """`evaluated`, but without a call for each frame where the curve is a plain one."""
    points = fcurve.keyframe_points
    if len(frames) < _MANY_FRAMES or fcurve.modifiers or fcurve.extrapolation != "CONSTANT":
        return evaluated(fcurve, frames)
    if fcurve.sampled_points:
        values: Array = np.interp(frames, *key_array(fcurve.sampled_points, "co").T)
        return values
    is_plain = key_array(points, "interpolation").max(initial=0) <= BEZIER
    return (_between if is_plain and points else evaluated)(fcurve, frames)


def _beyond(fcurve: FCurve, frames: Array, end: int) -> Array:
    """The values before the first key, with `end` 0, or after the last, with -1."""
    co, left, right = _points(fcurve)
    kind = key_array(fcurve.keyframe_points, "interpolation")[end]
    guide = co[end]
    if fcurve.extrapolation == "LINEAR" and kind == LINEAR and len(co) > 1:
        guide = co[-2 if end else 1]
    elif fcurve.extrapolation == "LINEAR" and kind > LINEAR:
        guide = (right if end else left)[end]
    run, rise = guide - co[end]
    values: Array = co[end, 1] + (frames - co[end, 0]) * (rise / run if run else 0.0)
    return values


def without_modifiers(fcurve: FCurve, frames: Array) -> Array:
    """The values of a curve whose keys are in order.

    Blender only evaluates with modifiers. Where one is in the way, the curve is worked out here,
    and a segment with one of the easing presets then counts as straight.
    """
    modifiers = {modifier.type for modifier in fcurve.modifiers if not modifier.mute}
    if not modifiers:
        return evaluated(fcurve, frames)
    points = fcurve.keyframe_points
    before, after = frames < points[0].co.x, frames > points[-1].co.x
    inside = ~(before | after)
    values = np.empty(len(frames))
    values[inside] = (evaluated if modifiers == {"CYCLES"} else _between)(fcurve, frames[inside])
    values[before] = _beyond(fcurve, frames[before], 0)
    values[after] = _beyond(fcurve, frames[after], -1)
    return values


def value_range(fcurve: FCurve, frames: tuple[int, int] | None = None) -> tuple[float, float]:
    """The least and greatest value as the Graph Editor finds them, of the keys in these frames."""
    co, left, right = _points(fcurve)
    first, stop = 0, len(co)
    if frames is not None:
        first, stop = np.searchsorted(co[:, 0], [frames[0], frames[1] + 1]).tolist()
    if first >= stop:
        return 0.0, 0.0
    # The segment that arrives at each key counts with it.
    first = max(first - 1, 0)
    co, left, right = co[first:stop], left[first:stop], right[first:stop]
    kinds = key_array(fcurve.keyframe_points, "interpolation")[first : stop - 1]
    curved, swinging = kinds == BEZIER, np.isin(kinds, _SWINGING)
    found = [co[:, 1]]
    if curved.any() or swinging.any():
        pieces = np.clip(np.floor(5 * np.hypot(*np.diff(co, axis=0).T)), 1, _PIECES)
        u = np.minimum(np.arange(_PIECES + 1)[:, None] / pieces, 1)
        heights = control_points(co, left, right)[:, None, curved, 1]
        found.append((beziers.weights(u[:, curved]) * heights).sum(axis=0).ravel())
        swings = (co[:-1, 0] + u * np.diff(co[:, 0]))[:, swinging]
        found.append(without_modifiers(fcurve, swings.ravel()))
    values = np.concatenate(found)
    return float(values.min()), float(values.max())
