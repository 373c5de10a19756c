"""Chooses the action that each result goes into, so that nothing of anyone's is overwritten."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import bpy
from bpy.types import Action

from ..bindings import source_of
from ..blender import compat
from ..blender.compat import Channels
from ..blender.curves import CurveData, curves_at, read_baked, read_curve
from ..blender.paths import Address
from ..reading.source import Reading
from ..sampling.samples import Samples
from ..storage import manifests, stored
from . import action_settings

SUFFIX = ".baked"
_OUR_NAME = re.compile(re.escape(SUFFIX) + r"(\.\d+)?$")


@dataclass
class Destination:
    """A baked action. It is None until it has been made."""

    source: Action
    action: Action | None = None
    # The handles of the source's slots whose results this bake puts here.
    taken: set[int] = field(default_factory=set)
    # Their copies, if this bake made the action from the source.
    copied: dict[int, Channels] = field(default_factory=dict)


@dataclass(frozen=True)
class Target:
    """Where the equal samples of some owners go, and what is there now."""

    samples: list[Samples]
    destination: Destination
    channels: Channels | None = None
    manifest: manifests.Manifest | None = None
    old: dict[Address, CurveData] = field(default_factory=dict)


def name_for(source: Action) -> str:
    """`<source>.baked`, cut so that Blender can add a number without losing the ending."""
    room = compat.MAX_NAME_BYTES - len(SUFFIX) - len(".001")
    return str(source.name.encode()[:room].decode(errors="ignore") + SUFFIX)


def has_our_name(action: Action) -> bool:
    return _OUR_NAME.search(action.name) is not None


def reusable_actions() -> dict[Action, list[Action]]:
    """Each source's baked actions. A copy or a renamed one is somebody's backup, and left out."""
    found = defaultdict(list)
    for action in bpy.data.actions:
        if stored.BAKE in action and stored.is_local(action) and stored.is_readable(action):
            mark = manifests.mark_of(action)
            if mark.get("name") == action.name:
                found[mark.get("source")].append(action)
    return found


def baked_channels(action: Action, source: Channels) -> Channels | None:
    """The slot of a baked action that holds the result of these source channels."""
    baked = (each for each in compat.all_channels(action) if manifests.entry_of(each) is not None)
    return next((each for each in baked if source_of(each) == source), None)


def has_edited_settings(action: Action) -> bool:
    return bool(manifests.mark_of(action).get("extras") != action_settings.checksum(action))


def read_unedited(
    channels: Channels, manifest: manifests.Manifest, paths: Collection[str] | None = None
) -> dict[Address, CurveData] | None:
    """The baked curves of all tracks or of some, or None if they are not as they were written."""
    if has_edited_settings(channels.action) or len(channels.fcurves) != len(manifest.digests):
        return None
    if action_settings.count_muted(channels) != manifest.muted_groups:
        return None
    addresses = [at for at in manifest.digests if paths is None or at[0] in paths]
    fcurves = curves_at(channels, addresses)
    splined = [fcurve for at, fcurve in fcurves.items() if at in manifest.splined]
    copied = [fcurve for at, fcurve in fcurves.items() if at not in manifest.splined]
    curves = {data.address: data for data in (*read_baked(splined), *map(read_curve, copied))}
    as_written = all(data.digest == manifest.digests[at] for at, data in curves.items())
    return curves if as_written and len(curves) == len(addresses) else None


def is_edited(channels: Channels) -> bool:
    manifest = manifests.manifest_of(channels)
    return manifest is None or read_unedited(channels, manifest) is None


def _alike(all_samples: list[Samples]) -> list[list[Samples]]:
    """Samples with one source and one result go together, and their owners go on sharing."""
    groups = defaultdict(list)
    for samples in all_samples:
        digests = tuple(curve.digest for curve in samples.curves.values())
        groups[samples.binding.source, digests, tuple(samples.rest.items())].append(samples)
    return list(groups.values())


class Chooser:
    """Finds targets for the samples of one bake, and notes the edited actions that it spares."""

    def __init__(self, readings: list[Reading], is_update: bool) -> None:
        self.edited: dict[Action, Samples] = {}
        # An update is the source's own change, which all who play its bake should see.
        self._is_update = is_update
        self._reusable = reusable_actions()
        self._destinations: dict[Action, Destination] = {}
        self._unmade: dict[Action, list[Destination]] = defaultdict(list)
        self._holders = defaultdict(list)
        for reading in readings:
            self._holders[reading.binding.assigned].append(reading.binding.owner)
        self._read: dict[Channels, dict[Address, CurveData] | None] = {}

    def last_bake(self, reading: Reading) -> dict[Address, CurveData]:
        """The curves of an earlier bake of the reading's source, if one is as it was written."""
        binding = reading.binding
        own = [binding.assigned.action] if binding.is_baked else []
        for action in own + self._reusable.get(binding.source.action, []):
            channels = baked_channels(action, binding.source)
            if channels is not None:
                return self._unedited(channels) or {}
        return {}

    def _unedited(self, channels: Channels) -> dict[Address, CurveData] | None:
        if channels not in self._read:
            manifest = manifests.manifest_of(channels)
            self._read[channels] = None if manifest is None else read_unedited(channels, manifest)
        return self._read[channels]

    def targets(self, all_samples: list[Samples]) -> Iterator[Target]:
        # Owners that play a baked action choose first, so that they keep it.
        for group in _alike(sorted(all_samples, key=lambda samples: not samples.binding.is_baked)):
            target = self._existing(group) or self._new(group)
            target.destination.taken.add(group[0].binding.source.handle)
            yield target

    def _existing(self, group: list[Samples]) -> Target | None:
        samples, source = group[0], group[0].binding.source
        own = [each.binding.assigned.action for each in group if each.binding.is_baked]
        for action in dict.fromkeys(own + self._reusable.get(source.action, [])):
            destination = self._destinations.setdefault(action, Destination(source.action, action))
            if not stored.is_local(action) or source.handle in destination.taken:
                continue
            channels = baked_channels(action, source)
            if channels is None:
                if compat.HAS_SLOTS and not has_edited_settings(action):
                    return Target(group, destination)
                continue
            manifest = manifests.manifest_of(channels)
            assert manifest is not None
            same = manifest.digests == {at: curve.digest for at, curve in samples.curves.items()}
            mine = self._is_update and action in own
            if not (same or mine) and compat.has_other_users(channels, self._holders[channels]):
                if action in own and self._unedited(channels) is None:
                    self.edited[action] = samples
                continue
            old = self._unedited(channels)
            if old is not None:
                return Target(group, destination, channels, manifest, old)
            self.edited[action] = samples
        return None

    def _new(self, group: list[Samples]) -> Target:
        source = group[0].binding.source
        unmade = self._unmade[source.action]
        destination = next((each for each in unmade if source.handle not in each.taken), None)
        if destination is None:
            destination = Destination(source.action)
            unmade.append(destination)
        return Target(group, destination)
