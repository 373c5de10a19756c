"""A motion: the spline of some channels of one track, in the values that their curves hold."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...interp import RotationSpline, VectorSpline
from ...interp.batch import Recipe, SplineOptions
from ...interp.pace import Pace
from ...interp.rotations import axis_angle, euler
from ...interp.rotations.branches import Anchors
from ..blender.transforms import orientations
from ..options import Options
from ..storage.record_table import SETTINGS, Records
from .keyed import evaluated, without_modifiers
from .tracks import Array, Curve, Track

Side = Literal["left", "right"]


# Not frozen, since a bake makes thousands and that would treble their cost.
@dataclass
class Motion:
    track: Track
    indices: tuple[int, ...]
    recipe: Recipe
    keyed: Array  # (n, channels): the values at the keys.
    records: Records  # Each key's.
    # The curve whose Cycles modifier and extrapolation all these channels follow.
    model: Curve
    pace: Pace | None = None
    # (n - 1,): the segments that play as Blender's own curves do, if there are any.
    kept: NDArray[np.bool_] | None = None
    # Whether it is one spline of orientations, and not of each channel's numbers.
    is_joint: bool = field(init=False)
    # (n - 1,): the segments that hold and then jump.
    holds: NDArray[np.bool_] = field(init=False)
    # The frames on which the keys are reached, as Blender can store them.
    times: Array = field(init=False)

    def __post_init__(self) -> None:
        self.is_joint, self.holds = self.recipe.options.is_rotation, self.recipe.holds
        self.times = self.recipe.times
        if self.pace is not None:
            self.times = self.pace.output_time(self.times).astype(np.float32).astype(np.float64)

    @cached_property
    def spline(self) -> VectorSpline | RotationSpline:
        """The spline by itself. Dense output has no need of it, and samples recipes in batches."""
        return self.recipe.build()

    @property
    def is_eased(self) -> bool:
        return bool(self.records[:-1, 4].any() or self.records[1:, 3].any())

    def __call__(self, frames: Array, side: Side = "right") -> Array:
        """The (m, channels) values at ascending frames, with no jump that a path does not force."""
        return self.in_channels(self.spline(self.spline_times(frames), side=side), frames, side)

    def in_channels(self, values: Array, frames: Array, side: Side = "right") -> Array:
        """The spline's values at ascending frames, in the form that the track's curves hold."""
        values = self.with_kept(values, frames)
        if not self.is_joint or self.track.kind == "quaternion":
            return values
        anchors = self.anchors(frames, side)
        if self.track.kind == "euler":
            return euler.from_quaternions(values, self.track.order, anchors)
        return axis_angle.from_quaternions(values, anchors)

    def spline_times(self, frames: Array) -> Array:
        if self.pace is None:
            return frames
        times = self.pace.source_time(frames)
        # Rounding must not put a key's frame on the wrong side of its cut.
        keys = np.minimum(np.searchsorted(self.times, frames), len(self.times) - 1)
        return np.where(self.times[keys] == frames, self.recipe.times[keys], times)

    def with_kept(self, values: Array, frames: Array) -> Array:
        """The spline's values, with Blender's own in the segments that it shapes."""
        if self.kept is None:
            return values
        times = self.spline_times(frames)
        keys = np.searchsorted(self.recipe.times, times, "right") - 1
        inside = np.append(self.kept, False)[keys] & (times > self.recipe.times[keys])
        own = self.as_blender_plays(times[inside])
        for curve in self.track.curves if self.track.kind == "euler" and not self.is_joint else ():
            if curve.index in self.indices:
                # The full turns that the shortest winding took off.
                column = self.indices.index(curve.index)
                own[:, column] += (self.keyed[:, column] - curve.values)[keys[inside]]
        if self.is_joint:
            own = orientations(own, self.track.mode)
            own *= np.copysign(1.0, (own * values[inside]).sum(axis=1))[:, None]
        values[inside] = own
        return values

    def as_blender_plays(self, frames: Array, with_cycles: bool = False) -> Array:
        """The (m, channels) values of the source's own curves, without their modifiers."""
        own = np.tile(np.take(self.track.rest, self.indices), (len(frames), 1))
        for curve in self.track.curves:
            if curve.index in self.indices:
                only_cycles = with_cycles and curve.cycles and len(curve.fcurve.modifiers) == 1
                play = evaluated if only_cycles else without_modifiers
                own[:, self.indices.index(curve.index)] = play(curve.fcurve, frames)
        return own

    def anchors(self, frames: Array, side: Side = "right") -> Anchors:
        """At the start and after each cut, angles take the winding that they were keyed with."""
        if frames[0] <= self.times[0] and not np.count_nonzero(self.holds):
            return Anchors(np.zeros(1, np.intp), self.keyed[:1])
        cuts = np.searchsorted(
            frames, self.times[1:][self.holds], "left" if side == "right" else "right"
        )
        starts = np.unique(np.append(0, cuts[cuts < len(frames)]))
        at = np.interp(frames[starts], self.times, np.arange(len(self.times)))
        keys = at.astype(np.intp)
        share = np.where(np.append(self.holds, True)[keys], 0.0, at - keys)[:, None]
        ahead = np.minimum(keys + 1, len(self.times) - 1)
        return Anchors(starts, self.keyed[keys] * (1 - share) + self.keyed[ahead] * share)


def kept_segments(curves: list[Curve], times: Array, options: Options) -> NDArray[np.bool_] | None:
    """Which segments between these times Blender is to shape, because it does so on some curve."""
    shaped = [(curve.times, curve.shapes) for curve in curves if curve.shapes is not None]
    shaped = [(keys, own) for keys, own in shaped if options.keep_interpolation or own.are_freed]
    if not shaped or not all(own.can_keep for _, own in shaped):
        return None
    middles = (times[:-1] + times[1:]) / 2
    flags = [np.pad(own.segments, 1)[np.searchsorted(keys, middles)] for keys, own in shaped]
    kept: NDArray[np.bool_] = np.logical_or.reduce(flags)
    return kept


def holds_of(curve: Curve, options: Options) -> NDArray[np.bool_]:
    return curve.steps[:-1] if options.keep_steps else np.zeros_like(curve.steps[:-1])


def spline_options(
    track: Track, model: Curve, options: Options, is_joint: bool = False
) -> SplineOptions:
    ends = options.ends
    if ends == "rest" and model.extends:
        # It goes on beyond its keys, so it neither starts nor stops on them.
        ends = "auto"
    if options.follows_cycles and model.seam is not None:
        ends = model.seam
    elif ends == "auto" and options.style == "3ds" and track.kind != "float":
        # An angle that stands in for a rotation must end as the rotation would.
        ends = "chord"
    method: str = options.position if track.kind == "float" else options.rotation
    if not is_joint and method != "linear":
        method = "spline"
    elif method == "angles":
        method = "squad"
    flags = options.flat_holds, options.clamp, options.ends == "rest"
    return SplineOptions(is_joint, options.style, ends, method, *flags)


def settings_in(records: Records) -> Array:
    return records[:, : len(SETTINGS)]


def channel_motions(track: Track, options: Options) -> list[Motion]:
    """Each channel through its own keys. Channels that are keyed and tuned alike go together."""
    groups: dict[tuple[Any, ...], list[Curve]] = {}
    for curve in track.curves:
        kept = kept_segments([curve], curve.times, options)
        groups.setdefault((curve.likeness, kept is None or kept.tobytes()), []).append(curve)
    motions = []
    for curves in groups.values():
        model = curves[0]
        values = np.array([curve.values for curve in curves]).T
        if track.kind == "euler" and options.winding == "shortest":
            values = np.unwrap(values, axis=0)
        records, holds = track.records.take(model.rows, axis=0), holds_of(model, options)
        shape = spline_options(track, model, options)
        recipe = Recipe(model.times, values, settings_in(records), holds, shape)
        indices = tuple([curve.index for curve in curves])
        kept = kept_segments([model], model.times, options)
        motions.append(Motion(track, indices, recipe, values, records, model, kept=kept))
    return motions
