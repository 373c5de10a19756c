"""Per-key settings on actions: finding a key's record, storing one, and tidying up."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

import bpy
import numpy as np
from bpy.types import Action, FCurve
from numpy.typing import ArrayLike, NDArray

from ..blender.compat import all_channels
from ..blender.curves import curves_with
from ..errors import TCBError
from . import stored, tags
from .record_table import LOWEST, SETTINGS, TURN, WIDTH, Records, Rows, Table

# Records seen since Blender started: a key in its clipboard can outlive its action and its file.
_seen: dict[int, bytes] = {}
# With fewer bits than this, part of a tag would too often match a stranger's record.
_FEWEST_BITS = 12


def table_of(action: Action) -> Table:
    group = stored.read(action, stored.KEYS)
    if group is None:
        return Table()
    try:
        names = np.array(group["tags"], np.int32).view(np.uint32)
        records = np.array(group["records"], np.float64).reshape(len(names), WIDTH)
    except (KeyError, TypeError, ValueError) as error:
        raise stored.damaged(action, stored.KEYS) from error
    if not len(names) or names[0] or (names[1:] <= names[:-1]).any():
        raise stored.damaged(action, stored.KEYS)
    return Table(names, records)


def store_table(action: Action, table: Table) -> None:
    if len(table.tags) > 1:
        values = {"tags": table.tags.view(np.int32), "records": table.records.ravel()}
        stored.write(action, stored.KEYS, values)
    elif stored.KEYS in action:
        del action[stored.KEYS]


def _note_seen(names: tags.Tags, records: Records) -> None:
    _seen.update(zip(names.tolist(), map(bytes, records), strict=True))


def _other_tables(action: Action, wanted: tags.Tags) -> Iterator[Table]:
    for other in bpy.data.actions:
        if stored.KEYS in other and other != action and stored.is_readable(other):
            yield table_of(other)
    names = [name for name in np.unique(wanted).tolist() if name in _seen]
    records = np.frombuffer(b"".join(_seen[name] for name in names)).reshape(-1, WIDTH)
    yield Table().joined(np.array(names, np.uint32), records)


@dataclass(frozen=True)
class Lookup:
    """The records of some curves' keys, with the curves end to end."""

    table: Table
    rows: Rows
    bounds: list[int]
    # Keys that are tagged, but whose record is nowhere to be found.
    lost: NDArray[np.intp]
    # Keys whose tag was partly overwritten by an edit to their easing.
    worn: NDArray[np.intp]

    def rows_in(self, curve: int) -> Rows:
        return self.rows[self.bounds[curve] : self.bounds[curve + 1]]


def look_up(action: Action, fcurves: Sequence[FCurve]) -> Lookup:
    """Finds each key's record, also for a key that was pasted from another action."""
    table = table_of(action)
    floats, bounds = tags.read_floats(fcurves)
    found = tags.tags_in(floats)
    rows = table.rows_of(found)
    strays = np.flatnonzero((rows == 0) & (found != tags.UNTAGGED[0]) & (found != tags.UNTAGGED[1]))
    if not len(strays):
        return Lookup(table, rows, bounds, strays, strays)

    for other in _other_tables(action, found[strays]):
        theirs = other.rows_of(found[strays])
        table = table.joined(other.tags[theirs], other.records[theirs])
        strays = strays[theirs == 0]
        if not len(strays):
            break
    masks = tags.trusted_bits(floats[:, strays])
    lost, worn = [], []
    for mask in np.unique(masks).tolist():
        if mask.bit_count() < _FEWEST_BITS:
            continue
        keys = strays[masks == mask]
        parts, first, counts = np.unique(table.tags & mask, return_index=True, return_counts=True)
        at = np.searchsorted(parts, found[keys] & mask, side="right") - 1
        matched = (parts[at] == found[keys] & mask) & (counts[at] == 1) & (first[at] != 0)
        found[keys[matched]] = table.tags[first[at[matched]]]
        worn += keys[matched].tolist()
        lost += keys[~matched].tolist()
    return Lookup(table, table.rows_of(found), bounds, np.array(lost, int), np.array(worn, int))


def why_not_a_setting(name: str, value: object) -> str | None:
    if name not in SETTINGS:
        return f"there is no setting {name!r}; the settings are {', '.join(SETTINGS)}"
    lowest = LOWEST[SETTINGS.index(name)]
    if not isinstance(value, Real) or not lowest <= float(value) <= 1:
        return f"{name} must be from {lowest:g} to 1, not {value!r}"
    return None


def first_fault(records: Records) -> tuple[int, str] | None:
    """The first of these records that is out of range, and what is wrong with it."""
    settings = records[:, : len(SETTINGS)]
    wrong = ~((settings >= LOWEST) & (settings <= 1.0))
    if wrong.any():
        row, column = np.argwhere(wrong)[0].tolist()
        return row, str(why_not_a_setting(SETTINGS[column], settings[row, column].item()))
    rows = np.nonzero(~np.isfinite(records[:, TURN]))[0]
    return (int(rows[0]), "its turn is not finite") if len(rows) else None


def store_records(
    action: Action, changes: Sequence[tuple[FCurve, NDArray[np.intp], Records]]
) -> None:
    """Gives keys new records. Each change is a curve, its keys' positions, and their records."""
    stored.require_local(action)
    records = np.concatenate([change[2] for change in changes])
    fault = first_fault(records)
    if fault is not None:
        raise TCBError(f'Action "{action.name}": {fault[1]}')
    before = table_of(action)
    table, names = before.holding(records)
    if table is not before:
        store_table(action, table)
        _note_seen(names, records)
    start = 0
    for fcurve, positions, _ in changes:
        tags.write_tags(fcurve, positions, names[start : start + len(positions)])
        start += len(positions)


def store_settings(
    action: Action, fcurves: Iterable[FCurve], settings: ArrayLike, turns: ArrayLike | None = None
) -> None:
    """Tunes every key of a track whose curves all have the same n keys.

    `settings` is (n, 5) and `turns` is (n - 1, 3). Only a turn of 180° or more is stored, since
    the quaternions tell the others.
    """
    values = np.asarray(settings, np.float64)
    records = np.zeros((len(values), WIDTH))
    records[:, : len(SETTINGS)] = values
    if turns is not None:
        vectors = np.asarray(turns, np.float64).reshape(-1, 3)
        short = np.linalg.norm(vectors, axis=1, keepdims=True) < np.pi - 1e-3
        records[1:, TURN] = np.where(short, 0.0, vectors)
    store_records(action, [(fcurve, np.arange(len(records)), records) for fcurve in fcurves])


def gather(action: Action) -> Table:
    """Makes the action carry the records of its pasted keys. Returns the records in use."""
    fcurves = [fcurve for channels in all_channels(action) for fcurve in channels.fcurves]
    found = look_up(action, fcurves)
    if len(found.table.tags) > len(table_of(action).tags):
        store_table(action, found.table)
    curves = curves_with(found.worn, found.bounds)
    for curve in np.unique(curves).tolist():
        keys = found.worn[curves == curve]
        tags.write_tags(
            fcurves[curve], keys - found.bounds[curve], found.table.tags[found.rows[keys]]
        )
    return found.table.only(found.rows)


def may_gather(action: Action) -> bool:
    return stored.is_local(action) and stored.BAKE not in action and stored.is_readable(action)


def any_records() -> bool:
    return bool(_seen) or any(stored.KEYS in action for action in bpy.data.actions)


def remember(action: Action) -> None:
    """Keeps an action's records in memory, for keys that are pasted after it is gone."""
    if stored.KEYS in action and stored.is_readable(action):
        table = table_of(action)
        _note_seen(table.tags, table.records)


def tidy_file() -> None:
    """Leaves each action with just the records of its own keys."""
    if not any_records():
        return
    used = [(action, gather(action)) for action in bpy.data.actions if may_gather(action)]
    for action, table in used:
        if len(table.tags) < len(table_of(action).tags):
            remember(action)
            store_table(action, table)
