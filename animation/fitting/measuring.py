"""The last stage of a fit: how far what Blender now plays is from what it played."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from bpy.types import FCurve

from ...interp.arrays import Numbers
from ...interp.fitting import HALF_FRAME_SLACK
from ..blender.compat import SlotCurves
from ..blender.curves import key_array
from ..blender.data_paths import Address, label_of
from ..report import Deviation, Report
from .jobs import Job
from .recordings import Recording, played_values
from .request import Request
from .results import FittedOwner, size_of

_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


def _key_times(slot: SlotCurves) -> dict[str, list[Numbers]]:
    """By data path, for each of its curves."""
    times = defaultdict(list)
    for fcurve in slot.fcurves:
        times[fcurve.data_path].append(key_array(fcurve.keyframe_points, "co")[:, 0])
    return times


def counts_of(job: Job, source: SlotCurves) -> FittedOwner:
    """Keys are counted over the whole of each fitted track, also outside a frame range."""
    dense = job.binding.assigned
    both = [[times[path] for path in job.spans] for times in map(_key_times, (dense, source))]
    keys = [sum(len(times) for track in each for times in track) for each in both]
    frames = [sum(len(np.unique(np.hstack([[], *track]))) for track in each) for each in both]
    names = job.binding.owner.name, dense.action.name, source.action.name
    return FittedOwner(*names, tuple(job.spans), keys[0], keys[1], frames[0], frames[1])


def allowed_for(recording: Recording, tolerance: float) -> Numbers:
    """On every frame and half frame."""
    allowed: Numbers = np.resize([tolerance, HALF_FRAME_SLACK * tolerance], len(recording.times))
    allowed += 16.0 * _SINGLE_PRECISION * max(np.abs(recording.values).max(), 1.0)
    return allowed


def measure(
    job: Job,
    recordings: Sequence[Recording],
    played: Mapping[Address, FCurve],
    request: Request,
    report: Report,
) -> Iterator[None]:
    """Adds each fitted track's worst error to the report, and warns of any broken promise."""
    for recording in recordings:
        track, times = recording.track, recording.times
        tolerance = job.tolerances[track.path]
        errors = recording.errors(played_values(track, played, times))
        allowed = allowed_for(recording, tolerance)
        on_frame, anywhere = (
            Deviation(
                job.binding.owner.name,
                label_of(track.path),
                float(times[at]),
                float(errors[at]),
                tolerance,
                recording.is_rotation,
            )
            for at in (2 * errors[::2].argmax(), (errors / allowed).argmax())
        )
        if track.path in job.spans:
            report.add_error(on_frame)
        if (errors > allowed).any():
            _warn(job, track.path, anywhere, request, report)
        yield


def _warn(job: Job, path: str, worst: Deviation, request: Request, report: Report) -> None:
    size = size_of(worst)
    if path not in job.spans:
        text = f"it was not fitted, but now plays as a spline, {size} away on frame {worst.frame:g}"
    elif request.shares_frames:
        return
    else:
        text = (
            f"it is {size} off on frame {worst.frame:g}, where keys on whole frames cannot follow"
        )
    report.warnings.append(job.binding.note(path, text))
