"""The first stage of a fit: an owner's tracks, and which of them are to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

from bpy.types import ID, Object
from mathutils import Matrix

from ..bindings import BAKE_ALL, Binding, find_bindings, is_animated, why_unanimated
from ..blender.compat import SlotCurves
from ..blender.data_paths import split_bone
from ..errors import TCBError
from ..options import Options
from ..reading.source import read_source, selected_tracks
from ..reading.tracks import Track, category_of
from ..report import Report
from ..storage.stored_options import options_of
from .recordings import keyed_span
from .request import MOST_FRAMES, TOLERANCE, Request
from .spans import Span, span_of, why_not_fitted, with_sure_ends


@dataclass(frozen=True)
class Job:
    # The owners that play one and the same source, which is fitted once for them all.
    bindings: list[Binding]
    tracks: list[Track]
    # By data path, for the tracks that are fitted.
    spans: dict[str, Span]
    # By data path, for all tracks: in radians, or in the track's own units.
    tolerances: dict[str, float]
    # Whether Euler angles are splined one by one.
    by_angles: bool

    @property
    def binding(self) -> Binding:
        return self.bindings[0]

    def frames_of(self, track: Track) -> tuple[float, float]:
        """The first and last frame on which the track has keys, or will have."""
        (first, last), span = keyed_span(track), self.spans.get(track.path)
        return (first, last) if span is None else (min(first, span.start), max(last, span.stop))


def extent_of(jobs: Sequence[Job]) -> tuple[int, int]:
    """The first and last frame that is fitted."""
    spans = [span for job in jobs for span in job.spans.values()]
    return min(span.first for span in spans), max(span.last for span in spans)


def nothing_to_fit(owners: list[ID], report: Report) -> TCBError:
    reasons = [str(note) for note in report.left_out]
    reasons = reasons or [f"{owner.name}: {why_unanimated(owner)}" for owner in owners]
    text = ". ".join(reasons[:3]).replace(f"{BAKE_ALL} bakes", 'All Clips (clips="all") fits')
    return TCBError(f"Nothing to fit. {text or 'No object was given'}")


def bindings_to_fit(owners: list[ID], report: Report) -> list[Binding]:
    return find_bindings(owners, report.left_out) if any(map(is_animated, owners)) else []


def jobs_for(bindings: list[Binding], request: Request, report: Report) -> list[Job]:
    sharing: dict[SlotCurves, list[Binding]] = {}
    for binding in bindings:
        sharing.setdefault(binding.source, []).append(binding)
    return [job for own in sharing.values() if (job := _job(own, request, report)).spans]


def _unit(owner: ID, path: str) -> float:
    """How long a unit of this location is in the world. Scale is taken as it is just now."""
    if not isinstance(owner, Object):
        return 1.0
    matrix, obj = owner.matrix_basis if split_bone(path)[0] else Matrix(), owner
    while obj.parent is not None:
        matrix, obj = obj.parent.matrix_basis @ obj.matrix_parent_inverse @ matrix, obj.parent
    # Rounding must not make a scale out of a rotation.
    return float(f"{max(map(abs, matrix.to_scale()[:])):.5g}") or 1.0


def _tolerance(bindings: list[Binding], track: Track, request: Request) -> float:
    if track.kind != "float":
        return request.angle_tolerance
    if request.tolerance is not None or category_of(track.path) != "location":
        return request.tolerance or TOLERANCE
    return (request.distance or TOLERANCE) / max(_unit(b.owner, track.path) for b in bindings)


def _job(bindings: list[Binding], request: Request, report: Report) -> Job:
    binding = bindings[0]
    reading = read_source(binding, Options())
    report.extend(reading.report)
    choosers = [selected_tracks(binding) for binding in bindings]
    spans = {}
    for track in reading.tracks:
        reason = why_not_fitted(track)
        if request.only_selected_bones and not any(chosen(track.path) for chosen in choosers):
            reason = "its bone is not selected"
        span = None if reason else span_of(track, request.frame_range)
        if span is None:
            text = f"its keys stay as they are: {reason or 'it has none in the frame range'}"
            report.left_out.append(binding.note(track.path, text))
        else:
            spans[track.path] = span if request.shares_frames else with_sure_ends(track, span)
    tolerances = {track.path: _tolerance(bindings, track, request) for track in reading.tracks}
    # The one option that a fit keeps, since it keeps a camera's horizon level.
    by_angles = options_of(binding.source.action).rotation == "angles"
    return Job(bindings, reading.tracks, spans, tolerances, by_angles)


def check_size(jobs: Sequence[Job]) -> None:
    spans = [(job, track, *job.frames_of(track)) for job in jobs for track in job.tracks]
    total = round(sum(last - first + 1 for *_, first, last in spans))
    if total > MOST_FRAMES:
        job, track, first, last = max(spans, key=lambda each: each[3] - each[2])
        raise job.binding.error(
            track.path,
            f"it runs from frame {first:.0f} to {last:.0f}, and all tracks together have {total:,} "
            f"frames. A fit takes at most {MOST_FRAMES:,}; fit fewer objects, or split the action",
        )
