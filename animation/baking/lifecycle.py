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
    is_bake,
    source_behind,
    why_locked,
)
from ..blender import compat
from ..blender.compat import Channels
from ..blender.undo import all_or_nothing, keep_property
from ..blender.values import restore_rest
from ..errors import TCBError
from ..reading.splines import rest_of
from ..report import Note
from ..storage import live_track, manifests, stored, ties
from ..storage.stored_options import store_switch
from . import writing
from .hand_edits import is_edited, refuse_if_retimed, spare
from .naming import claim_name
from .settling import release, settle, settle_clip
from .targets import baked_channels, own_bakes, reusable_actions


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


def settled_bindings(owners: ID | Iterable[ID], undo: ExitStack) -> list[Binding]:
    covered = list(_covered(owners))
    settle(covered, undo)
    return [binding for binding in map(binding_of, covered) if binding is not None]


def put_sources_back(bindings: list[Binding], undo: ExitStack) -> Outcome:
    outcome = Outcome()
    for binding in bindings:
        if not binding.is_baked:
            continue
        owner, baked = binding.owner, binding.assigned
        if stored.is_local(baked.action):
            if is_edited(baked):
                refuse_if_retimed(binding)
                outcome.notes.append(spare(baked.action, owner, undo))
            elif manifests.home_of(baked.action) == binding.source.action:
                claim_name(baked.action, binding.source.action, undo)
        writing.assign(owner, baked, binding.source, undo)
        restore_rest(owner, rest_of(binding), undo)
        outcome.owners.append(owner)
    return outcome


def edit_keys(owners: ID | Iterable[ID]) -> Outcome:
    """Puts the sources back. The baked actions stay in the file for the next bake to reuse."""
    with all_or_nothing() as undo:
        return put_sources_back(settled_bindings(owners, undo), undo)


def _is_protected(action: Action) -> bool:
    """By the animator. A fake user that only mirrors the source's does not count."""
    mirrored = (manifests.mark_of(action) or {}).get("fake_user")
    return (action.use_fake_user and not mirrored) or action.asset_data is not None


def delete_bake(bake: Channels) -> None:
    with all_or_nothing() as undo:
        for user in ties.other_users(bake, []):
            tie = ties.tie_to(user, bake)
            if tie is not None:
                ties.untie(user, tie, undo)
    if len(compat.all_channels(bake.action)) == 1:
        bpy.data.actions.remove(bake.action)
        return
    manifests.remove_manifest(bake)
    if not manifests.mark_of(bake.action)["parts"].keys():
        del bake.action[stored.BAKE]
    compat.remove_channels(bake)


def remove_abandoned(actions: Iterable[Action]) -> None:
    """An owner that moved to another baked action leaves no litter behind."""
    for action in actions:
        unused = action.users == action.use_fake_user and action.library is None
        if (
            unused
            and not _is_protected(action)
            and not any(map(is_edited, compat.all_channels(action)))
        ):
            bpy.data.actions.remove(action)


def discard(owners: ID | Iterable[ID]) -> Outcome:
    """Puts the sources back and deletes the results, unless they are in use or edited by hand."""
    reusable = reusable_actions()
    doomed: dict[Channels, ID] = {}
    with all_or_nothing() as undo:
        bindings = settled_bindings(owners, undo)
        outcome = put_sources_back(bindings, undo)
        for binding in bindings:
            actions = own_bakes(binding) + reusable.get(binding.source.action, [])
            writing.untie_others(binding.owner, binding.source, None, undo)
            for action in dict.fromkeys(filter(stored.is_local, actions)):
                bake = baked_channels(action, binding.source)
                if bake is None or ties.has_other_uses(bake, []) or is_edited(bake):
                    continue
                if _is_protected(action) and manifests.home_of(action) is not None:
                    text = f'"{action.name}" is kept, since it has a fake user or is an asset'
                    outcome.notes.append(Note(binding.owner.name, "", text))
                else:
                    doomed[bake] = binding.owner
    outcome.owners = list(dict.fromkeys([*outcome.owners, *doomed.values()]))
    for bake in doomed:
        delete_bake(bake)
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
    manifests.renew_identity(action)
    for owner in owners:
        source, tie = source_behind(owner, baked), ties.tie_to(owner, baked)
        writing.assign(owner, baked, copy, undo)
        if tie is not None and baked not in ties.clips_in_strips(owner):
            ties.untie(owner, tie, undo)
        if source is not None:
            ties.tie(owner, source, copy, undo)
    return copy


def finalise(owners: ID | Iterable[ID]) -> Outcome:
    """Makes the results ordinary actions, with no tie to their sources."""
    players = defaultdict(list)
    outcome = Outcome()
    with all_or_nothing() as undo:
        for owner, channels in _covered(owners).items():
            if is_bake(owner, channels):
                settle_clip(owner, channels, undo)
                players[channels].append(owner)
        for baked, holders in players.items():
            if not stored.is_local(baked.action) or ties.has_other_uses(baked, holders):
                baked = _own_copy(baked, holders, undo)
            outcome.notes += release(holders[0], baked, undo)
            baked.action.update_tag()
            outcome.owners += holders
    return outcome


def _use_source(binding: Binding, action: Action, undo: ExitStack) -> None:
    playing, source = binding.assigned, compat.channels_by_handle(action, binding.source.handle)
    assert source is not None
    writing.untie_others(binding.owner, binding.source, playing, undo)
    if not binding.is_baked:
        if live_track.is_wanted(binding.owner, playing):
            store_switch(action, live_track.SWITCH, True, source.handle)
        writing.assign(binding.owner, playing, source, undo)
        return
    if not stored.is_local(playing.action):
        playing = _own_copy(playing, [binding.owner], undo)
    keep_property(undo, playing.action, stored.BAKE)
    manifests.write_entry(playing, source, manifests.entry_of(playing))
    manifests.mark_of(playing.action)["source"] = action
    for owner in compat.players_of(playing):
        ties.tie(owner, source, playing, undo)
    playing.action.update_tag()


def make_sources_local(owners: ID | Iterable[ID]) -> Outcome:
    """Gives the owners local copies of their linked sources, whose settings can be edited."""
    owners = checked_owners(owners)
    for owner in owners:
        if why_locked(owner) is not None and is_animated(owner):
            raise TCBError(f"{owner.name} cannot be changed: {why_locked(owner)}")
    with all_or_nothing() as undo:
        linked = [
            each
            for each in settled_bindings(owners, undo)
            if not stored.is_local(each.source.action)
        ]
        copies = {}
        for action in {binding.source.action for binding in linked}:
            copies[action] = action.copy()
            undo.callback(bpy.data.actions.remove, copies[action])
        for binding in linked:
            _use_source(binding, copies[binding.source.action], undo)
    return Outcome([binding.owner for binding in linked])
