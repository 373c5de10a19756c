"""Gives a copy of a baked action a source of its own, as a copy of any action has its own keys."""

import bpy
from bpy.types import ID, Action

from ...bindings import source_behind
from ...blender import compat
from ...blender.compat import SlotCurves
from ...blender.undo import Undo, change, restore_on_failure
from ...storage import manifests, stored, ties
from ...storage.ties import Tie
from .naming import claim_name, has_our_name


def _is_copy_of(bake: SlotCurves, other: SlotCurves | None) -> bool:
    """Of two actions with one identity, the original has its first name, or else is the older."""
    if other is None or other.action == bake.action:
        return False
    actions = bake.action, other.action
    identity, others = map(manifests.identity_of, actions)
    if identity is None or identity != others:
        return False
    ranks = [
        (action.name != manifests.mark_of(action).get("name"), action.session_uid)
        for action in actions
    ]
    return ranks[0] > ranks[1]


def is_duplicate(owner: ID, bake: SlotCurves, source: SlotCurves) -> bool:
    """Whether the bake was copied for this owner, while another has the original."""
    if bake.action.name == manifests.mark_of(bake.action).get("name"):
        return False
    others = ties.other_users(source, [owner])
    return any(_is_copy_of(bake, tie.bake) for other in others for tie in ties.ties_of(other))


def is_new_clip(owner: ID, bake: SlotCurves) -> bool:
    """Whether the bake is a copy of another of this owner's, as New Action makes one."""
    others = (tie.bake for tie in ties.ties_of(owner))
    if ties.tie_to(owner, bake) is not None:
        return False
    identity = manifests.identity_of(bake.action)
    return identity is not None and any(
        other and other.action != bake.action and manifests.identity_of(other.action) == identity
        for other in others
    )


def _holders(slot: SlotCurves) -> list[ID]:
    users = compat.users_of(slot)
    return [user for user in users if compat.assigned_slot(user) == slot or ties.tie_to(user, slot)]


def _inherited(owner: ID, bake: SlotCurves) -> list[Tie]:
    """The ties to the original that came along when the owner was copied."""
    found = [tie for tie in ties.ties_of(owner) if _is_copy_of(bake, tie.bake)]
    return [tie for tie in found if tie.bake and ties.other_users(tie.bake, [owner])]


def separate(action: Action, undo: Undo) -> None:
    """Ties each baked slot of the action to a copy of its source. A linked source stays shared."""
    restore_on_failure(undo, action, stored.BAKE)
    copies: dict[Action, Action] = {}
    for bake in compat.slots_in(action):
        entry = manifests.entry_of(bake)
        holders = _holders(bake)
        if entry is None:
            continue
        source = source_behind(holders[0], bake) if holders else manifests.named_source(bake)
        if source is None:
            continue
        if source.action not in copies:
            copies[source.action] = source.action
            if stored.is_local(source.action):
                copies[source.action] = source.action.copy()
                undo.callback(bpy.data.actions.remove, copies[source.action])
        own = compat.channels_by_handle(copies[source.action], source.handle)
        assert own is not None
        manifests.write_entry(bake, own, entry)
        for owner in holders:
            for tie in _inherited(owner, bake):
                ties.untie(owner, tie, undo)
            ties.tie(owner, own, bake, undo)
    manifests.renew_identity(action)
    mark, home = manifests.mark_of(action), copies.get(manifests.home_of(action))
    if home is not None:
        mark.update({"source": home, "is_copy": stored.is_local(home)})
        claim_name(action, home, undo)


def is_untouched(action: Action) -> bool:
    """Whether the action's source is still just the copy that `separate` made."""
    return bool((manifests.mark_of(action) or {}).get("is_copy"))


def take_up(action: Action, undo: Undo) -> None:
    """For the first edit of a copy. If the animator has named it, that is its source's name."""
    home = manifests.home_of(action)
    if is_untouched(action) and home is not None:
        restore_on_failure(undo, action, stored.BAKE)
        del manifests.mark_of(action)["is_copy"]
        if not has_our_name(action):
            name = action.name
            change(undo, action, "name", f"{name}.baked")
            change(undo, home, "name", name)
            claim_name(action, home, undo)
