"""The rows of the clip list, kept until something may have changed them."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Context, Depsgraph, PropertyGroup, Scene

from ..animation.bindings import covered_by
from ..animation.blender.compat import channels_of
from ..animation.blender.events import handlers_factory, keys_await_update
from ..animation.editing import clip_list
from ..animation.editing.clip_list import Row
from ..animation.errors import TCBError
from . import status
from .context import chosen_objects, redraw_editors


@dataclass
class _State:
    rows: dict[int, Row] = field(default_factory=dict)
    # Why the clips could not be read.
    problem: str | None = None
    outline: tuple[Hashable, Hashable] | None = None
    # The object whose outline has been compared since the scene last changed.
    checked: int | None = None
    # The place of the assigned clip among the file's actions.
    assigned: int = -1


_state = _State()


def rows(context: Context) -> dict[int, Row]:
    """The first chosen object's clips, by the `session_uid` of their sources."""
    objects = chosen_objects(context)
    if not objects:
        return {}
    if _state.checked != objects[0].session_uid:
        _state.checked, outline = objects[0].session_uid, clip_list.outline(objects[0])
        if outline != _state.outline:
            if _state.outline is not None and outline[1] != _state.outline[1]:
                clip_list.forget()
            _state.outline = outline
            try:
                _state.rows, _state.problem = clip_list.read_rows(objects[0]), None
            except TCBError as error:
                _state.rows, _state.problem = {}, str(error)
        listed = (_state.rows.get(each.session_uid) for each in bpy.data.actions)
        _state.assigned = next((n for n, row in enumerate(listed) if row and row.is_assigned), -1)
    return _state.rows


def problem(context: Context) -> str | None:
    rows(context)
    return _state.problem


def assigned_number(_: PropertyGroup) -> int:
    return _state.assigned if rows(bpy.context) else -1


def assign_number(_: PropertyGroup, number: int) -> None:
    objects = chosen_objects(bpy.context)
    if objects and 0 <= number < len(bpy.data.actions):
        with status.field_edit(bpy.context):
            status.require_undo(bpy.context)
            clip_list.assign_clip(objects[0], bpy.data.actions[number])
        _state.checked = None
        redraw_editors(bpy.context)


def _doubt(actions: list[Action] | None) -> None:
    clip_list.forget(actions)
    _state.outline = None


@persistent
def _forget(*_: Any) -> None:
    _doubt(None)
    _state.checked = None


@persistent
def _after_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    _state.checked = None
    if _state.rows and depsgraph.id_type_updated("ACTION"):
        changed = [each.id.original for each in depsgraph.updates if isinstance(each.id, Action)]
        # Blender does not name an action that is not played.
        _doubt(changed or None)
    elif not _state.rows:
        _state.outline = None


@persistent
def _before_frame_change(*_: Any) -> None:
    # Edits that a change of frame takes in never reach `_after_update`.
    if _state.rows and keys_await_update():
        owners = (each for obj in chosen_objects(bpy.context) for each, _ in covered_by(obj))
        _doubt([each.action for each in filter(None, map(channels_of, owners))])
        _state.checked = None


register, _remove_handlers = handlers_factory(
    depsgraph_update_post=_after_update,
    frame_change_pre=_before_frame_change,
    undo_post=_forget,
    redo_post=_forget,
    load_post=_forget,
)


def unregister() -> None:
    _remove_handlers()
    _forget()
