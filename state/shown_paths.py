"""The paths that are shown, kept until an edit, and completed by Blender while the user is idle."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import bpy
import numpy as np
from bpy.types import Context, Scene

from ..animation.blender.updates import edits_ignored, take_in_edits
from ..animation.caches import Change, caches
from ..animation.errors import TCBError
from ..animation.path import probe
from ..animation.path.chain import Chain, Link
from ..animation.path.other_movers import simulated_in
from ..animation.path.simulations import simulation_behind
from ..animation.path.trajectory import Trajectory, trajectory_of
from ..animation.reading.tracks import Array
from . import changes
from .context import redraw_editors
from .path_subjects import Place, subjects

# Besides the pinned ones. Each window can have an active object of its own.
_MOST_KEPT = 4
# Seconds: the pause after an edit before Blender is asked, and the least work in one slice.
_PAUSE, _SLICE = 0.15, 0.04
_JOBS = ("RENDER", "OBJECT_BAKE", "COMPOSITE")


@dataclass(frozen=True)
class Shown:
    """All that the viewport and the panel need, with no reference to Blender's data."""

    trajectory: Trajectory | None = None
    problem: str | None = None
    simulated: str | None = None  # Something whose simulation the path leaves out.


@dataclass
class _Kept:
    shown: Shown
    uids: set[int]
    # The channels that no key sets, and the values that they had.
    unkeyed: Sequence[tuple[int, str, int]] = ()
    values: list[float] = field(default_factory=list)
    # Whether the scene has changed since, and whether in more than a pose that is being dragged.
    is_suspect: bool = False
    is_stale: bool = False

    def show(self, trajectory: Trajectory) -> None:
        self.shown = replace(self.shown, trajectory=trajectory)


@dataclass
class _Paths(changes.Watch):
    kept: dict[Hashable, _Kept] = field(default_factory=dict)
    # The path that the tool is dragging, and keeps up to date by itself.
    held: Hashable | None = None
    last_edit: float = 0.0

    def close(self) -> None:
        if bpy.app.timers.is_registered(_when_idle):
            bpy.app.timers.unregister(_when_idle)


def _scene_range(scene: Scene) -> tuple[float, float]:
    if scene.use_preview_range:
        return scene.frame_preview_start, scene.frame_preview_end
    return scene.frame_start, scene.frame_end


def _at_tail(scene: Scene) -> bool:
    return bool(scene.tcb_overlays.bone_end == "TAIL")


def _key(scene: Scene, link: Link) -> Hashable:
    view = scene.session_uid, _scene_range(scene), _at_tail(scene)
    return link.obj.session_uid, link.prefix, view


def _values(link: Link, channels: Sequence[tuple[int, str, int]]) -> list[float]:
    links = list(link.lineage())
    return [links[number].obj.path_resolve(path)[index] for number, path, index in channels]


def _compute(scene: Scene, link: Link) -> _Kept:
    state = caches[_Paths]
    _listen()
    key = _key(scene, link)
    old = state.kept.pop(key, _Kept(Shown(), set()))
    objects = {each.obj for each in link.lineage()}
    uids = {data.session_uid for data in (*objects, *(obj.data for obj in objects if obj.pose))}
    try:
        chain = Chain(link)
        path = trajectory_of(chain, _scene_range(scene), _at_tail(scene), old.shown.trajectory)
    except TCBError as error:
        kept = _Kept(Shown(problem=str(error)), uids)
    else:
        unkeyed = chain.unkeyed() if path else []
        shown = Shown(path, simulated=simulated_in(chain) if path else None)
        kept = _Kept(shown, uids, unkeyed, _values(link, unkeyed))
    state.kept[key] = kept
    if len(state.kept) > _MOST_KEPT + len(scene.tcb_overlays.pins):
        del state.kept[next(each for each in state.kept if each != state.held)]
    _listen()
    return kept


def _listen() -> None:
    """Takes note of any edit since the last call."""
    state = caches[_Paths]
    if state.is_stale:
        state.last_edit = time.monotonic()
        for key, kept in state.kept.items():
            if key != state.held:
                path = kept.shown.trajectory
                kept.is_suspect = True
                kept.is_stale |= state.keys_changed
                if path is not None and path.fresh.any() and (path.is_asked or state.held):
                    kept.show(path.invalidated())
    state.renew({uid for kept in state.kept.values() for uid in kept.uids})


def _needs_computing(place: Place, link: Link, kept: _Kept) -> bool:
    state = caches[_Paths]
    if state.held is not None or not kept.is_suspect:
        return False
    # Posing keyed channels leaves the path alone, and must stay quick on a long chain.
    posing = changes.is_transforming(place) and not kept.is_stale
    return not posing or _values(link, kept.unkeyed) != kept.values


def shown(place: Place, link: Link) -> Shown:
    """The path as far as it is known. It is computed again only after an edit."""
    state = caches[_Paths]
    if state.is_stale:
        _listen()
    kept = state.kept.get(_key(place.scene, link))
    if kept is None or _needs_computing(place, link, kept):
        kept = _compute(place.scene, link)
    path = kept.shown.trajectory
    if path is not None and not path.fresh.all() and not bpy.app.timers.is_registered(_when_idle):
        bpy.app.timers.register(_when_idle, first_interval=0)
    return kept.shown


def _ask(scene: Scene, links: list[Link], frames: Array, has_time: Callable[[], bool]) -> None:
    state = caches[_Paths]
    with edits_ignored():
        answer = probe.ask(scene, links, frames, _at_tail(scene), has_time)
    for link, poses in zip(links, answer.poses, strict=True):
        kept = state.kept[_key(scene, link)]
        assert kept.shown.trajectory is not None
        kept.show(kept.shown.trajectory.answered(answer.frames, poses))
        kept.uids |= answer.uids
        kept.shown = replace(kept.shown, simulated=answer.simulated or kept.shown.simulated)
    _listen()


def _slice_timer() -> Callable[[], bool]:
    """Setting up takes long on a big rig, so the frames get twice the time that the first took."""
    start, ends = time.monotonic(), []

    def has_time() -> bool:
        now = time.monotonic()
        ends.append(now + max(_SLICE, 2 * (now - start)))
        return now < ends[0]

    return has_time


def refine(place: Place) -> bool:
    """Asks Blender for one slice of frames, the nearest first. Returns whether there was any."""
    take_in_edits()
    found = (
        (link, shown(place, link).trajectory)
        for link in subjects(place)
        if link.obj.visible_get(view_layer=place.view_layer)
    )
    waiting = {link: path.frames[~path.fresh] for link, path in found if path and path.is_asked}
    waiting = {link: frames for link, frames in waiting.items() if len(frames)}
    if waiting:
        frames = np.unique(np.concatenate(list(waiting.values())))
        order = np.argsort(np.abs(frames - place.scene.frame_current_final))
        # A simulation behind one path must not keep Blender from being asked for the others.
        links = [link for link in waiting if simulation_behind([link.obj])][:1] or list(waiting)
        _ask(place.scene, links, frames[order], _slice_timer())
    return bool(waiting)


def _when_idle() -> float | None:
    state = caches[_Paths]
    manager = bpy.context.window_manager
    if (
        time.monotonic() < state.last_edit + _PAUSE
        or state.held is not None
        or manager.is_interface_locked
        or any(map(bpy.app.is_job_running, _JOBS))
        or any(map(changes.is_busy, manager.windows))
        or any(window.screen.is_animation_playing for window in manager.windows)
    ):
        return _PAUSE
    if not any(map(refine, manager.windows)):
        return None
    redraw_editors(bpy.context)
    return 0.01


def exact(context: Context, link: Link, key_frames: Array) -> Trajectory:
    """The path as it is this moment, with no guess at the keys on these frames."""
    state = caches[_Paths]
    take_in_edits()
    _listen()
    key = _key(context.scene, link)
    kept = state.kept.get(key)
    if kept is None or kept.is_suspect or key == state.held:
        kept = _compute(context.scene, link)
    path = kept.shown.trajectory
    if path is None:
        raise TCBError(kept.shown.problem or f"{link.struct.name} has no path")
    # The handles lie along the samples on either side.
    wanted = path.keys[path.keys_on(key_frames)][:, None] + np.arange(-1, 2)
    wanted = np.unique(np.clip(wanted, 0, len(path.frames) - 1))
    if not path.fresh[wanted].all():
        _ask(context.scene, [link], path.frames[wanted], lambda: True)
    return kept.shown.trajectory or path


def hold(context: Context, link: Link, path: Trajectory | None) -> None:
    """Shows this path, or with None a new one, and computes no other until `release`."""
    state = caches[_Paths]
    state.held = _key(context.scene, link)
    if path is None or state.held not in state.kept:
        _compute(context.scene, link)
    else:
        state.kept[state.held].show(path)


def release(is_right: bool, before: Trajectory | None = None) -> None:
    """A path that `is_right` need not be asked of Blender all over again.

    `before` is the path that a cancelled drag began with, and is shown until Blender is asked.
    """
    state = caches[_Paths]
    if before is not None and state.held in state.kept:
        state.kept[state.held].show(before)
    if is_right:
        take_in_edits()
        _listen()
    state.held = None
    if not is_right:
        state.hear(Change(of_keys=True))
