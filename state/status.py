"""The data that panels and polls share, kept until something may have changed it.

Edits never rely on it: they find their keys anew.
"""

import logging
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace

import bpy
from bpy.types import Context

from ..animation.errors import TCBError
from ..animation.keys import choosing, dragging
from . import changes, choice
from .context import chosen_objects, scope_of, view_of, why_no_undo
from .panel_data import PanelData, outline, read_panel_data
from .summaries import Summary


@dataclass
class _Kept:
    data: PanelData
    outline: Hashable
    # Whether the scene has changed since the outline was compared.
    doubted: bool = False
    # Whether keys may have been changed or selected since they were read.
    is_stale: bool = False
    # The settings that a drag has since given the chosen keys, by their column.
    dragged: dict[int, float] = field(default_factory=dict)


@dataclass
class _State:
    # One for each view, since two editors or windows may be drawn in turn.
    kept: dict[Hashable, _Kept] = field(default_factory=dict)
    # What a field refused, and the outline of the objects that it was meant for.
    refusal: tuple[str, Hashable] | None = None
    # The same, while it is not to be read again.
    held: dict[Hashable, _Kept] | None = None


_state = _State()


def _doubt_keys() -> None:
    for kept in _state.kept.values():
        kept.is_stale = True


def _look_at_history(context: Context) -> None:
    if choice.has_history_changed(context):
        choice.look_at_history(context, chosen_objects(context))
        _doubt_keys()
        _state.refusal = None


def selection_was_made() -> None:
    """For a tool that has selected keys of a source, which then win over the playhead."""
    choice.look_at_history(bpy.context, chosen_objects(bpy.context))
    choice.note_selection(chosen_objects(bpy.context))
    forget()


def chosen_keys(context: Context, undo: ExitStack) -> choosing.Chosen:
    """The keys that an edit changes, found anew. They are the ones that `summary` names."""
    _look_at_history(context)
    return choosing.choose(scope_of(context), choice.frame(context), undo)


def choice_now(context: Context, slider: Hashable) -> Hashable:
    """All that says which keys a slider changes, but for the keys themselves."""
    _look_at_history(context)
    place = view_of(context), choice.frame(context), choice.intent()
    return slider, place, outline(chosen_objects(context))


def show_dragged(column: int, value: float) -> None:
    """A step of a drag changes one number, so nothing needs to be read again."""
    for kept in _state.kept.values():
        kept.dragged[column] = value


def hold(on: bool) -> None:
    """For a drag in the viewport, whose every step would else have a whole rig read again."""
    _state.held = {} if on else None


def _kept(context: Context) -> _Kept:
    _look_at_history(context)
    view = view_of(context)
    if _state.held is not None and view in _state.held:
        return _state.held[view]
    kept = _state.kept.get(view)
    if kept is None or kept.doubted or kept.is_stale:
        now = outline(chosen_objects(context))
        if kept is None or kept.outline != now or kept.is_stale:
            old = kept.data.kept if kept is not None and kept.outline == now else {}
            kept = _state.kept[view] = _Kept(read_panel_data(scope_of(context), old), now)
        kept.doubted = False
    if _state.held is not None:
        _state.held[view] = kept
    return kept


def panel_data(context: Context) -> PanelData:
    return _kept(context).data


def summary(context: Context) -> Summary:
    kept = _kept(context)
    found = kept.data.at(choice.frame(context))
    if kept.dragged:
        values = tuple(kept.dragged.get(column, each) for column, each in enumerate(found.values))
        differ = tuple(
            each and column not in kept.dragged for column, each in enumerate(found.differ)
        )
        found = replace(found, values=values, differ=differ)
    refusal = found.refusal or why_no_undo(context)
    return found if refusal == found.refusal else replace(found, refusal=refusal)


def refusal(context: Context) -> str | None:
    """Why the last change to a field was not made, while that is still of interest."""
    if _state.refusal is None or _state.refusal[1] != _kept(context).outline:
        return None
    return _state.refusal[0]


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
        _state.refusal = str(error), outline(chosen_objects(context))
        logging.getLogger(__name__).warning("%s", error)
    else:
        _state.refusal = None
    finally:
        _doubt_keys()


def forget() -> None:
    _state.kept.clear()
    _state.refusal = None


@changes.listener
def _hear(change: changes.Change) -> None:
    if change.is_restart:
        forget()
    # What a drag has shown is for the keys on one frame.
    moves_on = change.depsgraph is None and not choice.is_frozen()
    for kept in _state.kept.values():
        kept.doubted = True
        kept.is_stale |= change.of_keys and not dragging.is_stepping()
        kept.is_stale |= moves_on and bool(kept.dragged)
