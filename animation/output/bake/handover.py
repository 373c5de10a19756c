"""Writes finished samples into their actions. Every step can be taken back."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import replace

import bpy
from bpy.types import ID, Action

from ...bindings import Binding
from ...blender import compat, nla
from ...blender.compat import SlotCurves
from ...blender.curves import address_of, curves_at
from ...blender.data_paths import label_of
from ...blender.undo import Undo, change
from ...blender.values import restore_rest
from ...reading.stamps import stamps_of
from ...report import Baked, Report
from ...sampling.samples import Samples
from ...storage import live_track, manifests, stored, ties
from .. import writer
from ..writer import FCurves
from . import action_settings
from .hand_edits import is_edited, spare
from .moved_curves import layout_of
from .naming import claim_name, name_for
from .targets import Destination, Target


def _registered_properties() -> list[str]:
    return [prop.identifier for prop in Action.bl_rna.properties if prop.is_runtime]


def _make_action(destination: Destination, registered: list[str], undo: ExitStack) -> Action:
    """A copy of the source's slots, whose keys are then replaced.

    Making n curves one by one takes Blender a time that grows as n², and copying them does not.
    """
    source = destination.source
    # The copy of an override would be an override too, whose keys Blender does not save.
    is_copy = source.override_library is None
    action = source.copy() if is_copy else bpy.data.actions.new(source.name)
    undo.callback(bpy.data.actions.remove, action)
    action.name = name_for(source)
    for name in stored.GROUPS:
        # `pop` would first turn every record into Python's numbers.
        if name in action:
            del action[name]
    # Other add-ons' properties, which from Blender 5.0 on no later bake would keep up to date.
    for name in registered:
        action.property_unset(name)
    for channels in compat.slots_in(action) if is_copy else ():
        if channels.handle in destination.taken:
            destination.copied[channels.handle] = channels
        else:
            compat.remove_slot(channels)
    manifests.new_mark(action, source)
    return action


def _channels_for(target: Target, registered: list[str], undo: ExitStack) -> SlotCurves:
    destination, binding = target.destination, target.samples[0].binding
    if destination.action is None:
        destination.action = _make_action(destination, registered, undo)
    channels = target.channels or destination.copied.get(binding.source.handle)
    if channels is None:
        channels = compat.new_slot(destination.action, binding.owner, like=binding.source)
        undo.callback(compat.remove_slot, channels)
    return channels


def _write_curves(
    target: Target, slot: SlotCurves, fcurves: FCurves, undo: ExitStack
) -> Iterator[int]:
    samples, is_new = target.samples[0], target.manifest is None
    fcurves |= writer.inherited_curves(slot) if is_new else curves_at(slot, target.old)
    # A channel without keys takes after another, also where the source has a curve for it.
    flagged = fcurves.keys() - samples.rest.keys() if is_new else ()
    # A new slot goes as a whole when a bake is taken back.
    old = None if is_new else target.old
    owner = samples.binding.owner
    return writer.write_curves(owner, slot, samples.curves, fcurves, undo, old, flagged)


def _tidy_curves(target: Target, slot: SlotCurves, fcurves: FCurves, undo: ExitStack) -> None:
    samples, owner = target.samples[0], target.samples[0].binding.owner
    # Hidden flags make a curve play whole numbers. A property can also stop being one.
    was_splined = frozenset() if target.manifest is None else target.manifest.splined
    for address in samples.rounded | (samples.splined - was_splined):
        fcurves[address].update_autoflags(owner)
    writer.tidy_curves(owner, slot, samples.curves, fcurves, target.old, undo)


def _manifest_for(target: Target, slot: SlotCurves, fcurves: FCurves) -> manifests.Manifest:
    """The record of the slot as it now stands: the samples, and what an update did not touch."""
    samples, before, old = target.samples[0], target.manifest, target.old
    digests, splined, rest, report = samples.digests, samples.splined, samples.rest, samples.report
    written = [each.keys["co"] for track in samples.tracks.values() for each in track.channels]
    keys = sum(map(len, written))
    tracks, layout = None, layout_of(samples.reading.fcurves)
    span: tuple[float, ...] = ()
    if written:
        span = min([co.item(0, 0) for co in written]), max([co.item(-1, 0) for co in written])
    stamps = stamps_of(samples.binding, samples.reading.keys, samples.reading.paths)
    of_clip: int | None = action_settings.clip_checksum(samples.binding)
    if before is not None and samples.reading.paths is not None:
        layout, span = before.source_layout, before.span
        of_clip, stamps = before.clip_checksum, before.stamps | stamps
        replaced = before.splined.intersection(old)
        if splined == replaced and samples.curves.keys() == old.keys():
            splined, tracks = before.splined, before.report.baked[0].tracks
        else:
            splined |= before.splined - replaced
        digests = before.digests | digests
        rest = {at: value for at, value in before.rest.items() if at not in old} | rest
        keys += before.report.keys - sum(len(old[address].keys["co"]) for address in replaced)
        report = before.report.without({label_of(path) for path, _ in (*old, *samples.curves)})
        report.extend(samples.report)
    if tracks is None:
        if not (target.is_copy and list(fcurves) == list(digests) and not samples.rest):
            digests = {address: digests[address] for address in map(address_of, slot.fcurves)}
        tracks = tuple(dict.fromkeys([at[0] for at in digests if at in splined]))
    source = samples.binding.source
    baked = Baked(samples.binding.owner.name, source.action.name, slot.action.name, tracks, keys)
    return manifests.Manifest(
        options=samples.reading.options,
        digests=digests,
        splined=splined,
        rest=rest,
        retimed=samples.reading.is_retimed,
        source_layout=layout,
        muted_groups=action_settings.count_muted(slot),
        report=report.of(baked),
        span=span,
        clip_checksum=of_clip,
        stamps=stamps,
        all_clips=bool(samples.binding.held) or (before is not None and before.all_clips),
    )


def _complete(
    target: Target, slot: SlotCurves, fcurves: FCurves, undo: ExitStack
) -> manifests.Manifest:
    """Writes all that goes with the curves."""
    samples = target.samples[0]
    source, action = samples.binding.source, slot.action
    is_whole = samples.reading.paths is None
    _tidy_curves(target, slot, fcurves, undo)
    # An action that Blender has merged the bake into keeps its own name, markers and range.
    at_home = is_whole and (target.is_copy or manifests.home_of(action) == source.action)
    if not target.is_copy:
        manifests.restore_manifest_on_failure(slot, undo)
        if is_whole:
            action_settings.copy_groups(source, slot)
        if at_home:
            action_settings.copy_action_settings(source.action, action, undo)
            claim_name(action, source.action, undo)
    if at_home:
        mark = manifests.mark_of(action)
        mark["extras"] = action_settings.checksum(action)
        if source.action.use_fake_user and not action.use_fake_user:
            change(undo, action, "use_fake_user", True)
            mark["fake_user"] = True
    manifest = _manifest_for(target, slot, fcurves)
    manifests.write_manifest(slot, source, manifest)
    return manifest


def assign(owner: ID, old: SlotCurves, new: SlotCurves, undo: ExitStack) -> None:
    undo.callback(nla.assign, owner, old)
    nla.assign(owner, new)


def put_in_place(binding: Binding, new: SlotCurves, undo: ExitStack) -> None:
    if binding.held:
        nla.replace(binding.owner, binding.held, new, undo)
    else:
        assign(binding.owner, binding.assigned, new, undo)


def untie_others(owner: ID, source: SlotCurves, bake: SlotCurves | None, undo: ExitStack) -> None:
    """Lets go of the owner's other bakes of this source, but for those in its strips."""
    for tie in ties.ties_of(owner):
        old = tie.bake
        if tie.source == source and old and old != bake and old not in ties.clips_in_strips(owner):
            unprotected = stored.is_local(old.action) and not old.action.use_fake_user
            if unprotected and manifests.entry_of(old) is not None and is_edited(old):
                spare(old.action, owner, undo)
            ties.untie(owner, tie, undo)


def _hand_over(
    samples: Samples, slot: SlotCurves, manifest: manifests.Manifest, undo: Undo
) -> None:
    """Has the owner play what was written."""
    binding = samples.binding
    if binding.source == compat.assigned_slot(binding.owner):
        live_track.stop(binding.owner, binding.source, undo)
    overwritten = samples.reading.overwritten.items() if binding.is_current else ()
    put_in_place(binding, slot, undo)
    untie_others(binding.owner, binding.source, slot, undo)
    ties.tie(binding.owner, binding.source, slot, undo)
    restore_rest(
        binding.owner, {at: v for at, v in overwritten if at not in manifest.digests}, undo
    )


def write(targets: list[Target], undo: Undo) -> Generator[float, None, Report]:
    """The last stage of a bake. Yields how much is done, from 0 to 1."""
    count = max(sum(len(target.samples[0].curves) for target in targets), 1)
    done, written, registered = 0, [], _registered_properties()
    for target in targets:
        channels = _channels_for(target, registered, undo)
        if target.samples[0].reading.paths is None and not target.is_copy:
            action_settings.restore_groups_on_failure(channels, undo)
        fcurves: FCurves = {}
        for more in _write_curves(target, channels, fcurves, undo):
            done += more
            yield done / count
        written.append((target, channels, fcurves))
    # What follows cannot be taken back in its order, so it has no pause.
    report = Report()
    for target, channels, fcurves in written:
        manifest = _complete(target, channels, fcurves, undo)
        for samples in target.samples:
            _hand_over(samples, channels, manifest, undo)
            baked, owner = manifest.report.baked[0], samples.binding.owner.name
            own = baked if baked.owner == owner else replace(baked, owner=owner)
            report.extend(samples.report.of(own))
    return report


def write_loose(samples: Samples, undo: ExitStack) -> SlotCurves:
    """Writes an ordinary action that no owner plays, and that goes when the stack is closed."""
    source = samples.binding.source
    target = Target([samples], Destination(source.action, taken={source.handle}))
    channels = _channels_for(target, _registered_properties(), undo)
    del channels.action[stored.BAKE]
    channels.action.use_fake_user = False
    fcurves: FCurves = {}
    for _ in _write_curves(target, channels, fcurves, undo):
        pass
    _tidy_curves(target, channels, fcurves, undo)
    action_settings.copy_groups(source, channels)
    action_settings.copy_action_settings(source.action, channels.action, undo)
    return channels
