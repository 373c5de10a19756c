"""The rows of the clip list, kept until something may have changed them."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import bpy
from bpy.types import Action, Context, PropertyGroup

from ..animation.bindings import covered_by
from ..animation.blender.compat import channels_of
from ..animation.errors import TCBError
from . import changes, clip_rows, status
from .clip_rows import Row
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
        _state.checked, outline = objects[0].session_uid, clip_rows.outline(objects[0])
        if outline != _state.outline:
            if _state.outline is not None and outline[1] != _state.outline[1]:
                clip_rows.forget()
            _state.outline = outline
            try:
                _state.rows, _state.problem = clip_rows.read_rows(objects[0]), None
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
            clip_rows.assign_clip(objects[0], bpy.data.actions[number])
        _state.checked = None
        redraw_editors(bpy.context)


def _changed_actions(change: changes.Change) -> list[Action] | None:
    """None if it may be any."""
    if change.depsgraph is None:
        owners = (each for obj in chosen_objects(bpy.context) for each, _ in covered_by(obj))
        return [each.action for each in filter(None, map(channels_of, owners))]
    updated = (each.id.original for each in change.depsgraph.updates)
    # Blender does not name an action that is not played.
    return [each for each in updated if isinstance(each, Action)] or None


@changes.listener
def _hear(change: changes.Change) -> None:
    if change.depsgraph is None and not change.of_keys:
        return
    _state.checked = None
    if change.is_restart or (change.of_keys and _state.rows):
        clip_rows.forget(None if change.is_restart else _changed_actions(change))
    if change.of_keys or not _state.rows:
        _state.outline = None
