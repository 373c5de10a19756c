"""Works out all that a bake will write for one owner, without changing anything."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
from bpy.types import FCurve

from ...interp.pace import Pace
from .. import compat
from ..bindings import Binding
from ..curves import CurveData, read_curve
from ..options import Options
from ..paths import Address, split_bone
from ..reading.keyed import evaluated
from ..reading.splines import pace_for, paced, rest_of, track_motions
from ..reading.tracks import Array, Track, read_tracks, resolve, source_curves
from ..report import Report
from . import review
from .results import Result, count_keys, curves_of, sample

# Tracks are sampled together until they make this many keys: enough to spread the cost of numpy's
# calls, and few enough for the processor's cache and for a prompt answer to Esc.
_BATCH_KEYS = 200_000


@dataclass
class Plan:
    binding: Binding
    options: Options
    # The tracks that are baked anew, or None for all.
    paths: Collection[str] | None
    fcurves: dict[Address, FCurve]
    tracks: list[Track]
    report: Report
    # The rest values that the owner's present baked action overwrites.
    overwritten: dict[Address, float]
    # The pace of the owner's leader, and the options that say which tracks follow it.
    pace: Pace | None = None
    pace_options: Options = field(default_factory=Options)
    results: dict[str, Result] = field(default_factory=dict)
    curves: dict[Address, CurveData] = field(default_factory=dict)
    splined: set[Address] = field(default_factory=set)
    # The copied curves that Blender plays as whole numbers.
    rounded: set[Address] = field(default_factory=set)
    rest: dict[Address, float] = field(default_factory=dict)

    @property
    def is_retimed(self) -> bool:
        return self.pace is not None and self.pace_options.speed == "even_path"


def selected_tracks(binding: Binding) -> Callable[[str], bool]:
    """Tells the tracks of selected bones, and those of no bone, from the others."""
    pose = getattr(binding.owner, "pose", None)
    bones = {bone.name for bone in pose.bones if compat.is_selected(bone)} if pose else set()
    bones.add(None)
    return lambda path: split_bone(path)[0] in bones


def read_plan(
    binding: Binding,
    options: Options,
    is_chosen: Callable[[str], bool] | None = None,
    paths: Collection[str] | None = None,
    rest: dict[Address, float] | None = None,
) -> Plan:
    report = Report()
    rest = rest_of(binding) if rest is None else rest
    fcurves = source_curves(binding, report, paths)
    tracks = read_tracks(binding, fcurves, report, rest, is_chosen)
    for driver in binding.owner.animation_data.drivers:
        if paths is None or driver.data_path in paths:
            report.left_out.append(binding.note(driver.data_path, "its driver stays as it is"))
    return Plan(binding, options, paths, fcurves, tracks, report, rest)


def build_motions(plan: Plan) -> Iterator[int]:
    """Gives each track that has no result yet its splines, and pauses after each."""
    binding, options = plan.binding, plan.options
    for track in plan.tracks:
        if track.path not in plan.results:
            result = plan.results[track.path] = Result(track)
            pace = pace_for(track.path, plan.pace_options, plan.pace)
            for keyed in track_motions(binding, track, options, result.report):
                motion = paced(keyed, pace)
                result.motions.append(motion)
                result.size += count_keys(motion, options)
                for remark in review.remarks_on(motion, options, pace is not None):
                    result.report.warnings.append(binding.note(track.path, remark))
        yield 1


def _sampled(plan: Plan) -> Iterator[Result]:
    """The result of each track, with its channels. A fit is slow, so it takes one at a time."""
    batch, size = [], 0.0
    for track in plan.tracks:
        batch.append(plan.results[track.path])
        size += batch[-1].size
        if size >= _BATCH_KEYS or plan.options.output == "compact" or track is plan.tracks[-1]:
            sample(plan.binding, batch, plan.options)
            yield from batch
            batch, size = [], 0.0


def build_curves(plan: Plan) -> Iterator[int]:
    """Adds the baked curves to a plan, in the source's order. Yields each track's key count."""
    baked: dict[Address, CurveData] = {}
    for result in _sampled(plan):
        track = result.track
        baked |= {data.address: data for data in curves_of(result)}
        for channel in result.channels:
            if channel.model != channel.array_index:
                plan.rest[track.path, channel.array_index] = track.rest[channel.array_index]
        plan.report.extend(result.report)
        yield result.keys
    plan.splined = set(baked)
    for address, fcurve in plan.fcurves.items():
        plan.curves[address] = baked.pop(address) if address in baked else _copied(plan, fcurve)
    plan.curves |= baked
    plan.report.left_out = list(dict.fromkeys(plan.report.left_out))
    plan.report.warnings = list(dict.fromkeys(plan.report.warnings))


def _plays_whole_numbers(fcurve: FCurve, frames: Array) -> bool:
    """Blender does not show the flag that a keyed switch or whole number has, but it plays it."""
    between = evaluated(fcurve, frames[:-1] + np.diff(frames) * 0.37)
    return bool((between == np.rint(between)).all())


def _copied(plan: Plan, fcurve: FCurve) -> CurveData:
    data, prop = read_curve(fcurve), resolve(plan.binding.owner, fcurve.data_path)
    if prop is None or prop.kind is not None:
        return data
    frames = data.keys["co"][:, 0].astype(np.float64)
    if _plays_whole_numbers(fcurve, frames):
        plan.rounded.add(data.address)
    fixed = data.sampled or data.modifiers or fcurve.lock or fcurve.mute
    if plan.pace is not None and plan.is_retimed and not fixed:
        # A switch must still flip at the same place on the path.
        shift = plan.pace.output_time(frames) - frames
        for name in ("co", "handle_left", "handle_right"):
            data.keys[name][:, 0] += shift
    return data
