"""Drive Handles: keeps a source's Bézier handles on its splines, so that it plays like its bake."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import bpy
import numpy as np
from bpy.types import ID, Action, FCurve

from ...bindings import Binding, binding_of, checked_owners, find_bindings, playing_clips
from ...blender import compat, nla
from ...blender.curves import AUTO_CLAMPED, AUTOMATIC, BEZIER, CONSTANT, FREE, KeyArrays, key_array
from ...blender.slot_keys import SlotKeys
from ...blender.undo import Undo, all_or_nothing
from ...errors import TCBError
from ...reading.motion import Motion
from ...reading.splines import motions_of
from ...reading.stamps import differing, stamps_of
from ...reading.tracks import Curve
from ...report import Note, counted
from ...storage import stored
from ...storage.record_sync import source_slots
from ...storage.stored_options import restore_options_on_failure, store_switch, switch_of
from ..bake.lifecycle import Outcome
from ..bake.reconciling import reconcile
from ..reviews import Review, known_review, sparing_the_rest
from .slopes import key_slopes

SWITCH = "drive_handles"
_SIDES = ("handle_left", "handle_right")


@dataclass(frozen=True)
class _Change:
    fcurve: FCurve
    old: KeyArrays
    new: KeyArrays
    keys_set_by_hand: int


def is_driven(source: compat.SlotCurves) -> bool:
    action = source.action
    readable = stored.OPTIONS in action and stored.is_local(action) and stored.is_readable(action)
    return readable and switch_of(action, SWITCH, source.handle)


def driver_of(source: compat.SlotCurves) -> ID | None:
    """Of all that hold a source, the owner whose rotation modes its handles go by."""
    users = compat.users_of(source)
    return min(users, key=lambda u: (source not in playing_clips(u), u.session_uid), default=None)


def problems_of(binding: Binding) -> list[str]:
    """Why some of the source's handles were left alone when it was last driven."""
    return list(known_review(binding, binding.source).problems.values())


def _read(fcurve: FCurve) -> KeyArrays:
    names = ("interpolation", "handle_left_type", "handle_right_type", *_SIDES)
    return {name: key_array(fcurve.keyframe_points, name) for name in names}


def _write(fcurve: FCurve, keys: KeyArrays) -> None:
    # A bulk write neither sorts nor moves the keys, which a running transform points into.
    for name, array in keys.items():
        fcurve.keyframe_points.foreach_set(name, array.ravel())
    if "handle_left" not in keys:
        fcurve.keyframe_points.handles_recalc()


def _set_by_hand(keys: KeyArrays) -> KeyArrays:
    """For each side, the keys whose shape there is not Blender's automatic one."""
    automatic = AUTOMATIC, AUTO_CLAMPED
    shaped = ~np.isin(keys["interpolation"], (CONSTANT, BEZIER))
    return {side: shaped | ~np.isin(keys[f"{side}_type"], automatic) for side in _SIDES}


def _curves_of(motion: Motion) -> list[Curve]:
    curves = motion.track.curves
    return [curve for curve in curves if curve.index in motion.indices and len(curve.times) > 1]


def _why_left_alone(motion: Motion) -> str | None:
    curves = _curves_of(motion)
    if not all(curve.in_order for curve in curves):
        return "its keys are out of order or share a frame"
    # A bake reads such a channel between its keys, so new handles would change the bake.
    if any(len(curve.times) < len(motion.times) for curve in curves):
        return "its channels are keyed on different frames"
    return None


def _releases(curves: list[Curve]) -> Iterator[_Change]:
    """Gives driven keys back to Blender, so that a bake reads them as if they never were."""
    for curve in curves:
        old = _read(curve.fcurve)
        driven = (old["handle_left_type"] == FREE) & (old["handle_right_type"] == FREE)
        if driven.any():
            types = np.full(len(driven), AUTO_CLAMPED, np.uint8)
            new = {f"{side}_type": np.where(driven, types, old[f"{side}_type"]) for side in _SIDES}
            yield _Change(curve.fcurve, old, new, int(driven.sum()))


def _changes(motion: Motion) -> Iterator[_Change]:
    curves = _curves_of(motion)
    if not curves or not all(curve.in_order for curve in curves):
        return
    if _why_left_alone(motion) is not None:
        yield from _releases(curves)
        return
    thirds = np.diff(motion.times) / 3
    reaches = -np.append(thirds[0], thirds), np.append(thirds, thirds[-1])
    slopes = key_slopes(motion, "left"), key_slopes(motion, "right")
    for curve in curves:
        old, column = _read(curve.fcurve), motion.indices.index(curve.index)
        # A Constant key stays one, since that is what tells a bake to hold.
        new: KeyArrays = {"interpolation": np.where(curve.steps, CONSTANT, BEZIER).astype(np.uint8)}
        by_hand, replaced = _set_by_hand(old), old["interpolation"] != new["interpolation"]
        for side, reach, slope in zip(_SIDES, reaches, slopes, strict=True):
            handles = np.column_stack(
                [curve.times + reach, curve.values + reach * slope[:, column]]
            )
            new[side] = handles.astype(np.float32)
            new[f"{side}_type"] = np.full(len(handles), FREE, np.uint8)
            replaced |= by_hand[side] & ~np.isclose(old[side], new[side], 1e-6, 1e-6).all(axis=1)
        if not all(np.array_equal(old[name], new[name]) for name in new):
            yield _Change(curve.fcurve, old, new, int(replaced.sum()))


def _motions(binding: Binding, paths: Collection[str] | None) -> list[Motion]:
    # Handles cannot move keys in time, so they take the path's shape and not its even speed.
    return motions_of(binding, replace(binding.options, speed="keyed"), paths)


def _apply(binding: Binding, changes: list[_Change], undo: Undo) -> None:
    now = nla.action_frame(binding.owner, bpy.context.scene.frame_current_final)
    moved = False
    for change in changes:
        before = change.fcurve.evaluate(now)
        undo.callback(_write, change.fcurve, change.old)
        _write(change.fcurve, change.new)
        moved |= change.fcurve.evaluate(now) != before
    if changes:
        binding.source.action.update_tag()
    # Playing anew drops any pose that is not yet keyed, so keying one bone must not cause it.
    if moved and not binding.is_baked:
        nla.refresh(binding.owner)


def follow(binding: Binding, keys: SlotKeys, paths: Collection[str] | None, showing: str) -> None:
    """If the source's handles are driven, puts them right on any track that has changed."""
    source = binding.source
    if not is_driven(source):
        return
    review, new, motions = known_review(binding, source), Review(), []
    stamps = stamps_of(binding, keys, paths)
    stale = differing(stamps, review.stamps, paths)
    if not stale:
        return
    sparing_the_rest(stale, lambda some: motions.extend(_motions(binding, some)), new.problems)
    for motion in motions:
        reason = _why_left_alone(motion)
        if reason is not None:
            new.problems[motion.track.path] = str(binding.note(motion.track.path, reason))
    _apply(binding, [change for motion in motions for change in _changes(motion)], Undo())
    new.stamps = stamps_of(binding, SlotKeys.of(source, stale), stale)
    review.renew(stale, new)


def _players(action: Action) -> list[Binding]:
    """One binding for each of the action's slots that something plays."""
    owners = (compat.players_of(channels)[:1] for channels in source_slots(action))
    return [binding for first in owners for binding in map(binding_of, first) if binding]


def _sources(owners: ID | Iterable[ID]) -> dict[Action, list[Binding]]:
    """The owners' sources, each with a binding for every slot in use: they share one switch."""
    found: dict[Action, dict[compat.SlotCurves, Binding]] = {}
    for binding in find_bindings(owners):
        found.setdefault(binding.source.action, {}).setdefault(binding.source, binding)
    for action, bindings in found.items():
        for binding in _players(action):
            bindings.setdefault(binding.source, binding)
    return {action: list(bindings.values()) for action, bindings in found.items()}


def _count_set_by_hand(action: Action, bindings: list[Binding]) -> int:
    if is_driven(bindings[0].source):
        return 0
    motions = (motion for binding in bindings for motion in _motions(binding, None))
    count = sum(change.keys_set_by_hand for motion in motions for change in _changes(motion))
    # A slot that nothing plays is driven as soon as something does.
    for channels in set(compat.all_channels(action)) - {binding.source for binding in bindings}:
        for fcurve in channels.fcurves:
            count += int(np.logical_or(*_set_by_hand(_read(fcurve)).values()).sum())
    return count


def count_set_by_hand(owners: ID | Iterable[ID]) -> int:
    """How many keys would lose a shape that someone gave them, if their handles were driven."""
    sources = _sources(owners)
    for action in sources:
        stored.require_local(action)
    return sum(_count_set_by_hand(action, bindings) for action, bindings in sources.items())


def drive_handles(owners: ID | Iterable[ID], on: bool, replace_by_hand: bool) -> Outcome:
    """Switches all the owners' sources or none. Switching off leaves the handles as they are."""
    if not isinstance(on, bool):
        raise TCBError(f"on must be True or False, not {on!r}")
    outcome = Outcome()
    with all_or_nothing() as undo:
        owners = checked_owners(owners)
        reconcile(owners, undo)
        sources = _sources(owners)
        sources = {a: own for a, own in sources.items() if on or switch_of(a, SWITCH)}
        for action, bindings in sources.items():
            stored.require_local(action)
            count = _count_set_by_hand(action, bindings) if on and not replace_by_hand else 0
            if count:
                raise TCBError(
                    f'{bindings[0].owner.name}: action "{action.name}" has {counted(count, "key")} '
                    "with handles or interpolation set by hand. Pass replace=True to replace them"
                )
        for action, bindings in sources.items():
            restore_options_on_failure(action, undo)
            store_switch(action, SWITCH, on)
            for binding in bindings:
                follow(binding, SlotKeys.of(binding.source), None, "result")
                outcome.owners.append(binding.owner)
                if on:
                    outcome.notes += [Note(action.name, "", text) for text in problems_of(binding)]
    return outcome
