"""Joins the channels of a rotation into whole keys, on every frame where any has a key."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..blender.curves import SAME_FRAME
from ..options import Options
from ..storage.record_table import Records
from .keyed import without_modifiers
from .motion import holds_of, likeness
from .tracks import Array, Curve, Track


@dataclass(frozen=True)
class Poses:
    times: Array
    values: Array  # (n, channels)
    records: Records
    holds: NDArray[np.bool_]
    # Frames after which one channel holds and jumps while another moves on.
    mixed_steps: list[float]
    # Frames on which two channels are tuned differently.
    mixed_settings: list[float]


def _between_keys(curve: Curve, frames: Array) -> Array:
    """The curve's own values between its keys."""
    if not curve.in_order:
        return np.interp(frames, curve.times, curve.values)
    return without_modifiers(curve.fcurve, frames)


def _aligned(
    curve: Curve, times: Array, options: Options
) -> tuple[Array, NDArray[np.intp], NDArray[np.bool_]]:
    """A channel's values, record rows and holds on the joint frames."""
    if np.array_equal(curve.times, times):
        return curve.values, curve.rows, holds_of(curve, options)
    keys = np.searchsorted(times, curve.times)
    gaps = np.setdiff1d(np.arange(len(times)), keys)
    values, rows = np.empty(len(times)), np.zeros(len(times), np.intp)
    values[keys], rows[keys] = curve.values, curve.rows
    values[gaps] = _between_keys(curve, times[gaps])
    # Before its first key and after its last, a channel does not hold: it is merely still.
    segments = np.searchsorted(keys, np.arange(len(times) - 1), side="right")
    return values, rows, np.concatenate([[False], holds_of(curve, options), [False]])[segments]


def poses_of(track: Track, options: Options) -> Poses:
    curves = track.curves
    times = curves[0].times
    if len(curves) == len(track.rest) and len({likeness(curve) for curve in curves}) == 1:
        values = np.array([curve.values for curve in curves]).T
        records = track.records.take(curves[0].rows, axis=0)
        return Poses(times, values, records, holds_of(curves[0], options), [], [])
    if not all(np.array_equal(curve.times, times) for curve in curves[1:]):
        times = np.unique(np.concatenate([curve.times for curve in curves]))
        times = times[np.append(np.diff(times) >= SAME_FRAME, True)]
    keyed, rows, held = map(
        np.array, zip(*(_aligned(c, times, options) for c in curves), strict=True)
    )
    values = np.repeat(np.array(track.rest)[:, None], len(times), axis=1)
    values[[curve.index for curve in curves]] = keyed

    row, mixed_settings = rows[0], []
    if (rows != row).any():
        row = rows[(rows != 0).argmax(axis=0), np.arange(len(times))]
        mixed_settings = times[((rows != 0) & (rows != row)).any(axis=0)].tolist()
    holds, mixed_steps = held[0], []
    if (held != holds).any():
        moving = (~held & (np.diff(keyed) != 0)).any(axis=0)
        jumping = (held & (np.diff(keyed) != 0)).any(axis=0)
        holds = held.any(axis=0) & (jumping | ~moving)
        mixed_steps = times[:-1][jumping & moving].tolist()
    return Poses(times, values.T, track.records[row], holds, mixed_steps, mixed_settings)
