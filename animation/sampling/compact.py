"""Compact output: few Bézier keys, and how far Blender's playback of them is from the spline."""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...interp.arrays import Bools, gather, norms
from ...interp.compact import bezier, pieces, placement, spots
from ...interp.compact.bezier import Curves
from ...interp.compact.spots import Spots
from ...interp.rotations import axis_angle, euler, quaternion
from ...interp.rotations.branches import Anchors
from ..bindings import Binding
from ..blender.curves import ALIGNED, BEZIER, CONSTANT, FREE, KeyArrays
from ..errors import TCBError
from ..options import Options
from ..reading.motion import Motion, Side
from ..reading.remarks import Remark, warn
from ..reading.tracks import Array, Track
from ..report import Deviation, Report
from .dense import span_of
from .groups import MotionGroup, grouped, kind_of
from .required_frames import count_required_frames, ramp_ends, required_frames

# The most keys that are added to one channel of the tracks in a fit, which bounds its memory.
MAX_ADDED = 250_000
# Less than the gap between any two keys, and enough to get clear of gimbal lock.
_BESIDE = np.array([-1.0, 0.0, 1.0]) / 512
# A channel that varies by less than this is only the rounding of the others.
_STILL = 1e-12


class Job(NamedTuple):
    """One track's motions. Their error goes in the report."""

    binding: Binding
    motions: Sequence[Motion]
    report: Report


# The keys of each channel of each of one track's motions.
_Keys = list[list[KeyArrays]]


def is_exact(motion: Motion) -> bool:
    """Whether each segment of the motion is itself a Bézier curve."""
    return not (motion.is_joint or motion.is_eased) and motion.pace is None and motion.kept is None


def track_keys(jobs: Sequence[Job], options: Options) -> Iterator[_Keys]:
    """Each job's keys in turn. Tracks whose motions are of the same kinds are fitted together."""
    groups = {numbers[0]: numbers for numbers in grouped(map(_layout, jobs)).values()}
    done: dict[int, _Keys] = {}
    for number, job in enumerate(jobs):
        if len(numbers := groups.get(number, [])) > 1:
            # Tracks that are too much to fit together go one by one, which also names a culprit.
            with suppress(placement.TooManyKeysError):
                done.update(zip(numbers, _fitted([jobs[n] for n in numbers], options), strict=True))
        yield done.pop(number) if number in done else _fitted([job], options)[0]


def _layout(job: Job) -> Hashable:
    track = job.motions[0].track
    motions = [(kind_of(motion), motion.indices, is_exact(motion)) for motion in job.motions]
    return track.kind, track.order, len(track.rest), *motions


# The caller refuses values that outgrow single precision, once it has seen where.
@np.errstate(over="ignore", invalid="ignore")
def _fitted(jobs: Sequence[Job], options: Options) -> list[_Keys]:
    """The jobs have one layout, so their first motions make a group, and so on."""
    track = jobs[0].motions[0].track
    tolerance: float = getattr(options, _tolerance_name(track))
    fitted = sum(len(motion.indices) for motion in jobs[0].motions if not is_exact(motion))
    groups = [MotionGroup(each) for each in zip(*(job.motions for job in jobs), strict=True)]
    keys: list[_Keys] = [[] for _ in jobs]
    all_curves = []
    for group in groups:
        frames, holds = _required(jobs, group, options)
        required, model = spots.joined(frames), group.motions[0]
        if is_exact(model):
            curves = _exact_curves(group, required, holds, tolerance)
        else:
            # The errors of angles add up, and those of other channels do as a distance.
            share = (len(model.indices) / fitted) ** (0.5 if track.kind == "float" else 1.0)
            curves = _approximate_curves(jobs, group, required, holds, tolerance * share)
        all_curves.append(curves)
        for number, own in enumerate(keys):
            own.append(_channel_keys(curves.of_track(number), frames[number]))
    for job, error, frame in zip(jobs, *_worst_errors(groups, all_curves), strict=True):
        _report(job, float(error), float(frame), tolerance)
    return keys


def _required(
    jobs: Sequence[Job], group: MotionGroup, options: Options
) -> tuple[list[Array], Bools]:
    """Each motion's required frames, and end to end whether it holds after them."""
    for job, motion in zip(jobs, group.motions, strict=True):
        if count_required_frames(motion, options) > len(motion.times) + MAX_ADDED:
            span = span_of(motion, options)
            raise _too_many(job.binding, motion, span, "Set a shorter frame_range")
    found = [required_frames(motion, options) for motion in group.motions]
    return [frames for frames, _ in found], np.concatenate([holds for _, holds in found])


def _report(job: Job, error: float, frame: float, tolerance: float) -> None:
    track = job.motions[0].track
    note = job.binding.note(track.path, "")
    deviation = Deviation(note.owner, note.track, frame, error, tolerance, track.kind != "float")
    job.report.add_error(deviation)
    if error > tolerance:
        remark = Remark("Strays beyond the tolerance", _excuse(track, error, frame), frame)
        warn(job.report, job.binding, track.path, [remark])


def _tolerance_name(track: Track) -> str:
    return "tolerance" if track.kind == "float" else "angle_tolerance"


def _excuse(track: Track, error: float, frame: float) -> str:
    size = f"{error:.3g}" if track.kind == "float" else f"{math.degrees(error):.3g}°"
    option = "Tolerance" if track.kind == "float" else "Angle Tolerance"
    return (
        f"it strays by {size} at frame {frame:g}, which is more than the {option}: "
        "Blender's keys are not fine enough in time or in value to follow it there"
    )


def _raw(group: MotionGroup, starts: Spots, frames: Array, side: Side = "right") -> Array:
    """The group's raw values at rows of frames, each on the track of its spot."""
    return group.raw(spots.by_track(starts, frames, len(group.motions)), side)


def _exact_curves(group: MotionGroup, required: Spots, holds: Bools, tolerance: float) -> Curves:
    frames, starts = required.imag, required[:-1]
    # What lies between two tracks is no piece, so any length serves there.
    gaps = np.where(spots.ends_track(required)[:-1], 1.0, np.diff(frames))
    values = _raw(group, required, frames)
    # Four points fix a cubic, wherever a loop or a range has cut it.
    nodes = frames[:-1, None] + gaps[:, None] * pieces.NODES
    inner = _raw(group, starts, nodes, "left").reshape(*nodes.shape, values.shape[1])
    shapes = pieces.cubic_shapes(inner - values[:-1, None], gaps)
    curves = pieces.curves_of(required, values, shapes, holds)
    return bezier.align(curves, placement.slack_for(tolerance))


def _approximate_curves(
    jobs: Sequence[Job], group: MotionGroup, required: Spots, holds: Bools, tolerance: float
) -> Curves:
    hints = spots.joined([ramp_ends(motion) for motion in group.motions])
    try:
        return placement.place_keys(_target(group, tolerance), required, holds, hints, MAX_ADDED)
    except placement.TooManyKeysError as error:
        if len(jobs) > 1:
            raise
        remedy = f"Raise {_tolerance_name(group.track)} or set frame_range"
        span = required.imag[0], required.imag[-1]
        raise _too_many(jobs[0].binding, group.motions[0], span, remedy) from error


def _too_many(binding: Binding, motion: Motion, span: tuple[float, float], remedy: str) -> TCBError:
    return binding.error(
        motion.track.path,
        f"with frames {span[0]:g} to {span[1]:g}, compact output would add more than "
        f"{MAX_ADDED:,} keys to each channel. {remedy}",
    )


def _orientations(track: Track, values: Array) -> Array:
    if track.kind == "euler":
        return euler.to_quaternions(values, track.order)
    return axis_angle.to_quaternions(values) if track.kind == "axis_angle" else values


def _target(group: MotionGroup, tolerance: float) -> pieces.Target:
    track, is_joint = group.track, group.is_joint

    def values(at: Spots) -> Array:
        frames = spots.by_track(at, at.imag, len(group.motions))
        if not group.has_branches:
            return group(frames)
        # Angles that a key's own orientation leaves open are taken from the path beside it.
        return group([(own[:, None] + _BESIDE).ravel().clip(*own[[0, -1]]) for own in frames])[1::3]

    def beside(at: Spots, frames: Array, starts: Array) -> Array:
        found = _raw(group, at, frames)
        if group.has_branches:
            found = group.angles(found, Anchors(np.arange(0, frames.size, frames.shape[1]), starts))
        return found.reshape(*frames.shape, -1)

    def errors(at: Spots, frames: Array, played: Array) -> Array:
        wanted = _raw(group, at, frames)
        if track.kind == "float":
            return norms(played - wanted)
        if track.kind == "euler" and not is_joint:
            # This bounds the turn between the two, whatever the track's other angles do.
            total: Array = np.abs(played - wanted).sum(axis=1)
            return total
        wanted = wanted if is_joint else _orientations(track, wanted)
        return quaternion.angle_between(_orientations(track, played), wanted)

    return pieces.Target(values, beside, errors, tolerance, 1.0 if track.kind == "float" else 2.0)


def _worst_errors(groups: list[MotionGroup], all_curves: list[Curves]) -> tuple[Array, Array]:
    """The largest distance or turn between each whole track and its playback, and its frame."""
    track, is_joint = groups[0].track, groups[0].is_joint
    rests = np.array([motion.track.rest for motion in groups[0].motions], np.float64).T
    lasts = [spots.ends_track(curves.spots) for curves in all_curves]
    spans = [
        np.array([curves.frames[np.roll(last, 1)], curves.frames[last]])[..., None]
        for curves, last in zip(all_curves, lasts, strict=True)
    ]

    def errors(starts: Spots, frames: Array) -> Array:
        tracks = spots.tracks_of(starts)
        played = gather(rests, tracks.repeat(frames.shape[1]))
        wanted = played.copy()
        for group, curves, span in zip(groups, all_curves, spans, strict=True):
            # What a channel plays outside its own keys is Blender's business.
            within, rows = frames.clip(*span[:, tracks]), list(group.motions[0].indices)
            played[rows] = curves.play(starts, within).T
            if not is_joint:
                wanted[rows] = _raw(group, starts, within).T
        if track.kind == "float":
            sizes = norms((played - wanted).T)
        else:
            goal = _raw(groups[0], starts, frames) if is_joint else _orientations(track, wanted.T)
            sizes = quaternion.angle_between(_orientations(track, played.T), goal)
        return np.fmin(sizes, np.finfo(np.float64).max)

    return placement.worst(errors, np.unique(np.concatenate([curve.spots for curve in all_curves])))


def _channel_keys(curves: Curves, required: Array) -> list[KeyArrays]:
    """A channel that stays still has no use for the keys that the others gained."""
    keys = [_key_arrays(curves, channel) for channel in range(len(curves.aligned))]
    if len(curves.spots) == len(required):
        return keys
    heights = np.hstack((curves.keys[1], curves.left[1], curves.right[1]))
    still = np.flatnonzero(np.ptp(heights, axis=1) < _STILL)
    if len(still):
        at = curves.frames.searchsorted(required)
        values = curves.keys[1, still][:, at].T.astype(np.float64)
        level = pieces.cubic_shapes(np.zeros((len(at) - 1, 3, len(still))), np.diff(required))
        few = pieces.curves_of(curves.spots[at], values, level, curves.holds[at])
        few = bezier.align(few, _STILL)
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
