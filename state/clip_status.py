"""The rows of the clip list, kept until something may have changed them."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import bpy
from bpy.types import Context, Object, PropertyGroup

from ..animation.bindings import covered_by
from ..animation.caches import Cache, Change, caches
from ..animation.errors import TCBError
from ..animation.reading.stamps import outline_of
from . import clip_rows, status
from .clip_rows import Row
from .context import chosen_objects, redraw_editors


@dataclass
class _Rows(Cache):
    # The `session_uid` of the object that they are of, while they hold.
    shown: int | None = None
    rows: dict[int, Row] = field(default_factory=dict)
    # Why the clips could not be read.
    problem: str | None = None
    # The place of the assigned clip among the file's actions.
    assigned: int = -1
    # Whether anything may have been assigned since, and what was.
    is_suspect: bool = False
    outline: Hashable = None

    def hear(self, change: Change) -> None:
        self.is_suspect |= change.depsgraph is not None
        if change.of_keys or change.restamped:
            self.shown = None


@dataclass
class _Choice(Cache):
    outline: Hashable = None
    has_choice: bool = False


def _outline(obj: Object) -> Hashable:
    parts = (outline_of(part) for part, _ in covered_by(obj))
    return obj.session_uid, len(bpy.data.actions), *parts


def has_choice(context: Context) -> bool:
    """Whether there is a clip besides the assigned one. Unlike `rows`, it reads no key."""
    objects, state = chosen_objects(context), caches[_Choice]
    if objects and state.outline != (outline := _outline(objects[0])):
        state.outline, state.has_choice = outline, clip_rows.has_other_clips(objects[0])
    return bool(objects) and state.has_choice


def rows(context: Context) -> dict[int, Row]:
    """The first chosen object's clips, by the `session_uid` of their sources."""
    objects, state = chosen_objects(context), caches[_Rows]
    if not objects:
        return {}
    if state.is_suspect or state.shown != objects[0].session_uid:
        outline = _outline(objects[0])
        if state.shown is None or state.outline != outline:
            try:
                state.rows, state.problem = clip_rows.read_rows(objects[0]), None
            except TCBError as error:
                state.rows, state.problem = {}, str(error)
        state.shown, state.outline, state.is_suspect = objects[0].session_uid, outline, False
        listed = (state.rows.get(action.session_uid) for action in bpy.data.actions)
        state.assigned = next((n for n, row in enumerate(listed) if row and row.is_assigned), -1)
    return state.rows


def problem(context: Context) -> str | None:
    rows(context)
    return caches[_Rows].problem


def assigned_number(_: PropertyGroup) -> int:
    return caches[_Rows].assigned if rows(bpy.context) else -1


def assign_number(_: PropertyGroup, number: int) -> None:
    objects = chosen_objects(bpy.context)
    if objects and 0 <= number < len(bpy.data.actions):
        with status.field_edit(bpy.context):
            status.require_undo(bpy.context)
            clip_rows.assign_clip(objects[0], bpy.data.actions[number])
        caches[_Rows].shown = None
        redraw_editors(bpy.context)
