"""Switches Live on and off."""

from collections.abc import Iterable

from bpy.types import ID

from ...bindings import Binding, binding_of, checked_owners, covered_by, find_bindings, why_locked
from ...blender import compat, nla, values
from ...blender.undo import Undo, all_or_nothing
from ...errors import TCBError
from ...report import Note
from ...storage import live_track
from ..bake import lifecycle
from ..bake.lifecycle import Outcome
from ..bake.reconciling import reconcile
from ..reviews import Review
from . import played
from .obstacles import obstacle_to
from .solo import follow


def switch_on(bindings: Iterable[Binding], undo: Undo) -> None:
    """For owners whose source is assigned."""
    for binding in bindings:
        owner, obstacle = binding.owner, obstacle_to(binding.owner)
        if obstacle is not None:
            raise TCBError(f"{owner.name} cannot be Live: {obstacle}. Drive Handles or Bake can")
        pose = {} if binding.is_live else values.present_pose(owner, binding.source.fcurves)
        with values.keeping(owner, pose):
            live_track.want(owner, binding.source, undo)
            track = live_track.track_of(owner)
            assert track is not None
            if not track.is_solo:
                undo.callback(live_track.set_playing, track, False)
                live_track.set_playing(track, False)
            follow(owner)


def switch_off(bindings: Iterable[Binding], undo: Undo) -> list[ID]:
    """Returns the owners for which it was on."""
    stopped = [each.owner for each in bindings if live_track.stop(each.owner, each.source, undo)]
    for owner in stopped:
        nla.refresh(owner)
    return stopped


def sources_for_live(owners: list[ID], undo: Undo) -> Outcome:
    """Puts back the sources of those that are baked."""
    reconcile(owners, undo)
    return lifecycle.put_sources_back(find_bindings(owners), undo)


def set_live(owners: ID | Iterable[ID], on: bool) -> Outcome:
    """Switches all the owners or none."""
    if not isinstance(on, bool):
        raise TCBError(f"on must be True or False, not {on!r}")
    owners = checked_owners(owners)
    with all_or_nothing() as undo:
        if not on:
            covered = {each: None for owner in owners for each, _ in covered_by(owner)}
            return Outcome(_stop_all(covered, undo))
        outcome = sources_for_live(owners, undo)
        bindings = find_bindings(owners, outcome.notes)
        switch_on(bindings, undo)
    outcome.owners = [binding.owner for binding in bindings]
    outcome.notes += [
        Note(each.owner.name, "", text) for each in bindings for text in problems_of(each)
    ]
    return outcome


def _stop_all(owners: Iterable[ID], undo: Undo) -> list[ID]:
    having = [each for each in owners if live_track.track_of(each) and why_locked(each) is None]
    for owner in having:
        if compat.channels_of(owner) is None:
            live_track.take_track_away(owner, undo)
    return switch_off(filter(None, map(binding_of, having)), undo)


def review_of(binding: Binding) -> Review | None:
    """What there is to say of the keys that Live plays for this owner."""
    target = live_track.played_by(live_track.track_of(binding.owner)) if binding.is_live else None
    return None if target is None else played.review_of(binding, target)


def problems_of(binding: Binding) -> list[str]:
    """Why some tracks play their plain keys."""
    review = review_of(binding)
    return [] if review is None else list(dict.fromkeys(review.problems.values()))
