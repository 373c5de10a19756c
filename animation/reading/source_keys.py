"""Reads the keys and settings of F-curves that can be splined, and refuses broken ones."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from ..bindings import Binding
from ..blender.curves import CONSTANT, SAME_FRAME, curves_with
from ..blender.slot_keys import SlotKeys
from ..report import Report, listed
from ..storage import marks, records
from ..storage.record_table import Records, Rows
from ..storage.stored_options import is_driven
from .own_shapes import OwnShapes, freed_shapes, own_shapes
from .remarks import Remark, warn
from .repeats import Seam, cycles_of, repeated_ranges, seam_of

Array = NDArray[np.float64]


@dataclass(slots=True)
class Curve:
    """One channel's keys, sorted and one to a frame."""

    fcurve: FCurve
    index: int
    values: Array
    in_order: bool
    shapes: OwnShapes | None
    # Among curves that were read together, equal for those that are alike in all that follows.
    likeness: int
    times: Array
    steps: NDArray[np.bool_]  # Which keys are Constant.
    rows: Rows  # Each key's row in the track's `records`.
    cycles: tuple[str, str] | None  # The modes of a Cycles modifier, before and after.
    extends: bool  # Whether it extrapolates linearly.
    seam: Seam | None  # How it repeats, by that modifier or with its action.

    @property
    def moves(self) -> bool:
        first = self.values.item(0)
        return bool(first != self.values.item(-1) or np.count_nonzero(self.values != first))


def _check_settings(
    binding: Binding, fcurves: list[FCurve], found: records.Lookup, times: Array, report: Report
) -> None:
    if len(found.table.tags) > 1:
        # A rig's keys share their records, but one bone has far fewer keys than the table has rows.
        is_few = len(found.rows) < len(found.table.tags)
        used = found.rows if is_few else np.flatnonzero(np.bincount(found.rows))
        fault = records.first_fault(found.table.records.take(used, axis=0))
        if fault is not None:
            key = np.argmax(found.rows == used[fault[0]])
            path = fcurves[curves_with(key, found.bounds)].data_path
            raise binding.error(path, fault[1], times[key])
    if len(found.lost):
        lost_in = curves_with(found.lost, found.bounds)
        for curve in np.unique(lost_in).tolist():
            at = times[found.lost[lost_in == curve]].tolist()
            text = f"the settings of the key at {listed(at)} were not pasted with it"
            remark = Remark("Settings are lost", f"{text}; defaults are used", at[0])
            warn(report, binding, fcurves[curve].data_path, [remark])


def _disordered(times: Array, bounds: list[int]) -> set[int]:
    """The numbers of the curves that have keys out of order, or two on a frame."""
    crowded = (times[1:] - times[:-1] < SAME_FRAME).nonzero()[0].tolist()
    inside = {key + 1 for key in crowded}.difference(bounds)
    return set(curves_with(list(inside), bounds).tolist()) if inside else inside


def _records_of(
    found: records.Lookup, places: NDArray[np.intp] | slice, bounds: list[int]
) -> records.Lookup:
    """Those of some of the curves."""
    if isinstance(places, slice):
        return found
    lost = np.flatnonzero(np.isin(places, found.lost)) if len(found.lost) else found.lost
    return replace(found, rows=found.rows[places], bounds=bounds, lost=lost)


def read_keys(
    binding: Binding, slot_keys: SlotKeys, numbers: list[int], report: Report
) -> tuple[list[Curve], Records]:
    """Each curve must have a key. The records are those that the curves' `rows` are of."""
    fcurves = [slot_keys.fcurves[number] for number in numbers]
    places, bounds = slot_keys.places(numbers)
    co, kinds = slot_keys["co"][places], slot_keys["interpolation"][places]
    found = _records_of(records.look_up(binding.source.action, slot_keys), places, bounds)
    both = co.T.astype(np.float64, order="C")
    times, values = both[0], both[1]
    if np.count_nonzero(np.isfinite(co)) < co.size:
        key = np.flatnonzero(~np.isfinite(co))[0] // 2
        path = fcurves[curves_with(key, bounds)].data_path
        raise binding.error(path, "the key is not a finite number; fix or delete it", times[key])
    _check_settings(binding, fcurves, found, times, report)

    disordered, steps = _disordered(times, bounds), kinds == CONSTANT
    rows = found.table.unmarked(found.rows)
    shapes = freed_shapes(fcurves, bounds, kinds, marks.has(found.marks, marks.FREED))
    if not is_driven(binding.source):
        handles = slot_keys["handle_right_type"][places]
        shapes = own_shapes(fcurves, bounds, co, kinds, handles, rows) | shapes
    ranges, curves = repeated_ranges(binding), []
    # The channels of a track mostly differ in their values alone, and then share the rest.
    timings: dict[Hashable, tuple[Any, ...]] = {}
    for number, (fcurve, (start, stop)) in enumerate(zip(fcurves, pairwise(bounds), strict=True)):
        keys: slice | NDArray[np.intp] = slice(start, stop)
        extends, cycles = fcurve.extrapolation == "LINEAR", cycles_of(fcurve)
        if number in disordered:
            keys = start + _sorted_keys(binding, fcurve, times[keys], report)
            shapes.pop(number, None)
        own = times[keys], steps[keys], rows[keys]
        likeness = own[0].tobytes(), own[1].tobytes(), own[2].tobytes(), cycles, extends
        timing = timings.get(likeness)
        if timing is None:
            seam = seam_of(cycles, own[0][0], own[0][-1], ranges) if cycles or ranges else None
            timing = timings[likeness] = len(timings), *own, cycles, extends, seam
        in_order, own_shape = number not in disordered, shapes.get(number)
        curves.append(Curve(fcurve, fcurve.array_index, values[keys], in_order, own_shape, *timing))
    return curves, found.table.records


def _sorted_keys(
    binding: Binding, fcurve: FCurve, times: Array, report: Report
) -> NDArray[np.intp]:
    order = np.argsort(times, kind="stable")
    last = np.append(np.diff(times[order]) >= SAME_FRAME, True)
    if last.all():
        text = "the keys are out of order, and were read in order of time"
        remark = Remark("Keys are out of order", text)
    else:
        frames = np.unique(times[order[~last]]).tolist()
        text = f"two keys share {listed(frames)}; the later one is used"
        remark = Remark("Two keys share a frame", text, frames[0])
    warn(report, binding, fcurve.data_path, [remark])
    kept: NDArray[np.intp] = order[last]
    return kept
