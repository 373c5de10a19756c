"""Gives the curves of a baked action their keys. Every step can be taken back."""

from collections.abc import Iterator
from contextlib import ExitStack

from bpy.types import ID, FCurve

from ...blender import curves
from ...blender.compat import SlotCurves
from ...blender.curves import CurveData, address_of, curves_at
from ...blender.data_paths import Address
from ...reading.tracks import resolve
from .targets import Target

FCurves = dict[Address, FCurve]

# Few enough for a prompt answer to Esc.
_KEYS_IN_A_STEP = 10_000


def _remove_curve(channels: SlotCurves, address: Address) -> None:
    fcurve = channels.find(*address)
    if fcurve is not None:
        channels.remove(fcurve)


def _restore_curves(channels: SlotCurves, replaced: list[CurveData], owner: ID) -> None:
    found = curves_at(channels, [data.address for data in replaced])
    for data in replaced:
        fcurve = found.get(data.address)
        if fcurve is None:
            fcurve = channels.new(*data.address, data.group)
            if resolve(owner, fcurve.data_path) is not None:
                fcurve.update_autoflags(owner)
        curves.write_flags(fcurve, data)
        curves.write_keys(fcurve, data, curves.read_baked([fcurve])[0])


def _inherited(channels: SlotCurves) -> FCurves:
    """The curves of a copy of the source. Of two for one channel, the later stays."""
    found: FCurves = {}
    fcurves, groups = channels.fcurves, channels.groups
    for fcurve in fcurves[:]:
        address = address_of(fcurve)
        if address in found:
            channels.remove(found.pop(address))
        found[address] = fcurve
    # A group goes with its last curve, so an empty one would not outlast a cancelled bake.
    for name in [group.name for group in groups if not group.channels]:
        groups.remove(groups[name])
    if found:
        # Blender skips a curve whose path it once failed to follow.
        fcurves.foreach_set("is_valid", [True] * len(found))
    return found


def _add_missing(
    target: Target, channels: SlotCurves, fcurves: FCurves, undo: ExitStack
) -> Iterator[int]:
    """Adds a curve for each that the samples have besides these.

    Blender looks through all curves for each new one, which is far quicker while they lie close
    together in memory. So all are made before any gets its keys.
    """
    missing = [data for at, data in target.samples[0].curves.items() if at not in fcurves]
    if missing:
        make = channels.maker()
        for data in missing:
            # New channels go as a whole when a bake is taken back.
            if target.manifest is not None:
                undo.callback(_remove_curve, channels, data.address)
            fcurves[data.address] = make(*data.address, data.group)
            curves.write_flags(fcurves[data.address], data)
            yield 0


def _fill(target: Target, fcurves: FCurves) -> Iterator[int]:
    """For new channels, whose curves have their source's flags."""
    samples, count, keys = target.samples[0], 0, 0
    for address in samples.rest:
        # It takes after another channel, also where the source has a curve without keys for it.
        curves.write_flags(fcurves[address], samples.curves[address])
    for address, data in samples.curves.items():
        curves.write_keys(fcurves[address], data)
        count, keys = count + 1, keys + len(data.keys["co"])
        if keys > _KEYS_IN_A_STEP:
            yield count
            count = keys = 0
    yield count


def _replace(
    target: Target, channels: SlotCurves, fcurves: FCurves, undo: ExitStack
) -> Iterator[int]:
    samples, changes = target.samples[0], []
    for address, data in samples.curves.items():
        before = target.old.get(address)
        dressed = before is not None and before.has_properties_of(data)
        if before is None or not dressed or before.digest != data.digest:
            changes.append((fcurves[address], data, before, dressed))
    yield len(samples.curves) - len(changes)
    replaced: list[CurveData] = []
    undo.callback(_restore_curves, channels, replaced, samples.binding.owner)
    for fcurve, data, before, dressed in changes:
        if before is not None:
            replaced.append(before)
        if not dressed:
            curves.write_flags(fcurve, data)
        curves.write_keys(fcurve, data, before)
        yield 1


def write_curves(
    target: Target, channels: SlotCurves, fcurves: FCurves, undo: ExitStack
) -> Iterator[int]:
    """Writes the curves that differ, and gathers all in `fcurves`. Yields counts of those done."""
    is_new = target.manifest is None
    fcurves |= _inherited(channels) if is_new else curves_at(channels, target.old)
    yield from _add_missing(target, channels, fcurves, undo)
    yield from _fill(target, fcurves) if is_new else _replace(target, channels, fcurves, undo)


def tidy_curves(target: Target, channels: SlotCurves, fcurves: FCurves, undo: ExitStack) -> None:
    """Regroups and removes curves. Taking that back loses their order, so no pause may follow."""
    samples, old = target.samples[0], target.old
    owner = samples.binding.owner
    # Hidden flags make a curve play whole numbers. A property can also stop being one.
    was_splined = frozenset() if target.manifest is None else target.manifest.splined
    for address in samples.rounded | (samples.splined - was_splined):
        fcurves[address].update_autoflags(owner)
    removed: list[CurveData] = []
    if old:
        undo.callback(_restore_curves, channels, removed, owner)
    for address, before in old.items():
        data = samples.curves.get(address)
        if data is None:
            removed.append(before)
            channels.remove(fcurves[address])
        elif data.group != before.group:
            undo.callback(channels.regroup, fcurves[address], before.group)
            channels.regroup(fcurves[address], data.group)
