"""Finds the keys that the editing tools act on: the chosen ones, else those at the playhead."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from bpy.types import ID, FCurve, Object
from numpy.typing import NDArray

from ..bindings import Binding, binding_of, covered_by, why_locked
from ..blender import compat, nla
from ..blender.curves import SAME_FRAME, address_of, key_array
from ..blender.data_paths import Address, rotation_holder, split_bone
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo
from ..output.bake.reconciling import reconcile
from ..reading.tracks import Array, Category, category_of, resolve, why_not_splined
from . import tuning
from .tuning import Pick

Mask = NDArray[np.bool_]
Chosen = list[tuple[Binding, list[Pick]]]


@dataclass(frozen=True)
class Intent:
    """What is known of how keys came to be selected. Blender selects each key that it inserts."""

    # The frames on which keys were last selected on purpose.
    frames: frozenset[float] = frozenset()
    # Whether keys have been inserted since.
    inserted: bool = False


@dataclass(frozen=True)
class Scope:
    """Where to look for keys."""

    objects: Sequence[Object]
    category: Category | None = None  # None for every track.
    # None for a script, to which any selection counts, but for that of a source that is baked.
    intent: Intent | None = None


@dataclass(frozen=True)
class Keys:
    """The keys of some of one source's curves, with the curves end to end."""

    binding: Binding
    slot_keys: SlotKeys
    frames: Array  # In the scene's time.
    selected: Mask
    # A track in the scope that is not splined, and why.
    skipped: tuple[str, str] | None = None

    @property
    def addresses(self) -> list[Address]:
        return self.slot_keys.addresses

    @property
    def bounds(self) -> list[int]:
        return self.slot_keys.bounds

    def picks(self, mask: Mask) -> list[Pick]:
        where = np.flatnonzero(mask)
        cuts = where.searchsorted(self.bounds)
        positions = where - np.repeat(self.bounds[:-1], np.diff(cuts))
        spans = zip(self.slot_keys.fcurves, pairwise(cuts.tolist()), strict=True)
        return [
            Pick(fcurve, positions[start:stop]) for fcurve, (start, stop) in spans if start < stop
        ]


@lru_cache(maxsize=16384)
def place_of(path: str) -> tuple[str | None, Category]:
    """The bone and the category of a track."""
    return split_bone(path)[0], category_of(path)


def posed_bones(obj: Object) -> frozenset[str]:
    """The bones that the tools keep to. With none, they act on the whole object."""
    if obj.mode != "POSE":
        return frozenset()
    return frozenset(bone.name for bone in obj.pose.bones if compat.is_selected(bone))


def owners_in(objects: Sequence[Object]) -> Iterator[tuple[Object, ID, Object | None]]:
    """All that a bake of these objects covers: the first object that does, itself, its leader."""
    seen = set()
    for obj in objects:
        for owner, alone in covered_by(obj):
            if owner not in seen and why_locked(owner) is None:
                seen.add(owner)
                yield obj, owner, obj if alone else None


def bindings_in(objects: Sequence[Object]) -> Iterator[tuple[Object, Binding]]:
    for obj, owner, leader in owners_in(objects):
        if (binding := binding_of(owner, leader)) is not None:
            yield obj, binding


def curves_in(obj: Object, binding: Binding, category: Category | None) -> dict[Address, FCurve]:
    """The source's curves that the tools may touch. Of two for one channel, the later counts."""
    bones = posed_bones(obj)
    if bones and binding.owner != obj:
        return {}
    # In Pose mode an unselected bone is never touched, even when no bone is selected.
    wanted = bones or ({None} if obj.mode == "POSE" else None)
    found = {}
    for fcurve in binding.source.fcurves[:]:
        bone, its_category = place_of(fcurve.data_path)
        if (wanted is None or bone in wanted) and category in (None, its_category):
            found[address_of(fcurve)] = fcurve
    return found


def _unevenly_selected(keys: Keys) -> Iterator[tuple[str, list[int]]]:
    """Each track whose channels differ in the frames that are selected, and its curves."""
    chosen = np.flatnonzero(keys.selected)
    frames, cuts = keys.frames[chosen].tobytes(), chosen.searchsorted(keys.bounds)
    own = [frames[start:stop] for start, stop in pairwise((cuts * keys.frames.itemsize).tolist())]
    tracks: dict[str, list[int]] = defaultdict(list)
    for number, (path, _) in enumerate(keys.addresses):
        tracks[path].append(number)
    for path, numbers in tracks.items():
        if len({own[number] for number in numbers}) > 1:
            yield path, numbers


def _select_whole_rotations(keys: Keys) -> None:
    """The channels of a rotation are one spline, so one selected channel stands for all."""
    by_angles = keys.binding.options.rotation == "angles"
    joint = ("quaternion", "axis_angle") if by_angles else ("quaternion", "axis_angle", "euler")
    for path, numbers in _unevenly_selected(keys):
        prop = resolve(keys.binding.owner, path)
        if prop is not None and prop.kind in joint:
            at = np.concatenate(
                [np.arange(*keys.bounds[number : number + 2]) for number in numbers]
            )
            frames = keys.frames[at]
            wanted = np.sort(frames[keys.selected[at]])
            before, after = (np.searchsorted(wanted, frames + d) for d in (-SAME_FRAME, SAME_FRAME))
            keys.selected[at] = after > before


def _hidden(fcurves: Mapping[Address, FCurve]) -> list[Address]:
    """In the Graph Editor. A rotation is one spline, and so counts while any channel shows."""
    hidden = [address for address, fcurve in fcurves.items() if fcurve.hide]
    shown = {path for path, _ in fcurves.keys() - hidden} if hidden else ()
    return [at for at in hidden if at[0] not in shown or rotation_holder(at[0]) is None]


def _read(obj: Object, binding: Binding, scope: Scope) -> Keys:
    found = curves_in(obj, binding, scope.category)
    props = {path: resolve(binding.owner, path) for path in dict(found.keys())}
    reasons = {at: why_not_splined(fcurve, props[at[0]]) for at, fcurve in found.items()}
    if scope.intent is not None and not binding.is_baked:
        reasons |= dict.fromkeys(_hidden(found), "it is hidden in the Graph Editor")
    slot_keys = SlotKeys([found[address] for address, reason in reasons.items() if not reason])
    selected = slot_keys["select_control_point"] & (
        not binding.is_baked or scope.intent is not None
    )
    scale, offset = nla.scene_time(binding.owner)
    frames = slot_keys["co"][:, 0].astype(np.float64) * scale + offset
    skipped = next(((at[0], reason) for at, reason in reasons.items() if reason), None)
    keys = Keys(binding, slot_keys, frames, selected, skipped)
    if selected.any() and not selected.all():
        _select_whole_rotations(keys)
    return keys


def read_keys(scope: Scope) -> list[Keys]:
    """Every key in the scope that a setting would have an effect on. This changes nothing."""
    return [_read(obj, binding, scope) for obj, binding in bindings_in(scope.objects)]


def selected_frames(objects: Sequence[Object], with_baked: bool) -> frozenset[float]:
    found = read_keys(Scope(objects, intent=Intent() if with_baked else None))
    return frozenset(f for keys in found for f in np.unique(keys.frames[keys.selected]).tolist())


def is_selection_meant(scope: Scope, found: Sequence[Keys]) -> bool:
    """Whether the selected keys win over those under the playhead. Any count where none is."""
    intent = scope.intent
    if intent is None:
        return True
    frames = np.concatenate([keys.frames[keys.selected] for keys in found])
    # The first key is mostly enough to tell, and a rig has many.
    if all(intent.frames.issuperset(np.unique(some).tolist()) for some in (frames[:1], frames)):
        return True
    # Inserting leaves selected either the keys of one frame, or all.
    everything = all(keys.selected.all() for keys in found)
    return not (intent.inserted or everything or (frames == frames[0]).all())


def choose(scope: Scope, frame: float, undo: Undo) -> Chosen:
    """The keys to edit when the playhead is on this frame of the scene."""
    reconcile(scope.objects, undo)
    found = read_keys(scope)
    under = [np.abs(keys.frames - frame) < SAME_FRAME for keys in found]
    by_selection = any(keys.selected.any() for keys in found) and (
        not any(mask.any() for mask in under) or is_selection_meant(scope, found)
    )
    chosen = []
    for keys, at_playhead in zip(found, under, strict=True):
        mask = keys.selected if by_selection else at_playhead
        if mask.any():
            chosen.append((keys.binding, keys.picks(mask)))
    return chosen


def tune(chosen: Chosen, settings: Mapping[str, float], undo: Undo) -> None:
    for binding, picks in chosen:
        tuning.tune(binding, picks, settings, undo)


def deselect(objects: Sequence[Object]) -> None:
    """Deselects the keys of every track, so that the playhead chooses."""
    for _, binding in bindings_in(objects):
        for fcurve in binding.source.fcurves:
            points = fcurve.keyframe_points
            for name in ("select_control_point", "select_left_handle", "select_right_handle"):
                # A write tags the action, and all that hangs on it would be worked out again.
                if key_array(points, name).any():
                    points.foreach_set(name, np.zeros(len(points), np.bool_))
