"""A fit from start to finish: record what plays, fit it, write a new source, and measure that."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from typing import Any

from bpy.types import ID

from ..bindings import Binding, checked_owners, require_binding
from ..blender.undo import Undo, all_or_nothing
from ..errors import TCBError
from ..output.bake.baking import between, run_to_end
from ..output.bake.reconciling import reconcile, reconcile_all_clips
from . import playing, takes
from .figures import figures_moved_by, rigs_in
from .guarding import Guard
from .jobs import Job, bindings_to_fit, check_size, extent_of, jobs_for, nothing_to_fit
from .joints import joints_of
from .keying import keys_on_frames, keys_within
from .measuring import counts_of, measure
from .parts import Part, need_angles, parts_of, with_seam
from .recordings import Recording, record
from .request import Request, request_from
from .results import FitReport
from .shared_frames import chosen_frames, on_shared_frames
from .trials import play_keys


def fit_steps(owners: ID | Iterable[ID], /, **arguments: Any) -> Generator[float, None, FitReport]:
    """Yields how much is done, from 0 to 1. Closing it before its end takes everything back."""
    request, owners, report = request_from(**arguments), checked_owners(owners), FitReport()
    with all_or_nothing() as undo:
        if request.clips == "all":
            reconcile_all_clips(owners, undo)
            every = takes.takes_of(owners, report)
            for number, take in enumerate(every):
                for bindings in takes.playing_alone(take, undo):
                    steps = _steps(bindings, request, report, undo)
                    yield from between(number / len(every), (number + 1) / len(every), steps)
        else:
            reconcile(owners, undo)
            yield from _steps(bindings_to_fit(owners, report), request, report, undo)
        if not report.fitted:
            raise nothing_to_fit(owners, report)
    return report


def _steps(
    bindings: list[Binding], request: Request, report: FitReport, undo: Undo
) -> Generator[float, None, None]:
    jobs = jobs_for(bindings, request, report)
    if not jobs:
        return
    # Motion beyond the first and the last pose is dropped, and that moves the joints too.
    extent = extent_of(jobs)
    jobs, frames = on_shared_frames(jobs, request, report)
    check_size(jobs)
    recordings = yield from between(0, 0.05, _record(jobs))
    parts = _parts(jobs, recordings, request)
    if not (request.exact or request.shares_frames) and need_angles(parts, request.corners):
        jobs = [replace(job, by_angles=True) for job in jobs]
        parts = _parts(jobs, recordings, request)
    is_guarded = request.distance is not None
    figures = figures_moved_by(jobs) if is_guarded else rigs_in(jobs)
    joints = yield from between(0.05, 0.15, joints_of(figures, *extent, with_poses=is_guarded))
    guard = Guard(joints, jobs, parts, request) if is_guarded and joints else None
    if request.poses is not None:
        frames = yield from between(0.15, 0.2, chosen_frames(jobs, parts, joints, request))
    if frames is None:
        fitting = keys_within(parts, request.corners, guard.world(is_first=True) if guard else None)
    else:
        fitting = keys_on_frames(parts, frames, request.corners)
        report.frames = tuple(frames.tolist())
    keys = yield from between(0.2, 0.8, fitting)

    old = [binding for job in jobs for binding in job.bindings]
    playing.let_go_of(old, undo)
    copies = yield from between(0.8, 0.85, play_keys(jobs, keys, guard, request, undo))
    counts = [counts_of(job, copies[job.binding.source]) for job in jobs]
    if request.take_name or request.clips == "all":
        takes.replace_in_strips(old, copies, undo)
    if request.take_name:
        takes.take_names(old, copies, undo)
    for job, own in zip(jobs, counts, strict=True):
        names = job.binding.assigned.action.name, copies[job.binding.source].action.name
        report.fitted.append(replace(own, dense=names[0], action=names[1]))
    if request.exact:
        playing.play_exactly([binding.owner for binding in old], report, undo)

    for job, recorded in zip(jobs, recordings, strict=True):
        for binding in job.bindings:
            report.warnings += playing.warnings_of(require_binding(binding.owner))
        played = playing.played_curves(require_binding(job.binding.owner))
        yield from (0.85 for _ in measure(job, recorded, played, request, report))
    if guard is not None:
        guard.report_to(report)
    else:
        moved = yield from between(0.9, 1, joints_of(figures, *extent))
        for before, after in zip(joints, moved, strict=True):
            report.add_joint(before.worst(before.moves_to(after)))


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


def _record(jobs: Sequence[Job]) -> Generator[float, None, list[list[Recording]]]:
    """Each job's recordings of all its tracks."""
    recordings: list[list[Recording]] = []
    for number, job in enumerate(jobs):
        recordings.append([])
        played = playing.played_curves(job.binding)
        for done, track in enumerate(job.tracks):
            recordings[-1].append(record(job.binding, track, played, *job.frames_of(track)))
            yield (number + done / len(job.tracks)) / len(jobs)
    return recordings


def _parts(jobs: Sequence[Job], recordings: list[list[Recording]], request: Request) -> list[Part]:
    parts = []
    for job, recorded in zip(jobs, recordings, strict=True):
        own: list[Part] = []
        for recording in recorded:
            if (path := recording.track.path) in job.spans:
                tolerance = request.aim(job.tolerances[path], recording.is_rotation)
                own += parts_of(recording, job.spans[path], tolerance, request, job.by_angles)
        parts += own if request.shares_frames else with_seam(own)
    return parts
