"""Compact output: few Bézier keys, and how far Blender's playback of them is from the spline."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...interp.arrays import Bools, norms
from ...interp.compact import bezier, pieces, placement
from ...interp.compact.bezier import Curves
from ...interp.rotations import axis_angle, euler, quaternion
from ...interp.rotations.branches import Anchors
from ..bindings import Binding
from ..blender.curves import ALIGNED, BEZIER, CONSTANT, FREE, KeyArrays
from ..errors import TCBError
from ..options import Options
from ..reading.motion import Motion
from ..reading.remarks import Remark, warn
from ..reading.tracks import Array, Track
from ..report import Deviation, Report
from .dense import span_of
from .required_frames import count_required_frames, ramp_ends, required_frames

# The most keys that are added to one channel, which bounds the memory of a fit.
MAX_ADDED = 250_000
# Less than the gap between any two keys, and enough to get clear of gimbal lock.
_BESIDE = np.array([-1.0, 0.0, 1.0]) / 512
# A channel that varies by less than this is only the rounding of the others.
_STILL = 1e-12


def is_exact(motion: Motion) -> bool:
    """Whether each segment of the motion is itself a Bézier curve."""
    return not (motion.is_joint or motion.is_eased) and motion.pace is None and motion.kept is None


def track_keys(
    binding: Binding, motions: Sequence[Motion], options: Options, report: Report
) -> list[list[KeyArrays]]:
    """The keys of each channel of each of one track's motions. Their error goes in the report."""
    track = motions[0].track
    tolerance: float = getattr(options, _tolerance_name(track))
    fitted = sum(len(motion.indices) for motion in motions if not is_exact(motion))
    keys, all_curves = [], []
    # The caller refuses values that outgrow single precision, once it has seen where.
    with np.errstate(over="ignore", invalid="ignore"):
        for motion in motions:
            if count_required_frames(motion, options) > len(motion.times) + MAX_ADDED:
                span = span_of(motion, options)
                raise _too_many(binding, motion, span, "Set a shorter frame_range")
            required, holds = required_frames(motion, options)
            if is_exact(motion):
                curves = _exact_curves(motion, required, holds, tolerance)
            else:
                # The errors of angles add up, and those of other channels do as a distance.
                share = (len(motion.indices) / fitted) ** (0.5 if track.kind == "float" else 1.0)
                curves = _approximate_curves(binding, motion, required, holds, tolerance * share)
            all_curves.append(curves)
            keys.append(_channel_keys(curves, required))
        error, frame = _worst_error(motions, all_curves)
    note = binding.note(track.path, "")
    deviation = Deviation(note.owner, note.track, frame, error, tolerance, track.kind != "float")
    report.add_error(deviation)
    if error > tolerance:
        text = _excuse(track, error, frame)
        remark = Remark("Strays beyond the tolerance", text, frame)
        warn(report, binding, track.path, [remark])
    return keys


def _tolerance_name(track: Track) -> str:
    return "tolerance" if track.kind == "float" else "angle_tolerance"


def _excuse(track: Track, error: float, frame: float) -> str:
    size = f"{error:.3g}" if track.kind == "float" else f"{math.degrees(error):.3g}°"
    option = "Tolerance" if track.kind == "float" else "Angle Tolerance"
    return (
        f"it strays by {size} at frame {frame:g}, which is more than the {option}: "
        "Blender's keys are not fine enough in time or in value to follow it there"
    )


def _exact_curves(motion: Motion, required: Array, holds: Bools, tolerance: float) -> Curves:
    values, gaps = motion(required), np.diff(required)
    # Four points fix a cubic, wherever a loop or a range has cut it.
    inner = motion.spline(required[:-1, None] + gaps[:, None] * pieces.NODES, side="left")
    shapes = pieces.cubic_shapes(inner - values[:-1, None], gaps)
    curves = pieces.curves_of(required, values, shapes, holds)
    return bezier.align(curves, placement.slack_for(tolerance))


def _approximate_curves(
    binding: Binding, motion: Motion, required: Array, holds: Bools, tolerance: float
) -> Curves:
    try:
        return placement.place_keys(
            _target(motion, tolerance), required, holds, ramp_ends(motion), MAX_ADDED
        )
    except placement.TooManyKeysError as error:
        remedy = f"Raise {_tolerance_name(motion.track)} or set frame_range"
        raise _too_many(binding, motion, (required[0], required[-1]), remedy) from error


def _too_many(binding: Binding, motion: Motion, span: tuple[float, float], remedy: str) -> TCBError:
    return binding.error(
        motion.track.path,
        f"with frames {span[0]:g} to {span[1]:g}, compact output would add more than "
        f"{MAX_ADDED:,} keys to each channel. {remedy}",
    )


def _raw(motion: Motion) -> Motion:
    """The motion in its spline's own values, which depend on no other frame of a call."""
    if not motion.is_joint or motion.track.kind == "quaternion":
        return motion
    return replace(motion, track=replace(motion.track, kind="quaternion"))


def _orientations(track: Track, values: Array) -> Array:
    if track.kind == "euler":
        return euler.to_quaternions(values, track.order)
    return axis_angle.to_quaternions(values) if track.kind == "axis_angle" else values


def _target(motion: Motion, tolerance: float) -> pieces.Target:
    track, raw, is_joint = motion.track, _raw(motion), motion.is_joint
    has_branches = is_joint and track.kind != "quaternion"

    def values(frames: Array) -> Array:
        if not has_branches:
            return motion(frames)
        # Angles that a key's own orientation leaves open are taken from the path beside it.
        return motion(np.clip((frames[:, None] + _BESIDE).ravel(), frames[0], frames[-1]))[1::3]

    def beside(frames: Array, starts: Array) -> Array:
        found = raw(frames.ravel())
        if has_branches:
            anchors = Anchors(np.arange(0, frames.size, frames.shape[1]), starts)
            if track.kind == "euler":
                found = euler.from_quaternions(found, track.order, anchors)
            else:
                found = axis_angle.from_quaternions(found, anchors)
        return found.reshape(*frames.shape, -1)

    def errors(frames: Array, played: Array) -> Array:
        wanted = raw(frames)
        if track.kind == "float":
            return norms(played - wanted)
        if track.kind == "euler" and not is_joint:
            # This bounds the turn between the two, whatever the track's other angles do.
            total: Array = np.abs(played - wanted).sum(axis=1)
            return total
        wanted = wanted if is_joint else _orientations(track, wanted)
        return quaternion.angle_between(_orientations(track, played), wanted)

    return pieces.Target(values, beside, errors, tolerance, 1.0 if track.kind == "float" else 2.0)


def _worst_error(motions: Sequence[Motion], all_curves: Sequence[Curves]) -> tuple[float, float]:
    """The largest distance or turn between a whole track and its playback, and its frame."""
    track, is_joint = motions[0].track, motions[0].is_joint
    raws = [_raw(motion) for motion in motions]

    def errors(frames: Array) -> Array:
        played = np.tile(np.array(track.rest, np.float64)[:, None], len(frames))
        wanted = played.copy()
        for motion, curves in zip(raws, all_curves, strict=True):
            # What a channel plays outside its own keys is Blender's business.
            within, rows = np.clip(frames, *curves.frames[[0, -1]]), list(motion.indices)
            played[rows] = curves.play(within).T
            if not is_joint:
                wanted[rows] = motion(within).T
        if track.kind == "float":
            sizes = norms((played - wanted).T)
        else:
            goal = raws[0](frames) if is_joint else _orientations(track, wanted.T)
            sizes = quaternion.angle_between(_orientations(track, played.T), goal)
        return np.nan_to_num(sizes, nan=np.finfo(np.float64).max)

    return placement.worst(errors, np.unique(np.concatenate([each.frames for each in all_curves])))


def _channel_keys(curves: Curves, required: Array) -> list[KeyArrays]:
    """A channel that stays still has no use for the keys that the others gained."""
    keys = [_key_arrays(curves, channel) for channel in range(len(curves.aligned))]
    heights = np.hstack((curves.keys[1], curves.left[1], curves.right[1]))
    still = np.flatnonzero(np.ptp(heights, axis=1) < _STILL)
    if len(still) and len(curves.frames) > len(required):
        at = curves.frames.searchsorted(required)
        values = curves.keys[1, still][:, at].T.astype(np.float64)
        level = pieces.cubic_shapes(np.zeros((len(at) - 1, 3, len(still))), np.diff(required))
        few = bezier.align(pieces.curves_of(required, values, level, curves.holds[at]), _STILL)
        for row, channel in enumerate(still):
            keys[channel] = _key_arrays(few, row)
    return keys


def _key_arrays(curves: Curves, channel: int) -> KeyArrays:
    types = np.where(curves.aligned[channel], ALIGNED, FREE).astype(np.uint8)
    return {
        "co": curves.keys[:, channel].T.copy(),
        "interpolation": np.where(curves.holds, CONSTANT, BEZIER).astype(np.uint8),
        "handle_left_type": types,
        "handle_right_type": types,
        "handle_left": curves.left[:, channel].T.copy(),
        "handle_right": curves.right[:, channel].T.copy(),
    }
