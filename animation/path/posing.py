"""The drag of keys: it moves or turns their controls, each on its own frame."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import FCurve, Object

from ...interp.dragging.joints import Joint
from ...interp.dragging.levers import linear_lever
from ...interp.dragging.reaching import Handled, Reach, sight_of
from ...interp.rotations import axis_angle
from ...interp.rotations.branches import Anchors
from ..bindings import require_binding
from ..blender import transforms
from ..blender.curves import SAME_FRAME, key_array
from ..keys import moving
from ..keys.tuning import Pick
from ..reading.repeats import cycles_of
from ..reading.tracks import Array
from . import inserting, limbs, tracing
from .controls import Control
from .drags import AimedDrag, Grip, Means, Pull, Told
from .linkage import WEAKEST, Linkage
from .other_movers import overriders_of
from .shapes import restore_tracks_on_failure
from .trajectory import Indices, Trajectory

# A direction that is nearer than this sine to the line of sight cannot be steered.
_GRAZING = 0.03
# Pixels: the finest grid to snap to.
_GRID = 12


def _pick(fcurve: FCurve, times: Array) -> tuple[Pick, Indices]:
    """Its keys at these times, and for each the number of its time."""
    co, positions = key_array(fcurve.keyframe_points, "co"), moving.keys_on(fcurve, times)
    order = np.argsort(times)
    numbers = order[np.searchsorted(times[order], co[positions, 0] - SAME_FRAME)]
    ends = np.isin([0, len(co) - 1], positions)
    if cycles_of(fcurve) is not None and ends.sum() == 1 and co[0, 1] == co[-1, 1]:
        # The two ends of a closed cycle are one pose.
        positions = np.append(positions, len(co) - 1 if ends[0] else 0)
        numbers = np.append(numbers, numbers[0 if ends[0] else -1])
    return Pick(fcurve, positions), numbers


class _Keys(NamedTuple):
    """One control's k keys."""

    control: Control
    picks: list[tuple[Pick, Indices]]
    values: Array  # (k, d)
    free: list[int]
    # At an angle of 0 the axis has no effect, so such keys are turned as quaternions.
    as_quaternions: bool

    def changed(self, unknowns: Array) -> Array:
        old = (
            transforms.orientations(self.values, "AXIS_ANGLE")
            if self.as_quaternions
            else self.values
        )
        new = old.copy()
        new[:, self.free] += unknowns
        if self.as_quaternions:
            anchors = Anchors(np.arange(len(new)), self.values)
            return axis_angle.from_quaternions(transforms.orientations(new, "QUATERNION"), anchors)
        if self.control.is_unit_quaternion and not np.delete(old, self.free, axis=1).any():
            new *= (np.linalg.norm(old, axis=1) / np.linalg.norm(new, axis=1))[:, None]
        return new

    def now(self) -> Array:
        values = self.values.copy()
        for (fcurve, positions), numbers in self.picks:
            values[numbers, fcurve.array_index] = key_array(fcurve.keyframe_points, "co")[
                positions, 1
            ]
        return values

    def write(self, unknowns: Array) -> None:
        new = self.changed(unknowns)
        if self.control.is_unit_quaternion:
            # Live may have changed a key's sign since.
            new *= np.copysign(1.0, (new * self.now()).sum(axis=1, keepdims=True))
        for pick, numbers in self.picks:
            if pick.fcurve.array_index in self.free:
                moving.place(pick, 1, new[numbers, pick.fcurve.array_index])


def _keys_of(control: Control, times: Array, joint: Joint, is_free: bool) -> _Keys:
    picks = [_pick(fcurve, times) for fcurve in control.curves()]
    keys = _Keys(control, picks, joint.values[:, 0], control.free(), False)
    is_alone = control.blending == "REPLACE" and joint.slip is None
    return keys._replace(
        values=keys.now(), as_quaternions=control.form == "AXIS_ANGLE" and is_free and is_alone
    )


def _give_keys(grip: Grip, controls: list[Control], keys: Indices) -> Trajectory:
    """Each control needs a key on each of the frames. One that has none keeps the path's others."""
    path, added = grip.path, []
    reached = path.frames[path.keys]
    for control in controls:
        times = inserting.whole_if_near(control.times_of(reached))
        added.append(inserting.ensure_curves(grip.scene, grip.subject, control, times, grip.undo))
        added += [inserting.insert_key(control, time, grip.undo) for time in times[keys].tolist()]
    return tracing.retraced(grip.scene, grip.subject, path) if any(added) else path


class PoseKeys(AimedDrag):
    def __init__(self, grip: Grip, frames: Array, grabbed: float, turns: bool) -> None:
        self._undo, self._frames, self._turns = grip.undo, frames, turns
        controls = limbs.controls_for(grip.subject, grip.path.offset, turns, whole_limb=False)
        path = _give_keys(grip, controls, np.flatnonzero(grip.path.keys_on(frames)))
        keys = np.flatnonzero(path.keys_on(frames))
        self._key, rows = int(np.abs(path.key_frames[keys] - grabbed).argmin()), path.keys[keys]
        self._linkage = linkage = Linkage(grip.scene, grip.subject, path, controls, rows)
        self.path, self._points = linkage.first, linkage.first.points[rows]
        self.start = self._points[self._key]
        self._keys, handled = [], []
        for number, control in enumerate(linkage.controls):
            restore_tracks_on_failure(require_binding(control.link.obj), [control.path], grip.undo)
            joint, fixed = linkage.joints[number].at(rows[:, None]), linkage.fixed(number)
            own = _keys_of(control, control.times_of(path.frames[rows]), joint, not len(fixed))
            if own.as_quaternions:
                turned = transforms.orientations(joint.values, joint.form)
                joint = replace(joint, form="QUATERNION", values=turned)
            effects = np.eye(control.width)[own.free, None].repeat(2, axis=1)
            handled.append(Handled(joint, linear_lever(effects), np.ones(1), fixed))
            self._keys.append(own)
        self._plain = Means(Reach(handled, self._points[:, None], np.ones(1)), self._write)
        first = linkage.joints[0].at(rows[[self._key]])
        self._axes = first.axes[0]
        # (3, n): unit directions that span all the ways in which the key can go.
        self._ways = np.eye(3)
        if not turns:
            ways, sizes, _ = np.linalg.svd(
                first.nudged(self.start[None], 1.0)[self._keys[0].free, 0].T
            )
            self._ways = ways[:, : np.count_nonzero(sizes > WEAKEST * sizes[0])]

    def _write(self, unknowns: Array) -> None:
        cuts = np.cumsum([len(keys.free) for keys in self._keys])[:-1]
        paths: dict[Object, set[str]] = {}
        for keys, own in zip(self._keys, np.split(unknowns, cuts, axis=1), strict=True):
            keys.write(own)
            paths.setdefault(keys.control.link.obj, set()).add(keys.control.path)
        for obj, changed in paths.items():
            moving.follow(require_binding(obj), changed, self._undo)

    def _seen(self, path: Trajectory) -> Array:
        points: Array = path.points[path.keys[path.keys_on(self._frames)]]
        return points

    def _asked(self) -> Array:
        # At an even speed, the keys are now reached on other frames.
        path = self._linkage.path() if self._linkage.is_paced else self.path
        return self._linkage.asked(path.frames[path.keys[path.keys_on(self._frames)]])

    def _directions(self, pull: Pull) -> Array:
        if not pull.axes:
            return self._ways
        directions = (self._axes if pull.local else np.eye(3))[:, list(pull.axes)]
        units: Array = directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-30)
        return units

    def _shift(self, pull: Pull, directions: Array) -> Array:
        point = pull.view.under(pull.pixel, self.start)
        shift = point - self.start
        if directions.shape[1] < 3:
            across = sight_of(pull.view.directions(point))
            left, sizes, right = np.linalg.svd(across @ directions, full_matrices=False)
            amounts = (left.T @ shift) / np.where(sizes > _GRAZING, sizes, np.inf)
            shift = directions @ right.T @ amounts
        if pull.snap:
            finest = _GRID * pull.view.scale * pull.view.pixel_sizes(self.start)
            grid = 10 ** np.ceil(np.log10(finest))
            snapped = np.round((self.start + shift) / grid) * grid - self.start
            shift = directions @ np.linalg.pinv(directions) @ snapped
        return shift

    def step(self, pull: Pull) -> Told:
        directions = self._directions(pull)
        targets = self._points + self._shift(pull, directions)
        # Beyond the horizon of a plane, the line of sight meets it behind the eye.
        if pull.view.depths(targets[self._key]) > 0:
            # A turn may take the point nearer or further, unless it is held to some axes.
            is_loose = self._turns and not pull.axes
            sights = sight_of(pull.view.directions(targets) * is_loose)
            self._aim(targets, sights, pull.view)
        moved = self._seen(self.path)[self._key] - self.start
        names = ", ".join(control.link.struct.name for control in self._linkage.controls)
        parts = [f"Turn {names}" if self._turns else "Move"]
        parts += [f"{name}: {value:z.4f}" for name, value in zip("XYZ", moved, strict=True)]
        if pull.axes:
            axes = " and ".join("XYZ"[axis] for axis in pull.axes)
            parts.append(f"along {'local' if pull.local else 'global'} {axes}")
        guides = tuple(zip(pull.axes, [self.start] * 3, directions.T, strict=False))
        return Told("     ".join(parts), note=self._hindrance(), guides=guides)

    def _hindrance(self) -> str:
        own, free = self._linkage.controls[0], len(self._keys[0].free)
        if self._turns:
            hint = ". Select its parents too" * (
                len(self._keys) == 1 and own.link.parent is not None
            )
            return f"Out of reach{hint}" * self._is_short(self._key)
        if self._ways.shape[1] < free:
            return f"Held back by {' or '.join(overriders_of(own.link, own.path)) or 'its parent'}"
        return "Locked channels stay" * (free < 3)
