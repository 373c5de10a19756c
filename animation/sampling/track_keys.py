"""The baked keys of one track, and the curves that they become."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blender.curves import CurveData, KeyArrays, describe
from ..options import Options
from ..reading.motion import Motion
from ..reading.remarks import Remark, warn
from ..reading.source import Reading
from ..reading.splines import pace_for, paced, track_motions
from ..reading.tracks import Track
from ..report import Report
from . import angles, compact, dense, overshoots, warnings
from .groups import MotionGroup, grouped, kind_of
from .required_frames import count_required_frames


class Channel(NamedTuple):
    array_index: int
    keys: KeyArrays
    # The channel whose source curve it takes after: itself, unless it had none.
    model: int
    # Whether its cycle ends in the pose that it began in.
    closed: bool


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
    counted = count_required_frames if options.output == "compact" else dense.count_frames
    return counted(motion, options) * len(motion.indices)


def splines_of(reading: Reading, track: Track, with_size: bool = True) -> TrackSplines:
    binding, options, report = reading.binding, reading.options, Report()
    pace = pace_for(track.path, reading.pace_options, reading.pace)
    motions = [paced(motion, pace) for motion in track_motions(binding, track, options, report)]
    if track.ignoring_mode is not None:
        warn(report, binding, track.path, warnings.ignored_remarks(track))
    else:
        for motion in motions:
            warn(
                report, binding, track.path, warnings.remarks_on(motion, options, pace is not None)
            )
    size = sum(count_keys(motion, options) for motion in motions) if with_size else 0
    return TrackSplines(reading, track, motions, report, size)


def _remarks(
    group: MotionGroup, keys: dense.DenseKeys | None, options: Options
) -> Iterator[tuple[int, Remark]]:
    is_euler = group.is_joint and group.track.kind == "euler"
    if is_euler:
        yield from angles.find(group)
    yield from overshoots.find(group, options)
    yield from warnings.too_wide_to_smooth(group)
    if is_euler and keys is not None:
        yield from angles.find_gimbal_locks(keys, group.track.order)


def remark_on(group: MotionGroup, tracks: list[TrackSplines], keys: dense.DenseKeys | None) -> None:
    """Adds the group's warnings to the reports of the tracks, of which each motion has one."""
    for number, remark in _remarks(group, keys, tracks[0].reading.options):
        splines = tracks[number]
        if splines.track.ignoring_mode is None:
            warn(splines.report, splines.reading.binding, splines.track.path, [remark])


def sample_tracks(batch: Sequence[TrackSplines]) -> Iterator[TrackKeys]:
    """The tracks may be those of several owners, so long as their options are the same."""
    options = batch[0].reading.options
    motions = [motion for each in batch for motion in each.motions]
    tracks = [each for each in batch for _ in each.motions]
    found: dict[int, list[KeyArrays]] = {}
    is_compact = may_overflow = options.output == "compact"
    for numbers in grouped(map(kind_of, motions)).values():
        with np.errstate(over="ignore", invalid="ignore"):
            group = MotionGroup([motions[number] for number in numbers])
        keys = None if is_compact else dense.dense_keys(group, options)
        if keys is not None:
            found.update(zip(numbers, keys.by_motion(), strict=True))
            may_overflow = may_overflow or not np.isfinite(keys.co).all()
        remark_on(group, [tracks[number] for number in numbers], keys)
    if is_compact:
        jobs = [compact.Job(e.reading.binding, e.motions, e.report) for e in batch if e.motions]
        found.update(enumerate(chain.from_iterable(compact.track_keys(jobs, options))))
    for number in sorted(found) if may_overflow else ():
        for channel in found[number]:
            _refuse_overflow(tracks[number], channel)
    in_order = map(found.pop, count())
    return (_track_keys(each, [next(in_order) for _ in each.motions]) for each in batch)


def _outline(keys: KeyArrays) -> NDArray[np.float32]:
    """A curve can leave its keys' values far behind between them, but not its handles'."""
    return np.vstack([keys[name] for name in ("co", "handle_left", "handle_right") if name in keys])


def _refuse_overflow(splines: TrackSplines, keys: KeyArrays) -> None:
    co = _outline(keys)
    if not np.isfinite(co).all():
        frame, text = (
            co[~np.isfinite(co).all(axis=1), 0][0],
            "the spline outgrows what a key can hold",
        )
        raise splines.reading.binding.error(splines.track.path, text, frame)


def _track_keys(splines: TrackSplines, all_keys: list[list[KeyArrays]]) -> TrackKeys:
    track, kept = splines.track, []
    keyed, options = [curve.index for curve in track.curves], splines.reading.options
    spares = options.keep_still and options.output == "dense"
    for motion, channels in zip(splines.motions, all_keys, strict=True):
        closed = "REPEAT_OFFSET" in (motion.model.cycles or ()) and warnings.closes(motion)
        for index, keys in zip(motion.indices, channels, strict=True):
            if spares and index in keyed:
                keys = dense.without_steps_if_still(keys, motion)
            if index in keyed:
                kept.append(Channel(index, keys, index, closed))
            elif np.abs(_outline(keys)[:, 1] - track.rest[index]).max() > 1e-7:
                kept.append(Channel(index, keys, motion.model.index, closed))
    return TrackKeys(track, kept, splines.report)


def baked_curves(sampled: TrackKeys) -> list[CurveData]:
    """One for each channel."""
    sources, found = {curve.index: curve.fcurve for curve in sampled.track.curves}, []
    for index, keys, model, closed in sampled.channels:
        data = describe(sources[model], keys)
        if model != index:
            cycles = [modifier for modifier in data.modifiers if modifier["type"] == "CYCLES"]
            data = replace(data, address=(sampled.track.path, index), modifiers=cycles)
        # Smoothing is most of the cost of placing handles, and these keys make no use of it.
        data.flags["auto_smoothing"] = "NONE"
        if closed:
            _drop_offsets(data)
        found.append(data)
    return found


def _drop_offsets(data: CurveData) -> None:
    """A full turn ends on the negative of its first quaternion, which is no offset to add."""
    for modifier in data.modifiers:
        for mode in ("mode_before", "mode_after"):
            if modifier.get(mode) == "REPEAT_OFFSET":
                modifier[mode] = "REPEAT"
