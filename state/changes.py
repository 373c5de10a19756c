"""Tells the panel and the overlays when what they have kept may be out of date."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Scene, Window

from ..animation.blender.updates import handlers_factory, is_background_job, keys_await_update
from .context import redraw_editors

_TRANSFORMS = {
    "TRANSFORM_OT_translate",
    "TRANSFORM_OT_rotate",
    "TRANSFORM_OT_trackball",
    "TRANSFORM_OT_resize",
    "GRAPH_OT_duplicate_move",
}


def is_transforming(place: Context | Window) -> bool:
    """Whether something is being dragged in the viewport or the Graph Editor."""
    window = place if isinstance(place, Window) else place.window
    running = window.modal_operators if window else ()
    return any(each and each.bl_idname in _TRANSFORMS for each in running)


def is_busy(window: Window) -> bool:
    """Whether an operator is under way. Some add-ons run one all day, but that does not block."""
    running = (each for each in window.modal_operators if each is not None)
    return any("BLOCKING" in each.bl_options or each.bl_idname[:4] == "TCB_" for each in running)


@dataclass(frozen=True)
class Change:
    """Anything in the scene may have changed. It is good only while a listener is being called."""

    # Whether that includes an action.
    of_keys: bool
    # It names what has changed. A change of frame has none.
    depsgraph: Depsgraph | None = None
    # After an undo or a load, nothing holds any more.
    is_restart: bool = False


_listeners: list[Callable[[Change], None]] = []


def listener(function: Callable[[Change], None]) -> Callable[[Change], None]:
    _listeners.append(function)
    return function


class Watch:
    """Goes stale when any action changes, or one of the data-blocks that it is told of.

    Playing and orbiting edit nothing, so they leave it alone.
    """

    def __init__(self) -> None:
        self.is_stale = self.keys_changed = True
        self._uids: frozenset[int] = frozenset()
        _watches.append(self)

    def renew(self, uids: set[int]) -> None:
        """Takes each data-block's `session_uid`, since a reference would not survive an undo."""
        self.is_stale = self.keys_changed = False
        self._uids = frozenset(uids)

    def hear(self, uids: set[int] | None) -> bool:
        """Whether a change to these data-blocks, or with None to anything, makes it stale."""
        touched = not self.is_stale and (uids is None or not self._uids.isdisjoint(uids))
        self.is_stale |= touched
        self.keys_changed |= uids is None
        return touched


@dataclass
class _State:
    is_deaf: bool = False
    # As playback starts, Blender reports every action as changed.
    playback_starts: bool = False


_watches: list[Watch] = []
_state = _State()


def take_in_edits() -> None:
    """Has Blender tell now of the edits that it would tell of before it next draws."""
    for window in bpy.context.window_manager.windows:
        window.view_layer.update()


@contextmanager
def unheard() -> Iterator[None]:
    """For work that moves nothing, though Blender reports it: selecting keys, or adding a scene."""
    take_in_edits()
    _state.is_deaf = True
    try:
        yield
    finally:
        take_in_edits()
        _state.is_deaf = False


def _announce(uids: set[int] | None) -> None:
    if not _state.is_deaf and sum(watch.hear(uids) for watch in _watches):
        redraw_editors(bpy.context)


@listener
def _tell_watches(change: Change) -> None:
    is_playback, _state.playback_starts = _state.playback_starts, False
    if change.depsgraph is None:
        if change.of_keys:
            _announce(None)
    elif not (is_playback or all(watch.keys_changed for watch in _watches)):
        updates = change.depsgraph.updates
        _announce(None if change.of_keys else {each.id.original.session_uid for each in updates})


def _tell(change: Change) -> None:
    for each in _listeners:
        each(change)


@persistent
def _after_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    if not is_background_job():
        # The source of a bake is not always in the depsgraph, but its type is marked all the same.
        _tell(Change(depsgraph.id_type_updated("ACTION"), depsgraph))


@persistent
def _before_frame_change(*_: Any) -> None:
    if not is_background_job():
        # Edits that a change of frame takes in never reach `_after_update`.
        _tell(Change(keys_await_update()))


@persistent
def _before_playback(*_: Any) -> None:
    _before_frame_change()
    _state.playback_starts = True


@persistent
def _start_afresh(*_: Any) -> None:
    _tell(Change(of_keys=True, is_restart=True))


register, _remove_handlers = handlers_factory(
    depsgraph_update_post=_after_update,
    frame_change_pre=_before_frame_change,
    animation_playback_pre=_before_playback,
    undo_post=_start_afresh,
    redo_post=_start_afresh,
    load_post=_start_afresh,
)


def unregister() -> None:
    _remove_handlers()
    _start_afresh()
