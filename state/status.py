"""The data that panels and polls share, kept until something may have changed it.

Edits never rely on it: they find their keys anew.
"""

import logging
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import bpy
from bpy.types import Context

from ..animation.blender.undo import Undo
from ..animation.caches import Cache, Change, caches
from ..animation.errors import TCBError
from ..animation.keys import choosing
from . import choice
from .context import chosen_objects, scope_of, view_of, why_no_undo
from .panel_data import PanelData, outline, read_panel_data
from .summaries import Summary


@dataclass
class _Kept:
    data: PanelData
    outline: Hashable
    # Whether the scene has changed since the outline was compared.
    is_suspect: bool = False


@dataclass
class _State(Cache):
    # One for each view, since two editors or windows may be drawn in turn.
    kept: dict[Hashable, _Kept] = field(default_factory=dict)
    # What a field refused, and the outline of the objects that it was meant for.
    refusal: tuple[str, Hashable] | None = None
    # The same, while it is not to be read again.
    held: dict[Hashable, _Kept] | None = None

    def hear(self, change: Change) -> None:
        if change.of_keys or change.restamped:
            self.kept.clear()
        for kept in self.kept.values():
            kept.is_suspect = True


def _look_at_history(context: Context) -> None:
    if choice.has_history_changed(context):
        choice.look_at_history(context, chosen_objects(context))
        forget()


def selection_was_made() -> None:
    """For a tool that has selected keys of a source, which then win over the playhead."""
    choice.look_at_history(bpy.context, chosen_objects(bpy.context))
    choice.note_selection(chosen_objects(bpy.context))
    forget()


def chosen_keys(context: Context, undo: Undo) -> choosing.Chosen:
    """The keys that an edit changes, found anew. They are the ones that `summary` names."""
    _look_at_history(context)
    return choosing.choose(scope_of(context), choice.frame(context), undo)


def hold(on: bool) -> None:
    """For a drag in the viewport, whose every step would else have a whole rig read again."""
    caches[_State].held = {} if on else None


def _kept(context: Context) -> _Kept:
    _look_at_history(context)
    state, view = caches[_State], view_of(context)
    if state.held is not None and view in state.held:
        return state.held[view]
    kept = state.kept.get(view)
    if kept is None or kept.is_suspect:
        now = outline(chosen_objects(context))
        if kept is None or kept.outline != now:
            kept = state.kept[view] = _Kept(read_panel_data(scope_of(context)), now)
        kept.is_suspect = False
    if state.held is not None:
        state.held[view] = kept
    return kept


def panel_data(context: Context) -> PanelData:
    return _kept(context).data


def summary(context: Context) -> Summary:
    found = panel_data(context).at(choice.frame(context))
    refusal = found.refusal or why_no_undo(context)
    return found if refusal == found.refusal else replace(found, refusal=refusal)


def refusal(context: Context) -> str | None:
    """Why the last change to a field was not made, while that is still of interest."""
    last = caches[_State].refusal
    return last[0] if last is not None and last[1] == _kept(context).outline else None


def require_undo(context: Context) -> None:
    refusal = why_no_undo(context)
    if refusal is not None:
        raise TCBError(refusal)


@contextmanager
def field_edit(context: Context) -> Iterator[None]:
    """A field's setter has no way to report, so its refusal is kept for the panel to show."""
    try:
        yield
    except TCBError as error:
        caches[_State].refusal = str(error), outline(chosen_objects(context))
        logging.getLogger(__name__).warning("%s", error)
    else:
        caches[_State].refusal = None
    finally:
        caches[_State].kept.clear()


def forget() -> None:
    caches[_State].kept.clear()
    caches[_State].refusal = None
