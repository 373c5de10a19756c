"""What Blender has yet to report, and the one switch that has its reports ignored."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..caches import Cache, Reset, caches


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
