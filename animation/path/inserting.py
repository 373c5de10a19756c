"""Adds keys that leave the motion as it is."""

from collections.abc import Callable

import numpy as np
from bpy.types import FCurve, Object, Scene

from ...interp import beziers
from ...interp.arrays import norms
from ...interp.dragging import levers
from ...interp.rotations import quaternion
from ..bindings import require_binding, why_locked
from ..blender import compat, nla, transforms
from ..blender.curves import BEZIER, SAME_FRAME
from ..blender.undo import Undo, retire
from ..errors import TCBError
from ..keys import moving
from ..reading.keyed import without_modifiers
from ..reading.tracks import Array, Category
from . import probe
from .controls import Control
from .drags import Grip
from .links import Subject
from .shapes import Shapes, drive_handles, restore_tracks_on_failure
from .trajectory import Mask, Trajectory

# How far the motion may shift, as a part of how far it goes between the keys on either side.
_SHIFT = 0.008
# Where in each segment that is checked, and on how many times a new segment is fitted.
_CHECKED, _FITTED = np.arange(1, 12) / 12, 17


def whole_if_near(times: Array) -> Array:
    """The time of an NLA strip comes back in single precision."""
    return np.where(np.abs(times - times.round()) < SAME_FRAME, times.round(), times)


def _ensure_action(obj: Object, undo: Undo) -> None:
    if obj.animation_data is None or obj.animation_data.action is None:
        if (reason := why_locked(obj)) is not None:
            raise TCBError(f"{obj.name}: {reason}")
        undo.callback(retire, compat.new_action(obj, f"{obj.name}Action").action)
        undo.callback(setattr, obj.animation_data, "action", None)


def ensure_curves(
    scene: Scene, subject: Subject, control: Control, times: Array, undo: Undo
) -> bool:
    """Keys each free channel that has no key yet: where its track has keys, else at these times."""
    keyed = {fcurve.array_index for fcurve in control.curves()}
    wanted = control.free() if control.width == 3 or keyed else range(control.width)
    missing = [index for index in wanted if index not in keyed]
    if not missing:
        return False
    _ensure_action(control.link.obj, undo)
    binding, neutral = require_binding(control.link.obj), control.neutral()
    times = control.key_times() if keyed else times
    if neutral is None:
        poses = probe.exact_poses(scene, subject, control.frames_of(times))
        values = poses.channels[:, control.level, control.columns]
    else:
        values = np.tile(neutral, (len(times), 1))
    drive_handles(binding, undo)
    restore_tracks_on_failure(binding, [control.path], undo)
    bone = control.link.bone
    group = "Object Transforms" if bone is None else bone.name
    for index in missing:
        fcurve = binding.source.find(control.path, index)
        fcurve = fcurve or binding.source.new(control.path, index, group)
        for time, value in zip(times.tolist(), values[:, index].tolist(), strict=True):
            moving.insert(fcurve, time, value)
    moving.follow(binding, {control.path}, undo)
    return True


def _values(control: Control, shapes: Shapes, times: Array) -> Array:
    """(m, d): what the track plays, at times among the source's keys."""
    still = control.neutral()
    still = np.array(control.link.obj.path_resolve(control.path)) if still is None else still
    values = np.tile(still, (len(times), 1))
    for fcurve in control.curves():
        values[:, fcurve.array_index] = without_modifiers(fcurve, times)
    for motion in shapes.motions if shapes.binding.is_exact or shapes.binding.is_baked else ():
        first, last = motion.times[[0, -1]]
        inside = np.flatnonzero((times > first) & (times < last))
        if len(inside):
            values[inside[:, None], motion.indices] = shapes.spline_values(motion, times[inside])
    return values


def _apart(control: Control, some: Array, others: Array) -> Array:
    """Radians, or units of a location."""
    if not control.turns:
        return norms(some - others)
    return quaternion.angle_between(
        *(transforms.orientations(v, control.form) for v in (some, others))
    )


def _tune(shapes: Shapes, near: Array, times: Array, wanted: Array) -> None:
    """Gives the keys at the `near` times the settings that make up for these changes."""
    new = shapes.records.copy()
    for motion in shapes.motions:
        groups = ((time, shapes.keys_in(motion, time)) for time in near.tolist())
        tunable = [(time, keys) for time, keys in groups if keys and shapes.is_tunable[keys].all()]
        found = [shapes.settings_lever(motion, time, times) for time, _ in tunable]
        if found:
            own = wanted * np.isin(range(wanted.shape[1]), motion.indices)
            changes = levers.matching(levers.joined([lever for lever, _ in found]), own)
            for (_, keys), (_, old), change in zip(
                tunable, found, changes.reshape(-1, 3), strict=True
            ):
                new[keys, :3] = (old + change).round(3).clip(-1, 1) + 0.0
    shapes.write(new)


def _halves(old: Shapes, fcurve: FCurve, time: float) -> Array:
    """(4, k): the times of the control points of the one or two segments that a new key makes."""
    segment = old.segment_around(fcurve, time)
    if segment is None:
        ends = old.times[old.keys_of(fcurve)[[0, -1]]]
        start, end = sorted([time, float(ends[int(time > ends[0])])])
        return np.linspace([start], [end], 4)
    parameter = old.parameters(segment, np.array([time])).item()
    points = beziers.split(old.controls[:, segment, 0], parameter)
    return np.stack([points[:4], points[3:]], axis=1)


def _former_shapes(old: Shapes, new: Shapes, fitted: dict[FCurve, tuple[Array, Array]]) -> Array:
    """The control points with which the new keys' segments are what the old ones were."""
    controls = new.controls.copy()
    for fcurve in old.keys.fcurves:
        before, after = old.keys_of(fcurve), new.keys_of(fcurve)
        controls[:, after[np.isin(new.times[after], old.times[before])]] = old.controls[:, before]
    for fcurve, (halves, values) in fitted.items():
        for times, wanted in zip(halves.T, values, strict=True):
            segment = new.key_on(fcurve, times[0])
            own = new.controls[:, segment].copy()
            if new.kinds[segment] == BEZIER:
                at = np.linspace(times[0], times[3], _FITTED)
                own = beziers.fitted(times, own[[0, 3], 1], at, wanted)
            controls[:, segment] = own
    return controls


def _free(shapes: Shapes, former: Array, is_near: Mask, is_off: Callable[[], bool]) -> None:
    """First the keys that are near, and if that will not do, all whose handles have changed."""
    leaves, arrives = is_near & shapes.can_bend, np.roll(is_near, -1) & shapes.can_bend
    controls = shapes.controls.copy()
    controls[1, leaves], controls[2, arrives] = former[1, leaves], former[2, arrives]
    shapes.write(controls=controls, freed=is_near)
    if is_off():
        is_far = (np.abs(former - shapes.controls) > 1e-4).any(axis=(0, 2)) & shapes.can_bend
        controls[:, is_far] = former[:, is_far]
        shapes.write(controls=controls, freed=is_near | is_far | np.roll(is_far, 1))


def insert_key(control: Control, time: float, undo: Undo, most: float = np.inf) -> bool:
    """On each curve that has none at this time. The motion shifts by no more than `most`.

    Where the settings of the key and its neighbours cannot see to that, these are freed.
    """
    lacking = [fcurve for fcurve in control.curves() if not len(moving.keys_on(fcurve, time))]
    if not lacking:
        return False
    binding = require_binding(control.link.obj)
    old = Shapes(binding, [control.path], undo)
    if any(
        old.kinds[at] > BEZIER for c in lacking if (at := old.segment_around(c, time)) is not None
    ):
        text = "a key would change the easing that this segment has"
        raise binding.error(control.path, text, control.frames_of(np.array([time])).item())
    knots = np.unique(np.append(control.key_times(), time))
    at = int(knots.searchsorted(time))
    near, times = (
        knots[max(at - 1, 0) : at + 2],
        knots[:-1, None] + np.diff(knots)[:, None] * _CHECKED,
    )
    times = times.ravel()
    before, value = _values(control, old, times), _values(control, old, np.array([time]))[0]
    around = before[(times > near[0]) & (times < near[-1])]
    allowed = max(min(most, _SHIFT * _apart(control, around[1:], around[:-1]).sum()), 1e-5)
    fitted = {}
    for fcurve in lacking:
        halves = _halves(old, fcurve, time)
        values = _values(control, old, np.ravel(np.linspace(halves[0], halves[3], _FITTED).T))
        fitted[fcurve] = halves, values[:, fcurve.array_index].reshape(-1, _FITTED)
    for fcurve in lacking:
        moving.insert(fcurve, time, value[fcurve.array_index])
    moving.follow(binding, {control.path}, undo)

    def now() -> Array:
        return _values(control, Shapes(binding, [control.path], undo), times)

    def is_off() -> bool:
        return bool(_apart(control, now(), before).max(initial=0) > allowed)

    new = Shapes(binding, [control.path], undo)
    if new.is_tunable.any() and is_off():
        _tune(new, near, times, before - now())
    if is_off():
        is_near = np.zeros(len(new.times), np.bool_)
        for fcurve in lacking:
            own = new.keys_of(fcurve)
            is_near[own] = np.abs(own - own[np.abs(new.times[own] - time).argmin()]) <= 1
        _free(new, _former_shapes(old, new, fitted), is_near, is_off)
    return True


def _most_shift(path: Trajectory, control: Control, frame: float) -> float:
    """How far its values may change, for the path to stay. It can go less far than they do."""
    knots = np.concatenate([path.frames[:1], path.frames[path.keys], path.frames[-1:]])
    start, end = knots[knots <= frame].max(), knots[knots >= frame].min()
    rows = np.flatnonzero((path.frames >= start) & (path.frames <= end))
    joint, points = (
        control.joint(path.poses, path.frames, path.to_world).at(rows),
        path.points[rows],
    )
    arms = norms(points - joint.pivots) if control.turns else norms(joint.axes.swapaxes(1, 2))
    length = norms(np.diff(points, axis=0)).sum()
    return float(_SHIFT * length / arms.max()) if arms.any() else np.inf


def add_key(grip: Grip, frame: float, category: Category | None) -> float:
    """Keys the location or the rotation, whichever a drag would change, where it is on this frame.

    Returns the key's frame, which is another one in a later cycle or under an even speed.
    """
    scene, subject, path, undo = grip
    ways = (
        [category == "rotation"]
        if category in ("location", "rotation")
        else [path.turns, not path.turns]
    )
    controls = [Control(subject.link, turns) for turns in ways]
    control = next((one for one in controls if one.curves() and not one.why_locked()), controls[0])
    if (reason := control.why_locked()) is not None:
        raise TCBError(f"No key can be added: {reason}")
    times = whole_if_near(control.times_of(np.array([frame])))
    if abs(control.frames_of(times).item() - frame) > SAME_FRAME:
        times = times.round()
    (scale, offset), time = nla.scene_time(subject.link.obj), float(times[0])
    most, is_new = _most_shift(path, control, frame), not control.curves()
    if is_new:
        ensure_curves(scene, subject, control, times, undo)
    elif not insert_key(control, time, undo, most):
        text = "there is a key already"
        raise require_binding(subject.link.obj).error(control.path, text, time * scale + offset)
    return time * scale + offset
