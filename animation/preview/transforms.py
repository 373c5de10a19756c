"""Blender's rules for placing objects and bones, on stacks of (m, 4, 4) matrices."""

from typing import Any

import numpy as np

from ...interp.rotations import axis_angle, euler, quaternion
from ..reading.tracks import Array

_TINY = 1e-30


def rotation_property(mode: str) -> str:
    names = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
    return names.get(mode, "rotation_euler")


def orientations(values: Array, mode: str) -> Array:
    """The unit quaternions of a rotation property's (m, channels) values."""
    if mode == "QUATERNION":
        # Blender reads a quaternion of zeros as half a turn about X.
        values = np.where(values.any(axis=1, keepdims=True), values, (0, 1, 0, 0))
        return quaternion.normalize(values)
    if mode == "AXIS_ANGLE":
        return axis_angle.to_quaternions(values * values[:, 1:].any(axis=1, keepdims=True))
    return euler.to_quaternions(values, mode)


def composed(location: Array, rotation: Array, scale: Array) -> Array:
    matrices = np.zeros((len(location), 4, 4))
    matrices[:, :3, :3] = quaternion.to_matrices(rotation) * scale[:, None]
    matrices[:, :3, 3], matrices[:, 3, 3] = location, 1
    return matrices


def _sizes(axes: Array) -> Array:
    """The (m, 1, 3) lengths of the columns of (m, 3, 3) matrices."""
    sizes: Array = np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), _TINY)
    return sizes


def unit_axes(axes: Array) -> Array:
    return axes / _sizes(axes)


def _volumes(axes: Array) -> Array:
    x, y, z = np.moveaxis(axes, 2, 0)
    volumes: Array = np.abs((np.cross(x, y) * z).sum(axis=1))[:, None, None]
    return volumes


def _unsheared(axes: Array) -> Array:
    """Y stays, X and Z turn equally far to stand square, and the volume is kept."""
    y = unit_axes(axes)[..., 1:2]
    flat = axes[..., ::2] - y * (y * axes[..., ::2]).sum(axis=1, keepdims=True)
    x, z = np.moveaxis(unit_axes(flat), 2, 0)
    middle, across = np.moveaxis(unit_axes(np.stack([x + z, x - z], axis=2)), 2, 0)
    area = np.linalg.norm(np.cross(x, z), axis=1)[:, None, None]
    result = axes.copy()
    result[..., ::2] = np.stack([middle + across, middle - across], axis=2)
    result[..., ::2] *= _sizes(flat) * np.sqrt(area / 2)
    return result


def _inherited(bone: Any, parent_pose: Array, offset: Array) -> tuple[Array, Array | float]:
    """The axes that a bone starts from, and the scale that follows its own transform."""
    mode, axes = bone.inherit_scale, parent_pose[:, :3, :3]
    late_scale: Array | float = 1.0
    if bone.use_inherit_rotation:
        start = axes
        if mode in ("NONE", "AVERAGE", "ALIGNED"):
            start = _unsheared(axes)
        if mode == "ALIGNED":
            late_scale = _sizes(start)
        if mode not in ("FULL", "FIX_SHEAR"):
            start = unit_axes(start)
    else:
        start = np.array(bone.parent.matrix_local)[None, :3, :3]
        sizes = _sizes(axes)
        true_sizes = sizes * np.cbrt(_volumes(axes) / sizes.prod(axis=2, keepdims=True))
        if mode in ("FULL", "FIX_SHEAR"):
            start = start * (sizes if mode == "FULL" else true_sizes)
        if mode == "ALIGNED":
            late_scale = true_sizes
    if mode == "AVERAGE":
        start = start * np.cbrt(_volumes(axes))
    start = start @ offset[:3, :3]
    return _unsheared(start) if mode == "FIX_SHEAR" else start, late_scale


def posed(bone: Any, basis: Array, parent_pose: Array | None) -> Array:
    """A bone's matrices in its armature's space, from its own transform and its parent's pose."""
    rest = np.array(bone.matrix_local)
    late_scale: Array | float = 1.0
    if parent_pose is None:
        parent_pose = np.eye(4)[None]
        joint = rest[None]
        start = joint[:, :3, :3]
    else:
        offset = np.array(bone.parent.matrix_local.inverted()) @ rest
        joint = parent_pose @ offset
        start, late_scale = _inherited(bone, parent_pose, offset)
    moves_along = (joint if bone.use_local_location else parent_pose)[:, :3, :3]
    pose = basis.copy()
    pose[:, :3, :3] = start @ basis[:, :3, :3] * late_scale
    pose[:, :3, 3:] = joint[:, :3, 3:]
    if not (bone.use_connect and bone.parent):
        pose[:, :3, 3:] += moves_along @ basis[:, :3, 3:]
    return pose


def along_bone(pose: Array, distance: float) -> Array:
    """The same matrices, moved this far from the bone's head towards its tail."""
    moved = pose.copy()
    moved[:, :3, 3] += distance * pose[:, :3, 1]
    return moved
