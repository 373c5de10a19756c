"""The keys behind the marks on a path: choosing them, and adding one that leaves the path alone."""

from collections.abc import Sequence

import numpy as np
from bpy.types import FCurve

from ...interp.batch import sample_all
from ..bindings import Binding, require_binding
from ..blender import nla
from ..blender.curves import SAME_FRAME, address_of
from ..blender.undo import Undo
from ..errors import TCBError
from ..keys import moving, tuning
from ..keys.tuning import Pick
from ..reading.motion import Motion
from ..reading.tracks import Array, Category, category_of
from .chain import Link
from .playback import playbacks_of

_SELECT = ("select_control_point", "select_left_handle", "select_right_handle")
# The search for a new key's settings: a grid of this many steps a side, this many times finer.
_GRID, _ROUNDS = 7, 5


def editable_curves(link: Link, category: Category | None = None) -> list[FCurve]:
    """The source's curves that place it and are not locked, of one category or of all."""
    paths = {path for path in link.paths if category in (None, category_of(path))}
    fcurves = require_binding(link.obj).source.fcurves
    return [each for each in fcurves if each.data_path in paths and moving.is_editable(each)]


def in_action(link: Link, frames: Array) -> Array:
    scale, offset = nla.scene_time(link.obj)
    return (frames - offset) / scale


def picks_of(link: Link, frames: Array, category: Category | None) -> list[Pick]:
    """Its keys on these frames of the scene, of which there must be one that can be changed."""
    picks = moving.picks_on(editable_curves(link, category), in_action(link, frames))
    if not picks:
        what = "key" if category is None else f"{category} key"
        raise TCBError(f"{link.struct.name} has no {what} there that is not locked")
    return picks


def select(link: Link, frames: Array) -> None:
    """Selects its keys on these frames of the scene, and deselects its others."""
    for fcurve in editable_curves(link):
        chosen = np.zeros(len(fcurve.keyframe_points), np.bool_)
        chosen[moving.keys_on(fcurve, in_action(link, frames))] = True
        for name in _SELECT:
            fcurve.keyframe_points.foreach_set(name, chosen)


def _gentlest(old: Sequence[Motion], new: Sequence[Motion], time: float) -> dict[str, float]:
    """The tension and bias for the key at this time that keep the new motions nearest the old.

    Its continuity stays 0, since the path had no corner there.
    """
    trials = []
    for motion in new:
        times = motion.recipe.times
        key = int(np.abs(times - time).argmin())
        frames = np.linspace(times[max(key - 1, 0)], times[min(key + 1, len(times) - 1)], 33)
        before = np.zeros((len(frames), 4))
        for each in old:
            before[:, range(4) if each.is_joint else list(each.indices)] = each.spline(frames)
        wanted = before if motion.is_joint else before[:, list(motion.indices)]
        trials.append((motion, key, frames, wanted))
    best, reach = np.zeros(2), 1.0
    steps = np.linspace(-1, 1, _GRID)
    grid = np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)
    for _ in range(_ROUNDS):
        tried = np.clip(best + reach * grid, -1, 1)
        # Where the settings make no difference, they stay at 0.
        errors = 1e-12 * (tried**2).sum(axis=1)
        for motion, key, frames, wanted in trials:
            settings = np.tile(motion.recipe.settings, (len(tried), 1, 1))
            settings[:, key, [0, 2]] = tried
            recipes = [motion.recipe._replace(settings=each) for each in settings]
            values = np.array(sample_all(recipes, [frames] * len(recipes)))
            if motion.is_joint:
                values *= np.sign((values * wanted).sum(axis=2, keepdims=True))
            errors += ((values - wanted) ** 2).sum(axis=(1, 2))
        best, reach = tried[errors.argmin()], reach * 0.4
    return {"tension": round(float(best[0]), 3) + 0.0, "bias": round(float(best[1]), 3) + 0.0}


def _motions(binding: Binding, path: str) -> list[Motion]:
    return [playback.motion for playback in playbacks_of(binding, {path})]


def insert_gently(binding: Binding, path: str, time: float, undo: Undo) -> bool:
    """Keys the track's spline at this frame of the action, on each curve that has no key there."""
    old, added = _motions(binding, path), []
    for motion in old:
        at = np.array([time])
        values = motion(at if motion.pace is None else motion.pace.output_time(at))[0]
        for curve in motion.track.curves:
            if curve.index in motion.indices and not len(moving.keys_on(curve.fcurve, time)):
                added.append((curve.fcurve, values[motion.indices.index(curve.index)]))
    if not added:
        return False
    moving.restore_curves_on_failure(binding, [address_of(fcurve) for fcurve, _ in added], undo)
    for fcurve, value in added:
        moving.insert(fcurve, time, value)
    indices = {fcurve.array_index for fcurve, _ in added}
    new = [each for each in _motions(binding, path) if indices.intersection(each.indices)]
    picks = moving.picks_on((fcurve for fcurve, _ in added), time)
    tuning.tune(binding, picks, _gentlest(old, new, time), undo)
    moving.follow(binding, {path}, undo)
    return True


def add_key(link: Link, frame: float, undo: Undo) -> float:
    """Keys the location, else the rotation, where it is on this frame of the scene.

    Returns the key's frame, which is another one in a later cycle or under an even speed.
    """
    binding = require_binding(link.obj)
    found = (playbacks_of(binding, {path}) for path in link.paths)
    playback = next((each[0] for each in found if each), None)
    if playback is None:
        raise TCBError(f"{link.struct.name} has no keys of its own to add to; insert one with I")
    motion = playback.motion
    played = playback.folded(nla.played_frames(link.obj, np.array([frame])))[0]
    time = float(motion.spline_times(played)[0])
    if motion.pace is not None or abs(time - round(time)) < SAME_FRAME:
        time = round(time)
    scale, offset = nla.scene_time(link.obj)
    if not insert_gently(binding, motion.track.path, time, undo):
        raise binding.error(motion.track.path, "there is a key already", time * scale + offset)
    return time * scale + offset
