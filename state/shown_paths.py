"""The paths that are shown, kept until an edit, and completed by Blender while the user is idle."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import bpy
import numpy as np
from bpy.types import Context, Scene

from ..animation.blender.updates import take_in_edits
from ..animation.caches import caches
from ..animation.errors import TCBError
from ..animation.path import probe
from ..animation.path.chain import Chain
from ..animation.path.links import Link, Subject
from ..animation.path.other_movers import simulated_in
from ..animation.path.tracing import scene_range, trajectory_of
from ..animation.path.trajectory import Trajectory
from ..animation.reading.tracks import Array
from . import changes
from .context import redraw_editors
from .path_subjects import Place, links_shown, subject_of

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
    # Whether a drag has left it, and so has guessed well at what Blender will say.
    was_dragged: bool = False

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


def _key(scene: Scene, subject: Subject) -> Hashable:
    names = tuple(link.name for link in subject.ends)
    return names, subject.point, subject.through_lens, scene.session_uid, scene_range(scene)


def _values(subject: Subject, channels: Sequence[tuple[int, str, int]]) -> list[float]:
    links = subject.all_links
    return [links[number].obj.path_resolve(path)[index] for number, path, index in channels]


def _compute(scene: Scene, subject: Subject) -> _Kept:
    state = caches[_Paths]
    _listen()
    key = _key(scene, subject)
    old = state.kept.pop(key, _Kept(Shown(), set()))
    objects = {link.obj for link in subject.all_links}
    used = (obj.data for obj in objects if obj.type in ("ARMATURE", "CAMERA"))
    uids = {data.session_uid for data in (*objects, *used)}
    try:
        chain = Chain(subject)
        path = trajectory_of(scene, chain, old.shown.trajectory)
    except TCBError as error:
        kept = _Kept(Shown(problem=str(error)), uids)
    else:
        path = path and replace(path, is_trusted=old.was_dragged)
        unkeyed = chain.unkeyed() if path else []
        shown = Shown(path, simulated=simulated_in(chain) if path else None)
        kept = _Kept(shown, uids, unkeyed, _values(subject, unkeyed))
    state.kept[key] = kept
    if len(state.kept) > _MOST_KEPT + len(scene.tcb_overlays.pins):
        del state.kept[next(other for other in state.kept if other != state.held)]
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
                if path is not None and path.is_sure.any() and (path.is_asked or state.held):
                    kept.show(path.invalidated())
    state.renew({uid for kept in state.kept.values() for uid in kept.uids})


def _needs_computing(place: Place, subject: Subject, kept: _Kept) -> bool:
    state = caches[_Paths]
    if state.held is not None or not kept.is_suspect:
        return False
    # Posing keyed channels leaves the path alone, and must stay quick on a long chain.
    posing = changes.is_transforming(place) and not kept.is_stale
    return not posing or _values(subject, kept.unkeyed) != kept.values


def shown(place: Place, link: Link) -> Shown:
    """The path as far as it is known. It is computed again only after an edit."""
    state = caches[_Paths]
    if state.is_stale:
        _listen()
    subject = subject_of(place.scene, link)
    kept = state.kept.get(_key(place.scene, subject))
    if kept is None or _needs_computing(place, subject, kept):
        kept = _compute(place.scene, subject)
    path = kept.shown.trajectory
    if path is not None and subject.reference is not None and state.held is None:
        to_world = probe.reference_matrix(subject)
        if not np.array_equal(to_world, path.to_world):
            kept.show(replace(path, to_world=to_world))
    if path is not None and not path.fresh.all() and not bpy.app.timers.is_registered(_when_idle):
        bpy.app.timers.register(_when_idle, first_interval=0)
    return kept.shown


def _ask(
    scene: Scene, subjects: list[Subject], frames: Array, has_time: Callable[[], bool]
) -> None:
    with probe.probing(scene, subjects) as asking:
        answers, uids = asking.poses(frames, has_time), asking.uids()
    for subject, poses in zip(subjects, answers, strict=True):
        kept = caches[_Paths].kept[_key(scene, subject)]
        assert kept.shown.trajectory is not None
        path = kept.shown.trajectory.answered(frames[: len(poses.matrices)], poses)
        kept.shown = Shown(path, simulated=asking.simulated or kept.shown.simulated)
        kept.uids |= uids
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
        (subject_of(place.scene, link), shown(place, link).trajectory)
        for link in links_shown(place)
        if link.obj.visible_get(view_layer=place.view_layer)
    )
    waiting = {own: path.frames[~path.fresh] for own, path in found if path and path.is_asked}
    waiting = {subject: frames for subject, frames in waiting.items() if len(frames)}
    if waiting:
        frames = np.unique(np.concatenate(list(waiting.values())))
        order = np.argsort(np.abs(frames - place.scene.frame_current_final))
        # A simulation behind one path must not keep Blender from being asked for the others.
        subjects = list(filter(probe.simulation_under, waiting))[:1] or list(waiting)
        _ask(place.scene, subjects, frames[order], _slice_timer())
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


def current(context: Context, link: Link) -> Trajectory:
    """The path with the curves as they are this moment. Blender may not have been asked for it."""
    take_in_edits()
    shown = _compute(context.scene, subject_of(context.scene, link)).shown
    if shown.trajectory is None:
        raise TCBError(shown.problem or f"{link.struct.name} has no path")
    return shown.trajectory


def hold(context: Context, link: Link, path: Trajectory) -> None:
    """Shows this path, and computes no other until `release`."""
    state, subject = caches[_Paths], subject_of(context.scene, link)
    state.held = _key(context.scene, subject)
    (state.kept.get(state.held) or _compute(context.scene, subject)).show(path)


def release(path: Trajectory) -> None:
    """The held path is worked out anew, from this one."""
    state = caches[_Paths]
    _listen()
    if state.held in state.kept:
        kept = state.kept[state.held]
        kept.show(path)
        kept.is_suspect = kept.is_stale = kept.was_dragged = True
    state.held = None
