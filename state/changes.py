"""Tells the panel and the overlays when what they have kept may be out of date."""

import bpy
from bpy.types import Context, Window

from ..animation.caches import Cache, Change, Reset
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
    running = (operator for operator in window.modal_operators if operator is not None)
    return any("BLOCKING" in each.bl_options or each.bl_idname[:4] == "TCB_" for each in running)


class Watch(Cache):
    """Goes stale when any action changes, or one of the data-blocks that it is told of.

    Playing and orbiting edit nothing, so they leave it alone.
    """

    dropped_by = Reset.LOAD
    is_stale = keys_changed = True
    _uids: frozenset[int] = frozenset()

    def renew(self, uids: set[int]) -> None:
        """Takes each data-block's `session_uid`."""
        self.is_stale = self.keys_changed = False
        self._uids = frozenset(uids)

    def hear(self, change: Change) -> None:
        self.keys_changed |= change.of_keys
        if not self.is_stale and (change.of_keys or not self._uids.isdisjoint(change.named)):
            self.is_stale = True
            redraw_editors(bpy.context)
