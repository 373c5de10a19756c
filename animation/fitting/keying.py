"""Fits parts, and puts the results into the numbers that their curves hold."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...interp.arrays import Bools, Indices, norms
from ...interp.fitting import HALF_FRAME_SLACK, Fitted, World, fit_on_frames, fit_within
from ...interp.rotations import axis_angle, quaternion
from ..output.bake.baking import between
from ..reading.tracks import Array
from .parts import Part

# A bake gives up on one spline of orientations where an angle steps by half a turn.
_LONGEST_STEP = np.pi - 1e-3
_REPAIRS = 6
# Well beyond what Flat Holds takes for equal keys.
_NEARLY_EQUAL = 1e-4


@dataclass(frozen=True)
class Keyed:
    part: Part
    fitted: Fitted
    values: Array  # (k, the part's channels)

    @property
    def times(self) -> Array:
        return self.part.span.first + self.fitted.times(self.part.dense)

    def to_its_end(self) -> "Keyed":
        """A still track with a second key, on its last frame."""
        last = self.part.dense.count - 1
        if len(self.values) > 1 or not last:
            return self
        values, tcb = (np.tile(rows, (2, 1)) for rows in (self.fitted.values, self.fitted.tcb))
        fitted = Fitted(np.array([0, last]), values, tcb, np.zeros(1, np.bool_))
        return Keyed(self.part, fitted, np.tile(self.values, (2, 1)))

    def on_frames(self) -> Array:
        """(n, d): what its spline plays, in the form of the part's dense values."""
        dense = self.part.dense
        return self.fitted.spline(dense)(self.part.recording.times[::2] - self.part.span.first)

    def turns(self) -> Array:
        """(k - 1, 3): the turns that go the long way round, as between poses, and else 0."""
        poses = self.fitted.values
        if not self.part.dense.is_rotation:
            return np.zeros((len(poses) - 1, 3))
        turns = 2.0 * quaternion.log(
            quaternion.multiply(quaternion.conjugate(poses[:-1]), poses[1:])
        )
        return np.where(((norms(turns) > np.pi) & ~self.fitted.holds)[:, None], turns, 0.0)

    def under_flat_holds(self) -> "Keyed | None":
        """Keys that play the same with that option, if there are any.

        It stops the motion at equal keys in place of their tension, and lets go if one is re-posed.
        """
        dense, fitted = self.part.dense, self.fitted
        steps = dense.distances(fitted.values[:-1], fitted.values[1:])
        if not (steps <= _NEARLY_EQUAL * max(np.abs(fitted.values).max(), 1.0)).any():
            return self
        equal = (steps <= 2.0 * dense.rounding) & ~fitted.holds
        stopped = (np.append(equal, False) | np.append(False, equal)) & (fitted.tcb[:, 0] == 1.0)
        plain = replace(fitted, tcb=np.where(stopped[:, None], 0.0, fitted.tcb))
        # The keys are judged as Blender will store them.
        flat = replace(plain, values=plain.values.astype(np.float32).astype(float))
        times = self.part.recording.times - self.part.span.first
        change = dense.distances(flat.spline(dense, True)(times), fitted.spline(dense)(times))
        return replace(self, fitted=plain) if change.max() <= 8.0 * dense.rounding else None


def keys_on_frames(
    parts: Sequence[Part], frames: Indices, corners: bool
) -> Generator[float, None, list[Keyed]]:
    own = [
        frames[(frames >= part.span.first) & (frames <= part.span.last)] - part.span.first
        for part in parts
    ]
    found = yield from fit_on_frames([part.dense for part in parts], own, corners)
    return [_keyed(part, fitted) for part, fitted in zip(parts, found, strict=True)]


def keys_within(
    parts: Sequence[Part], corners: bool, world: World | None = None
) -> Generator[float, None, list[Keyed]]:
    found = yield from fit_within([part.dense for part in parts], corners, world)
    keys = [_keyed(part, fitted) for part, fitted in zip(parts, found, strict=True)]
    return (yield from between(1.0, 1.0, _for_angles(keys, range(len(keys)), corners, world)))


def with_keys_on(
    keys: Sequence[Keyed], frames: Mapping[int, Indices], corners: bool, world: World | None
) -> Generator[float, None, list[Keyed]]:
    """With more keys: on these frames of the parts with these numbers, and where the world asks."""
    new = yield from _again(keys, frames, corners, world, afresh=False)
    keys = [new.get(number, keyed) for number, keyed in enumerate(keys)]
    return (yield from _for_angles(keys, new, corners, world))


def _again(
    keys: Sequence[Keyed],
    frames: Mapping[int, Indices],
    corners: bool,
    world: World | None,
    afresh: bool,
) -> Generator[float, None, dict[int, Keyed]]:
    """The parts that have been fitted again. In a world they all bear on each other."""
    parts = {number: keys[number].part for number in (range(len(keys)) if world else frames)}
    for number, own in frames.items():
        pinned = tuple(np.union1d(parts[number].dense.pinned, own).astype(int).tolist())
        parts[number] = replace(parts[number], dense=replace(parts[number].dense, pinned=pinned))
    start = None if afresh else [keys[number].fitted for number in parts]
    found = yield from fit_within([part.dense for part in parts.values()], corners, world, start)
    return {n: _keyed(parts[n], fitted) for n, fitted in zip(parts, found, strict=True)}


def _for_angles(
    keys: list[Keyed], doubtful: Iterable[int], corners: bool, world: World | None
) -> Generator[float, None, list[Keyed]]:
    """Angles can need keys where orientations do not. Such parts are fitted again, with those."""
    for _ in range(_REPAIRS):
        wanted = {}
        for number in doubtful:
            frames = np.setdiff1d(_frames_for_angles(keys[number]), keys[number].part.dense.pinned)
            if len(frames):
                wanted[number] = frames
            yield 1.0
        if not wanted:
            break
        doubtful = new = yield from _again(keys, wanted, corners, world, afresh=world is None)
        keys = [new.get(number, keyed) for number, keyed in enumerate(keys)]
    return keys


def _has_angles(part: Part) -> bool:
    return part.dense.is_rotation and part.recording.track.kind != "quaternion"


def _smooth_channels(part: Part, orientations: Array) -> Array:
    """Orientations on every frame as channels, wound as the dense ones at the start and at cuts."""
    starts = np.append(0, np.flatnonzero(part.dense.cut_flags) + 1)
    return part.recording.in_channels(orientations, starts, part.recording.values[2 * starts])


def _wound_as_dense(part: Part, fitted: Fitted) -> Array:
    recording, dense = part.recording, part.recording.values[2 * fitted.frames]
    near = _smooth_channels(part, part.dense.on_frames)[fitted.frames]
    values = recording.in_channels(fitted.values, np.arange(len(near)), near)
    # A key that is on the motion takes its very numbers, so that a cycle closes exactly.
    return np.where(np.abs(values - dense).max(axis=1, keepdims=True) < 1e-6, dense, values)


def _long_steps(part: Part, values: Array, holds: Bools) -> Bools:
    angles = values if part.recording.track.kind == "euler" else axis_angle.aligned(values)[:, :1]
    long: Bools = (np.abs(np.diff(angles, axis=0)) >= _LONGEST_STEP).any(axis=1) & ~holds
    return long


def _keyed(part: Part, fitted: Fitted) -> Keyed:
    if not _has_angles(part):
        return Keyed(part, fitted, fitted.values)
    values = _wound_as_dense(part, fitted)
    if _long_steps(part, values, fitted.holds).any():
        values = part.recording.in_channels(fitted.values, np.zeros(1, np.intp), values[:1])
    # The keys of a hold get the same numbers, and not just the same orientation.
    steps = part.dense.distances(fitted.values[:-1], fitted.values[1:])
    is_new = np.append(True, (steps > 2.0 * part.dense.rounding) | fitted.holds)
    return Keyed(part, fitted, values[np.maximum.accumulate(np.arange(len(values)) * is_new)])


def _frames_for_angles(keyed: Keyed) -> Indices:
    """The middles of steps that are too long, and the frames of half frames that swing out."""
    part, fitted = keyed.part, keyed.fitted
    if not _has_angles(part):
        return np.zeros(0, np.intp)
    long = _long_steps(part, _wound_as_dense(part, fitted), fitted.holds)
    middles: Indices = (fitted.frames[:-1] + fitted.frames[1:])[long] // 2
    if part.is_curved:
        return middles
    recording, dense = part.recording, part.dense
    baked = _smooth_channels(part, keyed.on_frames())
    errors = recording.distances(0.5 * (baked[:-1] + baked[1:]), recording.values[1::2])
    swings = (errors > 0.99 * HALF_FRAME_SLACK * dense.tolerance) & ~dense.cut_flags
    frames = np.flatnonzero(swings & ~recording.flips())
    return np.concatenate([middles, frames, frames + 1])
