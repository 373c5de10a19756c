"""Chooses the action that each result goes into, so that nothing of anyone's is overwritten."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import bpy
from bpy.types import Action, FCurve

from .. import compat
from ..bindings import source_of
from ..compat import Channels
from ..curves import CurveData, curves_at, read_baked, read_curve
from ..paths import Address
from ..storage import marks, stored
from . import extras
from .plan import Plan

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


@dataclass
class Target:
    """Where the one result of some plans goes, and what is there now."""

    plans: list[Plan]
    destination: Destination
    channels: Channels | None = None
    part: marks.Part | None = None
    old: dict[Address, CurveData] = field(default_factory=dict)
    fcurves: dict[Address, FCurve] = field(default_factory=dict)
    written: marks.Part | None = None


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
            mark = marks.mark_of(action)
            if mark.get("name") == action.name:
                found[mark.get("source")].append(action)
    return found


def baked_channels(action: Action, source: Channels) -> Channels | None:
    """The slot of a baked action that holds the result of these source channels."""
    baked = (each for each in compat.all_channels(action) if marks.entry_of(each) is not None)
    return next((each for each in baked if source_of(each) == source), None)


def has_edited_extras(action: Action) -> bool:
    return bool(marks.mark_of(action).get("extras") != extras.checksum(action))


def read_unedited(
    channels: Channels, part: marks.Part, paths: Collection[str] | None = None
) -> dict[Address, CurveData] | None:
    """The baked curves of all tracks or of some, or None if they are not as they were written."""
    if has_edited_extras(channels.action) or len(channels.fcurves) != len(part.digests):
        return None
    if extras.count_muted(channels) != part.muted_groups:
        return None
    addresses = [at for at in part.digests if paths is None or at[0] in paths]
    fcurves = curves_at(channels, addresses)
    splined = [fcurve for at, fcurve in fcurves.items() if at in part.splined]
    copied = [fcurve for at, fcurve in fcurves.items() if at not in part.splined]
    curves = {data.address: data for data in (*read_baked(splined), *map(read_curve, copied))}
    as_written = all(data.digest == part.digests[at] for at, data in curves.items())
    return curves if as_written and len(curves) == len(addresses) else None


def is_edited(channels: Channels) -> bool:
    part = marks.part_of(channels)
    return part is None or read_unedited(channels, part) is None


def _alike(plans: list[Plan]) -> list[list[Plan]]:
    """Plans with one source and one result go together, and their owners go on sharing."""
    groups = defaultdict(list)
    for plan in plans:
        digests = tuple(curve.digest for curve in plan.curves.values())
        groups[plan.binding.source, digests, tuple(plan.rest.items())].append(plan)
    return list(groups.values())


class Chooser:
    """Finds targets for the plans of one bake, and notes the hand-edited actions that it spares."""

    def __init__(self, plans: list[Plan], live: bool) -> None:
        self.edited: dict[Action, Plan] = {}
        self._plans = plans
        # A live update is the source's own change, which all who play its bake should see.
        self._live = live
        self._reusable = reusable_actions()
        self._destinations: dict[Action, Destination] = {}
        self._unmade: dict[Action, list[Destination]] = defaultdict(list)
        self._holders = defaultdict(list)
        for plan in plans:
            self._holders[plan.binding.assigned].append(plan.binding.owner)
        self._read: dict[Channels, dict[Address, CurveData] | None] = {}

    def last_bake(self, plan: Plan) -> dict[Address, CurveData]:
        """The curves of an earlier bake of the plan's source, if one is as it was written."""
        binding = plan.binding
        own = [binding.assigned.action] if binding.is_baked else []
        for action in own + self._reusable.get(binding.source.action, []):
            channels = baked_channels(action, binding.source)
            if channels is not None:
                return self._unedited(channels) or {}
        return {}

    def _unedited(self, channels: Channels) -> dict[Address, CurveData] | None:
        if channels not in self._read:
            part = marks.part_of(channels)
            self._read[channels] = None if part is None else read_unedited(channels, part)
        return self._read[channels]

    def targets(self) -> Iterator[Target]:
        # Owners that play a baked action choose first, so that they keep it.
        for group in _alike(sorted(self._plans, key=lambda plan: not plan.binding.is_baked)):
            target = self._existing(group) or self._new(group)
            target.destination.taken.add(group[0].binding.source.handle)
            yield target

    def _existing(self, group: list[Plan]) -> Target | None:
        plan, source = group[0], group[0].binding.source
        own = [each.binding.assigned.action for each in group if each.binding.is_baked]
        for action in dict.fromkeys(own + self._reusable.get(source.action, [])):
            destination = self._destinations.setdefault(action, Destination(source.action, action))
            if not stored.is_local(action) or source.handle in destination.taken:
                continue
            channels = baked_channels(action, source)
            if channels is None:
                if compat.HAS_SLOTS and not has_edited_extras(action):
                    return Target(group, destination)
                continue
            part = marks.part_of(channels)
            assert part is not None
            same = part.digests == {at: curve.digest for at, curve in plan.curves.items()}
            mine = self._live and action in own
            if not (same or mine) and compat.has_other_users(channels, self._holders[channels]):
                if action in own and self._unedited(channels) is None:
                    self.edited[action] = plan
                continue
            old = self._unedited(channels)
            if old is not None:
                return Target(group, destination, channels, part, old)
            self.edited[action] = plan
        return None

    def _new(self, group: list[Plan]) -> Target:
        source = group[0].binding.source
        unmade = self._unmade[source.action]
        destination = next((each for each in unmade if source.handle not in each.taken), None)
        if destination is None:
            destination = Destination(source.action)
            unmade.append(destination)
        return Target(group, destination)
