"""The tie between a source and its bake: a muted NLA track on the owner, with a strip of each.

Blender renames, upgrades, converts and moves whatever is in a strip, and keeps it in the file. So
both sides of a tie go through every command together, with or without the add-on.
"""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import NamedTuple

from bpy.types import ID, NlaTrack

from ..blender import compat, nla
from ..blender.compat import SlotCurves, held_by
from . import manifests


class Tie(NamedTuple):
    """A side is None once its action or slot has been deleted."""

    source: SlotCurves | None
    bake: SlotCurves | None


def _tracks(owner: ID) -> list[NlaTrack]:
    animation = getattr(owner, "animation_data", None)
    tracks = () if animation is None else animation.nla_tracks[:]
    return [track for track in tracks if track.name.startswith(nla.SOURCE_TRACK)]


def _tie_in(track: NlaTrack) -> Tie:
    if len(track.strips) != 2:
        return Tie(None, None)
    source, bake = map(held_by, track.strips)
    if bake is not None and source == bake:
        # Where both were slots of one action, Blender has moved both strips with one of them.
        source = manifests.source_left_behind(bake)
        return Tie(source, None if source is None else bake)
    return Tie(None if source is None or source.action.is_missing else source, bake)


def ties_of(owner: ID) -> list[Tie]:
    return list(map(_tie_in, _tracks(owner)))


def tie_to(owner: ID, bake: SlotCurves) -> Tie | None:
    # The last, since an override keeps its library's tracks below its own.
    for track in reversed(_tracks(owner)):
        if track.strips and track.strips[-1].action == bake.action:
            found = _tie_in(track)
            if found.bake == bake:
                return found
    return None


def _add(owner: ID, source: SlotCurves, bake: SlotCurves) -> None:
    with nla.editing_tracks(owner.animation_data):
        name = f"{nla.SOURCE_TRACK}: {source.action.name}"
        nla.add_hidden_track(owner.animation_data, name, {"Your keys": source, "Their bake": bake})


def _remove(owner: ID, tie: Tie) -> bool:
    tracks = [track for track in _tracks(owner) if _tie_in(track) == tie]
    # A track that someone has added strips to is no longer ours to remove.
    tracks = [
        track for track in tracks if nla.is_removable(owner, track) and len(track.strips) <= 2
    ]
    if tracks:
        with nla.editing_tracks(owner.animation_data):
            for track in tracks:
                owner.animation_data.nla_tracks.remove(track)
    return bool(tracks)


def untie(owner: ID, tie: Tie, undo: ExitStack) -> None:
    if _remove(owner, tie) and tie.source is not None and tie.bake is not None:
        undo.callback(_add, owner, tie.source, tie.bake)


def _is_collapsed(owner: ID, bake: SlotCurves) -> bool:
    return any(
        [held_by(strip) for strip in track.strips] == [bake, bake] for track in _tracks(owner)
    )


def tie(owner: ID, source: SlotCurves, bake: SlotCurves, undo: ExitStack) -> None:
    """Ties the bake to this source, and to no other."""
    old = tie_to(owner, bake)
    if old != (source, bake) or _is_collapsed(owner, bake):
        if old is not None:
            untie(owner, old, undo)
        undo.callback(_remove, owner, Tie(source, bake))
        _add(owner, source, bake)


def clips_in_strips(owner: ID) -> list[SlotCurves]:
    """What the animator's own strips hold, be they muted or inside meta strips."""
    animation = getattr(owner, "animation_data", None)
    strips = compat.strips_in(() if animation is None else nla.animators_tracks(animation))
    return [clip for clip in dict.fromkeys(map(held_by, strips)) if clip is not None]


def _uses(owner: ID, slot: SlotCurves) -> tuple[int, int]:
    """How often the owner holds these channels: in all, and in strips not being tweaked."""
    animation = getattr(owner, "animation_data", None)
    if animation is None:
        return 0, 0
    assigned = held_by(animation) == slot
    held, in_clips = (
        sum(held_by(strip) == slot for strip in compat.strips_in(tracks))
        for tracks in (animation.nla_tracks, nla.animators_tracks(animation))
    )
    return assigned + held, in_clips - (assigned and animation.use_tweak_mode)


def other_users(slot: SlotCurves, owners: Iterable[ID], pointers: int = 0) -> list[ID]:
    """All but these owners that hold the channels in any way, a tie included.

    `pointers` is how many custom properties are known to name the action.
    """
    action, owners = slot.action, set(owners)
    if not compat.HAS_SLOTS:
        # Counting spares a search of the whole file.
        known = pointers + sum(_uses(owner, slot)[0] for owner in owners)
        if action.users - action.use_fake_user <= known:
            return []
    return [user for user in compat.users_of(slot) if user not in owners]


def has_other_uses(slot: SlotCurves, players: list[ID], with_strips: bool = False) -> bool:
    """Whether these channels have any use besides ties, and being assigned to these owners.

    `with_strips` leaves the strips of these owners out too.
    """
    if not with_strips and any(_uses(owner, slot)[1] for owner in players):
        return True
    for user in other_users(slot, players):
        held, in_clips = _uses(user, slot)
        # A user that holds it in neither way has it in a constraint, say.
        if in_clips or not held or compat.assigned_slot(user) == slot:
            return True
    return False
