"""Has owners play each of their clips in turn, and puts a fitted clip in its capture's place."""

from collections.abc import Iterator, Mapping, Sequence

from bpy.types import ID, Action

from ..bindings import Binding, covered_by, held_clips, require_binding, why_locked
from ..blender import compat, nla, values
from ..blender.compat import SlotCurves
from ..blender.undo import Undo, change
from ..errors import TCBError
from ..output.bake import handover, naming
from ..output.bake.clips import Clip, all_clips_of
from ..report import Note, Report
from ..storage import stored
from ..storage.stored_options import bring_along, part_from_other_slots, stored_values


def takes_of(owners: Sequence[ID], report: Report) -> list[list[Clip]]:
    """One for each action. Those that are assigned play together, and so are one."""
    takes: dict[Action, dict[ID, Clip]] = {}
    for owner in dict.fromkeys(part for given in owners for part, _ in covered_by(given)):
        clips, reason = all_clips_of(owner), why_locked(owner)
        if clips and reason is not None:
            report.left_out.append(Note(owner.name, "", reason))
            continue
        if clips and owner.animation_data and owner.animation_data.use_tweak_mode:
            raise TCBError(
                f"{owner.name}: leave tweak mode (Tab in the NLA editor) to fit all clips"
            )
        for clip in clips:
            takes.setdefault(clip.source.action, {}).setdefault(owner, clip)
    together: dict[ID, Clip] = {}
    for take in takes.values():
        is_assigned = any(compat.assigned_slot(owner) in clip.held for owner, clip in take.items())
        if is_assigned and together.keys().isdisjoint(take):
            together |= take
            take.clear()
    return [list(take.values()) for take in (together, *takes.values()) if take]


def _assign(owner: ID, clip: SlotCurves | None, undo: Undo) -> None:
    def put(slot: SlotCurves | None) -> None:
        if slot is None:
            owner.animation_data.action = None
        else:
            nla.assign(owner, slot)

    undo.callback(put, compat.assigned_slot(owner))
    put(clip)


def playing_alone(take: Sequence[Clip], undo: Undo) -> Iterator[list[Binding]]:
    """Yields once. Then each owner plays what it did, or the fit of that."""
    assigned, tracks = [compat.assigned_slot(clip.owner) for clip in take], []
    poses = [values.values_of(clip.owner, clip.shown.fcurves) for clip in take]

    def restore_poses() -> None:
        """A clip leaves its values on the channels that the assigned one does not key."""
        for clip, old, pose in zip(take, assigned, poses, strict=True):
            for address, value in () if old in clip.held else pose.items():
                values.set_value(clip.owner, address, value)

    undo.callback(restore_poses)
    for clip in take:
        if clip.owner.animation_data is None:
            clip.owner.animation_data_create()
            undo.callback(clip.owner.animation_data_clear)
        tracks += [t for t in nla.animators_tracks(clip.owner.animation_data) if not t.mute]
        _assign(clip.owner, clip.shown, undo)
    for track in tracks:
        change(undo, track, "mute", True)
    yield [require_binding(clip.owner) for clip in take]
    for track in tracks:
        change(undo, track, "mute", False)
    for clip, old in zip(take, assigned, strict=True):
        if old not in clip.held:
            new = require_binding(clip.owner).source.action
            _assign(clip.owner, old, undo)
            if not new.users:
                change(undo, new, "use_fake_user", True)
    restore_poses()


def replace_in_strips(
    bindings: Sequence[Binding], copies: Mapping[SlotCurves, SlotCurves], undo: Undo
) -> None:
    for old in bindings:
        if not {old.source, old.assigned}.isdisjoint(held_clips(old.owner)):
            nla.replace(old.owner, [old.source, old.assigned], copies[old.source], undo)


def sharers_of(sources: Sequence[SlotCurves]) -> dict[SlotCurves, list[ID]]:
    """The other slots of their action, with who holds them."""
    action = sources[0].action
    holders = [owner for owner in compat.holders_of(action) if why_locked(owner) is None]
    others = (slot for slot in compat.slots_in(action) if slot not in sources)
    return {slot: [owner for owner in holders if slot in held_clips(owner)] for slot in others}


def hand_to_sharers(
    sharers: Mapping[SlotCurves, list[ID]], copies: Mapping[SlotCurves, SlotCurves], undo: Undo
) -> None:
    for slot, owners in sharers.items():
        # Its keys were not fitted, so it keeps its own options, and its own Live.
        part_from_other_slots(copies[slot])
        bring_along(copies[slot], stored_values(slot.action, slot.handle))
        for owner in owners:
            nla.replace(owner, [slot], copies[slot], undo)


def take_names(
    bindings: Sequence[Binding], copies: Mapping[SlotCurves, SlotCurves], undo: Undo
) -> None:
    """The captures stay in the file, under names by which they are no longer clips."""
    for binding in bindings:
        handover.untie_others(binding.owner, binding.source, None, undo)
    for old, new in {old.action: new.action for old, new in copies.items()}.items():
        name = old.name
        if stored.is_local(old):
            change(undo, old, "use_fake_user", True)
            naming.retire_name(old, undo)
        change(undo, new, "name", name)
