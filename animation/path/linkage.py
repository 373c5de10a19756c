"""A model of how some controls carry a path, so that a drag need not play any frame."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from bpy.types import FCurve, Scene

from ...interp.dragging.joints import Joint
from ...interp.dragging.reaching import off_hinge
from ..blender.curves import key_array
from ..blender.slot_keys import HANDLES
from ..errors import TCBError
from ..reading.tracks import Array
from . import probe, tracing
from .chain import Tracks
from .controls import Control, pace_in
from .links import Subject
from .other_movers import overriders_of
from .trajectory import Indices, Trajectory

# In radians, or as a part of a unit in the world.
_NUDGE = 0.01
# On more frames than this, the effect of a nudge is taken from those around.
_MOST_NUDGED = 4
# A control that gets less than this part of its change through to the point does nothing.
WEAKEST = 1e-3


@contextmanager
def _raised(fcurve: FCurve, amount: float) -> Iterator[None]:
    points = fcurve.keyframe_points or fcurve.sampled_points
    names = ("co", *HANDLES) if fcurve.keyframe_points else ("co",)
    old = {name: key_array(points, name) for name in names}

    def put(shift: float) -> None:
        for name, places in old.items():
            points.foreach_set(name, (places + np.array([0, shift], np.float32)).ravel())
        fcurve.id_data.update_tag()

    try:
        put(amount)
        yield
    finally:
        put(0.0)


class Linkage:
    """It takes the controls to carry the point rigidly. Where constraints or layers are in play,
    Blender shows how far that holds on the `rows` of the path that are dragged.
    """

    def __init__(
        self,
        scene: Scene,
        subject: Subject,
        path: Trajectory,
        controls: Sequence[Control],
        rows: Indices,
    ) -> None:
        self._scene, self._subject, self.first = scene, subject, path
        if path.is_asked:
            with probe.probing(scene, [subject]) as asking:
                self.first = path.answered(path.frames[rows], asking.poses(path.frames[rows])[0])
                joints = [self._measured(control, np.unique(rows), asking) for control in controls]
        else:
            joints = list(map(self._rigid, controls))
        acting = [at for at in zip(controls, joints, strict=True) if self._acts(*at, rows)]
        if not acting:
            own = controls[0]
            setters = " or ".join(overriders_of(own.link, own.path))
            raise TCBError(
                own.set_by(setters) if setters else f"no change to {own.link.struct.name} moves it"
            )
        self.controls, self.joints = [at[0] for at in acting], [at[1] for at in acting]
        self.is_paced = any(pace_in(control.binding, control.path) for control in self.controls)
        self._played, self._kinds = self._play(), path.kinds
        self._shaping: Hashable = None

    def _rigid(self, control: Control) -> Joint:
        return control.joint(self.first.poses, self.first.frames, self.first.to_world)

    def _nudge(self, joint: Joint, control: Control) -> float:
        if control.turns:
            return _NUDGE
        # Single precision is coarse far from the origin.
        far = max(1.0, float(np.abs(self.first.points).max()) / 10)
        return _NUDGE * far / max(float(np.abs(joint.axes).max()), 1e-6)

    def _measured(self, control: Control, rows: Indices, asking: probe.Probe) -> Joint:
        joint, path, free = self._rigid(control), self.first, control.free()
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_NUDGED).round().astype(np.intp))]
        nudge, seen = self._nudge(joint, control), np.full((control.width, len(rows), 3), np.nan)
        for fcurve in Tracks(control.link.obj, [control.path]).curves[control.path]:
            if fcurve.array_index in free:
                with _raised(fcurve, nudge):
                    points = path.points_in(asking.poses(path.frames[rows])[0])
                seen[fcurve.array_index] = points - path.points[rows]
        return joint.fitted(rows, path.points[rows], nudge, seen)

    def _acts(self, control: Control, joint: Joint, rows: Indices) -> bool:
        points, nudge = self.first.points[rows], self._nudge(joint, control)
        rigid = replace(joint, gain=1.0, slip=None).at(rows).nudged(points, nudge)
        real = joint.at(rows).nudged(points, nudge)[control.free()]
        return bool(np.abs(real).max() > max(WEAKEST * np.abs(rigid).max(), 1e-8))

    def fixed(self, number: int) -> Array:
        """(r, d): what a control must leave as it is. All but the topmost keep to their hinges."""
        control = self.controls[number]
        locked = np.delete(np.eye(control.width), control.free(), axis=0)
        if not control.turns or number == len(self.controls) - 1:
            return locked
        values = self.first.poses.channels[:, control.level, control.columns]
        return np.vstack([locked, off_hinge(values, control.form)])

    def _play(self) -> list[Array]:
        return [self.played(control, self.first.frames) for control in self.controls]

    @staticmethod
    def played(control: Control, frames: Array) -> Array:
        """(m, d), in which only the channels that have curves mean anything."""
        tracks = Tracks(control.link.obj, [control.path])
        return tracks.values(control.path, frames, np.zeros(control.width))

    def path(self, shaping: Hashable = None) -> Trajectory:
        """With the curves as they now are. Its keys' kinds are read when `shaping` changes."""
        changes = [now - then for now, then in zip(self._play(), self._played, strict=True)]
        path = self.first.changed(self.controls, self.joints, changes)
        if self.is_paced:
            return tracing.retraced(self._scene, self._subject, path)
        if shaping is not None and shaping != self._shaping:
            kinds = tracing.key_kinds(self._subject.link, self.controls, path.key_frames)
            self._shaping, self._kinds = shaping, kinds
        return replace(path, kinds=self._kinds, is_trusted=True)

    def asked(self, frames: Array) -> Array:
        """(m, 3): where Blender now puts the point."""
        return self.first.points_in(probe.exact_poses(self._scene, self._subject, frames))
