"""Per-key settings on actions: finding a key's record, and storing one."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from numbers import Real

import bpy
import numpy as np
from bpy.types import Action, FCurve
from numpy.typing import ArrayLike, NDArray

from ..blender.compat import slot_of, slots_in
from ..blender.curves import SAME_FRAME, address_of, curves_with, key_array
from ..blender.slot_keys import TAG_FIELDS, SlotKeys
from ..caches import Cache, Reset, caches
from ..errors import TCBError
from . import last_seen, stored, tags
from .marks import Marks
from .record_table import LOWEST, MARKS, SETTINGS, SPLINE_WIDTH, TURN, WIDTH, Records, Rows, Table


@dataclass
class _Remembered(Cache):
    """A key in Blender's clipboard can outlive its action and its file."""

    dropped_by = Reset.UNREGISTER
    records: dict[int, bytes] = field(default_factory=dict)


class _Parsed(Cache):
    """The last table that was slow to read. Nobody may change it."""

    table = Table()


_LARGE_TABLE = 1000
_UNTUNED = Table()
# With fewer bits than this, part of a tag would too often match a stranger's record.
_FEWEST_BITS = 12


def _keep_parsed(table: Table) -> None:
    if len(table.tags) > _LARGE_TABLE:
        caches[_Parsed].table = table


def table_of(action: Action) -> Table:
    group = stored.read(action, stored.KEYS)
    if group is None:
        return _UNTUNED
    try:
        names = np.array(group["tags"], np.int32).view(np.uint32)
        known = caches[_Parsed].table
        # A record never changes, so the same tags mean the same table.
        if np.array_equal(known.tags, names):
            return known
        records = np.zeros((len(names), WIDTH))
        records[:, :SPLINE_WIDTH] = np.array(group["records"]).reshape((len(names), SPLINE_WIDTH))
        if "marks" in group:
            records[:, SPLINE_WIDTH:] = np.array(group["marks"]).reshape((len(names), -1))
    except (KeyError, TypeError, ValueError) as error:
        raise stored.damaged(action, stored.KEYS) from error
    if not len(names) or names[0] or (names[1:] <= names[:-1]).any():
        raise stored.damaged(action, stored.KEYS)
    table = Table(names, records)
    _keep_parsed(table)
    return table


def store_table(action: Action, table: Table) -> None:
    if len(table.tags) > 1:
        values = {
            "tags": table.tags.view(np.int32),
            "records": table.records[:, :SPLINE_WIDTH].ravel(),
        }
        if table.marks.any():
            values["marks"] = table.records[:, SPLINE_WIDTH:].ravel()
        stored.write(action, stored.KEYS, values)
        _keep_parsed(table)
    elif stored.KEYS in action:
        del action[stored.KEYS]


def _note_seen(names: tags.Tags, records: Records) -> None:
    caches[_Remembered].records.update(zip(names.tolist(), map(bytes, records), strict=True))


def _other_tables(action: Action, wanted: tags.Tags) -> Iterator[Table]:
    for other in bpy.data.actions:
        if stored.KEYS in other and other != action and stored.is_readable(other):
            yield table_of(other)
    seen = caches[_Remembered].records
    names = [name for name in np.unique(wanted).tolist() if name in seen]
    records = np.frombuffer(b"".join(seen[name] for name in names)).reshape(-1, WIDTH)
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

    @property
    def marks(self) -> Marks:
        return self.table.marks[self.rows]

    def records_at(self, keys: NDArray[np.intp]) -> Records:
        return self.table.records.take(self.rows[keys], axis=0)


def _tags_last_seen(
    action: Action, fcurves: Sequence[FCurve], found: tags.Tags, bounds: list[int], keys: Rows
) -> tags.Tags:
    """For these keys, the tag that was on their frame and has since gone missing, else 0."""
    result, curves = np.zeros(len(keys), np.uint32), curves_with(keys, bounds)
    slots = {slot: last_seen.TunedKeys(slot) for slot in slots_in(action)}
    for curve in np.unique(curves).tolist() if any(slots.values()) else ():
        fcurve, mine = fcurves[curve], np.flatnonzero(curves == curve)
        noted = slots[slot_of(fcurve)].get(address_of(fcurve))
        if noted is not None:
            frames = key_array(fcurve.keyframe_points, "co")[keys[mine] - bounds[curve], 0]
            before = tags_on(frames, *noted)
            now = found[bounds[curve] : bounds[curve + 1]]
            missing = [(now == tag).sum() < (noted[1] == tag).sum() for tag in before]
            result[mine] = np.where(missing, before, 0)
    return result


def tags_on(
    frames: NDArray[np.float32], noted_frames: NDArray[np.float32], noted: tags.Tags
) -> tags.Tags:
    """The noted tag on each of these frames, or 0."""
    order = np.argsort(noted_frames)
    at = order[np.searchsorted(noted_frames[order], frames - SAME_FRAME).clip(max=len(order) - 1)]
    found: tags.Tags = noted[at] * (np.abs(noted_frames[at] - frames) < SAME_FRAME)
    return found


def look_up(action: Action, keys: SlotKeys) -> Lookup:
    """Finds each key's record, also for a key that was pasted from another action."""
    if keys.records is None:
        keys.records = _look_up(action, keys.fcurves, tags.floats_of(keys), keys.bounds)
    found: Lookup = keys.records
    return found


def _look_up(
    action: Action, fcurves: Sequence[FCurve], floats: tags.Floats, bounds: list[int]
) -> Lookup:
    table = table_of(action)
    if len(table.tags) == 1 and tags.are_all_pristine(floats):
        nothing = np.zeros(0, np.intp)
        return Lookup(table, np.zeros(bounds[-1], np.intp), bounds, nothing, nothing)
    found = tags.tags_in(floats)
    rows = table.rows_of(found)
    strays = np.flatnonzero(rows == 0)
    strays = strays[~tags.is_pristine(floats[:, strays])]
    if not len(strays):
        return Lookup(table, rows, bounds, strays, strays)

    for other in _other_tables(action, found[strays]):
        theirs = other.rows_of(found[strays])
        table = table.joined(other.tags[theirs], other.records[theirs])
        strays = strays[theirs == 0]
        if not len(strays):
            break
    before = _tags_last_seen(action, fcurves, found, bounds, strays)
    # A pasted key whose record is gone has not inherited the settings of the key that it replaced.
    known = (table.rows_of(before) != 0) & tags.could_have_had(floats[:, strays], before)
    found[strays[known]] = before[known]
    lost, worn, strays = [], strays[known].tolist(), strays[~known]
    strays = strays[~tags.is_untagged(found[strays])]
    masks = tags.trusted_bits(floats[:, strays])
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


def put_records(action: Action, keys: SlotKeys, where: NDArray[np.intp], records: Records) -> None:
    """Gives these of the keys new records."""
    stored.require_local(action)
    fault = first_fault(records)
    if fault is not None:
        raise TCBError(f'Action "{action.name}": {fault[1]}')
    old = look_up(action, keys)
    table, names = old.table.holding(records)
    if len(table.tags) > len(table_of(action).tags):
        store_table(action, table)
        distinct, firsts = np.unique(names, return_index=True)
        _note_seen(distinct, records[firsts])
    tags.write_floats(keys, tags.with_tags(keys.fcurves, tags.floats_of(keys), where, names))
    rows = table.rows_of(old.table.tags)[old.rows]
    rows[where] = table.rows_of(names)
    unsure = (np.setdiff1d(some, where) if len(some) else some for some in (old.lost, old.worn))
    keys.records = Lookup(table, rows, keys.bounds, *unsure)
    note_keys(action, keys, keys.curves_with(where))
    last_seen.note_slots(action)


def store_records(
    action: Action, changes: Sequence[tuple[FCurve, NDArray[np.intp], Records]]
) -> None:
    """`put_records`, where each change is a curve, its keys' positions, and their records."""
    keys = SlotKeys([fcurve for fcurve, _, _ in changes])
    where = [at + start for (_, at, _), start in zip(changes, keys.bounds, strict=False)]
    put_records(action, keys, np.concatenate(where), np.concatenate([new for *_, new in changes]))


def put_marks(action: Action, keys: SlotKeys, marks: Marks) -> None:
    """Gives all the keys these marks."""
    found = look_up(action, keys)
    where = np.flatnonzero(marks != found.marks)
    if len(where):
        records = found.records_at(where)
        records[:, MARKS] = marks[where]
        put_records(action, keys, where, records)


def restore_on_failure(action: Action, keys: SlotKeys, undo: ExitStack) -> None:
    """Has these keys get their records back."""
    if stored.SEEN not in action:
        undo.callback(action.pop, stored.SEEN, None)
    undo.callback(last_seen.note_slots, action)
    undo.callback(lambda: note_keys(action, SlotKeys(keys.fcurves)))
    undo.callback(store_table, action, table_of(action))
    keys.restore_on_failure(TAG_FIELDS, undo)


def note_keys(action: Action, keys: SlotKeys, numbers: Iterable[int] | None = None) -> None:
    """Notes where the tagged keys of these curves, or of all, are."""
    found = look_up(action, keys)
    tagged = np.flatnonzero(found.rows)
    frames, names = keys["co"][tagged, 0], found.table.tags[found.rows[tagged]]
    noted = {slot: last_seen.TunedKeys(slot) for slot in slots_in(action)}
    only, cuts = (
        next(iter(noted.values())) if len(noted) == 1 else None,
        tagged.searchsorted(keys.bounds).tolist(),
    )
    for number in range(len(keys.fcurves)) if numbers is None else numbers:
        own = slice(cuts[number], cuts[number + 1])
        slot_notes = noted[slot_of(keys.fcurves[number])] if only is None else only
        slot_notes.note(keys.addresses[number], frames[own], names[own])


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


def any_remembered() -> bool:
    return bool(caches[_Remembered].records)


def remember(action: Action) -> None:
    """Keeps an action's records in memory, for keys that are pasted after it is gone."""
    if stored.KEYS in action and stored.is_readable(action):
        table = table_of(action)
        _note_seen(table.tags, table.records)
