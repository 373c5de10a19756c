"""Keep as Keys and Drop Edits: the two ends of an edit that was made by hand on a bake."""

from collections import defaultdict
from collections.abc import Generator, Iterable
from functools import partial

import bpy
import numpy as np
from bpy.types import ID, FCurve

from ..bindings import Binding, checked_owners, find_bindings
from ..blender import compat, curves
from ..blender.compat import SlotCurves
from ..blender.curves import address_of, key_array, read_curve
from ..blender.data_paths import Address, rotation_holder
from ..blender.undo import Undo, all_or_nothing, change
from ..blender.values import restore_rest
from ..output import switching
from ..output.bake import action_settings, baking, handover, lifecycle
from ..output.bake.hand_edits import has_edited_settings, is_edited, refuse_if_retimed
from ..output.bake.lifecycle import Outcome
from ..output.bake.naming import claim_name, name_for
from ..output.bake.rebaking import read_as_before
from ..output.bake.reconciling import reconcile
from ..output.exact import solo
from ..output.exact.obstacles import obstacle_to
from ..reading.source import Reading
from ..reading.splines import rest_of
from ..reading.tracks import Array
from ..storage import manifests, record_sync, stored, ties
from .edits_on_bake import Edits, edits_on


def _to_change(source: SlotCurves, address: Address, undo: Undo) -> FCurve | None:
    curves.restore_curves_on_failure(source, [address], undo)
    return source.find(*address)


def _move_keys(fcurve: FCurve, scale: tuple[float, float], offset: tuple[float, float]) -> None:
    points = fcurve.keyframe_points
    for name in ("co", "handle_left", "handle_right"):
        points.foreach_set(
            name, (key_array(points, name) * scale + offset).astype(np.float32).ravel()
        )
    fcurve.update()


def _key_track(binding: Binding, path: str, changed: dict[int, Array], undo: Undo) -> None:
    """Channels that are keyed together, as a rotation's are, get the new keys together."""
    source, rest = binding.source, rest_of(binding)
    baked = {
        fcurve.array_index: fcurve
        for fcurve in binding.assigned.fcurves
        if fcurve.data_path == path
    }
    own = [fcurve for fcurve in source.fcurves if fcurve.data_path == path]
    times = {key_array(each.keyframe_points, "co")[:, 0].tobytes() for each in own}
    if len(times) == 1 or rotation_holder(path) is not None:
        changed = dict.fromkeys(baked, np.unique(np.concatenate(list(changed.values()))))
    for index, frames in changed.items():
        fcurve = _to_change(source, (path, index), undo)
        if fcurve is None:
            # The bake gave this channel a curve, and on the source's keys it is at rest.
            fcurve = source.new(path, index, compat.group_of(own[0]))
            for frame in key_array(own[0].keyframe_points, "co")[:, 0].tolist():
                fcurve.keyframe_points.insert(frame, rest[path, index])
        # Modifiers would be added twice.
        values = np.interp(frames, *key_array(baked[index].keyframe_points, "co").T)
        for frame, value in zip(frames.tolist(), values.tolist(), strict=True):
            fcurve.keyframe_points.insert(frame, value, options={"FAST"})
        fcurve.update()


def _apply(binding: Binding, edits: Edits, undo: Undo) -> None:
    source = binding.source
    if edits.retiming is not None:
        scale, offset = edits.retiming
        for fcurve in source.fcurves:
            _to_change(source, address_of(fcurve), undo)
            _move_keys(fcurve, (scale, 1), (offset, 0))
    for address, rise in edits.offsets.items():
        if (fcurve := _to_change(source, address, undo)) is not None:
            _move_keys(fcurve, (1, 1), (0, rise))
    for data in edits.reflagged:
        if (fcurve := _to_change(source, data.address, undo)) is not None:
            reflagged = read_curve(fcurve)
            reflagged.modifiers = data.modifiers
            reflagged.flags |= {name: data.flags[name] for name in ("extrapolation", "mute")}
            curves.put_curve(source, reflagged)
    tracks: dict[str, dict[int, Array]] = defaultdict(dict)
    for (path, index), frames in edits.frames.items():
        tracks[path][index] = frames
    for path, changed in tracks.items():
        _key_track(binding, path, changed, undo)
    for data in edits.whole:
        _to_change(source, data.address, undo)
        curves.put_curve(source, data).update_autoflags(binding.owner)
    for address in edits.removed:
        _to_change(source, address, undo)
        curves.remove_curve(source, address)
    action_settings.restore_groups_on_failure(source, undo)
    action_settings.copy_groups(binding.assigned, source)
    if has_edited_settings(binding.assigned.action):
        action_settings.copy_action_settings(binding.assigned.action, source.action, undo)
    undo.after_commit.append(partial(record_sync.sync_action, source.action))
    source.action.update_tag()


def _let_go(owner: ID, old: SlotCurves, undo: Undo) -> None:
    """Deletes a bake that the owner has left, unless something else uses it."""
    tie = ties.tie_to(owner, old)
    if tie is not None and old not in ties.clips_in_strips(owner):
        ties.untie(owner, tie, undo)
    if stored.is_local(old.action) and not ties.has_other_uses(old, []):
        undo.after_commit.append(partial(lifecycle.delete_bake, old))


def _edited(owners: list[ID], undo: Undo) -> list[Binding]:
    reconcile(owners, undo)
    return [
        binding
        for binding in find_bindings(owners)
        if binding.is_baked and is_edited(binding.assigned)
    ]


def keep_edits(owners: ID | Iterable[ID], exact: bool = True) -> Outcome:
    owners, outcome = checked_owners(owners), Outcome()
    with all_or_nothing() as undo:
        edited = _edited(owners, undo)
        first = {binding.assigned: binding for binding in reversed(edited)}.values()
        for binding, edits in [(each, edits_on(each)) for each in first]:
            stored.require_local(binding.source.action)
            _apply(binding, edits, undo)
        for binding in edited:
            handover.assign(binding.owner, binding.assigned, binding.source, undo)
            restore_rest(binding.owner, rest_of(binding), undo)
            _let_go(binding.owner, binding.assigned, undo)
        outcome.notes += lifecycle.put_sources_back(find_bindings(owners), undo).notes
        bindings = find_bindings(owners)
        outcome.owners = [binding.owner for binding in bindings]
        soloists = [binding for binding in bindings if exact and obstacle_to(binding.owner) is None]
        solo.switch_on(soloists, undo)
        switching.go_live([binding for binding in bindings if binding not in soloists], undo)
    return outcome


def _read_again(bindings: list[Binding]) -> Generator[float, None, list[Reading]]:
    readings = []
    for binding in bindings:
        manifest = manifests.manifest_of(binding.assigned)
        assert manifest is not None
        readings.append(read_as_before(binding, manifest, None))
        yield 0.0
    return readings


def drop_edits(owners: ID | Iterable[ID]) -> Outcome:
    """Bakes afresh, and does not keep the edited actions."""
    with all_or_nothing() as undo:
        edited = _edited(checked_owners(owners), undo)
        for binding in edited:
            refuse_if_retimed(binding)
        protected = {
            binding.assigned.action: binding.assigned.action.use_fake_user for binding in edited
        }
        baking.run_to_end(baking.read_sample_write(_read_again(edited), undo))
        for action, state in protected.items():
            change(undo, action, "use_fake_user", state)
        for binding in {binding.assigned: binding for binding in edited}.values():
            _let_go(binding.owner, binding.assigned, undo)
    with all_or_nothing() as undo:
        for binding in edited:
            action = binding.owner.animation_data.action
            if name_for(binding.source.action) not in bpy.data.actions:
                change(undo, action, "name", name_for(binding.source.action))
                claim_name(action, binding.source.action, undo)
    return Outcome([binding.owner for binding in edited])
