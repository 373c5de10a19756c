"""The one writer of derived curves: those of a bake, of an export's clip, and of Exact."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack

from bpy.types import ID, FCurve

from ..blender import curves
from ..blender.compat import SlotCurves
from ..blender.curves import CurveData, address_of, curves_at
from ..blender.data_paths import Address
from ..reading.tracks import resolve

FCurves = dict[Address, FCurve]
Curves = Mapping[Address, CurveData]
# Few enough for a prompt answer to Esc.
_KEYS_IN_A_STEP = 10_000


def _restore_curves(slot: SlotCurves, replaced: list[CurveData], owner: ID) -> None:
    found = curves_at(slot, [data.address for data in replaced])
    for data in replaced:
        fcurve = found.get(data.address)
        if fcurve is None:
            fcurve = slot.new(*data.address, data.group)
            if resolve(owner, fcurve.data_path) is not None:
                fcurve.update_autoflags(owner)
        curves.write_flags(fcurve, data)
        curves.write_keys(fcurve, data, curves.read_baked([fcurve])[0])


def inherited_curves(slot: SlotCurves) -> FCurves:
    """The curves of a copy of the source. Of two for one channel, the later stays."""
    found: FCurves = {}
    fcurves, groups = slot.fcurves, slot.groups
    for fcurve in fcurves[:]:
        address = address_of(fcurve)
        if address in found:
            slot.remove(found.pop(address))
        found[address] = fcurve
    # A group goes with its last curve, so an empty one would not outlast a cancelled bake.
    for name in [group.name for group in groups if not group.channels]:
        groups.remove(groups[name])
    if found:
        # Blender skips a curve whose path it once failed to follow.
        fcurves.foreach_set("is_valid", [True] * len(found))
    return found


def write_curves(
    owner: ID,
    slot: SlotCurves,
    new: Curves,
    fcurves: FCurves,
    undo: ExitStack,
    old: Curves | None = None,
    flagged: Collection[Address] = (),
) -> Iterator[int]:
    """Writes the curves that differ, and adds to `fcurves`. Yields counts of those that are done.

    With `old`, which is what they hold now, each step can be taken back. The curves in `flagged`
    have the right flags already.
    """
    replaced: list[CurveData] = []
    missing = [data for address, data in new.items() if address not in fcurves]
    # Blender looks through all curves for each new one, which is far quicker while they lie close
    # together in memory. So all are made before any gets its keys.
    make = slot.maker() if missing else None
    for data in missing:
        assert make is not None
        if old is not None:
            undo.callback(curves.remove_curve, slot, data.address)
        fcurves[data.address] = make(*data.address, data.group)
        curves.write_flags(fcurves[data.address], data)
        yield 0
    if old:
        undo.callback(_restore_curves, slot, replaced, owner)
    count = keys = 0
    for address, data in new.items():
        before, count = old.get(address) if old else None, count + 1
        is_alike = before is not None and before.has_properties_of(data)
        if before is not None:
            if is_alike and before.digest == data.digest:
                continue
            replaced.append(before)
        if not is_alike and address not in flagged:
            curves.write_flags(fcurves[address], data)
        curves.write_keys(fcurves[address], data, before)
        keys += len(data.keys["co"])
        if keys > _KEYS_IN_A_STEP or old:
            yield count
            count = keys = 0
    if count:
        yield count


def tidy_curves(
    owner: ID, slot: SlotCurves, new: Curves, fcurves: FCurves, old: Curves, undo: ExitStack
) -> None:
    """Regroups and removes curves. Taking that back loses their order, so no pause may follow."""
    removed: list[CurveData] = []
    if old:
        undo.callback(_restore_curves, slot, removed, owner)
    for address, before in old.items():
        data = new.get(address)
        if data is None:
            removed.append(before)
            slot.remove(fcurves[address])
        elif data.group != before.group:
            undo.callback(slot.regroup, fcurves[address], before.group)
            slot.regroup(fcurves[address], data.group)
