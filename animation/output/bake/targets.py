"""Chooses the action that each result goes into, so that nothing of anyone's is overwritten."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass, field

import bpy
from bpy.types import Action

from ...bindings import Binding
from ...blender import compat
from ...blender.compat import SlotCurves
from ...blender.curves import CurveData
from ...blender.data_paths import Address
from ...blender.undo import Undo
from ...reading.source import Reading
from ...sampling.samples import Samples
from ...storage import manifests, stored, ties
from .hand_edits import has_edited_settings, read_unedited, refuse_if_retimed, spare


@dataclass
class Destination:
    """A baked action. It is None until it has been made."""

    source: Action
    action: Action | None = None
    # The handles of the source's slots whose results this bake puts here.
    taken: set[int] = field(default_factory=set)
    # Their copies, if this bake made the action from the source.
    copied: dict[int, SlotCurves] = field(default_factory=dict)


@dataclass(frozen=True)
class Target:
    """Where the equal samples of some owners go, and what is there now."""

    samples: list[Samples]
    destination: Destination
    channels: SlotCurves | None = None
    manifest: manifests.Manifest | None = None
    old: dict[Address, CurveData] = field(default_factory=dict)

    @property
    def is_copy(self) -> bool:
        """Whether this bake has made the channels, as a copy that has all the source's settings."""
        return self.samples[0].binding.source.handle in self.destination.copied


def reusable_actions() -> dict[Action, list[Action]]:
    """Each source's baked actions. A copy or a renamed one is somebody's backup, and left out."""
    found = defaultdict(list)
    for action in bpy.data.actions:
        if stored.BAKE in action and stored.is_local(action) and stored.is_readable(action):
            mark = manifests.mark_of(action)
            if mark.get("name") == action.name:
                found[mark.get("source")].append(action)
    return found


def baked_channels(action: Action, source: SlotCurves) -> SlotCurves | None:
    """The slot of a baked action that holds the result of these source channels."""

    def is_its_bake(slot: SlotCurves) -> bool:
        return manifests.entry_of(slot) is not None and manifests.named_source(slot) == source

    likely = compat.channels_by_handle(action, source.handle)
    if likely is not None and is_its_bake(likely):
        return likely
    return next(filter(is_its_bake, compat.slots_in(action)), None)


def own_bakes(binding: Binding) -> list[Action]:
    """The actions with a bake of the source that the owner plays, or that Blender moved it to."""
    moved = [
        tie.bake.action
        for tie in ties.ties_of(binding.owner)
        if tie.source == binding.source
        and tie.bake is not None
        and manifests.home_of(tie.bake.action) != binding.source.action
    ]
    return [binding.assigned.action] if binding.is_baked else moved


def _alike(all_samples: list[Samples]) -> list[list[Samples]]:
    """Samples with one source and one result go together, and their owners go on sharing."""
    groups = defaultdict(list)
    for samples in all_samples:
        digests = tuple(samples.digests.values())
        groups[samples.binding.source, digests, tuple(samples.rest.items())].append(samples)
    return list(groups.values())


class Chooser:
    """Finds targets for the samples of one bake, and spares actions that were edited by hand."""

    def __init__(self, readings: list[Reading], is_update: bool) -> None:
        self._edited: dict[Action, Samples] = {}
        # An update is the source's own change, which all who play its bake should see.
        self._is_update = is_update
        self._reusable = reusable_actions()
        self._destinations: dict[tuple[Action, Action], Destination] = {}
        self._unmade: dict[Action, list[Destination]] = defaultdict(list)
        self._holders = defaultdict(list)
        for reading in readings:
            for clip in reading.binding.held or (reading.binding.assigned,):
                self._holders[clip].append(reading.binding.owner)
        self._read: dict[SlotCurves, dict[Address, CurveData] | None] = {}

    def _unedited(self, slot: SlotCurves) -> dict[Address, CurveData] | None:
        if slot not in self._read:
            manifest = manifests.manifest_of(slot)
            self._read[slot] = None if manifest is None else read_unedited(slot, manifest)
        return self._read[slot]

    def targets(
        self, all_samples: list[Samples], undo: Undo
    ) -> Generator[float, None, list[Target]]:
        targets = []
        for samples in all_samples:
            if samples.binding.held:
                refuse_if_retimed(samples.binding)
        # Owners that play a baked action choose first, so that they keep it.
        for group in _alike(sorted(all_samples, key=lambda samples: not samples.binding.is_baked)):
            targets.append(self._existing(group) or self._new(group))
            targets[-1].destination.taken.add(group[0].binding.source.handle)
            yield 0.0
        for action, samples in self._edited.items():
            refuse_if_retimed(samples.binding)
            samples.report.warnings.append(spare(action, samples.binding.owner, undo))
        return targets

    def _existing(self, group: list[Samples]) -> Target | None:
        samples, source = group[0], group[0].binding.source
        own = [action for each in group for action in own_bakes(each.binding)]
        for action in dict.fromkeys(own + self._reusable.get(source.action, [])):
            destination = self._destinations.setdefault(
                (action, source.action), Destination(source.action, action)
            )
            if not stored.is_local(action) or source.handle in destination.taken:
                continue
            channels = baked_channels(action, source)
            if channels is None:
                at_home = manifests.home_of(action) == source.action
                if compat.HAS_SLOTS and at_home and not has_edited_settings(action):
                    return Target(group, destination)
                continue
            manifest = manifests.manifest_of(channels)
            assert manifest is not None
            same = manifest.digests == samples.digests
            mine = self._is_update and action in own
            holders, with_strips = self._holders[channels], bool(samples.binding.held)
            if not (same or mine) and ties.has_other_uses(channels, holders, with_strips):
                if action in own and self._unedited(channels) is None:
                    self._edited[action] = samples
                continue
            old = self._unedited(channels)
            if old is not None:
                return Target(group, destination, channels, manifest, old)
            self._edited[action] = samples
        return None

    def _new(self, group: list[Samples]) -> Target:
        source = group[0].binding.source
        unmade = self._unmade[source.action]
        destination = next((each for each in unmade if source.handle not in each.taken), None)
        if destination is None:
            destination = Destination(source.action)
            unmade.append(destination)
        return Target(group, destination)
