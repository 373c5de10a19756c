"""A fit from start to finish: record what plays, fit it, write a new source, and measure that."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

from bpy.types import ID, Action

from ..bindings import checked_owners, require_binding
from ..blender.compat import SlotCurves
from ..blender.undo import Undo, all_or_nothing
from ..errors import TCBError
from ..output.bake.baking import between, run_to_end
from ..output.bake.reconciling import reconcile
from .fitted_source import copy_source, splines_angles, write_source
from .jobs import Job, check_size, extent_of, jobs_for
from .joints import Joints, is_rig, joints_of
from .keying import Keyed, keys_on_frames, keys_within
from .measuring import counts_of, measure
from .parts import Part, parts_of
from .playing import play_sources, played_curves
from .recordings import Recording, record
from .request import Request, request_from
from .results import FitReport
from .shared_frames import chosen_frames, on_shared_frames


def fit_steps(owners: ID | Iterable[ID], /, **arguments: Any) -> Generator[float, None, FitReport]:
    """Yields how much is done, from 0 to 1. Closing it before its end takes everything back."""
    request, owners = request_from(**arguments), checked_owners(owners)
    with all_or_nothing() as undo:
        reconcile(owners, undo)
        return (yield from _steps(owners, request, undo))


def _steps(owners: list[ID], request: Request, undo: Undo) -> Generator[float, None, FitReport]:
    report = FitReport()
    jobs = jobs_for(owners, request, report)
    # Motion beyond the first and the last pose is dropped, and that moves the joints too.
    extent = extent_of(jobs)
    jobs, frames = on_shared_frames(jobs, request, report)
    check_size(jobs)
    recordings, parts = yield from between(0, 0.05, _record(jobs, request))
    joints = yield from between(0.05, 0.15, _joints(jobs, *extent))
    if request.poses is not None:
        frames = yield from between(0.15, 0.2, chosen_frames(jobs, parts, joints, request))
    if frames is None:
        fitting = keys_within(parts, request.corners)
    else:
        fitting = keys_on_frames(parts, frames, request.corners)
        report.frames = tuple(frames.tolist())
    keys = yield from between(0.2, 0.82, fitting)

    yield from (0.82 for _ in _replace_sources(jobs, keys, report, undo))
    for job, recorded in zip(jobs, recordings, strict=True):
        played = played_curves(require_binding(job.binding.owner))
        yield from (0.85 for _ in measure(job, recorded, played, request, report))
    moved = yield from between(0.9, 1, _joints(jobs, *extent))
    moves = (old.worst_move(new) for old, new in zip(joints, moved, strict=True))
    report.worst_joint = max(moves, key=lambda each: each.distance, default=None)
    return report


def fit(
    owners: ID | Iterable[ID],
    /,
    *,
    progress: Callable[[float], object] | None = None,
    **arguments: Any,
) -> FitReport:
    """Fits all the owners or none. An exception from `progress` cancels the fit."""
    if progress is not None and not callable(progress):
        raise TCBError(f"progress must be a function, not {progress!r}")
    return run_to_end(fit_steps(owners, **arguments), progress)


def _record(
    jobs: Sequence[Job], request: Request
) -> Generator[float, None, tuple[list[list[Recording]], list[Part]]]:
    """Each job's recordings of all its tracks, and the parts of those that are fitted."""
    recordings: list[list[Recording]] = []
    parts = []
    for number, job in enumerate(jobs):
        recordings.append([])
        played = played_curves(job.binding)
        by_angles = splines_angles(job.binding.source.action)
        for done, track in enumerate(job.tracks):
            recordings[-1].append(record(job.binding, track, played, *job.frames_of(track)))
            if track.path in job.spans:
                parts += parts_of(recordings[-1][-1], job.spans[track.path], request, by_angles)
            yield (number + done / len(job.tracks)) / len(jobs)
    return recordings, parts


def _joints(jobs: Sequence[Job], first: int, last: int) -> Generator[float, None, list[Joints]]:
    rigs = [each.owner for job in jobs for each in job.bindings if is_rig(each.owner)]
    found = []
    for number, rig in enumerate(rigs):
        steps = joints_of(rig, first, last)
        found.append((yield from between(number / len(rigs), (number + 1) / len(rigs), steps)))
    return found


def _replace_sources(
    jobs: Sequence[Job], keys: Sequence[Keyed], report: FitReport, undo: Undo
) -> Iterator[None]:
    """Owners whose sources are in one action get their new ones in one action too."""
    by_action: dict[Action, list[Job]] = {}
    for job in jobs:
        by_action.setdefault(job.binding.source.action, []).append(job)
    by_source: dict[SlotCurves, list[Keyed]] = {}
    for keyed in keys:
        by_source.setdefault(keyed.part.recording.source, []).append(keyed)
    copies: dict[SlotCurves, SlotCurves] = {}
    for some in by_action.values():
        new = copy_source([job.binding.source for job in some], undo)
        yield from write_source({copy: by_source[old] for old, copy in new.items()})
        copies |= new
    report.fitted += [counts_of(job, copies[job.binding.source]) for job in jobs]

    bindings = [binding for job in jobs for binding in job.bindings]
    play_sources(bindings, copies, report, undo)
    yield
