"""Begins and ends the driving of a source's handles."""

from collections.abc import Collection, Iterable

import numpy as np
from bpy.types import ID

from ...bindings import Binding
from ...blender.compat import SlotCurves
from ...blender.slot_keys import SlotKeys
from ...blender.undo import Undo, restore_on_failure
from ...storage import made_from, marks, record_sync, records, stored
from ...storage.stored_options import (
    DRIVEN,
    is_driven,
    restore_options_on_failure,
    store_options,
    store_switch,
)
from . import driving, shaping, traces


def restore_keys_on_failure(source: SlotCurves, keys: SlotKeys, undo: Undo) -> None:
    """Has all put back that tuning these keys, and Live's following that, can change."""
    if undo.is_first(tuple(keys.fcurves)):
        undo.callback(source.action.update_tag)
        records.restore_on_failure(source.action, keys, undo)
        if is_driven(source):
            restore_on_failure(undo, source.action, stored.STAMPS)
            keys.restore_on_failure(shaping.FIELDS, undo)


def _by_source(bindings: Iterable[Binding]) -> Collection[Binding]:
    return {binding.source: binding for binding in bindings}.values()


def start(
    bindings: Iterable[Binding], undo: Undo, takes_all: bool = False, as_exact: bool = False
) -> None:
    """Keys that were shaped by hand start out freed, unless it `takes_all`.

    With `as_exact`, it takes those that a bake would. For a source that is Live already, it brings
    every handle up to date.
    """
    local = [binding for binding in _by_source(bindings) if stored.is_local(binding.source.action)]
    were_driven = {binding.source for binding in local if is_driven(binding.source)}
    for binding in local:
        restore_options_on_failure(binding.source.action, undo)
        store_switch(binding.source.action, DRIVEN, True, binding.source.handle)
    for binding in local:
        source, keys = binding.source, SlotKeys.of(binding.source)
        restore_keys_on_failure(source, keys, undo)
        is_new, takes = source not in were_driven, takes_all
        if is_new:
            takes |= as_exact and not binding.options.keep_interpolation
            made_from.store_notes(source, {path: [0] for path in keys.tracks})
        else:
            driving.follow(binding, keys, None)
            notes = made_from.notes_of(source)
            made_from.store_notes(source, {path: [0, *note[1:]] for path, note in notes.items()})
        driving.follow(binding, keys, None, taken=np.full(keys.bounds[-1], takes))
        record_sync.note_synced(source, keys)


def stop(
    bindings: Iterable[Binding], undo: Undo, hands_on: bool = False, unchooses: bool = False
) -> list[ID]:
    """Gives each key back as it was, or `hands_on` its handles. Returns those that were Live."""
    live = [binding for binding in bindings if is_driven(binding.source)]
    read = [(binding, SlotKeys.of(binding.source)) for binding in _by_source(live)]
    for binding, keys in read:
        stored.require_local(binding.source.action)
        restore_keys_on_failure(binding.source, keys, undo)
        if not hands_on:
            driving.follow(binding, keys, None)
    for binding, _ in read:
        action, handle = binding.source.action, binding.source.handle
        restore_options_on_failure(action, undo)
        store_switch(action, DRIVEN, None, handle)
        if unchooses:
            store_options(action, handle, tracks="chosen", speed="keyed")
    for binding, keys in read:
        notes, shaper = made_from.notes_of(binding.source), shaping.Shaping(binding.source, keys)
        ours = keys.of_tracks({p for p in keys.tracks if traces.is_traced(notes.get(p, [0, 0]))})
        with driving.showing_changes(binding, shaper, "result"):
            (shaper.hand_on if hands_on else shaper.hand_back)(ours)
            if unchooses:
                shaper.mark(np.ones_like(ours), marks.UNCHOSEN)
            shaper.store()
            made_from.store_notes(binding.source, {})
    return [binding.owner for binding in live]
