"""Chooses how a rotation track is splined, and builds its motions."""

import math
from collections.abc import Callable

import numpy as np

from ...interp import turns_arrive
from ...interp.arrays import Bools
from ...interp.batch import Recipe
from ...interp.rotations import axis_angle, euler, quaternion
from ..bindings import Binding
from ..options import Options
from ..report import Report, listed
from ..storage.record_table import TURN
from . import remarks
from .motion import Motion, channel_motions, kept_segments, settings_in, spline_options
from .poses import Poses, poses_of
from .remarks import Remark
from .tracks import Array, Track

# Half a turn, less what single precision can take off it.
_HALF_TURN = np.pi - 1e-6
_PARTIAL = "one of its channels is muted, locked, sampled, driven or left to an NLA strip"
Warn = Callable[[Remark], None]
_APART = "Splined angle by angle"


def rotation_motions(
    binding: Binding, track: Track, options: Options, report: Report
) -> list[Motion]:
    def warn(remark: Remark) -> None:
        if track.ignoring_mode is None:
            remarks.warn(report, binding, track.path, [remark])

    if track.kind == "euler":
        return _euler_motions(binding, track, options, warn)
    if track.partial:
        text = f"copied as it is: {_PARTIAL}"
        report.left_out.append(binding.note(track.path, text))
        return []
    _check_unkeyed(binding, track)
    poses = poses_of(track, options)
    _warn_of_mixtures(track, poses, warn)
    if track.kind == "axis_angle":
        empty = ~poses.values[:, 1:].any(axis=1) & (poses.values[:, 0] != 0)
        if empty.any():
            raise binding.error(track.path, "the axis is zero", poses.times[empty][0])
        return [_axis_angle_motion(track, poses, options, warn)]
    empty = np.abs(poses.values).max(axis=1) < 1e-9
    if np.count_nonzero(empty):
        text = "the quaternion is zero, which is no rotation; key it again"
        raise binding.error(track.path, text, poses.times[empty][0])
    return [_joint_motion(track, poses, poses.values, poses.values, options, warn)]


def _check_unkeyed(binding: Binding, track: Track) -> None:
    keyed = {curve.index for curve in track.curves}
    for index, value in enumerate(track.rest) if len(keyed) < len(track.rest) else ():
        if index not in keyed and not math.isfinite(value):
            text = f"channel {index} has no keys, and its value is not a finite number; set it"
            raise binding.error(track.path, text)


def _warn_of_mixtures(track: Track, poses: Poses, warn: Warn) -> None:
    if poses.mixed_settings:
        text = f"its channels are tuned differently at {listed(poses.mixed_settings)}"
        warn(Remark("Channels are tuned apart", f"{text}; the first wins", poses.mixed_settings[0]))
    if poses.mixed_steps:
        text = f"only some channels are Constant at {listed(poses.mixed_steps)}; all of them hold"
        warn(Remark("Only some channels hold", text, poses.mixed_steps[0]))
    if not any([curve.cycles for curve in track.curves]):
        return
    moving = [curve for curve in track.curves if curve.moves]
    whole = all(c.times[0] == poses.times[0] and c.times[-1] == poses.times[-1] for c in moving)
    if len({curve.cycles for curve in track.curves if len(curve.times) > 1}) > 1:
        text = "its channels do not all have the same Cycles modifier, so they will part company"
        warn(Remark("Channels repeat differently", text, poses.times[-1]))
    elif not (whole or poses.folded):
        text = (
            "its channels have no cycle in common, so all now repeat from frame "
            f"{poses.times[0]:g} to {poses.times[-1]:g}; give them the same first and last frame"
        )
        warn(Remark("Channels repeat differently", text, poses.times[-1]))


def _euler_motions(binding: Binding, track: Track, options: Options, warn: Warn) -> list[Motion]:
    varying = [curve for curve in track.curves if curve.moves]
    keeps = options.keep_interpolation and any(
        curve.shapes and not curve.shapes.are_freed for curve in track.curves
    )
    if options.rotation == "angles" or len(varying) < 2 or keeps:
        return channel_motions(track, options)
    poses = poses_of(track, options)
    reason = _why_angles(track, poses, options)
    if reason is not None:
        text = f"splined angle by angle, because {reason[0]}"
        warn(Remark(_APART, text, reason[1], ("rotation", "angles")))
        return channel_motions(track, options)
    _check_unkeyed(binding, track)
    _warn_of_mixtures(track, poses, warn)
    angles = np.unwrap(poses.values, axis=0) if options.winding == "shortest" else poses.values
    quaternions = euler.to_quaternions(angles, track.order)
    return [_joint_motion(track, poses, angles, quaternions, options, warn)]


def _why_angles(track: Track, poses: Poses, options: Options) -> tuple[str, float | None] | None:
    """Why and where one spline of orientations would not play this Euler track as it was keyed."""
    if track.partial:
        return _PARTIAL, None
    if track.mode_changes:
        return "its rotation mode is animated", None
    if poses.mixed_steps:
        frames = poses.mixed_steps
        return f"only some channels are Constant at {listed(frames)}", frames[0]
    repeats = any([curve.cycles for curve in track.curves])
    moving = [curve for curve in track.curves if len(curve.times) > 1] if repeats else ()
    if len({(c.cycles, c.cycles and (c.times[0], c.times[-1])) for c in moving}) > 1:
        return "its channels do not all repeat alike", None
    long = np.abs(poses.values[1:] - poses.values[:-1]) >= _HALF_TURN
    if np.count_nonzero(long) and options.winding != "shortest":
        frames = poses.times[:-1][long.any(axis=1) & ~poses.holds].tolist()
        if frames:
            return f"it turns by half a turn or more after {listed(frames)}", frames[0]
    if repeats and any("REPEAT_OFFSET" in (curve.cycles or ()) for curve in track.curves):
        # Blender adds offsets angle by angle, which is one rotation only for the outermost angle.
        inner = ["XYZ".index(axis) for axis in track.order[:2]]
        if np.abs(np.sin((poses.values[-1] - poses.values[0])[inner] / 2)).max() > 1e-6:
            return "each cycle adds an offset to its angles", None
    return None


def _axis_angle_motion(track: Track, poses: Poses, options: Options, warn: Warn) -> Motion:
    values = axis_angle.aligned(poses.values)
    if options.winding == "shortest":
        values[:, 0] = np.unwrap(values[:, 0])
    if not axis_angle.share_an_axis(values):
        long = (np.abs(np.diff(values[:, 0])) >= _HALF_TURN) & ~poses.holds
        if not long.any() or options.winding == "shortest":
            quaternions = axis_angle.to_quaternions(values)
            return _joint_motion(track, poses, values, quaternions, options, warn)
        frames = poses.times[:-1][long].tolist()
        text = f"it turns by half a turn or more after {listed(frames)}"
        warn(Remark(_APART, f"axis and angle are splined apart: {text}", frames[0]))
    return _whole_motion(track, poses, values, values, options)


def _turns(
    track: Track, poses: Poses, quaternions: Array, kept: Bools | None, options: Options, warn: Warn
) -> Array | None:
    """The turn of each segment, or None where all go the short way."""
    stored = poses.records[1:, TURN]
    by_sign = options.winding == "as_keyed" and track.kind == "quaternion"
    if options.winding == "shortest":
        stored = np.zeros_like(stored)
    if not (by_sign or kept is not None or np.count_nonzero(stored)):
        return None
    units = quaternion.normalize(quaternions)
    turns = quaternion.shortest_turns(units)
    if by_sign or kept is not None:
        angles = np.linalg.norm(turns, axis=1)
        # A key and its negative are a full turn apart, but about no axis in particular.
        long = ((units[:-1] * units[1:]).sum(axis=1) < 0) & (angles > 1e-5)
        if kept is not None and not by_sign:
            long &= kept
        turns[long] *= 1 - 2 * np.pi / angles[long, None]
    given = np.count_nonzero(stored, axis=1) > 0
    arrive = turns_arrive(units, np.where(given[:, None], stored, turns))
    if (given & ~arrive).any():
        at = poses.times[1:][given & ~arrive].tolist()
        text = (
            f"the long turn stored at {listed(at)} no longer arrives there; it takes the short way"
        )
        warn(Remark("A long turn is lost", text, at[0]))
    return np.where((given & arrive)[:, None], stored, turns)


def _joint_motion(
    track: Track, poses: Poses, keyed: Array, quaternions: Array, options: Options, warn: Warn
) -> Motion:
    signed = _kept(track, poses, options) if track.kind == "quaternion" else None
    turns = _turns(track, poses, quaternions, signed, options, warn)
    return _whole_motion(track, poses, keyed, quaternions, options, is_joint=True, turns=turns)


def _kept(track: Track, poses: Poses, options: Options) -> Bools | None:
    is_freed = any([curve.shapes and curve.shapes.are_freed for curve in track.curves])
    is_keepable = (is_freed or track.kind == "quaternion") and not poses.folded
    return kept_segments(track.curves, poses.times, options) if is_keepable else None


def _whole_motion(
    track: Track,
    poses: Poses,
    keyed: Array,
    values: Array,
    options: Options,
    is_joint: bool = False,
    turns: Array | None = None,
) -> Motion:
    """One motion for all the track's channels, keyed or not."""
    model = max(track.curves, key=lambda c: (bool(c.seam and not c.cycles), len(c.times)))
    shape = spline_options(track, model, options, is_joint)
    recipe = Recipe(poses.times, values, settings_in(poses.records), poses.holds, shape, turns)
    indices, kept = tuple(range(keyed.shape[1])), _kept(track, poses, options)
    kept = None if kept is None else kept & ~poses.holds
    return Motion(track, indices, recipe, keyed, poses.records, model, kept=kept)
