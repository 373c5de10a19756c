"""Takes in what Blender's own commands have done to a bake since the add-on last saw it.

Blender pushes an undo step before any handler runs, so undo does not take back a handler's change
to data that the command itself left alone. Settling `at_once` keeps to what is safe there, and the
rest waits for `reconcile`, with which each edit of the add-on's begins.
"""

from collections.abc import Collection, Iterable

from bpy.types import ID, Action

from ... import bindings
from ...bindings import Binding, checked_owners, covered_by, source_behind, why_locked
from ...blender import compat
from ...blender.compat import SlotCurves
from ...blender.new_data import may_point_to_new, may_separate
from ...blender.undo import Undo, change, restore_on_failure, retire
from ...options import Options
from ...report import Note, Report
from ...storage import manifests, record_sync, stored, ties
from . import copies
from .conversions import accept_conversions
from .moved_curves import follow_moves, is_in_place
from .stray_slots import move_to_source

# For a bake whose own manifest is lost. It counts as edited, and so is kept.
_UNKNOWN = manifests.Manifest(Options(), {}, frozenset({("", 0)}), {}, False, 0, 0, Report())


def _name_source(bake: SlotCurves, source: SlotCurves, undo: Undo) -> None:
    """Has the bake carry its manifest and name its source, wherever their slots have moved."""
    entry = manifests.entry_of(bake)
    if entry is not None and manifests.is_current(bake, source):
        return
    if entry is not None and not may_point_to_new(bake.action):
        # Blender may just have moved the source to a new action. The tie knows that meanwhile.
        return
    manifests.restore_manifest_on_failure(bake, undo)
    mark, was = manifests.mark_of(bake.action), entry and manifests.named_source(bake)
    # An action that Blender made for the bake has no source whose markers and range it takes.
    if entry and was is None and "source" in mark and len(compat.slots_in(bake.action)) == 1:
        mark["source"] = source.action
    entry = entry or manifests.left_behind(bake, source)
    if entry is None:
        manifests.write_manifest(bake, source, _UNKNOWN)
    else:
        manifests.write_entry(bake, source, entry)


def _is_an_older_owners(owner: ID, bake: SlotCurves) -> bool:
    if bake.action.users - bake.action.use_fake_user <= 1:
        return False
    older = (
        user for user in ties.other_users(bake, [owner]) if user.session_uid < owner.session_uid
    )
    return any(ties.tie_to(each, bake) is not None for each in older)


def untie_inherited(owner: ID, undo: Undo) -> None:
    """A copy of an owner has its ties too, through which a renaming would reach the original."""
    in_use = {compat.assigned_slot(owner), *ties.clips_in_strips(owner)}
    for tie in ties.ties_of(owner):
        source, bake = tie
        if source is None or bake is None or manifests.entry_of(bake) is None:
            continue
        named = manifests.named_source(bake)
        if named is not None and named != source:
            # The source was copied with the owner, and the bake was not.
            ties.untie(owner, tie, undo)
            if bake in in_use:
                ties.tie(owner, named, bake, undo)
        elif in_use.isdisjoint(tie) and _is_an_older_owners(owner, bake):
            ties.untie(owner, tie, undo)


def _reconcile_bake(owner: ID, bake: SlotCurves, undo: Undo, at_once: bool) -> None:
    source = source_behind(owner, bake)
    is_held = bake == compat.assigned_slot(owner) or ties.tie_to(owner, bake) is not None
    if source is None or not (is_held or bake in ties.clips_in_strips(owner)):
        return
    if stored.is_local(bake.action):
        _name_source(bake, source, undo)
        if copies.is_duplicate(owner, bake, source) or copies.is_new_clip(owner, bake):
            if not may_separate(bake.action):
                return
            copies.separate(bake.action, undo)
            source = manifests.named_source(bake)
            assert source is not None
    has_changed = not is_in_place(bake)
    moved = has_changed and follow_moves(
        Binding(owner, bake, source), undo, with_source=not at_once
    )
    if moved and record_sync.may_sync(source.action):
        record_sync.sync_action(source.action)
    if why_locked(owner) is None:
        ties.tie(owner, source, bake, undo)
    if has_changed and stored.is_local(bake.action):
        accept_conversions(Binding(owner, bake, source), undo)


def release(owner: ID, bake: SlotCurves, undo: Undo) -> list[Note]:
    """Makes a bake an ordinary clip. Its source stays in the file."""
    source = source_behind(owner, bake)
    if stored.is_local(bake.action):
        restore_on_failure(undo, bake.action, stored.BAKE)
        manifests.drop_manifest(bake)
    for user in [owner, *ties.other_users(bake, [owner])]:
        theirs = ties.tie_to(user, bake)
        if theirs is not None:
            ties.untie(user, theirs, undo)
    if source is None or source.action.library is not None or source.action.use_fake_user:
        return []
    if source.action.users and compat.users_of(source):
        return []
    change(undo, source.action, "use_fake_user", True)
    text = f'its source "{source.action.name}" stays in the file, with a fake user'
    return [Note(owner.name, "", text)]


def _dissolve(owner: ID, clip: SlotCurves, undo: Undo) -> None:
    """For a bake whose keys have all been replaced. A mere copy of a source is then of no use."""
    home = manifests.home_of(clip.action) if copies.is_untouched(clip.action) else None
    if release(owner, clip, undo) and home is not None:
        change(undo, home, "use_fake_user", False)
        undo.after_commit.append(lambda: None if home.users else retire(home))


def _held(owner: ID) -> list[SlotCurves]:
    assigned = compat.assigned_slot(owner)
    clips = [] if assigned is None else [assigned]
    tied = [tie.bake for tie in ties.ties_of(owner) if tie.bake is not None]
    held = dict.fromkeys(clips + ties.clips_in_strips(owner) + tied)
    return [each for each in held if stored.is_readable(each.action)]


def holds_any(owner: ID, actions: Collection[Action]) -> bool:
    animation = owner.animation_data
    holders = (animation, *compat.strips_in(animation.nla_tracks)) if actions else ()
    return not {holder.action for holder in holders}.isdisjoint(actions)


def reconcile_clip(owner: ID, clip: SlotCurves, undo: Undo, at_once: bool = False) -> None:
    if at_once and not stored.is_readable(clip.action):
        return
    if why_locked(owner) is None:
        untie_inherited(owner, undo)
    if bindings.is_bake(owner, clip):
        _reconcile_bake(owner, clip, undo, at_once)
        if not at_once and stored.is_local(clip.action):
            copies.take_up(clip.action, undo)
    elif not at_once and why_locked(owner) is None:
        if bindings.was_baked(owner, clip):
            _dissolve(owner, clip, undo)
        if record_sync.may_sync(clip.action):
            record_sync.follow_new_curves(clip)


def reconcile_owner(owner: ID, undo: Undo, at_once: bool) -> None:
    """For every clip of one owner, as a file is opened or saved. What plays stays the same."""
    for tie in ties.ties_of(owner):
        if None in tie:
            ties.untie(owner, tie, undo)
    untie_inherited(owner, undo)
    for clip in _held(owner):
        if bindings.is_bake(owner, clip):
            _reconcile_bake(owner, clip, undo, at_once)


def _separate_duplicates(owner: ID, undo: Undo) -> None:
    """An edit must not reach the source of a duplicate that no handler has seen yet."""
    assigned = compat.assigned_slot(owner)
    source = assigned and bindings.source_of(owner, assigned)
    if source is not None and any(tie.source == source for tie in ties.ties_of(owner)):
        for other in ties.other_users(source, [owner], pointers=2):
            theirs = compat.assigned_slot(other)
            if theirs is not None and theirs != assigned:
                reconcile_clip(other, theirs, undo, at_once=True)


def _is_touched(owner: ID) -> bool:
    """Whether it may hold anything that the add-on has stored."""
    animation = getattr(owner, "animation_data", None)
    if animation is None or animation.action is None:
        return False
    return bool(animation.nla_tracks) or stored.has_any(animation.action)


def reconcile(owners: ID | Iterable[ID], undo: Undo) -> None:
    """For the assigned clips of these owners, and of all that their bake covers."""
    covered = {each: None for owner in checked_owners(owners) for each, _ in covered_by(owner)}
    editable = [each for each in covered if _is_touched(each) and why_locked(each) is None]
    for owner in editable:
        clip = compat.assigned_slot(owner)
        if clip is not None:
            reconcile_clip(owner, clip, undo)
            _separate_duplicates(owner, undo)
            for tie in ties.ties_of(owner):
                if tie.source == clip and tie.bake is not None:
                    reconcile_clip(owner, tie.bake, undo, at_once=True)
    for owner in editable:
        clip = compat.assigned_slot(owner)
        if clip is not None and stored.is_local(clip.action):
            move_to_source(owner, clip, undo)


def reconcile_all_clips(owners: ID | Iterable[ID], undo: Undo) -> None:
    """`reconcile`, and the same for the clips in strips."""
    owners = checked_owners(owners)
    reconcile(owners, undo)
    for owner in {each: None for given in owners for each, _ in covered_by(given)}:
        for clip in bindings.held_clips(owner) if why_locked(owner) is None else ():
            if clip != compat.assigned_slot(owner):
                reconcile_clip(owner, clip, undo)
