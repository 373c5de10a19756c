"""The panel's list of an object's clips, and switching from one clip to another."""

from dataclasses import dataclass, replace

from bpy.types import Action, Object

from ..animation.bindings import covered_by, why_locked
from ..animation.blender import compat, nla
from ..animation.blender.undo import Undo, all_or_nothing, change
from ..animation.errors import TCBError
from ..animation.output.bake.clips import Clip, all_clips_of
from ..animation.output.bake.handover import assign
from ..animation.output.bake.reconciling import reconcile
from ..animation.output.bake.staleness import verdict_on

KEYS, LIVE, BAKED, EDITED, OUT_OF_DATE = "Keys", "Live", "Baked", "Edited", "Out of date"
# Of a clip's several owners, the one in the latest of these states speaks for it.
_URGENCY = (BAKED, LIVE, KEYS, OUT_OF_DATE, EDITED)


@dataclass(frozen=True)
class Row:
    """It holds no reference to Blender's data."""

    state: str
    is_assigned: bool


def _state(clip: Clip) -> str:
    if clip.shown == clip.source:
        return LIVE if clip.is_live else KEYS
    return (BAKED, OUT_OF_DATE, EDITED)[verdict_on(replace(clip, bake=clip.shown).binding())]


def _clips(obj: Object) -> dict[Action, list[Clip]]:
    found: dict[Action, list[Clip]] = {}
    for owner, _ in covered_by(obj):
        for clip in all_clips_of(owner):
            found.setdefault(clip.source.action, []).append(clip)
    return found


def _is_assigned(clips: list[Clip]) -> bool:
    return any(compat.assigned_slot(clip.owner) in clip.held for clip in clips)


def has_other_clips(obj: Object) -> bool:
    """Clips that cannot be read count, since it is their list that says why."""
    try:
        return not all(map(_is_assigned, _clips(obj).values()))
    except TCBError:
        return True


def read_rows(obj: Object) -> dict[int, Row]:
    """By the `session_uid` of each source action."""
    return {
        action.session_uid: Row(max(map(_state, clips), key=_URGENCY.index), _is_assigned(clips))
        for action, clips in _clips(obj).items()
    }


def _assign(clip: Clip, undo: Undo) -> None:
    owner = clip.owner
    if why_locked(owner) is not None:
        raise TCBError(f"{owner.name} cannot be changed: {why_locked(owner)}")
    animation = owner.animation_data or owner.animation_data_create()
    if animation.use_tweak_mode:
        raise TCBError(f"{owner.name}: leave tweak mode (Tab in the NLA editor) to switch clips")
    old = compat.assigned_slot(owner)
    if old is None:
        undo.callback(setattr, animation, "action", None)
        nla.assign(owner, clip.shown)
        return
    assign(owner, old, clip.shown, undo)
    if not old.action.users and old.action.library is None:
        # Blender would not save the clip that was left.
        change(undo, old.action, "use_fake_user", True)


def assign_clip(obj: Object, source: Action) -> None:
    """Has the object, and whatever of its data has a part in the clip, play it."""
    with all_or_nothing() as undo:
        reconcile(obj, undo)
        for clip in reversed(_clips(obj).get(source, ())):
            _assign(clip, undo)
