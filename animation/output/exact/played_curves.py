"""Gives the action that Live plays its keys. Nothing is taken back, since it can be made again."""

from collections.abc import Collection
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import ID, FCurve

from ...blender import curves, nla, values
from ...blender.compat import SlotCurves
from ...blender.curves import LINEAR, CurveData, address_of
from ...blender.finding import Listing, listed_once, listing_of, track_curves
from ...storage.live_track import NO_CLIP
from .played import Played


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


def _write_anew(fcurve: FCurve, data: CurveData, as_samples: bool) -> None:
    curves.write_flags(fcurve, data)
    if as_samples:
        co = data.keys["co"]
        curves.write_keys(fcurve, replace(data, keys={k: v[:1] for k, v in data.keys.items()}))
        fcurve.convert_to_samples(0, len(co))
        fcurve.sampled_points.foreach_set("co", co.ravel())
    else:
        curves.write_keys(fcurve, data)


def _write_in_place(fcurve: FCurve, data: CurveData, as_samples: bool) -> bool:
    """Replaces the numbers alone, if that is enough. Blender then keeps a pose that is unkeyed."""
    co = data.keys["co"]
    if as_samples:
        points = fcurve.sampled_points
        fits = len(points) == len(co) and not (fcurve.modifiers or fcurve.mute)
    else:
        points = fcurve.keyframe_points
        fits = data.is_bare and len(points) == len(co) and not data.sampled
        if fits:
            old = curves.describe(fcurve, {})
            fits = (old.flags, old.modifiers) == (data.flags, data.modifiers)
        if fits:
            points.foreach_set("interpolation", data.keys["interpolation"])
    if fits:
        points.foreach_set("co", co.ravel())
    return fits


def _as_played(data: CurveData, muted_groups: Collection[str]) -> CurveData:
    """The action has no groups."""
    return replace(data, flags=data.flags | {"mute": True}) if data.group in muted_groups else data


def _show(owner: ID, fcurve: FCurve, before: float, frame: float) -> None:
    """Plays one curve anew, which Blender can only do for all of them."""
    now = fcurve.evaluate(frame)
    if now != before:
        address = address_of(fcurve)
        value = values.value_at(owner, address)
        if value is not None and value != now:
            values.set_value(owner, address, now)


def write_tracks(
    owner: ID,
    target: SlotCurves,
    source: SlotCurves,
    played: Played,
    paths: Collection[str] | None,
    shows: bool,
    listing: Listing | None,
) -> Listing:
    """Replaces these tracks, or with None all. With `shows`, the present frame has them at once.

    `listing` is the target's, if it is known. The result is how that is listed afterwards.
    """
    frame = bpy.context.scene.frame_current_final
    with listed_once(target, listing):
        listing = listing_of(target)
        old = track_curves(target, listing.tracks - {NO_CLIP} if paths is None else paths)
    fcurves = {address_of(each): each for each in old}
    muted = {group.name for group in source.groups if group.mute}
    checked: dict[int, bool] = {}
    waiting = []
    for address, data in played.curves.items():
        data = _as_played(data, muted) if muted else data
        as_samples = address in played.splined and _fits_samples(data, checked)
        fcurve = fcurves.pop(address, None)
        before = fcurve.evaluate(frame) if fcurve is not None and shows else 0.0
        if fcurve is None or not _write_in_place(fcurve, data, as_samples):
            waiting.append((fcurve, data, as_samples))
        elif shows:
            _show(owner, fcurve, before, frame)
    target.action.update_tag()
    if not waiting and not fcurves:
        return listing
    others = (each for each in target.fcurves if paths is not None and each.data_path not in paths)
    with values.keeping(owner, values.unkeyed_pose(owner, others) if shows else {}):
        make = target.maker()
        for fcurve, data, as_samples in waiting:
            fcurve = make(*data.address, "") if fcurve is None else fcurve
            _write_anew(fcurve, data, as_samples)
            if data.address in played.rounded:
                fcurve.update_autoflags(owner)
            fcurve.is_valid = True
        for fcurve in fcurves.values():
            target.fcurves.remove(fcurve)
        nla.refresh(owner, target)
    return listing_of(target)
