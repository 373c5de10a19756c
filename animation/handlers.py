"""Keeps stored data in step with edits that Blender makes without asking the add-on."""

from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Depsgraph, Scene

from .baking.renames import follow_renames
from .blender import compat
from .blender.events import handlers_factory, keys_await_update
from .blender.undo import all_or_nothing
from .editing import handles
from .storage import records, stored


def _follow_renames(action: Action) -> None:
    if stored.BAKE in action and stored.is_local(action) and stored.is_readable(action):
        with all_or_nothing() as undo:
            for channels in compat.all_channels(action):
                follow_renames(channels, undo)


@persistent
def _after_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    if depsgraph.id_type_updated("ACTION"):
        changed = [update.id.original for update in depsgraph.updates]
        for action in (each for each in changed if isinstance(each, Action)):
            _follow_renames(action)
            if records.may_gather(action) and records.any_records():
                records.gather(action)
            handles.follow_action(action)


@persistent
def _before_frame_change(*_: Any) -> None:
    if keys_await_update():
        for action in bpy.data.actions:
            handles.follow_action(action)


@persistent
def _before_save(*_: Any) -> None:
    for action in bpy.data.actions:
        _follow_renames(action)
    records.tidy_file()


@persistent
def _before_load(*_: Any) -> None:
    handles.forget()
    for action in bpy.data.actions:
        records.remember(action)


register, unregister = handlers_factory(
    depsgraph_update_post=_after_update,
    frame_change_pre=_before_frame_change,
    save_pre=_before_save,
    load_pre=_before_load,
)
