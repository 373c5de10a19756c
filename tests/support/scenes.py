"""Builds small scenes, and reads back what Blender plays."""

import math

import bpy
import numpy as np

from tcb_splines.animation.blender import compat


def add_object(name="Cube", data=None, rotation_mode="XYZ"):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.rotation_mode = rotation_mode
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def add_rig(*bone_names, name="Rig"):
    rig = add_object(name, bpy.data.armatures.new(name))
    bpy.ops.object.mode_set(mode="EDIT")
    for number, bone_name in enumerate(bone_names):
        bone = rig.data.edit_bones.new(bone_name)
        bone.head, bone.tail = (number, 0, 0), (number, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def key(struct, path, keys, index=-1):
    """Inserts keys as an animator does, from a mapping of frames to values."""
    # From a script, Blender 4.2 puts keys in no group unless told.
    group = struct.name if isinstance(struct, bpy.types.PoseBone) else "Object Transforms"
    for frame, value in keys.items():
        if index >= 0:
            struct.path_resolve(path)[index] = value
        elif path.startswith("["):
            struct[path[2:-2]] = value
        else:
            setattr(struct, path, value)
        assert struct.keyframe_insert(path, index=index, frame=frame, group=group)
    return struct


WALK = {1: (0, 0, 0), 10: (2, 1, 0), 20: (3, 4, 1), 30: (0, 5, 3)}


def add_walker(name="Cube"):
    return key(add_object(name), "location", WALK)


def fcurves(owner):
    return list(compat.assigned_slot(owner).fcurves)


def fcurve(owner, path, index=0):
    return compat.assigned_slot(owner).find(path, index)


def points(owner, path, index=0):
    """The (n, 2) frames and values of a curve's keys."""
    return np.array([point.co for point in fcurve(owner, path, index).keyframe_points], float)


def action_of(owner):
    return owner.animation_data.action


def go_to(frame):
    whole = math.floor(frame)
    bpy.context.scene.frame_set(whole, subframe=float(frame - whole))


def played(owner, path, frames):
    """The values that a property takes as the scene plays."""
    values = []
    for frame in frames:
        go_to(frame)
        values.append(np.array(owner.path_resolve(path), float))
    return np.array(values)


def played_rotations(struct, frames):
    """The orientations of an object or a pose bone as the scene plays, in any rotation mode."""
    values = []
    for frame in frames:
        go_to(frame)
        values.append(struct.matrix_basis.to_quaternion())
    return np.array(values, float)


def degrees_between(p, q):
    """The angle between orientations, given as quaternions of any length and sign."""
    p, q = (np.asarray(each, float) for each in (p, q))
    p, q = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in (p, q))
    chord = np.minimum(np.linalg.norm(p - q, axis=-1), np.linalg.norm(p + q, axis=-1))
    return np.degrees(4 * np.arcsin(chord / 2))


def about(axis, degrees):
    half = math.radians(degrees) / 2
    return (math.cos(half), *(math.sin(half) * np.array(axis) / np.linalg.norm(axis)))


def halves(first, last):
    return np.arange(first, last + 0.25, 0.5)


def notes(listed):
    return "\n".join(map(str, listed))


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
