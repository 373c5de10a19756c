"""The slope of each F-curve of a motion as it arrives at its keys and leaves them."""

import numpy as np

from ....interp import RotationSpline
from ....interp.rotations import quaternion
from ...blender.transforms import orientations
from ...reading.motion import Motion, Side
from ...reading.tracks import Array

_NUDGE = 1e-6
# Near gimbal lock a slight turn takes huge rates of the angles. Beyond 100 to 1 it is given up.
_WEAKEST = 1e-2


def _as_keyed(motion: Motion) -> Array:
    """The keys as their curves hold them, before any was unwound, flipped or normalised."""
    values = motion.keyed.copy()
    for curve in motion.track.curves:
        if curve.index in motion.indices and len(curve.values) == len(values):
            values[:, motion.indices.index(curve.index)] = curve.values
    return values


def _rates_of_turn(motion: Motion, velocities: Array) -> Array:
    """The least rates of a rotation's channels that give these angular velocities at its keys."""
    track, values = motion.track, _as_keyed(motion)
    mode = track.order if track.kind == "euler" else track.kind.upper()
    back = quaternion.conjugate(orientations(values, mode))
    turns = [
        quaternion.multiply(
            orientations(values + nudge, mode) - orientations(values - nudge, mode), back
        )[:, 1:]
        for nudge in np.eye(values.shape[1]) * _NUDGE
    ]
    effects = np.stack(turns, axis=2) / _NUDGE
    rates: Array = (np.linalg.pinv(effects, _WEAKEST) @ velocities[..., None])[..., 0]
    return rates


def key_slopes(motion: Motion, side: Side) -> Array:
    """(n, channels) changes per frame, on one side of each key, at the speed that was keyed."""
    spline = motion.spline
    if isinstance(spline, RotationSpline):
        return _rates_of_turn(motion, spline.angular_velocity(spline.times, side=side))
    slopes = spline.velocity(spline.times, side=side)
    if motion.track.kind == "axis_angle":
        axes = _as_keyed(motion)[:, 1:]
        slopes[(axes * motion.keyed[:, 1:]).sum(axis=1) < 0] *= -1
        slopes[:, 1:] *= np.linalg.norm(axes, axis=1, keepdims=True)
    return slopes
