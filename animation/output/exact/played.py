"""The action that Exact plays. It has the keys of a bake, but one bad track spares the rest."""

from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import bpy
import numpy as np

from ...bindings import Binding
from ...blender import nla, values
from ...blender.compat import NO_CLIP, SlotCurves
from ...blender.curves import LINEAR, CurveData, address_of, describe, read_curve
from ...blender.data_paths import Address
from ...blender.slot_keys import SlotKeys
from ...errors import TCBError, TooManyKeysError
from ...reading.source import read_source
from ...reading.splines import pace_leader, pace_of, playing_options
from ...reading.stamps import differing, stamps_of
from ...sampling.samples import sample
from ...storage import live_track, made_from, stored
from .. import writer
from ..bake.baking import run_to_end
from ..reviews import Review, known_review, sparing_the_rest

# For all owners of a file together, since each is held twice in memory and once in each undo step.
MAX_KEYS = 10_000_000


@dataclass
class _Played:
    room: int
    review: Review
    curves: dict[Address, CurveData] = field(default_factory=dict)
    rounded: set[Address] = field(default_factory=set)
    rest: dict[Address, float] = field(default_factory=dict)


def _fits_samples(data: CurveData, checked: dict[int, bool]) -> bool:
    """Whether the curve is straight between whole frames, as Blender plays a curve of samples.

    Blender copies the whole action after each change, and does that 25 times as fast for samples.
    """
    if not data.is_bare or data.modifiers or data.flags["extrapolation"] != "CONSTANT":
        return False
    # Curves with the same frames share this array.
    kinds = data.keys["interpolation"]
    if id(kinds) not in checked:
        frames = data.keys["co"][:, 0]
        # Between negative frames, Blender takes the wrong two samples.
        whole = frames[0] >= 0 and (frames == int(frames[0]) + np.arange(len(frames))).all()
        checked[id(kinds)] = bool(whole and (kinds[:-1] == LINEAR).all())
    return checked[id(kinds)]


def _add(played: _Played, binding: Binding, keys: SlotKeys, paths: set[str]) -> None:
    # Playback must not hang on which bones are selected.
    options, rest = (
        replace(binding.options, only_selected_bones=False),
        live_track.rest_of(binding.owner),
    )
    reading = read_source(binding, options, paths, rest=rest, keys=keys)
    leader = pace_leader(binding)
    if leader is not None and (pace := pace_of(leader, playing_options(leader))) is not None:
        reading = replace(reading, pace=pace, pace_options=playing_options(leader))
    try:
        (samples,) = run_to_end(sample([reading], played.room))
    except TooManyKeysError as error:
        raise TCBError(f"{error}. Exact has room for {MAX_KEYS:,} keys in one file") from error
    played.room -= sum(track.keys for track in samples.tracks.values())
    checked: dict[int, bool] = {}
    for address, data in samples.curves.items():
        data.sampled |= address in samples.splined and _fits_samples(data, checked)
    played.curves |= samples.curves
    played.rounded |= samples.rounded
    played.rest |= samples.rest
    played.review.report.extend(samples.report)


def _sample(binding: Binding, target: SlotCurves, keys: SlotKeys, paths: set[str]) -> _Played:
    others = (
        action for action in bpy.data.actions if stored.LIVE in action and action != target.action
    )
    taken = sum(action[stored.LIVE].get("keys", 0) for action in others if action.users)
    played = _Played(max(MAX_KEYS - taken - _count_keys(target, but=paths), 0), Review())
    sparing_the_rest(paths, lambda some: _add(played, binding, keys, some), played.review.problems)
    for path in played.review.problems:
        for number in keys.tracks[path]:
            played.curves[keys.addresses[number]] = read_curve(keys.fcurves[number])
    return played


def _count_keys(target: SlotCurves, but: Collection[str] = ()) -> int:
    fcurves = (fcurve for fcurve in target.fcurves[:] if fcurve.data_path not in but)
    return sum(len(fcurve.sampled_points or fcurve.keyframe_points) for fcurve in fcurves)


def _as_played(binding: Binding, keys: SlotKeys, played: _Played) -> dict[Address, CurveData]:
    """The action has no groups, and a curve for every channel of a quaternion."""
    muted, curves = {group.name for group in binding.source.groups if group.mute}, {}
    for address, data in played.curves.items():
        data.flags["mute"] |= data.group in muted
        data.group, curves[address] = "", data
    for path in {path for path, _ in curves if path.endswith("quaternion")}:
        own = [curves.get((path, index)) for index in range(4)]
        idle = [data is None or data.flags["mute"] or not len(data.keys["co"]) for data in own]
        # A strip gives its default to each channel of a quaternion that it does not play.
        for index in np.flatnonzero(idle).tolist() if not all(idle) else ():
            value = values.value_at(binding.owner, (path, index))
            if value is not None:
                still = {"co": np.array([[0, value]], np.float32), "interpolation": np.ones(1, "B")}
                data = describe(keys.fcurves[keys.tracks[path][0]], still)
                flags = data.flags | {"mute": False}
                curves[path, index] = CurveData((path, index), "", flags, [], still)
    return curves


def _write(
    binding: Binding, target: SlotCurves, keys: SlotKeys, played: _Played, stale: Collection[str]
) -> None:
    owner, curves = binding.owner, _as_played(binding, keys, played)
    fcurves = {address_of(fcurve): fcurve for fcurve in target.fcurves[:]}
    # Nothing is taken back, since it can be made again.
    for _ in writer.write_curves(owner, target, curves, fcurves, ExitStack()):
        pass
    for address, fcurve in fcurves.items():
        if address in played.rounded:
            fcurve.update_autoflags(owner)
        if address not in curves and address[0] in stale:
            target.fcurves.remove(fcurve)
    target.fcurves.foreach_set("is_valid", [True] * len(target.fcurves))
    rest = live_track.rest_of(owner)
    kept = {address: value for address, value in rest.items() if address[0] not in stale}
    if rest != kept | played.rest:
        live_track.note_rest(target.action, kept | played.rest)
    for address in rest.keys() - kept.keys() - played.curves.keys():
        if values.value_at(owner, address) is not None:
            values.set_value(owner, address, rest[address])
    live_track.note(target.action, keys=_count_keys(target))


def follow(
    binding: Binding,
    target: SlotCurves,
    keys: SlotKeys,
    paths: Collection[str] | None,
    showing: values.Showing,
) -> bool:
    """Redoes those of these tracks, or of all, whose stamps differ. Returns whether any did."""
    old, stamps = made_from.stamps_in(made_from.notes_of(target)), stamps_of(binding, keys, paths)
    stale = differing(stamps, old, paths)
    if paths is None:
        # Blender renames and converts the action's curves along with the source's.
        stale |= {fcurve.data_path for fcurve in target.fcurves[:]} - {*stamps, NO_CLIP}
    if not stale:
        return False
    owner, frame = binding.owner, bpy.context.scene.frame_current_final
    before = [values.played_by(target.fcurves[:], frame)] if showing == "result" else []
    played = _sample(binding, target, keys, stale & stamps.keys())
    _write(binding, target, keys, played, stale)
    played.review.stamps = stamps_of(binding, keys, stale)
    known_review(binding, target).renew(stale, played.review)
    new = {path: stamp for path, stamp in old.items() if path not in stale} | played.review.stamps
    made_from.store_notes(target, {path: [stamp] for path, stamp in new.items()})
    pose = {}
    if showing != "anyway":
        pose = values.unkeyed_pose(owner, values.played_by(target.fcurves[:], frame), *before)
    with values.keeping(owner, pose):
        nla.refresh(owner, target)
    return True


def review_of(binding: Binding, target: SlotCurves) -> Review:
    """After a load or an undo, the tracks that it lacks are sampled for their warnings."""
    review, stamps = known_review(binding, target), made_from.stamps_in(made_from.notes_of(target))
    stale = differing(stamps, review.stamps, None)
    if stale:
        keys = SlotKeys.of(binding.source, stale)
        new = _sample(binding, target, keys, stale & keys.tracks.keys()).review
        new.stamps = {path: stamps[path] for path in stale & stamps.keys()}
        review.renew(stale, new)
    return review
