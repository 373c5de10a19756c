"""An owner's clips: each source that it has any tie to, and what stands for that source."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import bpy
from bpy.types import ID, Object

from ...bindings import Binding, has_keys, held_clips, is_bake, source_of
from ...blender import compat, nla
from ...blender.compat import SlotCurves
from ...blender.curves import address_of
from ...blender.data_paths import Address, rotation_holder, split_bone
from ...report import Note, named
from ...storage import live_track, manifests, stored, ties
from ...storage.stored_options import is_driven
from .naming import is_retired


@dataclass(frozen=True)
class Clip:
    owner: ID
    # For a bake whose source is gone, that bake.
    source: SlotCurves
    # Its latest bake for this owner, whether or not that is played.
    bake: SlotCurves | None = None
    # The source and its bakes, as far as they are assigned or in strips.
    held: tuple[SlotCurves, ...] = ()

    @property
    def name(self) -> str:
        return str(self.source.action.name)

    @property
    def is_live(self) -> bool:
        is_on = is_driven(self.source) or live_track.is_wanted(self.owner, self.source)
        return is_on and self.shown == self.source

    @property
    def shown(self) -> SlotCurves:
        """What the owner plays of it, or would if it were assigned."""
        if self.held and not self._is_stashed_without_its_bake():
            return self.held[0]
        # A bake stops Exact, while the handles go on following beside it.
        is_exact = live_track.is_wanted(self.owner, self.source)
        return self.source if self.bake is None or is_exact else self.bake

    def _is_stashed_without_its_bake(self) -> bool:
        """Bake leaves a stashed clip's strip alone, unlike Bake All Clips and its Edit Keys."""
        manifest = self.bake and manifests.manifest_of(self.bake)
        if not manifest or manifest.all_clips or self.held != (self.source,):
            return False
        animation = self.owner.animation_data
        tracks = (track for track in nla.animators_tracks(animation) if not track.mute)
        holders = animation, *(strip for strip in compat.strips_in(tracks) if not strip.mute)
        return self.source not in (nla.put_aside(animation), *map(compat.held_by, holders))

    def binding(self, leader: Object | None = None) -> Binding:
        playing = self.bake or self.source
        leader = self.owner if isinstance(self.owner, Object) else leader
        return Binding(self.owner, playing, self.source, leader, (playing, self.source, *self.held))


def clips_of(owner: ID) -> list[Clip]:
    """Those that are assigned, in strips or baked for it, in this order."""
    held: dict[SlotCurves, list[SlotCurves]] = {}
    bakes: dict[SlotCurves, SlotCurves] = {}
    # Looking for each clip's tie in turn would grow as the square of their number.
    tied = {
        bake: source
        for source, bake in ties.ties_of(owner)
        if source is not None and bake is not None and is_bake(owner, bake)
    }
    for clip in filter(has_keys, held_clips(owner)):
        source = tied.get(clip) or source_of(owner, clip) or clip
        held.setdefault(source, []).append(clip)
        if clip != source:
            bakes.setdefault(source, clip)
    for bake, source in reversed(tied.items()):
        held.setdefault(source, [])
        bakes.setdefault(source, bake)
    return [Clip(owner, source, bakes.get(source), tuple(own)) for source, own in held.items()]


def _fit(owner: Object, slot: SlotCurves) -> float:
    """The share of the bones that these channels animate which the rig has."""
    bones = {split_bone(path)[0] for path in {fcurve.data_path for fcurve in slot.fcurves}} - {None}
    return sum(name in owner.pose.bones for name in bones) / max(len(bones), 1)


def loose_clips(owner: ID, known: Iterable[Clip]) -> list[Clip]:
    """Other actions that fit the owner: most of their bones are a rig's, or it is Live in them."""
    rig = owner if isinstance(owner, Object) and owner.pose is not None else None
    if rig is None and live_track.track_of(owner) is None:
        return []
    taken, found = {clip.source.action for clip in known}, []
    for action in bpy.data.actions:
        if action in taken or stored.LIVE in action or not stored.is_readable(action):
            continue
        slots = [slot for slot in compat.slots_in(action) if manifests.entry_of(slot) is None]
        if not slots or is_retired(action):
            continue
        if rig is not None:
            # A pose asset is no clip, and an action without a user is on its way out of the file.
            wanted = action.users and action.asset_data is None
            fits = {slot: _fit(rig, slot) for slot in slots if wanted and has_keys(slot)}
            slots = [each for each in sorted(fits, key=lambda c: -fits[c]) if fits[each] > 0.5]
        else:
            slots = [slot for slot in slots if live_track.was_live(owner, slot)]
        slots = [slot for slot in slots if not _is_in_use(owner, slot)]
        found += [Clip(owner, slot) for slot in slots[:1]]
    return found


def _is_in_use(owner: ID, slot: SlotCurves) -> bool:
    """As another rig's clip, or in an Action constraint."""
    return any(user.id_type == owner.id_type for user in ties.other_users(slot, []))


def all_clips_of(owner: ID) -> list[Clip]:
    clips = clips_of(owner)
    return clips + loose_clips(owner, clips)


def unstashed_clips(owners: Iterable[ID]) -> Iterator[Note]:
    """Names the clips in the list that a bake of all clips does not reach."""
    for owner in owners:
        names = [f'"{clip.name}"' for clip in loose_clips(owner, clips_of(owner))]
        if names:
            text = f"it has clips in no NLA strip, which are not baked: {named(names)}"
            yield Note(owner.name, "", f"{text}; stash them, or click each under Clips and Bake")


def rest_between_clips(clips: Iterable[SlotCurves]) -> dict[Address, float]:
    """The default of each rotation channel that these clips animate.

    A clip that leaves one unkeyed must not be baked with what another clip has put there.
    """
    addresses = {address_of(fcurve) for clip in clips for fcurve in clip.fcurves}
    ones = {"quaternion": 0, "axis_angle": 2}
    return {
        (path, index): float(ones.get(path.removeprefix(holder)) == index)
        for path, index in addresses
        if (holder := rotation_holder(path)) is not None
    }


def adopt_loose_clips(owners: Iterable[ID]) -> None:
    """Stashes each owner's clips that are neither assigned nor in a strip."""
    loose = [clip for owner in owners for clip in all_clips_of(owner) if not clip.held]
    for clip in loose:
        animation = clip.owner.animation_data or clip.owner.animation_data_create()
        with nla.editing_tracks(animation):
            nla.add_hidden_track(animation, clip.name, {clip.name: clip.shown})
