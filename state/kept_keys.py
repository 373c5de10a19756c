"""The panel's copy of a source's keys, of which an edit renews only the curves that it changed."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from bpy.types import Action, FCurve, Object
from numpy.typing import NDArray

from ..animation.bindings import Binding
from ..animation.blender.curves import end_to_end
from ..animation.blender.data_paths import Address
from ..animation.blender.finding import listed_once
from ..animation.blender.snapshots import Snapshot, take_snapshot
from ..animation.keys.choosing import (
    Keys,
    Reasons,
    Scope,
    curves_in,
    keys_of,
    place_of,
    reasons_to_skip,
)
from ..animation.storage import records
from ..animation.storage.record_table import Rows, Table
from ..animation.sync.outputs import current_snapshot

Spans = dict[Address, tuple[int, int]]


@dataclass(frozen=True)
class KeptKeys:
    """The keys of the splined curves in a scope, end to end. It refers to no data-block."""

    snapshot: Snapshot | None = None
    # The last one that was taken to follow an edit.
    followed: Snapshot | None = None
    reasons: Reasons = field(default_factory=dict)
    spans: Spans = field(default_factory=dict)
    # In the action's time.
    frames: NDArray[np.float32] = field(default_factory=lambda: np.zeros(0, np.float32))
    rows: Rows = field(default_factory=lambda: np.zeros(0, np.intp))
    table: Table = field(default_factory=Table)


def _with_new(
    action: Action, old: KeptKeys, fcurves: dict[Address, FCurve]
) -> tuple[Spans, NDArray[np.float32], Rows, Table]:
    """The old keys, and after them those of these curves."""
    found = records.look_up(action, list(fcurves.values()))
    (co,), bounds = end_to_end(list(fcurves.values()), "co")
    table, old_rows, rows = found.table, old.rows, found.rows
    if not np.array_equal(table.tags, old.table.tags):
        # A pasted key's record may be in no table but the one that it was found with.
        used = np.flatnonzero(np.bincount(old_rows))
        table = table.joined(old.table.tags[used], old.table.records[used])
        old_rows = table.rows_of(old.table.tags)[old_rows]
        rows = table.rows_of(found.table.tags)[rows]
    spans = zip(fcurves, pairwise(len(old_rows) + each for each in bounds), strict=True)
    return (
        old.spans | dict(spans),
        np.append(old.frames, co[:, 0]),
        np.append(old_rows, rows),
        table,
    )


def _runs(spans: list[tuple[int, int]]) -> list[slice]:
    """The same keys in few slices, of which there is at least one."""
    runs = [[0, 0]]
    for start, stop in spans:
        if start == runs[-1][1]:
            runs[-1][1] = stop
        else:
            runs.append([start, stop])
    return [slice(*run) for run in runs]


def read_changed(
    obj: Object, binding: Binding, scope: Scope, old: KeptKeys
) -> tuple[Keys, KeptKeys]:
    """What `choosing.read_keys` finds for one binding. `old` must be for the same bones."""
    source = binding.source
    followed = current_snapshot(source)
    # Without a new edit to follow, what has changed is unreported, as a curve's lock is.
    snapshot = None if followed is old.followed else followed
    with listed_once(source, snapshot.listing if snapshot else None):
        fcurves = curves_in(obj, binding, scope.category)
    snapshot = snapshot or take_snapshot(source, old.snapshot, fcurves.values())
    changed = snapshot.changes_since(old.snapshot)
    # Any property but a transform can come or go without a change to its curves.
    doubted = {
        at: fcurve
        for at, fcurve in fcurves.items()
        if at in changed or at not in old.reasons or place_of(at[0])[1] == "other"
    }
    reasons = old.reasons | reasons_to_skip(binding, doubted)
    splined = {at: fcurve for at, fcurve in fcurves.items() if reasons[at] is None}
    # Selecting keys is no edit to Blender, so no snapshot can vouch for the selection.
    (selected,), bounds = end_to_end(list(splined.values()), "select_control_point")
    spans = dict(zip(splined, pairwise(bounds), strict=True))
    stale = {
        at: splined[at]
        for at, (start, stop) in spans.items()
        if at in changed or (was := old.spans.get(at)) is None or was[1] - was[0] != stop - start
    }
    places, frames, rows, table = _with_new(source.action, old, stale)
    runs = _runs([places[at] for at in spans])
    frames = np.concatenate([frames[run] for run in runs])
    rows = np.concatenate([rows[run] for run in runs])
    reasons = {at: reasons[at] for at in fcurves}
    kept = KeptKeys(snapshot, followed or old.followed, reasons, spans, frames, rows, table)
    return keys_of(binding, scope, splined, bounds, frames, selected), kept
