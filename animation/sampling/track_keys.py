"""The baked keys of one track, and the curves that they become."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blender.curves import CurveData, KeyArrays, describe
from ..options import Options
from ..reading.motion import Motion
from ..reading.remarks import warn
from ..reading.source import Reading
from ..reading.splines import pace_for, paced, track_motions
from ..reading.tracks import Track
from ..report import Report
from . import angles, compact, dense, overshoots, warnings
from .required_frames import count_required_frames


class Channel(NamedTuple):
    array_index: int
    keys: KeyArrays
    # The channel whose source curve it takes after: itself, unless it had none.
    model: int
    # Whether its cycle ends in the pose that it began in.
    closed: bool
    # The baked curve that already has these keys.
    known: CurveData | None = None


class TrackSplines(NamedTuple):
    reading: Reading
    track: Track
    motions: list[Motion]
    report: Report
    # About how many keys the motions will make.
    size: float


class TrackKeys(NamedTuple):
    track: Track
    channels: list[Channel]
    report: Report

    @property
    def keys(self) -> int:
        return sum([len(channel.keys["co"]) for channel in self.channels])


def count_keys(motion: Motion, options: Options) -> float:
    """About how many keys the motion makes, found without making them."""
    count = count_required_frames if options.output == "compact" else dense.count_frames
    return count(motion, options) * len(motion.indices)


def splines_of(reading: Reading, track: Track) -> TrackSplines:
    binding, options, report = reading.binding, reading.options, Report()
    pace = pace_for(track.path, reading.pace_options, reading.pace)
    motions = [paced(each, pace) for each in track_motions(binding, track, options, report)]
    if track.ignoring_mode is not None:
        warn(report, binding, track.path, warnings.ignored_remarks(track))
    else:
        for motion in motions:
            warn(
                report, binding, track.path, warnings.remarks_on(motion, options, pace is not None)
            )
    size = sum(count_keys(each, options) for each in motions)
    return TrackSplines(reading, track, motions, report, size)


def sample_tracks(batch: Sequence[TrackSplines]) -> Iterator[TrackKeys]:
    """The tracks may be those of several owners, so long as their options are the same."""
    options = batch[0].reading.options
    judged = [
        (motion, each)
        for each in batch
        for motion in each.motions
        if len(motion.holds) and not each.track.ignoring_mode
    ]
    for number, remark in overshoots.find([motion for motion, _ in judged], options):
        each = judged[number][1]
        warn(each.report, each.reading.binding, each.track.path, [remark])
    if options.output == "compact":
        jobs = [compact.Job(e.reading.binding, e.motions, e.report) for e in batch if e.motions]
        found = (keys for track in compact.track_keys(jobs, options) for keys in track)
        are_finite = False
    else:
        motions = [motion for each in batch for motion in each.motions]
        dense_keys, are_finite = dense.dense_keys(motions, options)
        found = (keys for keys in dense_keys)
    return (_checked(each, [next(found) for _ in each.motions], are_finite) for each in batch)


def _outline(keys: KeyArrays) -> NDArray[np.float32]:
    """A curve can leave its keys' values far behind between them, but not its handles'."""
    return np.vstack([keys[name] for name in ("co", "handle_left", "handle_right") if name in keys])


def _checked(splines: TrackSplines, all_keys: list[list[KeyArrays]], are_finite: bool) -> TrackKeys:
    """`are_finite` says that the keys are known to be so."""
    binding, track, kept = splines.reading.binding, splines.track, []
    keyed = {curve.index for curve in track.curves}
    for motion, channels in zip(splines.motions, all_keys, strict=True):
        closed = "REPEAT_OFFSET" in (motion.model.cycles or ()) and warnings.closes(motion)
        for index, keys in zip(motion.indices, channels, strict=True):
            co = keys["co"] if are_finite else _outline(keys)
            if not are_finite and np.count_nonzero(np.isfinite(co)) < co.size:
                frame = co[~np.isfinite(co).all(axis=1), 0][0]
                raise binding.error(track.path, "the spline outgrows what a key can hold", frame)
            if index in keyed:
                kept.append(Channel(index, keys, index, closed))
            elif np.abs(co[:, 1] - track.rest[index]).max() > 1e-7:
                kept.append(Channel(index, keys, motion.model.index, closed))
        if track.kind == "euler" and motion.is_joint and not track.ignoring_mode:
            warn(splines.report, binding, track.path, angles.gimbal_remarks(motion, channels))
    return TrackKeys(track, kept, splines.report)


def curves_of(sampled: TrackKeys) -> Iterator[CurveData]:
    sources = {curve.index: curve.fcurve for curve in sampled.track.curves}
    for index, keys, model, closed, known in sampled.channels:
        data = describe(sources[model], keys)
        if model != index:
            cycles = [modifier for modifier in data.modifiers if modifier["type"] == "CYCLES"]
            data = replace(data, address=(sampled.track.path, index), modifiers=cycles)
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
