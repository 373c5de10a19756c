"""Listening to Blender's handlers."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

_pauses: list[None] = []


def handlers_factory(
    **handlers: Callable[..., None],
) -> tuple[Callable[[], None], Callable[[], None]]:
    """Functions that add and remove these handlers, each given under the name of its list."""

    def register() -> None:
        for name, handler in handlers.items():
            getattr(bpy.app.handlers, name).append(handler)

    def unregister() -> None:
        for name, handler in handlers.items():
            getattr(bpy.app.handlers, name).remove(handler)

    return register, unregister


def is_background_job() -> bool:
    """Whether a render or an export calls the handler on its own thread, and not Blender's main."""
    return threading.current_thread() is not threading.main_thread()


@contextmanager
def edits_ignored() -> Iterator[None]:
    """For changes that are all taken back, which no handler must mistake for the animator's."""
    _pauses.append(None)
    try:
        yield
    finally:
        _pauses.pop()


def are_edits_ignored() -> bool:
    return bool(_pauses)


def keys_await_update() -> bool:
    """Whether an action has been edited since the scene was last evaluated.

    A change of frame takes such edits in without calling `depsgraph_update_post`, and marks every
    playing action as updated. So only `frame_change_pre` can tell an edit from playback.
    """
    return _awaits_update("ACTION")


def objects_await_update() -> bool:
    return _awaits_update("OBJECT")


def _awaits_update(kind: str) -> bool:
    if is_background_job():
        return False
    depsgraph = bpy.context.view_layer.depsgraph
    return depsgraph is not None and bool(depsgraph.id_type_updated(kind))
