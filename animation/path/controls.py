"""A location or a rotation that a drag can change: its curves, its locks and its time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from bpy.types import FCurve

from ...interp.dragging import joints
from ...interp.dragging.joints import Joint
from ...interp.pace import Pace
from ..bindings import Binding, binding_of, playing_clips, source_of
from ..blender import nla
from ..blender.curves import SAME_FRAME
from ..keys import moving
from ..reading.splines import pace_for, pace_of, playing_options
from ..reading.tracks import Array
from .chain import LOCATION, ROTATION, SCALE, Poses, Tracks
from .cycles import Cycle
from .links import Link
from .other_movers import sole_setter_of

_UNCHANGED = {"QUATERNION": (1, 0, 0, 0), "AXIS_ANGLE": (0, 0, 1, 0)}


def pace_in(binding: Binding | None, path: str) -> Pace | None:
    """The even speed at which a track plays, if it does. Handles alone cannot keep one."""
    if binding is None or not (binding.is_baked or binding.is_exact):
        return None
    options = playing_options(binding)
    return pace_for(path, options, pace_of(binding, options))


def distinct(times: Array) -> Array:
    """Ascending, and without those that are one frame to Blender."""
    times = np.sort(times)
    apart: Array = times[np.diff(times, prepend=-np.inf) >= SAME_FRAME]
    return apart


@dataclass(frozen=True)
class Control:
    """It refers to Blender's data, so it lasts for one drag at most."""

    link: Link
    turns: bool
    level: int = 0  # The link's place among its subject's.

    @cached_property
    def path(self) -> str:
        return self.link.paths[self.turns]

    @cached_property
    def form(self) -> str:
        return str(self.link.struct.rotation_mode) if self.turns else joints.LOCATION

    @property
    def width(self) -> int:
        return 4 if self.form in _UNCHANGED else 3

    @property
    def columns(self) -> slice:
        """Of `Poses.channels`."""
        first = ROTATION if self.turns else LOCATION
        return slice(first, first + self.width)

    @property
    def binding(self) -> Binding | None:
        return binding_of(self.link.obj)

    def _found(self) -> list[FCurve | None]:
        binding = self.binding
        return [binding.source.find(self.path, i) if binding else None for i in range(self.width)]

    def free(self) -> list[int]:
        """The channels that are locked neither in the Transform panel nor in the Graph Editor."""
        struct = self.link.struct
        locks = list(struct.lock_rotation if self.turns else struct.lock_location)
        if self.width == 4:
            locks.insert(0, all(locks) or (struct.lock_rotations_4d and struct.lock_rotation_w))
            if self.form == "AXIS_ANGLE" and sum(locks[1:]) == 2:
                # What is left of the axis would only change its length.
                locks[1:] = True, True, True
        return [
            index
            for index, fcurve in enumerate(self._found())
            if not locks[index] and (fcurve is None or moving.is_editable(fcurve))
        ]

    def curves(self) -> list[FCurve]:
        """The source's curves that have keys and are not locked in the Graph Editor."""
        return [c for c in self._found() if c and c.keyframe_points and moving.is_editable(c)]

    def layers(self) -> list[FCurve]:
        """Its curves in the source of each clip that plays."""
        obj = self.link.obj
        clips = (source_of(obj, clip) or clip for clip in playing_clips(obj))
        found = (clip.find(self.path, index) for clip in clips for index in range(self.width))
        return [fcurve for fcurve in found if fcurve and fcurve.keyframe_points]

    def key_times(self) -> Array:
        return distinct(np.concatenate([np.zeros(0), *map(moving.frames_of, self.curves())]))

    def why_locked(self) -> str | None:
        (obj, bone), name = self.link, self.link.struct.name
        if bone is not None and obj.data.pose_position == "REST":
            return f"{obj.name} is in its rest position"
        if bone is not None and not self.turns and bone.bone.use_connect and bone.parent:
            return f"{name} is connected to its parent, so it can only turn"
        what = "rotation" if self.turns else "location"
        return None if self.free() else f"the {what} of {name} is locked"

    def why_fixed(self) -> str | None:
        """Why changing it moves nothing, as far as that is known without trying."""
        reason = self.why_locked()
        setter = None if reason else sole_setter_of(self.link, self.path, self.turns)
        return reason if setter is None else self.set_by(setter)

    def set_by(self, setter: str) -> str:
        what = "rotation" if self.turns else "position"
        return f"{setter} sets the {what} of {self.link.struct.name}"

    def times_of(self, frames: Array) -> Array:
        """Where among the source's keys it is on these frames of the scene."""
        times, curves = nla.played_frames(self.link.obj, frames), self.curves()
        if curves:
            times = Cycle.of(max(curves, key=lambda c: len(c.keyframe_points))).folded(times)[0]
        pace = pace_in(self.binding, self.path)
        return times if pace is None else pace.source_time(times)

    def frames_of(self, times: Array) -> Array:
        """The frames of the scene on which it first reaches these times of the source."""
        pace, (scale, offset) = pace_in(self.binding, self.path), nla.scene_time(self.link.obj)
        return (times if pace is None else pace.output_time(times)) * scale + offset

    @property
    def blending(self) -> str:
        """How its layer goes onto those below."""
        animation = self.link.obj.animation_data
        if animation is None or not nla.is_layered(self.link.obj):
            return "REPLACE"
        if animation.use_tweak_mode:
            return str(nla.tweaked_strip(animation).blend_type)
        return str(animation.action_blend_type)

    @property
    def is_unit_quaternion(self) -> bool:
        """Whether its length and sign make no difference. They do in a layer that adds."""
        return self.form == "QUATERNION" and self.blending in ("REPLACE", "COMBINE")

    def neutral(self) -> Array | None:
        """The values with which its layer changes nothing. One that replaces has none."""
        if self.blending == "REPLACE":
            return None
        if self.blending == "COMBINE":
            return np.array(_UNCHANGED.get(self.form, (0, 0, 0)), np.float64)
        return np.full(self.width, float(self.blending == "MULTIPLY"))

    def joint(self, poses: Poses, frames: Array, to_world: Array) -> Joint:
        matrices, channels = to_world @ poses.matrices[:, self.level], poses.channels[:, self.level]
        values, axes = channels[:, self.columns], to_world[:3, :3] @ poses.spaces
        if self.turns:
            scales = channels[:, None, SCALE:]
            axes = matrices[:, :3, :3] / np.where(scales == 0, 1, scales)
        if self.form == "QUATERNION" and self.blending == "COMBINE":
            # Such a layer turns on from where the others leave off. Any other channel is a sum.
            values = Tracks(self.link.obj, [self.path]).values(self.path, frames, self.neutral())
        return Joint(self.form, values, axes, matrices[:, :3, 3])
