"""Previews of the splines: the path in the viewport, and the true curves in the Graph Editor."""

from typing import Any

import bpy
from bpy.types import SpaceGraphEditor, SpaceView3D

from . import graph, path
from .controls import draw_settings

__all__ = ["draw_settings", "register", "unregister"]

_DRAWINGS = (
    (SpaceView3D, path.draw, "WINDOW", "POST_VIEW"),
    (SpaceView3D, path.follow_tab, "UI", "POST_PIXEL"),
    (SpaceGraphEditor, graph.draw, "WINDOW", "POST_VIEW"),
)
_added: list[tuple[Any, Any, str]] = []


def register() -> None:
    if not bpy.app.background:
        for space, draw, region, stage in _DRAWINGS:
            _added.append((space, space.draw_handler_add(draw, (), region, stage), region))


def unregister() -> None:
    while _added:
        space, handler, region = _added.pop()
        space.draw_handler_remove(handler, region)
