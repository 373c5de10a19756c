"""The top of the panel: the state, the Live and Bake buttons, and what stands in their way."""

from bpy.types import Context, UILayout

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
        return ", ".join(f"{counts[name]} {name}" for name in present), "INFO"
    if states.live:
        return (
            ("Live, but for some tracks", "ERROR")
            if states.problems
            else ("Live: the spline plays", "PLAY")
        )
    if states.baked:
        return "Baked: sliders play at once", "CHECKMARK"
    if states.is_paused:
        return "Keys: Live is paused", "ERROR"
    return (
        "Keys: handles are driven" if states.is_driven else "Keys: Blender's curves play"
    ), "KEYFRAME"


def draw_live(layout: UILayout, states: States) -> None:
    is_on = (states.live > 0 or states.is_paused) and not states.baked
    is_on = is_on and (not states.keys or states.is_paused)
    layout.operator("tcb.live", depress=is_on).on = not is_on


def draw_buttons(layout: UILayout, states: States) -> None:
    if states.keys or states.live or states.baked:
        text, icon = headline(states)
        layout.label(text=text, icon=icon)
    row = layout.row(align=True)
    row.scale_y = 1.4
    draw_live(row, states)
    row.operator(
        "tcb.bake", text="Bake", depress=states.baked > 0 and not states.keys + states.live
    )
    row.menu("TCB_MT_bake", text="", icon="DOWNARROW_HLT")
    if states.is_edited:
        column = layout.box().column(align=True)
        column.operator("tcb.keep_edits", icon="KEYFRAME_HLT")
        column.operator("tcb.drop_edits", icon="X")
        column.operator("tcb.finalise", icon="CHECKMARK")


def draw_notices(layout: UILayout, context: Context, states: States) -> None:
    if states.baked and not states.is_edited:
        layout.operator("tcb.edit_keys", icon="KEYFRAME")
    for text in states.problems[:_MOST_PROBLEMS]:
        box = layout.box()
        box.alert = True
        paragraph(box, context, text, "ERROR")
    if states.under_library is not None:
        text = (
            f"{states.under_library}: its library was saved Exact, and can take this shot over "
            "wherever the add-on is missing. Untick Exact in the library"
        )
        paragraph(layout.box(), context, text, "LINKED")
    if states.obstacle is not None and not states.is_driven:
        box = layout.box()
        paragraph(box, context, states.obstacle, "INFO")
        box.operator("tcb.drive_handles")
