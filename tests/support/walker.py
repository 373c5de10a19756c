"""Captures of people: a made-up walk, and clips from mocap.cs.cmu.edu."""

from contextlib import redirect_stdout

import bpy
import numpy as np
from mathutils import Vector

from support import scenes
from support.dense_motion import waves
from support.dense_scenes import key_densely, turn_densely
from tcb_splines.animation.blender import compat
from tcb_splines.interp.rotations import quaternion

# Two steps of 15 frames, twice. It ends in the pose in which it began.
WALK = np.arange(1, 62)
CMU_UNIT = 0.056444
_LEG, _STRIDE = 0.45, 0.9


def _add_skeleton(unit):
    chain = [("Hips", None, (0, 0, 0.9), (0, 0, 1.0)), ("Spine", "Hips", None, (0, 0, 1.4))]
    chain += [("Head", "Spine", None, (0, 0, 1.7))]
    for side, x in (("L", 0.1), ("R", -0.1)):
        chain += [
            (f"Thigh{side}", "Hips", (x, 0, 0.9), (x, 0, 0.45)),
            (f"Shin{side}", f"Thigh{side}", None, (x, 0, 0)),
            (f"Foot{side}", f"Shin{side}", None, (x, 0.2, 0)),
            (f"Arm{side}", "Spine", (2 * x, 0, 1.4), (5 * x, 0, 1.4)),
            (f"Hand{side}", f"Arm{side}", None, (8 * x, 0, 1.4)),
        ]
    rig = scenes.add_rig(*(name for name, *_ in chain))
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name, parent, head, tail in chain:
        bone = bones[name]
        bone.head = Vector(head) / unit if head else bones[parent].tail
        bone.tail, bone.parent = Vector(tail) / unit, parent and bones[parent]
        bone.use_connect = head is None
        bone.align_roll((0, 0, 1) if bone.vector.z == 0 else (0, -bone.vector.z, 0))
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.scale = (unit,) * 3
    return rig


def add_walker(unit=1.0, mode="QUATERNION", on_the_spot=False, frames=WALK):
    """1.7 tall in the world, with an object scale of `unit`. A foot rests 18 frames in 30."""
    rig, laps = _add_skeleton(unit), (WALK - 1) / 30
    bpy.context.scene.render.fps = 30
    bones, height = rig.pose.bones, 0.8 + 0.02 * np.cos(4 * np.pi * laps)
    for bone in bones:
        bone.rotation_mode = mode
    travel = np.column_stack([0 * laps, height - 0.9, -_STRIDE * laps * (not on_the_spot)])
    key_densely(bones["Hips"], "location", travel / unit, frames)
    for side, phase in (("L", laps), ("R", laps + 0.5)):
        swing = np.clip((phase % 1 - 0.6) / 0.4, 0, 1)
        ahead = _STRIDE * (swing**2 * (3 - 2 * swing) - phase % 1 + 0.3)
        below = height - 0.12 * np.sin(np.pi * swing) ** 2
        lean, bend = np.arctan2(ahead, below), np.arccos(np.hypot(ahead, below) / (2 * _LEG))
        for name, angle in (("Thigh", lean + bend), ("Shin", -2 * bend), ("Foot", bend - lean)):
            turn_densely(bones[name + side], quaternion.exp(np.outer(angle / 2, (1, 0, 0))), frames)
    circle = np.column_stack([np.sin(2 * np.pi * k * laps + k) for k in (1, 2, 3)]) / (1, 3, 9)
    for seed, name in enumerate(("Spine", "Head", "ArmL", "HandL", "ArmR", "HandR")):
        turn_densely(bones[name], quaternion.exp(0.08 * circle @ waves(seed, WALK)[::25]), frames)
    return rig


def import_capture(path):
    """In metres, at 30 fps and from frame 1. Returns the rig and its frames."""
    bpy.ops.preferences.addon_enable(module="io_anim_bvh")
    with redirect_stdout(None):
        bpy.ops.import_anim.bvh(filepath=str(path), global_scale=CMU_UNIT)
    rig, bpy.context.scene.render.fps = bpy.context.object, 30
    channels, kept = compat.assigned_slot(rig), {}
    for fcurve in list(channels.fcurves):
        # The first frame is a T-pose.
        values = [key.co.y for key in fcurve.keyframe_points[1:][::4]]
        kept.setdefault(fcurve.data_path, []).append(values)
        channels.remove(fcurve)
    frames = np.arange(1, len(values) + 1)
    for data_path, columns in kept.items():
        holder, _, name = data_path.rpartition(".")
        key_densely(rig.path_resolve(holder), name, np.transpose(columns), frames)
    return rig, frames
