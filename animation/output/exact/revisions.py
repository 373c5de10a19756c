"""Brings the action that Live plays up to date with its source, one changed track at a time."""

import secrets
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from bpy.types import Action

from ...bindings import Binding
from ...blender import values
from ...blender.compat import SlotCurves
from ...blender.data_paths import ROTATION_MODES, Address, label_of, rotation_holder
from ...blender.finding import Listing, listed_once
from ...blender.snapshots import Snapshot, take_snapshot
from ...reading.checksums import track_prints
from ...reading.repeats import repeated_ranges
from ...reading.splines import PATH, pace_leader, playing_options
from ...reading.tracks import resolve
from ...report import Report
from ...storage import live_track, record_sync, stored
from ...storage.stored_options import stored_values
from .played import live_options, sample_tracks
from .played_curves import write_tracks

_T = TypeVar("_T")
# After an undo, the action is as it was at one of its last few revisions, or else is made anew.
_MOST_REVISIONS = 12


@dataclass(frozen=True)
class Revision:
    """What the action's keys were made from. It holds no reference to Blender's data."""

    # All that bears on every track.
    setup: Hashable
    snapshot: Snapshot
    # That of the action itself.
    listing: Listing
    # Frames that the keys do not reach beyond.
    span: list[float]
    # For some tracks, what bears on them besides the snapshot.
    surroundings: dict[str, Hashable]
    handles: dict[str, int]
    problems: dict[str, str] = field(default_factory=dict)
    report: Report = field(default_factory=Report)


# By the action's `session_uid`, and then by the token that it carried.
_revisions: dict[int, dict[str, Revision]] = {}


def forget(but: Collection[int] = ()) -> None:
    for uid in _revisions.keys() - set(but):
        del _revisions[uid]


def revision_of(action: Action) -> Revision | None:
    return _revisions.get(action.session_uid, {}).get(action[stored.LIVE].get("revision"))


def snapshot_for(source: SlotCurves, target: SlotCurves) -> Snapshot:
    revision = revision_of(target.action)
    return take_snapshot(source, None if revision is None else revision.snapshot)


def _keep(action: Action, revision: Revision) -> None:
    kept, token = _revisions.setdefault(action.session_uid, {}), secrets.token_hex(8)
    kept[token] = revision
    if len(kept) > _MOST_REVISIONS:
        del kept[next(iter(kept))]
    live_track.note(action, revision=token)


def _setup_of(binding: Binding) -> Hashable:
    source, leader = binding.source, pace_leader(binding)
    pace = leader and (playing_options(leader), track_prints(leader, [PATH]).get(PATH))
    # The stored values also say which warnings have been dismissed.
    stored_now = repr(stored_values(source.action, source.handle)), live_options(binding)
    ranges = tuple(repeated_ranges(binding).items())
    return source.action.session_uid, source.handle, binding.owner.name, stored_now, pace, ranges


def _surroundings(
    binding: Binding, paths: Iterable[str], played: Collection[Address]
) -> dict[str, Hashable]:
    """Each track's driver, Euler order and unplayed channels, and whether its property exists."""
    owner = binding.owner
    found: dict[str, Hashable] = {}
    driven = {each.data_path for each in owner.animation_data.drivers if not each.mute}
    for path in paths:
        prop, holder = resolve(owner, path), rotation_holder(path)
        mode, unkeyed = None, []
        if prop is not None and holder is not None:
            mode = resolve(owner, f"{holder}mode")
            numbered = enumerate(prop.values)
            unkeyed = [value for index, value in numbered if (path, index) not in played]
        found[path] = prop and (prop.kind, prop.order), mode, repr(unkeyed), path in driven
    return found


def _posed_tracks(binding: Binding, old: Revision) -> set[str]:
    """The tracks that a change to the owner has a bearing on."""
    played = {*old.snapshot.addresses, *live_track.rest_of(binding.owner)}
    around = _surroundings(binding, old.surroundings, played)
    return {path for path, each in around.items() if each != old.surroundings[path]}


def _stale_tracks(binding: Binding, old: Revision, snapshot: Snapshot, stale: set[str]) -> set[str]:
    stale = stale | {path for path, _ in snapshot.changes_since(old.snapshot)}
    if old.handles and snapshot is not old.snapshot:
        now = track_prints(binding, old.handles)
        stale.update(path for path, checksum in old.handles.items() if now.get(path) != checksum)
    # A rotation is read with the keys of its mode, and the mode's with it.
    modes = (path.removesuffix("mode") for path in stale if path.endswith("rotation_mode"))
    holders = {*modes, *filter(None, map(rotation_holder, stale))}
    names = (holder + word for holder in holders for word in (*ROTATION_MODES, "mode"))
    stale.update(path for path in names if path in old.surroundings)
    return stale


def update(
    binding: Binding, target: SlotCurves, snapshot: Snapshot | None, posed: bool, shows: bool
) -> bool:
    """Whether anything had to be done.

    `snapshot` is None if the source's keys are as they were, and `posed` says that the owner has
    changed. With `shows`, the present frame has the result at once.
    """
    owner, old, setup = binding.owner, revision_of(target.action), _setup_of(binding)
    if old is not None and old.setup != setup:
        old = None
    moved = _posed_tracks(binding, old) if old is not None and posed else set()
    if moved and record_sync.may_sync(binding.source.action):
        record_sync.follow_new_curves(binding.source)
    if moved or snapshot is None:
        snapshot = old.snapshot if old and not moved else snapshot_for(binding.source, target)
    stale = None if old is None else _stale_tracks(binding, old, snapshot, moved)
    if stale is not None and not stale:
        return False
    if stale is not None and PATH in stale and binding.options.retimes:
        old = stale = None
    present = snapshot.listing.tracks
    paths = present if stale is None else present & stale
    rest = live_track.rest_of(owner)
    with listed_once(binding.source, snapshot.listing):
        played = sample_tracks(binding, paths, rest)
    if stale is not None:
        stale |= {path for path, _ in played.curves}
    # Blender renames the action's curves along with the source's.
    listing = old.listing if old and old.snapshot.listing == snapshot.listing else None
    listing = write_tracks(owner, target, binding.source, played, stale, shows, listing)

    kept = {at: value for at, value in rest.items() if stale is not None and at[0] not in stale}
    if rest != kept | played.rest:
        live_track.note_rest(target.action, kept | played.rest)
    for address in rest.keys() - kept.keys() - played.curves.keys():
        if values.value_at(owner, address) is not None:
            values.set_value(owner, address, rest[address])
    new = Revision(
        setup,
        snapshot,
        listing,
        snapshot.span(paths),
        _surroundings(binding, paths, played.curves),
        track_prints(binding, played.by_handles) if played.by_handles else {},
        played.problems,
        played.report,
    )
    _keep(target.action, new if old is None or stale is None else _merged(old, new, stale))
    return True


def _merged(old: Revision, new: Revision, stale: set[str]) -> Revision:
    def others(by_track: dict[str, _T]) -> dict[str, _T]:
        return {path: each for path, each in by_track.items() if path not in stale}

    report = old.report.without(set(map(label_of, stale)))
    report.extend(new.report)
    report.warnings = list(dict.fromkeys(report.warnings))
    report.left_out = list(dict.fromkeys(report.left_out))
    span = sorted(old.span + new.span)
    return replace(
        new,
        span=span[:1] + span[-1:],
        surroundings=others(old.surroundings) | new.surroundings,
        handles=others(old.handles) | new.handles,
        problems=others(old.problems) | new.problems,
        report=report,
    )
