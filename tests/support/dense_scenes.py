"""Gives owners dense keys, and tells how a fit changed what they play."""

from itertools import pairwise

import bpy
import numpy as np

from support import scenes
from support.dense_motion import waves
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.blender import compat, curves
from tcb_splines.interp.rotations import axis_angle, euler, quaternion
from tcb_splines.interp.rotations.branches import Anchors

FRAMES = np.arange(1, 61)
HALVES = scenes.halves(1, 60)


def key_densely(struct, path, values, frames=FRAMES, kind=curves.LINEAR):
    """`values` has a row for each frame."""
    owner = struct.id_data
    path = path if struct == owner else struct.path_from_id(path)
    channels = compat.assigned_slot(owner) or compat.new_action(owner, f"{owner.name}Dense")
    for index, column in enumerate(np.reshape(values, (len(frames), -1)).T):
        fcurve = channels.new(path, index, getattr(struct, "name", ""))
        points = fcurve.keyframe_points
        points.add(len(frames))
        points.foreach_set("co", np.column_stack([frames, column]).astype(np.float32).ravel())
        points.foreach_set("interpolation", np.full(len(frames), kind, np.uint8))
        fcurve.update()
    return struct


def rotation_path(struct):
    mode = struct.rotation_mode
    return f"rotation_{mode.lower()}" if len(mode) > 3 else "rotation_euler"


def turn_densely(struct, poses, frames=FRAMES, **more):
    """Keys these quaternions in the struct's rotation mode."""
    mode = struct.rotation_mode
    if mode == "AXIS_ANGLE":
        poses = axis_angle.from_quaternions(poses, Anchors(np.zeros(1, int), np.eye(4)[2:3]))
    elif mode != "QUATERNION":
        poses = euler.from_quaternions(poses, mode, Anchors(np.zeros(1, int), np.zeros((1, 3))))
    return key_densely(struct, rotation_path(struct), poses, frames, **more)


def swaying(seed, frames=FRAMES):
    return quaternion.exp(0.5 * waves(seed, frames))


def add_flier(name="Cube", mode="XYZ", seed=0):
    flier = key_densely(scenes.add_object(name, None, mode), "location", waves(seed, FRAMES))
    return turn_densely(flier, swaying(seed + 1))


def add_dancer(count=3):
    """A chain of swaying bones, from Bone0 on."""
    rig = scenes.add_rig(*(f"Bone{number}" for number in range(count)))
    bpy.ops.object.mode_set(mode="EDIT")
    bones = list(rig.data.edit_bones)
    for parent, child in pairwise(bones):
        child.parent = parent
    bpy.ops.object.mode_set(mode="OBJECT")
    for number, bone in enumerate(rig.pose.bones):
        turn_densely(bone, swaying(number))
    return rig


def joints(rig, frames=FRAMES):
    """(frames, bones, 2, 3): the heads and tails in the world."""
    found = []
    for frame in frames:
        scenes.go_to(frame)
        found.append([[rig.matrix_world @ at for at in (b.head, b.tail)] for b in rig.pose.bones])
    return np.array(found)


def source_curve(owner, path, index=0):
    return require_binding(owner).source.find(path, index)


def key_frames(owner, path, index=0):
    return [point.co.x for point in source_curve(owner, path, index).keyframe_points]


class Playback:
    """Remembers how an object or a bone moves now."""

    def __init__(self, struct, frames=HALVES):
        self.struct, self.frames = struct, np.asarray(frames, float)
        self.places, self.poses = self._play()

    def _play(self):
        found = []
        for frame in self.frames:
            scenes.go_to(frame)
            found.append([*self.struct.location, *self.struct.matrix_basis.to_quaternion()])
        return np.split(np.array(found), [3], axis=1)

    def errors(self):
        """Distances and degrees, from then to now."""
        places, poses = self._play()
        distances = np.linalg.norm(places - self.places, axis=1)
        return distances, scenes.degrees_between(poses, self.poses)

    def assert_within(self, tolerance=0.005, degrees=1.0):
        slack = np.where(self.frames % 1, 1.5, 1.0)
        distances, angles = self.errors()
        assert (distances / slack).max() <= tolerance and (angles / slack).max() <= degrees


def add_bounce(last=100):
    """A box that is dropped on a corner and comes to rest, with its simulation put into keys."""
    bpy.ops.mesh.primitive_plane_add(size=40)
    bpy.ops.rigidbody.object_add(type="PASSIVE")
    bpy.context.object.rigid_body.restitution = 1.0
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, 4), rotation=(0.4, 0.3, 0))
    bpy.ops.rigidbody.object_add()
    box, frames, places, poses = bpy.context.object, np.arange(1, last + 1), [], []
    box.rigid_body.restitution = 0.6
    for frame in frames:
        scenes.go_to(frame)
        places.append(box.matrix_world.translation.copy())
        poses.append(box.matrix_world.to_quaternion())
    bpy.ops.rigidbody.object_remove()
    return turn_densely(
        key_densely(box, "location", places, frames), np.array(poses, float), frames
    )
