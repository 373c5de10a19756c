"""The segments of some tracks as a drag found them, and the giving of other shapes to them."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np
from bpy.types import FCurve

from ...interp import beziers
from ...interp.dragging.levers import Lever, settings_lever
from ..bindings import Binding
from ..blender.curves import BEZIER, CONSTANT, FREE, LINEAR, SAME_FRAME
from ..blender.slot_keys import HANDLE_TYPES, HANDLES, SlotKeys
from ..blender.undo import Undo
from ..keys import moving
from ..output.handles import starting
from ..reading.keyed import control_points
from ..reading.motion import Motion
from ..reading.tracks import Array
from ..storage import marks, records
from ..storage.record_table import MARKS, Records
from ..storage.stored_options import is_driven
from ..sync.edits import follow_edit
from .playback import playbacks_of
from .trajectory import Indices, Mask

_FIELDS = ("interpolation", *HANDLE_TYPES, *HANDLES)


def restore_tracks_on_failure(binding: Binding, paths: Collection[str], undo: Undo) -> None:
    """Has these tracks put back as they are now, even if they gain keys or curves."""
    for path in (path for path in paths if undo.is_first((binding.source, path, "whole"))):
        moving.check_editable(binding)
        starting.restore_keys_on_failure(binding.source, SlotKeys.of(binding.source, {path}), undo)
        moving.restore_curves_on_failure(binding, [(path, index) for index in range(4)], undo)


def drive_handles(binding: Binding, undo: Undo) -> None:
    """A freed key needs Live's handles, which a script's bake or Exact is without."""
    if (binding.is_exact or binding.is_baked) and not is_driven(binding.source):
        moving.check_editable(binding)
        starting.start([binding], undo, as_exact=True)
        follow_edit(binding, {fcurve.data_path for fcurve in binding.source.fcurves}, undo)


class Shapes:
    """The curves lie end to end. Each key stands for the segment that starts at it."""

    def __init__(self, binding: Binding, paths: Collection[str], undo: Undo) -> None:
        drive_handles(binding, undo)
        restore_tracks_on_failure(binding, paths, undo)
        self.binding, self._paths, self._undo = binding, set(paths), undo
        self.keys = keys = SlotKeys.of(binding.source, paths)
        self._first = {name: keys[name] for name in _FIELDS}
        count, co = keys.bounds[-1], keys["co"].astype(np.float64)
        self.times: Array = co[:, 0]
        self.records = records.look_up(binding.source.action, keys).records_at(np.arange(count))
        # The last key of a curve holds.
        self.kinds = keys["interpolation"].copy()
        self.kinds[[stop - 1 for start, stop in pairwise(keys.bounds) if stop > start]] = CONSTANT
        ends = (np.vstack([part, part[-1:]]) for part in (co, *(keys[name] for name in HANDLES)))
        # (4, n, 2): each segment as a Bézier curve, which a Linear one is too.
        self.controls = control_points(*ends)
        straight = self.kinds == LINEAR
        self.controls[:, straight] = np.linspace(self.controls[0], self.controls[3], 4)[:, straight]
        self.can_bend: Mask = straight | (self.kinds == BEZIER)
        is_played = binding.is_live or binding.is_baked
        found = playbacks_of(binding, paths) if is_played else []
        self.motions = [replace(playback.motion, pace=None) for playback in found]
        splined = {(one.track.path, index) for one in self.motions for index in one.indices}
        self._is_spline = keys.per_key([address in splined for address in keys.addresses])
        is_freed = marks.has(self.records[:, MARKS].astype(np.int32), marks.FREED)
        # Whether its settings shape the segments beside it.
        self.is_tunable: Mask = self._is_spline & ~is_freed
        self._touched, self._written = np.zeros(count, np.bool_), self.records

    def keys_of(self, fcurve: FCurve) -> Indices:
        number = self.keys.fcurve_numbers[fcurve]
        return np.arange(*self.keys.bounds[number : number + 2])

    def key_on(self, fcurve: FCurve, time: float) -> int | None:
        own = self.keys_of(fcurve)
        return next(iter(own[np.abs(self.times[own] - time) < SAME_FRAME].tolist()), None)

    def segment_around(self, fcurve: FCurve, time: float) -> int | None:
        """None on a key, and beyond the keys."""
        own = self.keys_of(fcurve)
        after = int(self.times[own].searchsorted(time))
        is_inside = 0 < after < len(own) and self.key_on(fcurve, time) is None
        return int(own[after - 1]) if is_inside else None

    def keys_in(self, motion: Motion, time: float) -> list[int]:
        """The key of each of its curves that has one at this time."""
        fcurves = (c.fcurve for c in motion.track.curves if c.index in motion.indices)
        return [key for fcurve in fcurves if (key := self.key_on(fcurve, time)) is not None]

    def parameters(self, segment: int, times: Array) -> Array:
        """Of a segment's Bézier curve, which are 0 before it and 1 after it."""
        return beziers.parameters(self.controls[:, segment, :1], times)

    def spline_values(self, motion: Motion, times: Array) -> Array:
        """(m, channels), with each quaternion's sign as the source's curves have it."""
        values, order = motion.as_blender_plays(times), np.argsort(times)
        found = np.empty_like(values)
        found[order] = motion(times[order])
        if motion.track.kind == "quaternion":
            found *= np.copysign(1.0, (found * values).sum(axis=1, keepdims=True))
        return found

    def settings_lever(
        self, motion: Motion, time: float, times: Array, with_continuity: bool = True
    ) -> tuple[Lever, Array]:
        """For its key at one time, and the values of its whole track. Also the key's settings."""
        key = int(np.abs(motion.recipe.times - time).argmin())

        def values_at(tried: Array) -> Array:
            settings, values = motion.recipe.settings.copy(), np.zeros((len(times), 4))
            settings[key, :3] = tried
            variant = replace(motion, recipe=motion.recipe._replace(settings=settings), kept=None)
            values[:, list(motion.indices)] = self.spline_values(variant, times)
            return values[:, : len(motion.track.rest)]

        own = motion.recipe.settings[key, :3]
        return settings_lever(values_at, own, with_continuity), own

    def write(
        self, new: Records | None = None, controls: Array | None = None, freed: Mask | None = None
    ) -> None:
        """Gives the keys these records and segments, whatever was written before.

        It frees those keys whose handles then differ from the first ones, and the `freed`.
        """
        new = (self.records if new is None else new).copy()
        controls = self.controls if controls is None else controls
        leaves, arrives = np.abs(controls[1:3] - self.controls[1:3]).max(axis=2) > 1e-7
        curved = (leaves | arrives) & (self.kinds == LINEAR)
        frees = leaves | curved | np.roll(arrives | curved, 1) | (False if freed is None else freed)
        new[frees & self._is_spline, MARKS] = (
            new[frees & self._is_spline, MARKS].astype(np.int32) | marks.FREED
        )
        fields = {name: np.where(frees, FREE, self._first[name]) for name in HANDLE_TYPES}
        fields["interpolation"] = np.where(curved, BEZIER, self._first["interpolation"])
        sides = (
            (np.roll(controls[2], 1, axis=0), np.roll(self.can_bend, 1)),
            (controls[1], self.can_bend),
        )
        for name, (places, acts) in zip(HANDLES, sides, strict=True):
            fields[name] = np.where((frees & acts)[:, None], places, self._first[name])
        self._touched |= frees | (new != self.records).any(axis=1)
        keys, source = SlotKeys(self.keys.fcurves), self.binding.source
        for name, values in fields.items():
            touched = self._touched if values.ndim == 1 else self._touched[:, None]
            keys.write(name, np.where(touched, values, keys[name]))
        keys.place_automatic_handles(
            keys.curves_with(np.flatnonzero(self._touched & ~self._is_spline))
        )
        where = np.flatnonzero(self._touched & self._is_spline)
        if len(where) and not np.array_equal(new, self._written):
            records.put_records(source.action, keys, where, new[where])
        self._written = new
        follow_edit(self.binding, self._paths, self._undo, keys)
        moving.play_anew(self.binding)
