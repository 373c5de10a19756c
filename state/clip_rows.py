"""The panel's list of an object's clips, and switching from one clip to another."""

from collections.abc import Collection, Hashable
from contextlib import ExitStack
from dataclasses import dataclass

from bpy.types import Action, Object

from ..animation.bindings import covered_by, why_locked
from ..animation.blender import compat, nla
from ..animation.blender.undo import all_or_nothing, change
from ..animation.errors import TCBError
from ..animation.output.bake.clips import Clip, all_clips_of
from ..animation.output.bake.hand_edits import seems_edited
from ..animation.output.bake.handover import assign
from ..animation.output.bake.reconciling import reconcile
from ..animation.output.bake.staleness import is_out_of_date
from ..animation.storage import manifests

KEYS, LIVE, BAKED, EDITED, OUT_OF_DATE = "Keys", "Live", "Baked", "Edited", "Out of date"
# Of a clip's several owners, the one in the latest of these states speaks for it.
_URGENCY = (BAKED, LIVE, KEYS, OUT_OF_DATE, EDITED)


@dataclass(frozen=True)
class Row:
    """It holds no reference to Blender's data."""

    state: str
    is_assigned: bool


# The state of each bake, by the `session_uid` of its action and its source's, and its slot.
_verdicts: dict[tuple[int, int, int], str] = {}


def forget(actions: Collection[Action] | None = None) -> None:
    """Has the keys of these actions, or of all, read again."""
    changed = {each.session_uid for each in actions or ()}
    for key in list(_verdicts):
        if actions is None or not changed.isdisjoint(key[:2]):
            del _verdicts[key]


def _state(clip: Clip) -> str:
    bake = clip.shown
    if bake == clip.source:
        return LIVE if clip.is_live else KEYS
    key = bake.action.session_uid, clip.source.action.session_uid, bake.handle
    if key not in _verdicts:
        manifest = manifests.manifest_of(bake)
        if manifest is None or seems_edited(bake):
            _verdicts[key] = EDITED
        else:
            _verdicts[key] = OUT_OF_DATE if is_out_of_date(clip.binding(), manifest) else BAKED
    return _verdicts[key]


def _clips(obj: Object) -> dict[Action, list[Clip]]:
    found: dict[Action, list[Clip]] = {}
    for owner, _ in covered_by(obj):
        for clip in all_clips_of(owner):
            found.setdefault(clip.source.action, []).append(clip)
    return found


def read_rows(obj: Object) -> dict[int, Row]:
    """By the `session_uid` of each source action."""
    return {
        action.session_uid: Row(
            max(map(_state, clips), key=_URGENCY.index),
            any(compat.channels_of(clip.owner) in clip.held for clip in clips),
        )
        for action, clips in _clips(obj).items()
    }


def outline(obj: Object) -> tuple[Hashable, Hashable]:
    """What the rows depend on besides actions: what is assigned, and how the strips repeat."""
    assigned, strips = [obj.session_uid], []
    for owner, _ in covered_by(obj):
        animation = getattr(owner, "animation_data", None)
        if animation is not None:
            assigned += [
                animation.action and animation.action.session_uid,
                len(animation.nla_tracks),
            ]
            strips += [
                (each.action and each.action.session_uid, each.repeat > 1, each.use_reverse)
                for each in compat.strips_in(nla.animators_tracks(animation))
            ]
    return tuple(assigned), tuple(strips)


def _assign(clip: Clip, undo: ExitStack) -> None:
    owner = clip.owner
    if why_locked(owner) is not None:
        raise TCBError(f"{owner.name} cannot be changed: {why_locked(owner)}")
    animation = owner.animation_data or owner.animation_data_create()
    if animation.use_tweak_mode:
        raise TCBError(f"{owner.name}: leave tweak mode (Tab in the NLA editor) to switch clips")
    old = compat.channels_of(owner)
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
