"""Drags of the path tool without a window, and the limbs that they are tried on."""

import bpy
import numpy as np
from mathutils import Euler

from support import scenes
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.transforms import rotation_property
from tcb_splines.animation.path import inserting
from tcb_splines.animation.path.drags import Pull
from tcb_splines.animation.path.links import Link
from tcb_splines.animation.path.view import View
from tcb_splines.animation.sync.edits import Edit, one_step
from tcb_splines.state import path_drags, shown_paths

# From above, at 100 pixels to the unit.
TOP = View(np.diag([0.1, 0.1, -0.1, 1]), np.array([2000, 2000]), 1.0)
FRAMES = np.arange(1, 41)
KEYS = [1, 10, 20, 30, 40]
_ANGLES = {
    "upper": [(0, 0, 0.9), (0.2, 0.1, 0.4), (0.3, -0.2, -0.2), (-0.1, 0, -0.6), (0, 0.2, -1.1)],
    "lower": [(0, 0, 0.3), (0, 0, 0.7), (0, 0, 1.0), (0, 0, 0.8), (0, 0, 0.4)],
    "hand": [(0.1, 0, 0), (0.3, 0.2, 0.2), (0, 0.1, 0.5), (-0.3, 0, 0.1), (0, -0.2, -0.2)],
}


def key_turns(struct, turns, mode=None):
    """From a mapping of frames to XYZ angles, in any rotation mode."""
    mode = struct.rotation_mode = mode or struct.rotation_mode
    turns = {frame: Euler(angles).to_quaternion() for frame, angles in turns.items()}
    if mode == "AXIS_ANGLE":
        turns = {frame: (turn.angle, *turn.axis) for frame, turn in turns.items()}
    elif mode != "QUATERNION":
        turns = {frame: turn.to_euler(mode) for frame, turn in turns.items()}
    return scenes.key(struct, rotation_property(mode), turns)


def select(rig, *names):
    """The first is active."""
    for bone in rig.pose.bones:
        compat.select(bone, bone.name in names)
    rig.data.bones.active = rig.data.bones[names[0]]
    return Link(rig, rig.pose.bones[names[0]])


def add_arm(mode="QUATERNION"):
    """Three bones of one unit, of which the middle one is a hinge. Returns the hand."""
    rig = scenes.add_rig(*_ANGLES)
    bpy.ops.object.mode_set(mode="EDIT")
    for number, bone in enumerate(bones := rig.data.edit_bones):
        bone.head, bone.tail = (0, number, 0), (0, number + 1, 0)
        bone.parent = bones[number - 1] if number else None
    bpy.ops.object.mode_set(mode="POSE")
    for name, angles in _ANGLES.items():
        key_turns(rig.pose.bones[name], dict(zip(KEYS, angles, strict=True)), mode)
        scenes.key(rig.pose.bones[name], "location", dict.fromkeys(KEYS, (0, 0, 0)))
    return select(rig, "hand")


def add_layer(link, blend):
    animation = link.obj.animation_data
    strip = animation.nla_tracks.new().strips.new("Base", 1, animation.action)
    compat.hold(strip, compat.assigned_slot(link.obj))
    animation.action, animation.action_blend_type = None, blend


def path_of(link):
    """Complete, as while it is in view."""
    pins = bpy.context.scene.tcb_overlays.pins
    pins.add().hold(link)
    while shown_paths.refine(bpy.context):
        pass
    pins.remove(len(pins) - 1)
    return shown_paths.shown(bpy.context, link).trajectory


def places(link, frames):
    """Where Blender plays the point that the path follows."""
    offset, now, found = np.append(path_of(link).offset, 1), bpy.context.scene.frame_float, []
    for frame in frames:
        scenes.go_to(frame)
        found.append((np.array(link.matrix) @ offset)[:3])
    scenes.go_to(now)
    return np.array(found)


def place(link, frame):
    return places(link, [frame])[0]


class Dragged:
    """A whole drag by a shift in the world, which `edit.cancel()` can still take back."""

    def __init__(self, link, kind, frame, shift, view=TOP, pull=None, **how):
        path_of(link)
        grab = path_drags.Grab(link, kind, frame, np.array(how.pop("frames", [frame])), **how)
        self.edit = Edit()
        with self.edit.step() as undo:
            drag = path_drags.begin(bpy.context, grab, undo)
        self.start, self.first = drag.start, drag.path
        shift = shift(drag) if callable(shift) else np.array(shift)
        self.aim = view.pixels(drag.start + shift)
        for part in (0.3, 0.6, 1):
            with self.edit.step():
                pixel = view.pixels(drag.start + part * shift)
                self.told = drag.step(Pull(view, pixel, **pull or {}))
        with self.edit.step():
            assert drag.finish()
        self.path = drag.path


def drag(*arguments, **how):
    dragged = Dragged(*arguments, **how)
    dragged.edit.commit()
    return dragged


def add_key(link, frame):
    path_of(link)
    with one_step() as undo:
        return inserting.add_key(path_drags.grip_on(bpy.context, link, undo), frame, None)


def tip(link, frame, side):
    path = path_of(link)
    return path.handle_tips(np.array([path.key_at(frame)]))[0, side]
