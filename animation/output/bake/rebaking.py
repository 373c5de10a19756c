"""Brings a baked action up to date after a change to some of its source's settings."""

from collections.abc import Collection, Generator
from dataclasses import replace

from bpy.types import Object

from ...bindings import Binding, binding_of, find_bindings, leader_of
from ...blender.slot_keys import SlotKeys
from ...blender.undo import Undo, all_or_nothing
from ...reading.source import Reading, read_source
from ...reading.splines import PATH, pace_of
from ...reading.stamps import differing, stamps_of
from ...sampling.samples import sample
from ...storage import manifests, stored
from . import baking
from .hand_edits import read_unedited
from .handover import write
from .targets import Destination, Target


def read_as_before(
    binding: Binding,
    manifest: manifests.Manifest,
    paths: Collection[str] | None,
    keys: SlotKeys | None = None,
) -> Reading:
    """With the options of the last bake, which may have been given for that call alone."""
    chosen = None
    if manifest.options.only_selected_bones:
        chosen = {path for path, _ in manifest.splined}.__contains__
    reading = read_source(binding, manifest.options, paths, chosen, manifest.rest, keys)
    if manifest.retimed and not isinstance(binding.owner, Object):
        leader = binding_of(leader_of(binding.owner))
        leading = leader and manifests.manifest_of(leader.assigned)
        if leader and leading and leading.retimed:
            pace = pace_of(leader, leading.options)
            return replace(reading, pace=pace, pace_options=leading.options)
    return reading


def _read_whole(binding: Binding, with_data: bool) -> Generator[float, None, list[Reading]]:
    readings = []
    for each in find_bindings(binding.owner) if with_data else [binding]:
        manifest = manifests.manifest_of(each.assigned)
        if manifest is not None and (each.owner == binding.owner or manifest.retimed):
            readings.append(read_as_before(each, manifest, None))
            yield 0.0
    return readings


def _update(
    binding: Binding,
    manifest: manifests.Manifest,
    paths: Collection[str],
    keys: SlotKeys,
    undo: Undo,
) -> None:
    retimes = manifest.retimed and PATH in paths and isinstance(binding.owner, Object)
    if not retimes and stored.is_local(binding.assigned.action):
        reading = read_as_before(binding, manifest, paths, keys)
        old = read_unedited(
            binding.assigned, manifest, {*paths, *(path for path, _ in reading.fcurves)}
        )
        if old is not None:
            samples = baking.run_to_end(sample([reading]))
            destination = Destination(binding.source.action, binding.assigned.action)
            target = Target(samples, destination, binding.assigned, manifest, old)
            baking.run_to_end(write([target], undo))
            return
    baking.run_to_end(baking.read_sample_write(_read_whole(binding, retimes), undo, is_update=True))


def follow(binding: Binding, keys: SlotKeys, paths: Collection[str] | None) -> None:
    """Bakes those of these tracks again that have changed, and any whose timing hangs on them."""
    manifest = manifests.manifest_of(binding.assigned)
    if manifest is not None and binding.is_baked:
        stale = differing(stamps_of(binding, keys, paths), manifest.stamps, paths)
        if stale:
            with all_or_nothing() as undo:
                _update(binding, manifest, stale, keys, undo)
