"""What Blender has yet to report, and the one switch that has its reports ignored."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..caches import Cache, Reset, caches

_DRAGS = ("TRANSFORM_OT_", "GRAPH_OT_", "ACTION_OT_")
_PASTES = ("ACTION_OT_paste", "GRAPH_OT_paste")


class _Followed(Cache):
    # The pasting of keys whose change has been followed, by its place in memory.
    paste: int | None = None


class _Pause(Cache):
    dropped_by = Reset.UNREGISTER
    depth = 0


def is_background_job() -> bool:
    """Whether a render or an export calls the handler on its own thread, and not Blender's main."""
    return threading.current_thread() is not threading.main_thread()


def awaits_update(kind: str) -> bool:
    """Whether a data-block of this kind has been edited since the scene was last evaluated."""
    depsgraph = bpy.context.view_layer.depsgraph
    return depsgraph is not None and bool(depsgraph.id_type_updated(kind))


def evaluate_if_new() -> None:
    """Blender 4.2 crashes if relations change in a depsgraph that it has built and not evaluated.

    It has such a one in the first change of frame after a switch of scene.
    """
    depsgraph = bpy.context.view_layer.depsgraph
    if depsgraph is not None and depsgraph.view_layer_eval is None:
        bpy.context.view_layer.update()


def take_in_edits() -> None:
    """Has Blender report now the edits that it would report before it next draws."""
    bpy.context.view_layer.update()
    for window in bpy.context.window_manager.windows:
        window.view_layer.update()


@contextmanager
def edits_ignored() -> Iterator[None]:
    """For changes that move nothing or are all taken back, though Blender reports them."""
    take_in_edits()
    pause = caches[_Pause]
    pause.depth += 1
    try:
        yield
    finally:
        try:
            take_in_edits()
        finally:
            pause.depth -= 1


def are_edits_ignored() -> bool:
    return caches[_Pause].depth > 0


def are_keys_dragged() -> bool:
    """Whether one of Blender's tools is under way that may be moving keys or their handles."""
    windows = bpy.context.window_manager.windows
    running = (operator for window in windows for operator in window.modal_operators if operator)
    return any(operator.bl_idname.startswith(_DRAGS) for operator in running)


def _last_paste() -> int | None:
    history = bpy.context.window_manager.operators
    is_paste = bool(history) and history[-1].bl_idname in _PASTES
    return int(history[-1].as_pointer()) if is_paste else None


def has_just_pasted() -> bool:
    return _last_paste() not in (None, caches[_Followed].paste)


def note_followed() -> None:
    caches[_Followed].paste = _last_paste()
