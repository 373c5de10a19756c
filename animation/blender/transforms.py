"""Blender's plainest rules for placing objects and bones, on stacks of (m, 4, 4) matrices."""

from typing import Any

import numpy as np

from ...interp.arrays import Floats as Array
from ...interp.arrays import norms
from ...interp.rotations import quaternion
from ...interp.rotations.channels import orientations as orientations

_TINY = 1e-30


def rotation_property(mode: str) -> str:
    names = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
    return names.get(mode, "rotation_euler")


def composed(location: Array, rotation: Array, scale: Array) -> Array:
    matrices = np.zeros((len(location), 4, 4))
    matrices[:, :3, :3] = quaternion.to_matrices(rotation) * scale[:, None]
    matrices[:, :3, 3], matrices[:, 3, 3] = location, 1
    return matrices


def unit_axes(axes: Array) -> Array:
    units: Array = axes / np.maximum(norms(axes.swapaxes(1, 2)), _TINY)[:, None]
    return units


def posed(bone: Any, basis: Array, parent_pose: Array | None) -> tuple[Array, Array]:
    """The matrices in its armature's space of a bone that inherits all from its parent.

    Also the (m, 3, 3) axes in that space along which its location moves it.
    """
    joint = np.array(bone.matrix_local)[None]
    if parent_pose is None:
        parent_pose = np.eye(4)[None]
    else:
        joint = parent_pose @ np.array(bone.parent.matrix_local.inverted()) @ joint
    space = (joint if bone.use_local_location else parent_pose)[:, :3, :3]
    if bone.use_connect and bone.parent:
        space = np.zeros_like(space)
    pose = joint @ basis
    pose[:, :3, 3:] = joint[:, :3, 3:] + space @ basis[:, :3, 3:]
    return pose, space


def along_bone(pose: Array, distance: float) -> Array:
    """The same matrices, moved this far from the bone's head towards its tail."""
    moved = pose.copy()
    moved[:, :3, 3] += distance * pose[:, :3, 1]
    return moved
