"""The first stage of a fit: an owner's tracks, and which of them are to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

from bpy.types import ID

from ..bindings import Binding, find_bindings, is_animated, why_unanimated
from ..blender.compat import SlotCurves
from ..errors import TCBError
from ..options import Options
from ..reading.source import read_source, selected_tracks
from ..reading.tracks import Track
from ..report import Report
from .recordings import keyed_span
from .request import MOST_FRAMES, Request
from .spans import Span, span_of, why_not_fitted, with_sure_ends


@dataclass(frozen=True)
class Job:
    # The owners that play one and the same source, which is fitted once for them all.
    bindings: list[Binding]
    tracks: list[Track]
    # By data path, for the tracks that are fitted.
    spans: dict[str, Span]

    @property
    def binding(self) -> Binding:
        return self.bindings[0]

    def frames_of(self, track: Track) -> tuple[int, int]:
        """The first and last frame on which the track has keys, or will have."""
        (first, last), span = keyed_span(track), self.spans.get(track.path)
        return (first, last) if span is None else (min(first, span.first), max(last, span.last))


def extent_of(jobs: Sequence[Job]) -> tuple[int, int]:
    """The first and last frame that is fitted."""
    spans = [span for job in jobs for span in job.spans.values()]
    return min(span.first for span in spans), max(span.last for span in spans)


def jobs_for(owners: list[ID], request: Request, report: Report) -> list[Job]:
    """Refuses if there is nothing to fit."""
    if not any(map(is_animated, owners)):
        reasons = ". ".join(f"{owner.name}: {why_unanimated(owner)}" for owner in owners[:3])
        raise TCBError(f"Nothing to fit. {reasons or 'No object was given'}")
    sharing: dict[SlotCurves, list[Binding]] = {}
    for binding in find_bindings(owners, report.left_out):
        sharing.setdefault(binding.source, []).append(binding)
    jobs = [job for each in sharing.values() if (job := _job(each, request, report)).spans]
    if not jobs:
        reasons = ". ".join(map(str, report.left_out[:3]))
        raise TCBError(f"Nothing to fit. {reasons}")
    return jobs


def _job(bindings: list[Binding], request: Request, report: Report) -> Job:
    binding = bindings[0]
    reading = read_source(binding, Options())
    report.extend(reading.report)
    choosers = [selected_tracks(each) for each in bindings]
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
    return Job(bindings, reading.tracks, spans)


def check_size(jobs: Sequence[Job]) -> None:
    spans = [(job, track, *job.frames_of(track)) for job in jobs for track in job.tracks]
    total = sum(last - first + 1 for *_, first, last in spans)
    if total > MOST_FRAMES:
        job, track, first, last = max(spans, key=lambda each: each[3] - each[2])
        raise job.binding.error(
            track.path,
            f"it runs from frame {first} to {last}, and all tracks together have {total:,} "
            f"frames. A fit takes at most {MOST_FRAMES:,}; fit fewer objects, or split the action",
        )
