"""Who plays what: an owner, the action assigned to it, and the source behind that action."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import bpy
from bpy.types import ID, Action, Object

from .blender import nla
from .blender.compat import SlotCurves, assigned_slot, held_by
from .blender.curves import address_of
from .blender.data_paths import ROTATION_MODES, label_of, rotation_holder
from .errors import MissingSourceError, TCBError
from .options import Options
from .report import Note
from .storage import live_track, manifests, stored, ties
from .storage.stored_options import has_own_options, is_driven, options_of
from .storage.ties import clips_in_strips as clips_in_strips

BAKE_ALL = "Bake All Clips"
_NO_KEYS = "it has no animation; insert some keys first"


@dataclass(frozen=True)
class Binding:
    owner: ID
    assigned: SlotCurves
    source: SlotCurves
    # The object whose path sets the pace under `even_path`: the owner, or the owner's only user.
    leader: Object | None = None
    # Among all of an owner's clips: the source and its bakes, as far as the owner is assigned them
    # or has them in strips. `assigned` is then one of these, and a result replaces them all.
    held: tuple[SlotCurves, ...] = ()

    @property
    def is_baked(self) -> bool:
        return self.assigned != self.source

    @property
    def is_exact(self) -> bool:
        """Whether its solo track plays."""
        return not self.is_baked and live_track.is_solo(self.owner) and self.is_current

    @property
    def is_live(self) -> bool:
        return not self.is_baked and (is_driven(self.source) or self.is_exact)

    @property
    def is_current(self) -> bool:
        """Whether this is the clip that the owner is assigned."""
        return not self.held or assigned_slot(self.owner) in self.held

    @property
    def options(self) -> Options:
        """The options that are stored for the source."""
        source, home = self.source, home_source(self.source)
        if home is not None and not has_own_options(source):
            return options_of(home)
        return options_of(source.action, source.handle)

    def note(self, path: str, text: str) -> Note:
        return Note(self.owner.name, label_of(path), text)

    def error(self, path: str, text: str, frame: float | None = None) -> TCBError:
        at = "" if frame is None else f", frame {frame:g}"
        return TCBError(f"{self.owner.name}, {label_of(path)}{at}: {text}")


def _has_baked_keys(slot: SlotCurves) -> bool:
    if manifests.has_baked_key(slot):
        return True
    manifest = manifests.manifest_of(slot)
    if manifest is None or not slot.fcurves:
        return False
    return not manifest.splined or bool(converted_paths(slot, manifest))


def converted_paths(bake: SlotCurves, manifest: manifests.Manifest) -> dict[str, str]:
    """The old and new path of each rotation that is in another mode than it was baked in."""
    source, baked = manifests.named_source(bake), {path for path, _ in manifest.digests}
    if source is None or [address_of(fcurve) for fcurve in bake.fcurves] == list(manifest.digests):
        return {}
    gone = baked - {fcurve.data_path for fcurve in bake.fcurves}
    return {
        old: new
        for old in gone
        if (holder := rotation_holder(old)) is not None
        for new in (holder + mode for mode in ROTATION_MODES)
        if new not in baked and bake.find(new, 0) and source.find(new, 0)
    }


def was_baked(owner: ID, slot: SlotCurves) -> bool:
    """Whether a bake wrote these channels, whatever has become of them since."""
    return manifests.entry_of(slot) is not None or ties.tie_to(owner, slot) is not None


def is_bake(owner: ID, slot: SlotCurves) -> bool:
    """An action whose keys have all been replaced is a clip of its own."""
    return was_baked(owner, slot) and _has_baked_keys(slot)


def source_of(owner: ID, slot: SlotCurves) -> SlotCurves | None:
    """The channels that these were baked from: themselves if not baked, and None if gone."""
    return source_behind(owner, slot) if is_bake(owner, slot) else slot


def require_source(owner: ID, slot: SlotCurves) -> SlotCurves:
    source = source_of(owner, slot)
    if source is None:
        raise MissingSourceError(
            f'{owner.name}: the source of "{slot.action.name}" is gone. The baked keys still '
            "play; finalise the bake to use them as ordinary keys"
        )
    return source


def source_behind(owner: ID, bake: SlotCurves) -> SlotCurves | None:
    """A bake that has come to its owner without a tie still names its source."""
    tie = ties.tie_to(owner, bake)
    if tie is not None and tie.source is not None:
        return tie.source
    if manifests.entry_of(bake) is None:
        return None
    # If that source has been moved, the tie of the bake that this is a copy of knows where to.
    identity = bake.handle, manifests.identity_of(bake.action)
    of_original = (
        source
        for source, other in ties.ties_of(owner)
        if other is not None and (other.handle, manifests.identity_of(other.action)) == identity
    )
    return manifests.named_source(bake) or (next(of_original, None) if identity[1] else None)


def home_source(slot: SlotCurves) -> Action | None:
    """For keys that Blender has put into a baked action, the source that they belong in."""
    return None if manifests.entry_of(slot) is not None else manifests.home_of(slot.action)


def binding_of(owner: ID, leader: Object | None = None) -> Binding | None:
    """The owner's binding, or None if it plays no action. This changes nothing."""
    assigned = assigned_slot(owner)
    if assigned is None:
        return None
    source = require_source(owner, assigned)
    return Binding(owner, assigned, source, owner if isinstance(owner, Object) else leader)


def covered_by(owner: ID) -> Iterator[tuple[ID, bool]]:
    """The owner and the data that its bake covers, each with whether it is the owner's alone."""
    yield owner, True
    if isinstance(owner, Object):
        parts = [owner.data, *(slot.material for slot in owner.material_slots)]
        parts += [modifier.node_group for modifier in owner.modifiers if modifier.type == "NODES"]
    else:
        parts = [getattr(owner, "shape_keys", None), getattr(owner, "node_tree", None)]
    for part in filter(None, parts):
        alone = part.is_embedded_data or part.users - part.use_fake_user <= 1
        for each, also_alone in covered_by(part):
            yield each, alone and also_alone


def leader_of(owner: ID) -> Object | None:
    """The one object whose bake covers this owner. This searches the whole file."""
    found = (obj for obj in bpy.data.objects if (owner, True) in covered_by(obj))
    return next(found, None)


def has_keys(slot: SlotCurves) -> bool:
    return any(fcurve.keyframe_points or fcurve.sampled_points for fcurve in slot.fcurves)


def why_unanimated(owner: ID) -> str | None:
    """What the owner lacks before it can be baked, or None if it has keys."""
    channels = assigned_slot(owner)
    if channels is not None:
        if has_keys(channels):
            return None
        return f'action "{channels.action.name}" has no keys for it'
    animation = getattr(owner, "animation_data", None)
    if animation is not None and animation.action is not None:
        return f'action "{animation.action.name}" has no slot assigned; choose one'
    if clips_in_strips(owner):
        return f"it has only NLA strips; {BAKE_ALL} bakes them"
    return _NO_KEYS


def is_animated(owner: ID) -> bool:
    return any(why_unanimated(each) is None for each, _ in covered_by(owner))


def why_locked(owner: ID) -> str | None:
    """Why Blender would not save another action on this owner, or None if it would."""
    if owner.library is not None:
        return "it is linked from another file; make a library override or make it local"
    if owner.override_library is not None and owner.override_library.is_system_override:
        return "its library override is not editable; use Library Override > Make on it"
    return None


@cache
def _can_be_animated(kind: Any) -> bool:
    return issubclass(kind, ID) and "animation_data" in kind.bl_rna.properties


def _checked_owner(owner: ID) -> ID:
    kind: type = type(owner)
    if not _can_be_animated(kind):
        raise TCBError(
            f"{owner!r} cannot have an action: give an object or other data-block that plays one "
            "(for a bone, its armature object)"
        )
    try:
        # A change to an evaluated copy would never reach the file.
        return owner.original
    except ReferenceError as error:
        raise TCBError(f"The {type(owner).__name__} that was given has been deleted") from error


def checked_owners(owners: ID | Iterable[ID]) -> list[ID]:
    if not isinstance(owners, Iterable) or isinstance(owners, str):
        return [_checked_owner(owners)]
    return list(dict.fromkeys(map(_checked_owner, owners)))


def require_binding(owner: ID) -> Binding:
    owner = _checked_owner(owner)
    binding = binding_of(owner)
    if binding is None:
        raise TCBError(f"{owner.name}: {why_unanimated(owner)}")
    return binding


def held_clips(owner: ID) -> list[SlotCurves]:
    """What the owner is assigned, and then what the animator's strips hold."""
    animation = getattr(owner, "animation_data", None)
    if animation is None:
        return []
    clips = assigned_slot(owner), nla.put_aside(animation), *clips_in_strips(owner)
    return [each for each in dict.fromkeys(clips) if each is not None]


def playing_clips(owner: ID) -> list[SlotCurves]:
    """What the owner is assigned, and then what its strips play."""
    animation = getattr(owner, "animation_data", None)
    if animation is None:
        return []
    strips = map(held_by, nla.playing_strips(animation))
    clips = assigned_slot(owner), nla.put_aside(animation), *strips
    return [clip for clip in dict.fromkeys(clips) if clip is not None]


def source_binding(owner: ID, source: SlotCurves) -> Binding:
    """For a source that the owner holds in any way."""
    leader, assigned = owner if isinstance(owner, Object) else None, assigned_slot(owner)
    if assigned is not None and source in (assigned, source_of(owner, assigned)):
        return Binding(owner, assigned, source, leader)
    return Binding(owner, source, source, leader, (source,))


def has_clips(owner: ID) -> bool:
    return any(has_keys(clip) for each, _ in covered_by(owner) for clip in held_clips(each))


def clip_bindings(owner: ID, leader: Object | None, clips: Iterable[SlotCurves]) -> list[Binding]:
    """One binding for each source that is behind these clips of the owner."""
    held: dict[SlotCurves, list[SlotCurves]] = {}
    for clip in clips:
        held.setdefault(require_source(owner, clip), []).append(clip)
    leader = owner if isinstance(owner, Object) else leader
    return [
        Binding(owner, next((c for c in own if c != source), source), source, leader, tuple(own))
        for source, own in held.items()
    ]


def _why_no_clip(owner: ID) -> str | None:
    return None if any(map(has_keys, held_clips(owner))) else why_unanimated(owner)


def _baked_owners(
    owners: ID | Iterable[ID], left_out: list[Note] | None, why_not: Callable[[ID], str | None]
) -> dict[ID, Object | None]:
    """All that a bake of these owners covers, each with its leader."""
    notes = []
    found: dict[ID, Object | None] = {}
    for owner in checked_owners(owners):
        leader = owner if isinstance(owner, Object) else None
        animated = False
        for each, alone in covered_by(owner):
            reason = why_not(each)
            if reason is not None:
                if each != owner and clips_in_strips(each):
                    notes.append(Note(each.name, "", reason))
                continue
            animated = True
            reason = why_locked(each)
            if reason is not None and (each == owner or owner.library is not None):
                raise TCBError(f"{owner.name} cannot be baked: {reason}")
            if reason is not None:
                notes.append(Note(each.name, "", reason))
            elif each not in found or (alone and leader is not None):
                found[each] = leader if alone else None
        if not animated:
            notes.append(Note(owner.name, "", str(why_not(owner))))
    if not found:
        reasons = ". ".join(map(str, notes[:3])) or "No object was given"
        hint = ' (clips="all")' if BAKE_ALL in reasons else ""
        raise TCBError(f"Nothing to bake. {reasons}{hint}")
    if left_out is not None:
        # One object without keys may be an oversight, but several are the scenery.
        scenery = sum(note.text == _NO_KEYS for note in notes) > 1
        left_out += [note for note in notes if not (scenery and note.text == _NO_KEYS)]
    return found


def find_bindings(owners: ID | Iterable[ID], left_out: list[Note] | None = None) -> list[Binding]:
    """All that a bake of these owners covers. What it cannot cover is added to `left_out`."""
    found = _baked_owners(owners, left_out, why_unanimated)
    return list(filter(None, (binding_of(*each) for each in found.items())))


def find_all_clips(owners: ID | Iterable[ID], left_out: list[Note] | None = None) -> list[Binding]:
    """`find_bindings`, with the clips in NLA strips."""
    return [
        binding
        for owner, leader in _baked_owners(owners, left_out, _why_no_clip).items()
        for binding in clip_bindings(owner, leader, filter(has_keys, held_clips(owner)))
    ]


def _has_spline(owner: ID, clip: SlotCurves) -> bool:
    """Whether it is Live, was baked, or has tuned keys."""
    if is_driven(clip) or stored.KEYS in clip.action or was_baked(owner, clip):
        return True
    return any(tie.source == clip for tie in ties.ties_of(owner))


def playing_splines(owner: ID) -> list[SlotCurves]:
    """The assigned clip, and each that a strip plays and that the add-on has a hand in."""
    assigned = assigned_slot(owner)
    clips = (clip for clip in playing_clips(owner) if clip == assigned or _has_spline(owner, clip))
    return list(filter(has_keys, clips))


def playing_bindings(owner: ID, leader: Object | None = None) -> list[Binding]:
    """One for each source behind `playing_splines`."""
    clips = playing_splines(owner)
    if clips == [assigned_slot(owner)]:
        return list(filter(None, [binding_of(owner, leader)]))
    return clip_bindings(owner, leader, clips)


def _why_none_plays(owner: ID) -> str | None:
    return None if playing_splines(owner) else why_unanimated(owner)


def find_playing(owners: ID | Iterable[ID], left_out: list[Note] | None = None) -> list[Binding]:
    """`find_bindings`, with the splines that strips play."""
    found = _baked_owners(owners, left_out, _why_none_plays)
    return [binding for owner in found.items() for binding in playing_bindings(*owner)]


def plays_keys(owner: ID) -> bool:
    """Whether `find_playing` has anything for it."""
    return any(playing_splines(part) for part, _ in covered_by(owner))
