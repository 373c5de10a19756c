"""The settings that a freed key shows, and that tuning it starts from."""

from dataclasses import replace

import numpy as np

from ...interp.nearest_settings import nearest_settings
from ..bindings import Binding
from ..blender.curves import BEZIER, CONSTANT
from ..blender.slot_keys import HANDLES, SlotKeys
from ..output.handles.placing import Flags, Indices, curves_in, has_gaps
from ..reading.motion import Motion
from ..reading.splines import motions_of
from ..reading.tracks import Array
from ..storage import marks, records
from ..storage.record_table import Table


def _slopes(keys: SlotKeys, own: slice) -> Array:
    """(2, n): before and after each key of one curve. Any other than Bézier counts as straight."""
    co, kinds = keys["co"][own].astype(np.float64), keys["interpolation"][own][:-1]
    runs = np.array([keys[name][own] - co for name in HANDLES])
    straight = np.flatnonzero((kinds != BEZIER) & (kinds != CONSTANT))
    runs[0, straight + 1] = runs[1, straight] = np.diff(co, axis=0)[straight]
    slopes: Array = np.divide(
        runs[..., 1], runs[..., 0], out=0 * runs[..., 0], where=runs[..., 0] != 0
    )
    return slopes


def _nearest(motion: Motion, keys: SlotKeys, freed: Flags) -> tuple[Indices, Array]:
    """The indices of the motion's freed keys on each of its curves, and their settings."""
    path, count = motion.track.path, len(motion.times)
    curves = [c for c in curves_in(motion) if c.in_order and not has_gaps(motion, c)]
    curves = [curve for curve in curves if (path, curve.index) in keys.numbers and count > 1]
    starts = np.array([keys.bounds[keys.numbers[path, curve.index]] for curve in curves], np.intp)
    at = np.flatnonzero(freed[starts[:, None] + np.arange(count)].any(axis=0))
    if not len(at):
        return at, np.zeros((0, 3))
    slopes = np.stack([_slopes(keys, slice(start, start + count)) for start in starts], axis=2)
    recipe = motion.recipe._replace(values=np.array([curve.values for curve in curves]).T)
    settings = nearest_settings(recipe, at, slopes[:, at])
    return (starts[:, None] + at).ravel(), np.tile(settings, (len(curves), 1))


def shown_records(binding: Binding, keys: SlotKeys) -> records.Lookup:
    """The keys' records, with the settings that are nearest to the handles of each freed one."""
    found = records.look_up(binding.source.action, keys)
    freed = marks.has(found.marks, marks.FREED) if found.table.marks.any() else np.zeros(0, bool)
    if not freed.any():
        return found
    rows, table = found.rows.copy(), [found.table.records]
    for motion in motions_of(binding, binding.options, keys.tracks_with(freed)):
        where, settings = _nearest(motion, keys, freed)
        new = found.records_at(where)
        new[:, :3], new[:, 3:5] = settings, 0.0
        rows[where] = sum(map(len, table)) + np.arange(len(where))
        table.append(new)
    joined = np.concatenate(table)
    return replace(found, table=Table(np.zeros(len(joined), np.uint32), joined), rows=rows)
