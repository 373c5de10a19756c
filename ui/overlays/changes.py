"""Tells the overlays when what they computed may be out of date.

Playing and orbiting edit nothing, so they never get here.
"""

from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Scene

from ...animation.blender.events import handlers_factory, keys_await_update
from ...properties.context import redraw_editors

_TRANSFORMS = {
    "TRANSFORM_OT_translate",
    "TRANSFORM_OT_rotate",
    "TRANSFORM_OT_trackball",
    "TRANSFORM_OT_resize",
    "GRAPH_OT_duplicate_move",
}


def is_transforming(context: Context) -> bool:
    """Whether something is being dragged in the viewport or the Graph Editor."""
    running = context.window.modal_operators if context.window else ()
    return any(each and each.bl_idname in _TRANSFORMS for each in running)


class Watch:
    """Goes stale when any action changes, or one of the data-blocks that it is told of."""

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


_watches: list[Watch] = []


def _announce(uids: set[int] | None) -> None:
    if sum(watch.hear(uids) for watch in _watches):
        redraw_editors(bpy.context)


@persistent
def _after_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    if all(watch.keys_changed for watch in _watches):
        return
    # The source of a bake is not always in the depsgraph, but its type is marked all the same.
    if depsgraph.id_type_updated("ACTION"):
        _announce(None)
    else:
        _announce({update.id.original.session_uid for update in depsgraph.updates})


@persistent
def _before_frame_change(*_: Any) -> None:
    if keys_await_update():
        _announce(None)


@persistent
def _start_afresh(*_: Any) -> None:
    _announce(None)


register, _remove_handlers = handlers_factory(
    depsgraph_update_post=_after_update,
    frame_change_pre=_before_frame_change,
    undo_post=_start_afresh,
    redo_post=_start_afresh,
    load_post=_start_afresh,
)


def unregister() -> None:
    _remove_handlers()
    _announce(None)
