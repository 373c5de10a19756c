"""The baked keys of one track, and the curves that they become."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..bindings import Binding
from ..curves import CurveData, KeyArrays, describe
from ..options import Options
from ..reading.motion import Motion
from ..reading.tracks import Track
from ..report import Report
from . import compact, dense, review
from .stations import count_stations


class Channel(NamedTuple):
    array_index: int
    keys: KeyArrays
    # The channel whose source curve it takes after: itself, unless it had none.
    model: int
    # Whether its cycle ends in the pose that it began in.
    closed: bool
    # The baked curve that already has these keys.
    known: CurveData | None = None


@dataclass
class Result:
    track: Track
    motions: list[Motion] = field(default_factory=list)
    channels: list[Channel] = field(default_factory=list)
    report: Report = field(default_factory=Report)
    # About how many keys the motions will make.
    size: float = 0.0

    @property
    def keys(self) -> int:
        return sum([len(channel.keys["co"]) for channel in self.channels])


def count_keys(motion: Motion, options: Options) -> float:
    """About how many keys the motion makes, found without making them."""
    count = count_stations if options.output == "compact" else dense.count_frames
    return count(motion, options) * len(motion.indices)


def sample(binding: Binding, results: Sequence[Result], options: Options) -> None:
    """Turns the results' motions into their channels."""
    waiting = {result.track.path: result for result in results if result.motions}
    motions = [motion for result in waiting.values() for motion in result.motions]
    for motion, remark in () if options.flat_holds else review.drift_remarks(motions):
        waiting[motion.track.path].report.warnings.append(binding.note(motion.track.path, remark))
    if options.output == "compact":
        for result in waiting.values():
            keys = compact.track_keys(binding, result.motions, options, result.report)
            _keep(binding, result, keys)
    else:
        found = iter(dense.dense_keys(motions, options))
        for result in waiting.values():
            _keep(binding, result, [next(found) for _ in result.motions])


def _keep(binding: Binding, result: Result, all_keys: list[list[KeyArrays]]) -> None:
    track = result.track
    keyed = {curve.index for curve in track.curves}
    for motion, channels in zip(result.motions, all_keys, strict=True):
        closed = "REPEAT_OFFSET" in (motion.model.cycles or ()) and review.closes(motion)
        for index, keys in zip(motion.indices, channels, strict=True):
            co = keys["co"]
            if "handle_left" in keys:
                # A curve can leave its keys' values far behind between them.
                co = np.vstack((co, keys["handle_left"], keys["handle_right"]))
            if np.count_nonzero(np.isfinite(co)) < co.size:
                frame = co[~np.isfinite(co).all(axis=1), 0][0]
                raise binding.error(track.path, "the spline outgrows what a key can hold", frame)
            if index in keyed:
                result.channels.append(Channel(index, keys, index, closed))
            elif np.abs(co[:, 1] - track.rest[index]).max() > 1e-7:
                result.channels.append(Channel(index, keys, motion.model.index, closed))
        for remark in review.gimbal_remarks(motion, channels):
            result.report.warnings.append(binding.note(track.path, remark))
    # A large bake has no use for all its splines at once.
    result.motions = []


def curves_of(result: Result) -> Iterator[CurveData]:
    sources = {curve.index: curve.fcurve for curve in result.track.curves}
    for index, keys, model, closed, known in result.channels:
        data = describe(sources[model], keys)
        if model != index:
            cycles = [modifier for modifier in data.modifiers if modifier["type"] == "CYCLES"]
            data = replace(data, address=(result.track.path, index), modifiers=cycles)
        # Smoothing is most of the cost of placing handles, and these keys make no use of it.
        data.flags["auto_smoothing"] = "NONE"
        if closed:
            _drop_offsets(data)
        # The known curve has its checksum ready.
        yield known if known is not None and known.is_dressed_like(data) else data


def _drop_offsets(data: CurveData) -> None:
    """A full turn ends on the negative of its first quaternion, which is no offset to add."""
    for modifier in data.modifiers:
        for mode in ("mode_before", "mode_after"):
            if modifier.get(mode) == "REPEAT_OFFSET":
                modifier[mode] = "REPEAT"
