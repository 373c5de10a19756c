"""The top of the panel: the state, the Live and Bake buttons, and what stands in their way."""

from bpy.types import Context, UILayout

from ..animation.report import counted
from ..state.states import States
from .text import paragraph

_MOST_PROBLEMS = 3


def headline(states: States) -> tuple[str, str]:
    """The text and the icon. It is always one line, so that no slider moves from under a drag."""
    counts = {"Keys": states.keys, "Live": states.live, "Baked": states.baked}
    present = [name for name, count in counts.items() if count]
    if states.is_edited:
        return "Baked, and edited by hand", "ERROR"
    if states.is_out_of_date:
        return "Out of date: click Bake", "TIME"
    if len(present) > 1:
        return "Clips: " + ", ".join(f"{counts[name]} {name}" for name in present), "INFO"
    if states.problems:
        return "Live, but for some tracks", "ERROR"
    if states.live:
        return "Live: nearly the spline" if states.strays else "Live: the spline plays", "PLAY"
    if states.baked:
        return "Baked: sliders play at once", "CHECKMARK"
    return "Keys: Blender's curves play", "KEYFRAME"


def draw_live(layout: UILayout, states: States) -> None:
    layout.operator("tcb.live", depress=states.is_live).on = not states.is_live


def draw_exact(layout: UILayout, states: States, emboss: bool = True) -> None:
    icon = "CHECKBOX_HLT" if states.is_exact else "CHECKBOX_DEHLT"
    layout.operator("tcb.exact", icon=icon, emboss=emboss).on = not states.is_exact


def _splines_text(states: States) -> str:
    if states.splines is None:
        return "Splines: all tracks"
    if not states.splines:
        return "No splines yet"
    first, *more = states.splines
    return f"Splines: {first} +{len(more)}" if more else f"Splines: {first}"


def draw_buttons(layout: UILayout, states: States) -> None:
    text, icon = headline(states)
    layout.label(text=text, icon=icon)
    row = layout.row(align=True)
    row.scale_y = 1.4
    draw_live(row, states)
    row.operator(
        "tcb.bake", text="Bake", depress=states.baked > 0 and not states.keys + states.live
    )
    row.menu("TCB_MT_bake", text="", icon="DOWNARROW_HLT")
    split = layout.split(factor=0.7)
    split.menu("TCB_MT_splines", text=_splines_text(states), translate=False)
    tick = split.row()
    tick.enabled = states.is_exact or (states.is_live and states.obstacle is None)
    draw_exact(tick, states, emboss=False)
    if states.is_edited:
        column = layout.box().column(align=True)
        column.operator("tcb.keep_edits", icon="KEYFRAME_HLT")
        column.operator("tcb.drop_edits", icon="X")
        column.operator("tcb.finalise", icon="CHECKMARK")


def _draw_strays(layout: UILayout, context: Context, states: States) -> None:
    more = len(states.strays) - 1
    text = states.strays[0] + (f", and {counted(more, 'more track')} less so" if more else "")
    paragraph(layout, context, text, "INFO")
    row = layout.row(align=True)
    if states.obstacle is None:
        row.operator("tcb.exact").on = True
    row.operator("tcb.bake", text="Bake")


def draw_notices(layout: UILayout, context: Context, states: States) -> None:
    if states.baked and not states.is_edited:
        layout.operator("tcb.edit_keys", icon="KEYFRAME")
    for text in states.problems[:_MOST_PROBLEMS]:
        box = layout.box()
        box.alert = True
        paragraph(box, context, text, "ERROR")
    if states.strays:
        _draw_strays(layout.box(), context, states)
    if states.is_exact and states.obstacle is not None:
        plays = "The handles play" if states.is_live else "Blender's own curves play"
        paragraph(layout.box(), context, f"{states.obstacle}. {plays} in place of Exact", "INFO")
    if states.under_library is not None:
        text = (
            f"{states.under_library}: its library was saved Exact, and can take this shot over "
            "wherever the add-on is missing. Untick Exact in the library"
        )
        paragraph(layout.box(), context, text, "LINKED")
