"""The paths in the viewport, the true curves in the Graph Editor, and the Dope Sheet's marks."""

from contextlib import ExitStack
from dataclasses import dataclass, field

import bpy
from bpy.types import SpaceDopeSheetEditor, SpaceGraphEditor, SpaceView3D

from ...animation.caches import Cache, Reset, caches
from . import dope_sheet, drag_marks, graph, path
from .controls import draw_settings

__all__ = ["draw_settings", "register", "unregister"]

_DRAWINGS = (
    (SpaceView3D, path.draw, "WINDOW", "POST_VIEW"),
    (SpaceView3D, drag_marks.draw, "WINDOW", "POST_PIXEL"),
    (SpaceView3D, path.follow_tab, "UI", "POST_PIXEL"),
    (SpaceGraphEditor, graph.draw, "WINDOW", "POST_VIEW"),
    (SpaceDopeSheetEditor, dope_sheet.draw, "WINDOW", "POST_PIXEL"),
)


@dataclass
class _Handlers(Cache):
    dropped_by = Reset.UNREGISTER
    removals: ExitStack = field(default_factory=ExitStack)


def register() -> None:
    for space, draw, region, stage in () if bpy.app.background else _DRAWINGS:
        handler = space.draw_handler_add(draw, (), region, stage)
        caches[_Handlers].removals.callback(space.draw_handler_remove, handler, region)


def unregister() -> None:
    caches[_Handlers].removals.close()
