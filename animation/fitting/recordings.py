"""What Blender plays of a track on every frame and half frame, and how far another is from that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve

from ...interp.arrays import Bools, Indices, norms
from ...interp.rotations import axis_angle, euler, quaternion
from ...interp.rotations.branches import Anchors
from ..bindings import Binding
from ..blender.compat import SlotCurves
from ..blender.curves import CONSTANT, SAME_FRAME, key_array
from ..blender.data_paths import Address
from ..reading.keyed import without_modifiers
from ..reading.tracks import Array, Track


@dataclass(frozen=True)
class Recording:
    """A track over n frames, without its modifiers. It has every channel, keyed or not."""

    source: SlotCurves
    track: Track
    first: int
    times: Array  # (2n - 1,)
    values: Array  # (2n - 1, channels)
    # (n - 1, channels): whether a Constant key holds a channel from a frame until the next.
    constant: Bools

    @property
    def is_rotation(self) -> bool:
        return self.track.kind != "float"

    def between(self, first: int, last: int) -> "Recording":
        start, stop = first - self.first, last - self.first
        times, values = (rows[2 * start : 2 * stop + 1] for rows in (self.times, self.values))
        return Recording(self.source, self.track, first, times, values, self.constant[start:stop])

    def orientations(self, values: Array) -> Array:
        """Values of the track's channels as quaternions, of any length."""
        if self.track.kind == "euler":
            return euler.to_quaternions(values, self.track.order)
        return axis_angle.to_quaternions(values) if self.track.kind == "axis_angle" else values

    def in_channels(self, orientations: Array, starts: Indices, near: Array) -> Array:
        """Unit quaternions as channels that run on smoothly, from `near` at each of `starts`."""
        if self.track.kind == "euler":
            return euler.from_quaternions(orientations, self.track.order, Anchors(starts, near))
        if self.track.kind == "axis_angle":
            return axis_angle.from_quaternions(orientations, Anchors(starts, near))
        return orientations

    def distances(self, these: Array, those: Array) -> Array:
        """Between two sets of the track's values: lengths, or angles in radians."""
        if not self.is_rotation:
            return norms(these - those)
        return quaternion.angle_between(self.orientations(these), self.orientations(those))

    def errors(self, played: Array) -> Array:
        """(2n - 1,): how far these values are from the motion."""
        errors = self.distances(played, self.values)
        if self.track.kind in ("euler", "axis_angle"):
            # Straight lines between angles swing out near gimbal lock, which need not be followed.
            before, after = self.values[:-1:2], self.values[2::2]
            is_straight = np.abs(self.values[1::2] - (before + after) / 2).max(axis=1) < 1e-5
            before, after = self.orientations(before), self.orientations(after)
            middles = before + nearer(after, before)
            direct = quaternion.angle_between(self.orientations(played[1::2]), middles)
            errors[1::2] = np.where(is_straight, np.minimum(errors[1::2], direct), errors[1::2])
        errors[1::2] *= ~self.flips()
        return errors

    def flips(self) -> Bools:
        """(n - 1,): where a rotation's numbers leap to another way of saying much the same.

        Blender then swings wildly between the two frames, which is no part of the motion.
        """
        whole = self.values[::2]
        if not self.is_rotation:
            return np.zeros(len(self.constant), np.bool_)
        if self.track.kind == "quaternion":
            opposed: Bools = (whole[:-1] * whole[1:]).sum(axis=1) <= 0.0
            return opposed
        if self.track.kind == "axis_angle":
            whole = axis_angle.aligned(whole)
            turned = (self.values[:-2:2, 1:] * self.values[2::2, 1:]).sum(axis=1) < 0.0
            leaps: Bools = turned | (np.abs(np.diff(whole[:, 0])) >= np.pi)
            return leaps
        smooth = self.in_channels(self.orientations(whole), np.zeros(1, np.intp), whole[:1])
        slips: Bools = np.abs(np.diff(whole - smooth, axis=0)).max(axis=1) > 0.5 * np.pi
        return slips


def nearer(quaternions: Array, others: Array) -> Array:
    signed: Array = quaternions * np.copysign(1.0, (quaternions * others).sum(axis=1))[:, None]
    return signed


def snapped(frame: float) -> float:
    """A key that is a rounding error off a whole frame is on it."""
    return float(round(frame) if abs(frame - round(frame)) <= SAME_FRAME else frame)


def keyed_span(track: Track) -> tuple[float, float]:
    """The times of a track's first and last key."""
    first = min(curve.times[0] for curve in track.curves)
    last = max(curve.times[-1] for curve in track.curves)
    return snapped(first), snapped(last)


def times_between(start: float, stop: float, step: float = 1.0) -> Array:
    """From the whole frame before `start` to the one after `stop`, but with no time beyond them."""
    times: Array = np.arange(math.floor(start), math.ceil(stop) + step / 2, step).clip(start, stop)
    return times


def played_values(track: Track, fcurves: Mapping[Address, FCurve], times: Array) -> Array:
    """(m, channels), of these curves. A channel without one keeps its rest value."""
    values = np.tile(track.rest, (len(times), 1))
    for index in range(len(track.rest)):
        fcurve = fcurves.get((track.path, index))
        if fcurve is not None:
            values[:, index] = without_modifiers(fcurve, times)
    return values


def record(
    binding: Binding, track: Track, played: Mapping[Address, FCurve], start: float, stop: float
) -> Recording:
    first, times = math.floor(start), times_between(start, stop, 0.5)
    values = played_values(track, played, times)
    faulty = ~np.isfinite(values).all(axis=1)
    if faulty.any():
        text = "the value is not a finite number; fix or delete its key or handle"
        raise binding.error(track.path, text, times[faulty.argmax()])
    if track.kind == "quaternion":
        empty = np.abs(values).max(axis=1) < 1e-9
        if empty[::2].any():
            text = "the quaternion is zero, which is no rotation; key it again"
            raise binding.error(track.path, text, first + int(empty[::2].argmax()))
        # Half way from a quaternion to its negative.
        values[empty] = values[np.flatnonzero(empty) - 1]

    constant = np.zeros((len(times) // 2, len(track.rest)), np.bool_)
    for index in range(len(track.rest)):
        if (track.path, index) in played and played[track.path, index].keyframe_points:
            points = played[track.path, index].keyframe_points
            steps = key_array(points, "interpolation")[:-1] == CONSTANT
            keys = key_array(points, "co")[:, 0].searchsorted(times[:-1:2] + SAME_FRAME)
            constant[:, index] = np.pad(steps, 1)[keys]
    return Recording(binding.source, track, first, times, values, constant)
