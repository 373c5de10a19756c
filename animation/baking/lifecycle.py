"""What can follow a bake: going back to the source, and finalising or discarding the result."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field

import bpy
from bpy.types import ID, Action

from ..bindings import (
    Binding,
    binding_of,
    checked_owners,
    covered_by,
    is_animated,
    source_of,
    why_locked,
)
from ..blender import compat
from ..blender.compat import Channels
from ..blender.undo import all_or_nothing, change, keep_property
from ..errors import TCBError
from ..report import Note
from ..storage import manifests, stored
from . import writing
from .renames import follow_renames
from .targets import baked_channels, is_edited, reusable_actions


@dataclass
class Outcome:
    """The owners that were changed, and what the animator should know."""

    owners: list[ID] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def _covered(owners: ID | Iterable[ID]) -> dict[ID, Channels]:
    """All that these owners cover and that plays an action, with what it plays."""
    found = {}
    for owner in checked_owners(owners):
        for each, _ in covered_by(owner):
            channels, reason = compat.channels_of(each), why_locked(each)
            if channels is not None and reason is None:
                found[each] = channels
            elif (
                channels is not None and each == owner and manifests.entry_of(channels) is not None
            ):
                raise TCBError(f"{owner.name} cannot be changed: {reason}")
    return found


def _bindings(owners: ID | Iterable[ID]) -> list[Binding]:
    return [binding for binding in map(binding_of, _covered(owners)) if binding is not None]


def _put_sources_back(bindings: list[Binding], undo: ExitStack) -> Outcome:
    outcome = Outcome()
    for binding in bindings:
        if not binding.is_baked:
            continue
        owner, baked = binding.owner, binding.assigned
        follow_renames(baked, undo)
        if stored.is_local(baked.action):
            if is_edited(baked):
                outcome.notes.append(writing.spare(baked.action, owner, undo))
            else:
                writing.claim_name(baked.action, binding.source.action, undo)
        writing.assign(owner, baked, binding.source, undo)
        manifest = manifests.manifest_of(baked)
        assert manifest is not None
        writing.restore_rest(owner, manifest.rest, undo)
        outcome.owners.append(owner)
    return outcome


def edit_keys(owners: ID | Iterable[ID]) -> Outcome:
    """Puts the sources back. The baked actions stay in the file for the next bake to reuse."""
    with all_or_nothing() as undo:
        return _put_sources_back(_bindings(owners), undo)


def discard(owners: ID | Iterable[ID]) -> Outcome:
    """Puts the sources back and deletes the results, unless they are in use or edited by hand."""
    bindings = _bindings(owners)
    with all_or_nothing() as undo:
        outcome = _put_sources_back(bindings, undo)
    reusable = reusable_actions()
    doomed: dict[Channels, ID] = {}
    for binding in bindings:
        own = [binding.assigned.action] if binding.is_baked else []
        others = reusable.get(binding.source.action, [])
        for action in dict.fromkeys(filter(stored.is_local, own + others)):
            channels = baked_channels(action, binding.source)
            if channels is None or compat.has_other_users(channels, []) or is_edited(channels):
                continue
            if action.use_fake_user or action.asset_data is not None:
                text = f'"{action.name}" is kept, since it has a fake user or is an asset'
                outcome.notes.append(Note(binding.owner.name, "", text))
            else:
                doomed[channels] = binding.owner
    outcome.owners = list(dict.fromkeys([*outcome.owners, *doomed.values()]))
    for channels in list(doomed):
        if len(compat.all_channels(channels.action)) == 1:
            bpy.data.actions.remove(channels.action)
        else:
            manifests.remove_manifest(channels)
            compat.remove_channels(channels)
    return outcome


def _own_copy(baked: Channels, owners: list[ID], undo: ExitStack) -> Channels:
    action = baked.action.copy()
    undo.callback(bpy.data.actions.remove, action)
    copy = compat.channels_by_handle(action, baked.handle)
    assert copy is not None
    for other in compat.all_channels(action):
        if other != copy:
            manifests.remove_manifest(other)
            compat.remove_channels(other)
    for owner in owners:
        writing.assign(owner, baked, copy, undo)
    return copy


def finalise(owners: ID | Iterable[ID]) -> Outcome:
    """Makes the results ordinary actions, with no tie to their sources."""
    players = defaultdict(list)
    for owner, channels in _covered(owners).items():
        if manifests.entry_of(channels) is not None:
            players[channels].append(owner)
    outcome = Outcome()
    with all_or_nothing() as undo:
        for baked, holders in players.items():
            follow_renames(baked, undo)
            source = source_of(baked)
            if not stored.is_local(baked.action) or compat.has_other_users(baked, holders):
                baked = _own_copy(baked, holders, undo)
            keep_property(undo, baked.action, stored.BAKE)
            manifests.remove_manifest(baked)
            if not manifests.mark_of(baked.action)["parts"].keys():
                del baked.action[stored.BAKE]
            baked.action.update_tag()
            if source is not None and source.action.users == 0 and source.action.library is None:
                change(undo, source.action, "use_fake_user", True)
                text = f'its source "{source.action.name}" stays in the file, with a fake user'
                outcome.notes.append(Note(holders[0].name, "", text))
            outcome.owners += holders
    return outcome


def _use_source(binding: Binding, action: Action, undo: ExitStack) -> None:
    playing = binding.assigned
    if not binding.is_baked:
        copy = compat.channels_by_handle(action, playing.handle)
        assert copy is not None
        writing.assign(binding.owner, playing, copy, undo)
        return
    if not stored.is_local(playing.action):
        playing = _own_copy(playing, [binding.owner], undo)
    keep_property(undo, playing.action, stored.BAKE)
    manifests.mark_of(playing.action)["source"] = action
    playing.action.update_tag()


def make_sources_local(owners: ID | Iterable[ID]) -> Outcome:
    """Gives the owners local copies of their linked sources, whose settings can be edited."""
    owners = checked_owners(owners)
    for owner in owners:
        if why_locked(owner) is not None and is_animated(owner):
            raise TCBError(f"{owner.name} cannot be changed: {why_locked(owner)}")
    linked = [each for each in _bindings(owners) if not stored.is_local(each.source.action)]
    with all_or_nothing() as undo:
        copies = {}
        for action in {binding.source.action for binding in linked}:
            copies[action] = action.copy()
            undo.callback(bpy.data.actions.remove, copies[action])
        for binding in linked:
            _use_source(binding, copies[binding.source.action], undo)
    return Outcome([binding.owner for binding in linked])
