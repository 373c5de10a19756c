"""The rotations that a property's channels stand for, in any of Blender's rotation modes."""

import numpy as np

from ..arrays import Floats
from . import axis_angle, euler, quaternion


def orientations(values: Floats, mode: str) -> Floats:
    """The unit quaternions of (..., d) channels."""
    rows = values.reshape(-1, values.shape[-1])
    if mode == "AXIS_ANGLE":
        rows = axis_angle.to_quaternions(rows * rows[:, 1:].any(axis=1, keepdims=True))
    elif mode == "QUATERNION":
        # Blender reads a quaternion of zeros as half a turn about X.
        rows = quaternion.normalize(np.where(rows.any(axis=1, keepdims=True), rows, (0, 1, 0, 0)))
    else:
        rows = euler.to_quaternions(rows, mode)
    return rows.reshape(*values.shape[:-1], 4)
