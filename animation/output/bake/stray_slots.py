"""Moves keys that Blender has put into a baked action to that action's source.

From Blender 4.4 on, the first key on an object's data goes into the object's action as a new slot.
"""

import bpy
from bpy.types import ID

from ... import bindings
from ...blender import compat, curves, nla
from ...blender.compat import SlotCurves
from ...blender.undo import Undo, restore_on_failure
from ...storage import record_sync, stored, stored_options, ties


def move_to_source(owner: ID, stray: SlotCurves, undo: Undo) -> None:
    home = bindings.home_source(stray)
    if home is None or bindings.was_baked(owner, stray):
        return
    if ties.has_other_uses(stray, compat.players_of(stray)):
        return
    values = stored_options.stored_values(stray.action, stray.handle)
    has_own = stored_options.has_own_options(stray)
    if not stored.is_local(home):
        if not has_own:
            values, has_own = stored_options.stored_values(home), True
        home = bpy.data.actions.new(f"{owner.name}Action")
        undo.callback(bpy.data.actions.remove, home)
    for name in (stored.OPTIONS, stored.KEYS, stored.SEEN):
        restore_on_failure(undo, home, name)
    moved = compat.new_slot(home, owner, like=stray)
    undo.callback(compat.remove_slot, moved)
    curves.copy_curves(stray, moved, owner)
    if has_own:
        stored_options.bring_along(moved, values)
    record_sync.sync_curves(moved, list(map(curves.address_of, moved.fcurves)))
    players = compat.players_of(stray)
    for player in players:
        nla.assign(player, moved)
    # A slot that is removed cannot be put back, so the keys would return in a new one.
    undo.callback(_move_back, moved, stray.action, players)
    compat.remove_slot(stray)


def _move_back(moved: SlotCurves, action: bpy.types.Action, players: list[ID]) -> None:
    stray = compat.new_slot(action, players[0], like=moved)
    curves.copy_curves(moved, stray, players[0])
    for player in players:
        nla.assign(player, stray)
