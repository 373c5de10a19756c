"""Writes finished plans into their actions. Every step can be taken back."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import bpy
from bpy.types import ID, Action

from .. import compat, nla
from ..compat import Channels
from ..curves import address_of
from ..paths import Address, label_of
from ..reading.tracks import resolve
from ..report import Baked, Note, Report
from ..storage import marks, stored
from ..undo import change
from . import extras
from .curve_writing import tidy_curves, write_curves
from .plan import Plan
from .renames import layout_of
from .targets import Destination, Target, has_our_name, name_for


def _make_action(destination: Destination, undo: ExitStack) -> Action:
    """A copy of the source's slots, whose keys are then replaced.

    Making n curves one by one takes Blender a time that grows as n², and copying them does not.
    """
    source = destination.source
    # The copy of an override would be an override too, whose keys Blender does not save.
    action = source.copy() if source.override_library is None else bpy.data.actions.new(source.name)
    undo.callback(bpy.data.actions.remove, action)
    action.name = name_for(source)
    for name in stored.GROUPS:
        action.pop(name, None)
    # Other add-ons' properties, which from Blender 5.0 on no later bake would keep up to date.
    for prop in action.bl_rna.properties:
        if prop.is_runtime:
            action.property_unset(prop.identifier)
    for channels in compat.all_channels(action):
        if channels.handle in destination.taken:
            destination.copied[channels.handle] = channels
        else:
            compat.remove_channels(channels)
    marks.new_mark(action, source)
    return action


def _channels_for(target: Target, undo: ExitStack) -> Channels:
    destination, binding = target.destination, target.plans[0].binding
    if destination.action is None:
        destination.action = _make_action(destination, undo)
    channels = target.channels or destination.copied.get(binding.source.handle)
    if channels is None:
        channels = compat.new_channels(destination.action, binding.owner, like=binding.source)
        undo.callback(compat.remove_channels, channels)
    return channels


def claim_name(action: Action, source: Action, undo: ExitStack) -> None:
    """Names a baked action after its source, unless the animator has named it."""
    if has_our_name(action):
        if not action.name.startswith(name_for(source)):
            change(undo, action, "name", name_for(source))
        _stamp(action, action.name, undo)


def _stamp(action: Action, name: str, undo: ExitStack) -> None:
    # The mark is looked up each time, since taking a bake back may have replaced it.
    def write(value: str) -> None:
        marks.mark_of(action)["name"] = value

    undo.callback(write, marks.mark_of(action).get("name", ""))
    write(name)


def spare(action: Action, owner: ID, undo: ExitStack) -> Note:
    """Makes sure that a hand-edited action outlives the file's next save, and is not reused."""
    change(undo, action, "use_fake_user", True)
    _stamp(action, "", undo)
    return Note(owner.name, "", f'"{action.name}" was edited by hand, so it is kept as it is')


def _part_for(target: Target, channels: Channels) -> marks.Part:
    """The record of the slot as it now stands: the plan, and what an update did not touch."""
    plan, before, old = target.plans[0], target.part, target.old
    digests = {address: data.digest for address, data in plan.curves.items()}
    splined, rest, report = frozenset(plan.splined), plan.rest, plan.report
    keys = sum(result.keys for result in plan.results.values())
    tracks, layout = None, layout_of(plan.fcurves)
    if before is not None and plan.paths is not None:
        layout = before.source_layout
        replaced = before.splined.intersection(old)
        if splined == replaced and plan.curves.keys() == old.keys():
            splined, tracks = before.splined, before.report.baked[0].tracks
        else:
            splined |= before.splined - replaced
        digests = before.digests | digests
        rest = {at: value for at, value in before.rest.items() if at not in old} | rest
        keys += before.report.keys - sum(len(old[address].keys["co"]) for address in replaced)
        report = before.report.without({label_of(path) for path, _ in (*old, *plan.curves)})
        report.extend(plan.report)
    if tracks is None:
        digests = {address: digests[address] for address in map(address_of, channels.fcurves)}
        tracks = tuple(dict.fromkeys([at[0] for at in digests if at in splined]))
    source = plan.binding.source
    baked = Baked(plan.binding.owner.name, source.action.name, channels.action.name, tracks, keys)
    return marks.Part(
        source_slot=source.handle,
        options=plan.options,
        digests=digests,
        splined=splined,
        rest=rest,
        retimed=plan.is_retimed,
        source_layout=layout,
        muted_groups=extras.count_muted(channels),
        report=replace(report, baked=[baked]),
    )


def write_target(target: Target, undo: ExitStack) -> Iterator[int]:
    """Writes the curves, and after each yields how many more are done."""
    channels = target.channels = _channels_for(target, undo)
    if target.plans[0].paths is None:
        extras.keep_groups(channels, undo)
    target.fcurves = yield from write_curves(target, channels, undo)


def complete_target(target: Target, undo: ExitStack) -> None:
    """Writes all that goes with the curves."""
    plan, channels = target.plans[0], target.channels
    assert channels is not None
    source, action = plan.binding.source, channels.action
    tidy_curves(target, channels, undo)
    marks.keep_part(channels, undo)
    if plan.paths is None:
        extras.copy_groups(source, channels)
        extras.copy_action_extras(source.action, action, undo)
        marks.mark_of(action)["extras"] = extras.checksum(action)
        claim_name(action, source.action, undo)
    target.written = _part_for(target, channels)
    marks.write_part(channels, target.written)


def restore_rest(owner: ID, rest: dict[Address, float], undo: ExitStack) -> None:
    """Gives channels that lose their baked curve the values that they had before it."""
    for (path, index), value in rest.items():
        if resolve(owner, path) is not None:
            values = owner.path_resolve(path)
            undo.callback(values.__setitem__, index, values[index])
            values[index] = value


def assign(owner: ID, old: Channels, new: Channels, undo: ExitStack) -> None:
    undo.callback(nla.assign, owner, old)
    nla.assign(owner, new)


def hand_over(target: Target, plan: Plan, undo: ExitStack) -> Report:
    """Has the plan's owner play what was written. Returns the owner's report."""
    assert target.channels is not None and target.written is not None
    binding, written = plan.binding, target.written
    assign(binding.owner, binding.assigned, target.channels, undo)
    lost = {at: value for at, value in plan.overwritten.items() if at not in written.digests}
    restore_rest(binding.owner, lost, undo)
    return replace(plan.report, baked=[replace(written.report.baked[0], owner=binding.owner.name)])
