"""What can follow a bake: going back to the source, and finalising or discarding the result."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import bpy
from bpy.types import ID, Action

from ...bindings import (
    Binding,
    binding_of,
    checked_owners,
    clip_bindings,
    covered_by,
    held_clips,
    is_animated,
    is_bake,
    source_behind,
    why_locked,
)
from ...blender import compat, nla
from ...blender.compat import SlotCurves
from ...blender.undo import Undo, all_or_nothing, restore_on_failure, retire
from ...blender.values import restore_rest
from ...errors import TCBError
from ...reading.splines import rest_of
from ...report import Note
from ...storage import live_track, manifests, stored, ties
from ...storage.stored_options import store_switch
from . import handover, naming
from .hand_edits import is_edited, refuse_if_retimed, spare
from .naming import claim_name
from .reconciling import reconcile, reconcile_clip, release
from .targets import baked_channels, own_bakes, reusable_actions


@dataclass
class Outcome:
    """The owners that were changed, and what the animator should know."""

    owners: list[ID] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def _is_of_all_clips(owner: ID, clip: SlotCurves) -> bool:
    """Whether this is a bake that was made with all of the owner's clips, or the source of one."""
    bakes = [clip, *(tie.bake for tie in ties.ties_of(owner) if tie.source == clip and tie.bake)]
    return any(each.all_clips for each in filter(None, map(manifests.manifest_of, bakes)))


def _clips_in_reach(owner: ID, every_strip: bool) -> list[SlotCurves]:
    """The clips that are changed in the owner's strips as well.

    A bake that was pushed down is a strip of the animator's, which a script leaves alone.
    """
    if not ties.clips_in_strips(owner):
        return []
    return [clip for clip in held_clips(owner) if every_strip or _is_of_all_clips(owner, clip)]


def _covered(owners: ID | Iterable[ID]) -> list[ID]:
    """All that these owners cover, and that has clips which can be changed."""
    found = {}
    for owner in checked_owners(owners):
        for each, _ in covered_by(owner):
            channels, reason = compat.assigned_slot(each), why_locked(each)
            if reason is None and held_clips(each):
                found[each] = True
            elif reason and channels and each == owner and manifests.entry_of(channels) is not None:
                raise TCBError(f"{owner.name} cannot be changed: {reason}")
    return list(found)


def reconciled_bindings(owners: ID | Iterable[ID], undo: Undo) -> list[Binding]:
    covered = _covered(owners)
    reconcile(covered, undo)
    return [binding for binding in map(binding_of, covered) if binding is not None]


def reconciled_clips(owners: ID | Iterable[ID], every_strip: bool, undo: Undo) -> list[Binding]:
    """`reconciled_bindings`, with the clips in strips."""
    covered = _covered(owners)
    found: list[Binding] = []
    reconcile(covered, undo)
    for owner in covered:
        for clip in _clips_in_reach(owner, every_strip):
            reconcile_clip(owner, clip, undo)
        clips = _clips_in_reach(owner, every_strip)
        if compat.assigned_slot(owner) not in clips:
            found += filter(None, [binding_of(owner)])
        found += clip_bindings(owner, None, clips)
    return found


def put_sources_back(bindings: list[Binding], undo: Undo) -> Outcome:
    outcome = Outcome()
    for binding in bindings:
        if not binding.is_baked:
            continue
        owner, source = binding.owner, binding.source
        for baked in binding.held or (binding.assigned,):
            if baked == source or not stored.is_local(baked.action):
                continue
            if is_edited(baked):
                refuse_if_retimed(binding)
                outcome.notes.append(spare(baked.action, owner, undo))
            elif manifests.home_of(baked.action) == source.action:
                claim_name(baked.action, source.action, undo)
        rest = rest_of(binding) if binding.is_current else {}
        handover.put_in_place(binding, source, undo)
        restore_rest(owner, rest, undo)
        outcome.owners.append(owner)
    outcome.owners = list(dict.fromkeys(outcome.owners))
    return outcome


def edit_keys(owners: ID | Iterable[ID], every_strip: bool = False) -> Outcome:
    """Puts the sources back. The baked actions stay in the file for the next bake to reuse."""
    with all_or_nothing() as undo:
        return put_sources_back(reconciled_clips(owners, every_strip, undo), undo)


def _is_protected(action: Action) -> bool:
    """By the animator. A fake user that only mirrors the source's does not count."""
    mirrored = (manifests.mark_of(action) or {}).get("fake_user")
    return (action.use_fake_user and not mirrored) or action.asset_data is not None


def delete_bake(bake: SlotCurves) -> None:
    with all_or_nothing() as undo:
        for user in ties.other_users(bake, []):
            tie = ties.tie_to(user, bake)
            if tie is not None:
                ties.untie(user, tie, undo)
    if len(compat.slots_in(bake.action)) == 1:
        retire(bake.action)
        return
    manifests.remove_manifest(bake)
    if not manifests.mark_of(bake.action)["parts"].keys():
        del bake.action[stored.BAKE]
    compat.remove_slot(bake)


def remove_abandoned(actions: Iterable[Action]) -> None:
    """An owner that moved to another baked action leaves no litter behind."""
    for action in actions:
        unused = action.users == action.use_fake_user and action.library is None
        if (
            unused
            and not _is_protected(action)
            and not any(map(is_edited, compat.slots_in(action)))
        ):
            retire(action)


def discard(owners: ID | Iterable[ID], every_strip: bool = False) -> Outcome:
    """Puts the sources back and deletes the results, unless they are in use or edited by hand."""
    reusable = reusable_actions()
    doomed: dict[SlotCurves, ID] = {}
    with all_or_nothing() as undo:
        bindings = reconciled_clips(owners, every_strip, undo)
        outcome = put_sources_back(bindings, undo)
        for binding in bindings:
            actions = own_bakes(binding) + reusable.get(binding.source.action, [])
            handover.untie_others(binding.owner, binding.source, None, undo)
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


def _own_copy(
    baked: SlotCurves, owners: list[ID], undo: Undo, in_strips: Collection[ID] = ()
) -> SlotCurves:
    action = baked.action.copy()
    undo.callback(bpy.data.actions.remove, action)
    copy = compat.channels_by_handle(action, baked.handle)
    assert copy is not None
    for other in compat.slots_in(action):
        if other != copy:
            manifests.remove_manifest(other)
            compat.remove_slot(other)
    manifests.renew_identity(action)
    for owner in owners:
        source, tie = source_behind(owner, baked), ties.tie_to(owner, baked)
        if owner in in_strips:
            nla.replace(owner, [baked], copy, undo)
        else:
            handover.assign(owner, baked, copy, undo)
        if tie is not None and baked not in ties.clips_in_strips(owner):
            ties.untie(owner, tie, undo)
        if source is not None:
            ties.tie(owner, source, copy, undo)
    return copy


def finalise(
    owners: ID | Iterable[ID], take_name: bool = False, every_strip: bool = False
) -> Outcome:
    """Makes the results ordinary actions, with no tie to their sources."""
    if not isinstance(take_name, bool):
        raise TCBError(f"take_name must be True or False, not {take_name!r}")
    players: dict[SlotCurves, list[ID]] = defaultdict(list)
    in_strips: dict[SlotCurves, list[ID]] = defaultdict(list)
    outcome = Outcome()
    with all_or_nothing() as undo:
        for owner in _covered(owners):
            reached = _clips_in_reach(owner, every_strip)
            for clip in dict.fromkeys(filter(None, [compat.assigned_slot(owner), *reached])):
                if is_bake(owner, clip):
                    reconcile_clip(owner, clip, undo)
                    players[clip].append(owner)
                    in_strips[clip] += [owner] if clip in reached else []
        # Finalising one slot makes its action forget whose bake it is.
        homes = {baked: manifests.home_of(baked.action) for baked in players}
        for baked, holders in players.items():
            final, home, with_strips = baked, homes[baked], in_strips[baked] == holders
            if not stored.is_local(baked.action) or ties.has_other_uses(
                baked, holders, with_strips
            ):
                final = _own_copy(baked, holders, undo, in_strips[baked])
            if take_name and home is not None:
                naming.take_name(final.action, home, undo)
            outcome.notes += release(holders[0], final, undo)
            final.action.update_tag()
            outcome.owners += holders
    outcome.owners = list(dict.fromkeys(outcome.owners))
    return outcome


def _use_source(binding: Binding, action: Action, undo: Undo) -> None:
    playing, source = binding.assigned, compat.channels_by_handle(action, binding.source.handle)
    assert source is not None
    handover.untie_others(binding.owner, binding.source, playing, undo)
    if not binding.is_baked:
        if live_track.is_wanted(binding.owner, playing):
            store_switch(action, live_track.SWITCH, True, source.handle)
        handover.assign(binding.owner, playing, source, undo)
        return
    if not stored.is_local(playing.action):
        playing = _own_copy(playing, [binding.owner], undo)
    restore_on_failure(undo, playing.action, stored.BAKE)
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
            binding
            for binding in reconciled_bindings(owners, undo)
            if not stored.is_local(binding.source.action)
        ]
        copies = {}
        for action in {binding.source.action for binding in linked}:
            copies[action] = action.copy()
            undo.callback(bpy.data.actions.remove, copies[action])
        for binding in linked:
            _use_source(binding, copies[binding.source.action], undo)
    return Outcome([binding.owner for binding in linked])
