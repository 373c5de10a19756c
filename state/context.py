"""What the operators act on."""

from collections.abc import Hashable

from bpy.types import Context, Object

from ..animation.blender import compat
from ..animation.keys.choosing import Scope
from . import choice

ADD_ON = str(__package__).rpartition(".")[0]
_EDITORS = ("VIEW_3D", "GRAPH_EDITOR", "DOPESHEET_EDITOR")


def chosen_objects(context: Context) -> list[Object]:
    """The selected objects and those being posed, the active one first; else the active one."""
    active = context.view_layer.objects.active
    chosen = list(context.view_layer.objects.selected)
    if active is not None and active.mode != "OBJECT":
        chosen += context.objects_in_mode or [active]
    if active is not None and (active in chosen or not chosen):
        chosen.insert(0, active)
    return list(dict.fromkeys(chosen))


def why_no_undo(context: Context) -> str | None:
    """Why undo would not take back a change to an action that is made now."""
    active = context.view_layer.objects.active
    if active is None or compat.undo_reaches_actions(active.mode):
        return None
    mode = active.bl_rna.properties["mode"].enum_items[active.mode].name
    return f"Leave {mode} first. Undo would not take back a change to the keys here"


def is_clicked(context: Context) -> bool:
    """Whether the call comes from one of the editors, and not from a script."""
    return context.area is not None and context.area.type in _EDITORS


def scope_of(context: Context) -> Scope:
    """It is the same in every editor."""
    tracks, intent = context.scene.tcb.tracks, choice.intent() if is_clicked(context) else None
    return Scope(chosen_objects(context), None if tracks == "ALL" else tracks.lower(), intent)


def view_of(context: Context) -> Hashable:
    """Tells apart the contexts whose scopes can differ at one and the same moment."""
    return context.view_layer.as_pointer(), context.scene.tcb.tracks, is_clicked(context)


def redraw_editors(context: Context) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in _EDITORS:
                area.tag_redraw()


def prefers(context: Context, name: str, default: bool = True) -> bool:
    """A package that a script has registered has no preferences."""
    add_on = context.preferences.addons.get(ADD_ON)
    return bool(getattr(add_on and add_on.preferences, name, default))


def uses_max_scale(context: Context) -> bool:
    return bool(context.scene.tcb.use_max_scale) or prefers(context, "use_max_scale", False)
