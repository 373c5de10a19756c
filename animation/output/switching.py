"""Switches Live on and off, with Exact or without."""

from collections.abc import Iterable

import numpy as np
from bpy.types import ID

from ..bindings import (
    Binding,
    checked_owners,
    covered_by,
    find_bindings,
    find_playing,
    playing_bindings,
    source_binding,
    why_locked,
)
from ..blender import compat
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo, all_or_nothing
from ..errors import TCBError
from ..report import Note, counted
from ..storage import live_track, record_sync, stored
from ..storage.stored_options import is_driven, part_from_other_slots, restore_options_on_failure
from .bake import lifecycle
from .bake.lifecycle import Outcome
from .bake.reconciling import reconcile, reconcile_all_clips
from .exact import played, solo
from .exact.obstacles import obstacle_to
from .handles import driving, starting
from .handles.shaping import Shaping
from .reviews import Review


def review_of(binding: Binding) -> Review | None:
    """What there is to say of the splines that the owner plays Live."""
    target = live_track.played_by(live_track.track_of(binding.owner)) if binding.is_exact else None
    if target is not None:
        return played.review_of(binding, target)
    return driving.review_of(binding) if binding.is_live else None


def problems_of(binding: Binding) -> list[str]:
    """Why some tracks play their plain keys."""
    review = review_of(binding)
    return [] if review is None else list(dict.fromkeys(review.problems.values()))


def go_live(bindings: Iterable[Binding], undo: Undo) -> None:
    """What a click does for sources that play. Exact joins in where handles cannot do the job."""
    bindings = list(bindings)
    local = [binding for binding in bindings if stored.is_local(binding.source.action)]
    sources = {binding.source for binding in local if not is_driven(binding.source)}
    for source in sources:
        if not sources.issuperset(record_sync.source_slots(source.action)):
            restore_options_on_failure(source.action, undo)
            part_from_other_slots(source)
    starting.start(local, undo)
    for binding in bindings:
        is_needed = not binding.is_live or binding.options.speed != "keyed"
        if is_needed and binding.is_current and obstacle_to(binding.owner) is None:
            solo.switch_on([binding], undo)


def edited_clips(owners: Iterable[ID], notes: list[Note] | None = None) -> list[Binding]:
    """Each owner's assigned clip, or for one that has none, the splines that its strips play."""
    found = find_playing(owners, notes)
    return [each for each in found if each.is_current or compat.assigned_slot(each.owner) is None]


def _stop(owners: list[ID], undo: Undo) -> list[ID]:
    covered = {part: None for owner in owners for part, _ in covered_by(owner)}
    stopped = []
    for owner in (part for part in covered if why_locked(part) is None):
        if compat.assigned_slot(owner) is None:
            live_track.take_track_away(owner, undo)
        for binding in playing_bindings(owner):
            if binding.is_current or compat.assigned_slot(owner) is None:
                stopped += solo.switch_off([binding], undo) if binding.is_current else []
                stopped += [] if binding.is_baked else starting.stop([binding], undo)
    return list(dict.fromkeys(stopped))


def set_live(owners: ID | Iterable[ID], on: bool, exact: bool = True) -> Outcome:
    """Switches all the owners or none."""
    for name, value in (("on", on), ("exact", exact)):
        if not isinstance(value, bool):
            raise TCBError(f"{name} must be True or False, not {value!r}")
    owners, find = checked_owners(owners), find_bindings if exact else edited_clips
    with all_or_nothing() as undo:
        if not on:
            return Outcome(_stop(owners, undo))
        (reconcile if exact else reconcile_all_clips)(owners, undo)
        # One click on Bake has baked every layer, so one on Live brings them all back.
        before = find_bindings(owners) if exact else find_playing(owners)
        were_baked = {binding.source for binding in before if binding.is_baked}
        outcome = lifecycle.put_sources_back(before, undo)
        bindings = find(owners, outcome.notes)
        if exact:
            solo.switch_on(bindings, undo)
        else:
            solo.switch_off([binding for binding in bindings if binding.is_current], undo)
            layers = [layer for layer in find_playing(owners) if layer.source in were_baked]
            go_live([*bindings, *layers], undo)
            for binding in (binding for binding in bindings if not binding.is_live):
                stored.require_local(binding.source.action)
    outcome.owners = list(dict.fromkeys(binding.owner for binding in bindings))
    outcome.notes += [Note(b.owner.name, "", text) for b in bindings for text in problems_of(b)]
    return outcome


def set_exact(owners: Iterable[ID], on: bool, undo: Undo) -> None:
    """The tick box. The handles follow the splines either way."""
    bindings = [binding for binding in find_bindings(owners) if not binding.is_baked]
    starting.start([binding for binding in bindings if binding.is_exact], undo, as_exact=True)
    go_live(bindings, undo)
    (solo.switch_on if on else solo.switch_off)(bindings, undo)


def keep_as_bezier(owners: Iterable[ID], undo: Undo) -> Outcome:
    """Leaves the keys with the handles that they have, as ordinary keys."""
    bindings = [binding for binding in edited_clips(owners) if binding.is_live]
    if not bindings:
        raise TCBError("No selected object is Live")
    for binding in bindings:
        stored.require_local(binding.source.action)
    starting.start([binding for binding in bindings if binding.is_exact], undo, as_exact=True)
    solo.switch_off([binding for binding in bindings if binding.is_current], undo)
    return Outcome(starting.stop(bindings, undo, hands_on=True, unchooses=True))


def _with_other_slots(bindings: list[Binding]) -> list[Binding]:
    """The slots of an action share the switch of Drive Handles."""
    found = {binding.source: binding for binding in reversed(bindings)}
    for action in {source.action for source in found}:
        for source in record_sync.source_slots(action):
            if source not in found and (owner := driving.driver_of(source)) is not None:
                found[source] = source_binding(owner, source)
    return list(reversed(found.values()))


def count_set_by_hand(bindings: Iterable[Binding]) -> int:
    """How many keys of these sources' actions would lose a shape that someone gave them."""
    actions = {binding.source.action for binding in bindings if not is_driven(binding.source)}
    sources = (source for action in actions for source in record_sync.source_slots(action))
    shapings = (Shaping(source, SlotKeys.of(source)) for source in sources)
    return sum(int(np.count_nonzero(shaping.shaped_by_hand(strictly=True))) for shaping in shapings)


def drive_handles(owners: ID | Iterable[ID], on: bool, replace_by_hand: bool) -> Outcome:
    """Live for every key, which leaves the handles in place when it is switched off."""
    if not isinstance(on, bool):
        raise TCBError(f"on must be True or False, not {on!r}")
    with all_or_nothing() as undo:
        owners = checked_owners(owners)
        reconcile(owners, undo)
        bindings = _with_other_slots(find_bindings(owners))
        if not on:
            return Outcome(starting.stop(bindings, undo, hands_on=True))
        for binding in bindings:
            stored.require_local(binding.source.action)
            if count := 0 if replace_by_hand else count_set_by_hand([binding]):
                raise TCBError(
                    f'{binding.owner.name}: action "{binding.source.action.name}" has '
                    f"{counted(count, 'key')} with handles or interpolation set by hand. Pass "
                    "replace=True to replace them"
                )
        starting.start(bindings, undo, takes_all=replace_by_hand)
    outcome = Outcome([binding.owner for binding in bindings])
    for binding in bindings:
        review, name = driving.review_of(binding), binding.source.action.name
        texts = [*review.problems.values(), *review.describe_strays(binding.owner.name)]
        outcome.notes += [Note(name, "", text) for text in texts]
    return outcome
