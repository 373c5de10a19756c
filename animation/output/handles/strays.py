"""Tells where Live is visibly off its spline."""

import numpy as np
from numpy.typing import NDArray

from ....interp.arrays import norms
from ....interp.handles import Handles
from ....interp.rotations import quaternion
from ...blender.transforms import orientations
from ...reading.motion import Motion
from ...reading.tracks import Array
from ...sampling.groups import MotionGroup
from ..reviews import Stray

# In radians, and as a part of a segment's length. Less than the last cannot be seen at all.
_ANGLE, _PART, _LEAST = np.radians(0.5), 0.02, 1e-4
_SHARES = np.linspace(0, 1, 7)


def _add(found: dict[str, Stray], motion: Motion, misses: Array, travels: Array) -> None:
    is_angle = motion.track.kind != "float"
    sizes = (
        misses
        if is_angle
        else np.where(misses > _LEAST, misses / np.maximum(travels, misses + 1e-30), 0)
    )
    worst, path = int(sizes.argmax()), motion.track.path
    excess = float(sizes[worst] / (_ANGLE if is_angle else _PART))
    if motion.track.ignoring_mode is None and excess > (found[path].excess if path in found else 1):
        size = f"{np.degrees(sizes[worst]):.1f}°" if is_angle else f"{sizes[worst]:.0%}"
        found[path] = Stray(excess, size, float(motion.times[worst]))


def add_fitted(
    found: dict[str, Stray], group: MotionGroup, fit: Handles, kept: NDArray[np.bool_]
) -> None:
    """From the errors of the fit itself."""
    keys, misses = group.splines.keys, np.where(kept, 0.0, fit.misses)
    limits = _ANGLE if group.track.kind != "float" else np.maximum(_PART * fit.travels, _LEAST)
    for number in np.unique(keys.track_of(np.flatnonzero(misses > limits))).tolist():
        own = slice(keys.firsts[number], keys.lasts[number])
        _add(found, group.motions[number], misses[own], fit.travels[own])


def add_played(found: dict[str, Stray], motion: Motion) -> None:
    """By asking Blender what the curves play."""
    times = motion.times
    frames = (times[:-1, None] + np.diff(times)[:, None] * _SHARES * (1 - 1e-3)).ravel()
    wanted, played = motion(frames), motion.as_blender_plays(frames, with_cycles=True)
    if len(motion.indices) == len(motion.track.rest) and motion.track.kind != "float":
        turns = (orientations(values, motion.track.mode) for values in (wanted, played))
        misses = quaternion.angle_between(*turns)
    else:
        misses = norms(played - wanted)
    travels = norms(np.diff(wanted.reshape(len(times) - 1, len(_SHARES), -1), axis=1)).sum(axis=1)
    _add(found, motion, misses.reshape(len(travels), -1).max(axis=1), travels)
