"""The frames that all tracks share in a fit by poses: named, marked, or chosen from the motion."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from numbers import Integral

import bpy
import numpy as np
from bpy.types import ID

from ...interp.arrays import Indices, Numbers
from ...interp.fitting import choose_frames, count_frames, cuts_of
from ..blender import nla
from ..blender.data_paths import split_bone
from ..errors import TCBError
from ..reading.tracks import category_of
from ..report import Report, listed
from .jobs import Job, extent_of
from .joints import Joints
from .parts import Part
from .request import TOLERANCE, Request
from .spans import Span, repeats

# Unless told how many, it takes poses until straight blends between them miss no joint by more
# than this part of its rig's size, and nothing else by more than this many tolerances.
_ROUGH_PART, _ROUGH_TOLERANCES = 1 / 25, 10.0
_RACING = np.radians(30)


def on_shared_frames(
    jobs: Sequence[Job], request: Request, report: Report
) -> tuple[list[Job], Indices | None]:
    """The jobs with all tracks running from the first pose to the last, and any named frames."""
    if not request.shares_frames:
        return list(jobs), None
    first, last = _limits(jobs, request)
    frames = _named_frames(request, jobs[0].binding.owner, first, last)
    if frames is not None and request.frame_range is not None:
        frames = np.union1d(frames, [first, last])
    start, stop = (first, last) if frames is None else frames[[0, -1]].tolist()
    if (start, stop) != (first, last):
        text = (
            f"only frames {start} to {stop} of {first} to {last} lie between poses, and still move"
        )
        report.warnings.append(jobs[0].binding.note("", text))
    spans_now = [span for job in jobs for span in job.spans.values()]
    earliest, latest = min(s.start for s in spans_now), max(s.stop for s in spans_now)
    shared = []
    for job in jobs:
        spans = dict(job.spans)
        for track in job.tracks:
            # A cycle keeps its length.
            if track.path in spans and spans[track.path].is_whole and not repeats(track):
                spans[track.path] = Span(max(start, earliest), min(stop, latest))
        shared.append(replace(job, spans=spans))
    return shared, frames


def _limits(jobs: Sequence[Job], request: Request) -> tuple[int, int]:
    first, last = extent_of(jobs)
    low, high = request.frame_range or (first, last)
    return max(first, low), min(last, high)


def _named_frames(request: Request, owner: ID, first: int, last: int) -> Indices | None:
    """The frames that the request names for motion from `first` to `last`, if it names any."""
    where = f"the motion to fit runs from frame {first} to {last}"
    if isinstance(request.poses, Integral) and request.poses > last - first + 1:
        raise TCBError(f"{request.poses:,} poses are more than there are frames: {where}")
    if request.frames is None:
        return None
    if isinstance(request.frames, tuple):
        frames = np.array(request.frames)
        outside = frames[(frames < first) | (frames > last)]
        if len(outside):
            raise TCBError(f"There can be no pose on {listed(outside.tolist())}: {where}")
        return frames
    markers = bpy.context.scene.timeline_markers
    frames = np.unique([round(nla.action_frame(owner, marker.frame)) for marker in markers])
    frames = frames[(frames >= first) & (frames <= last)]
    if len(frames) < 2:
        raise TCBError(f"Put markers on at least two frames (M in the Timeline): {where}")
    return frames


def _racing(part: Part) -> Indices:
    """The frames between which Euler angles race, as near gimbal lock. Handles need them all."""
    if not part.dense.is_rotation or part.recording.track.kind != "euler":
        return np.zeros(0, np.intp)
    steps = np.flatnonzero(
        np.abs(np.diff(part.recording.values[::2], axis=0)).max(axis=1) > _RACING
    )
    return np.append(steps, steps + 1)


def chosen_frames(
    jobs: Sequence[Job], parts: Sequence[Part], rigs: Sequence[Joints], request: Request
) -> Generator[float, None, Indices]:
    """Bones count by how they move the joints in the world, and all else by its own values."""
    assert request.poses is not None
    first, last = _limits(jobs, request)
    frames = np.arange(first, last + 1)
    places = [rig.places[frames - rig.first].reshape(len(frames), -1) for rig in rigs]
    columns: list[Numbers] = []
    cuts = [np.zeros(0, np.intp)]
    for part in parts:
        dense, path = part.dense, part.recording.track.path
        cuts.append(part.span.first + cuts_of(dense).ravel())
        if request.poses == "auto":
            cuts.append(part.span.first + _racing(part))
        if split_bone(path)[0] is None or category_of(path) == "other":
            values = dense.on_frames
            if dense.is_rotation:
                # A quaternion changes by half the angle, and its sign by chance.
                signs = np.copysign(1.0, (values[:-1] * values[1:]).sum(axis=1)).cumprod()
                values = values * np.append(2.0, 2.0 * signs)[:, None]
            columns.append(values.take(frames - part.span.first, 0, mode="clip") / dense.tolerance)
    required = np.union1d(np.concatenate(cuts).clip(first, last), [first, last]) - first
    count = request.poses
    if count == "auto":
        shares = [
            own / (_ROUGH_PART * rig.size or 1.0) for own, rig in zip(places, rigs, strict=True)
        ]
        shares += [own / _ROUGH_TOLERANCES for own in columns]
        count = max((yield from count_frames(np.hstack(shares), 1.0, required)), 2)
    if len(required) > count:
        required = required[:0]
    poses = np.hstack([*(own / (request.tolerance or TOLERANCE) for own in places), *columns])
    return first + (yield from choose_frames(poses, count, required))
