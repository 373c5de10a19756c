"""Previews of the splines: the path in the viewport, and the true curves in the Graph Editor."""

from typing import Any

import bpy
from bpy.types import SpaceGraphEditor, SpaceView3D

from . import changes, graph, path
from .controls import draw_settings

__all__ = ["draw_settings", "register", "unregister"]

_DRAWINGS = ((SpaceView3D, path.draw), (SpaceGraphEditor, graph.draw))
_added: list[tuple[Any, Any]] = []


def register() -> None:
    changes.register()
    if not bpy.app.background:
        for space, draw in _DRAWINGS:
            _added.append((space, space.draw_handler_add(draw, (), "WINDOW", "POST_VIEW")))


def unregister() -> None:
    while _added:
        space, handler = _added.pop()
        space.draw_handler_remove(handler, "WINDOW")
    changes.unregister()
