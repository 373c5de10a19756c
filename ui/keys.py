"""The top of the panel: which keys are chosen, their sliders, and the Bake button."""

from bpy.types import Context, UILayout

from ..animation.editing.panel_data import LINKED, PanelData, Summary
from ..animation.report import counted
from ..properties import settings, status
from .text import paragraph


def headline(summary: Summary, frame: float) -> str:
    if summary.by_selection:
        return counted(summary.count, "selected key")
    return f"{counted(summary.count, 'key') if summary.count else 'No key'} on frame {frame:g}"


def draw_refusal(layout: UILayout, context: Context) -> None:
    refusal = status.refusal(context)
    if refusal is not None:
        box = layout.box()
        box.alert = True
        paragraph(box, context, refusal, "ERROR")


def _draw_choice(layout: UILayout, context: Context, summary: Summary) -> None:
    row = layout.row()
    row.label(text=headline(summary, context.scene.frame_float), translate=False)
    buttons = row.row(align=True)
    if summary.by_selection:
        buttons.operator("tcb.deselect_keys", text="", icon="X")
    buttons.operator("tcb.previous_key", text="", icon="PREV_KEYFRAME")
    buttons.operator("tcb.next_key", text="", icon="NEXT_KEYFRAME")


def _draw_sliders(layout: UILayout, context: Context, summary: Summary) -> None:
    group = context.scene.tcb
    fields = group.key_max_scale if group.use_max_scale else group.key
    for some in (settings.ALL[:3], settings.ALL[3:]):
        column = layout.column(align=True)
        column.enabled = summary.refusal is None
        for each in some:
            text = f"{each.label} (mixed)" if summary.differ[each.column] else each.label
            column.prop(fields, each.name, text=text, slider=True)

    row = layout.row(align=True)
    row.popover("TCB_PT_presets", text="Presets")
    row.separator()
    row.operator("tcb.tweak", text="", icon="ARROW_LEFTRIGHT")
    row.operator("tcb.copy_settings", text="", icon="COPYDOWN")
    row.operator("tcb.paste_settings", text="", icon="PASTEDOWN")
    row.operator("tcb.reset_keys", text="", icon="LOOP_BACK")


def _draw_bake(layout: UILayout, data: PanelData) -> None:
    row = layout.row(align=True)
    row.scale_y = 1.4
    row.operator("tcb.bake", text="Bake")
    row.operator("tcb.edit_keys")
    row.menu("TCB_MT_bake", text="", icon="DOWNARROW_HLT")
    if data.report is not None:
        layout.label(text="Baked; changes play at once", icon="CHECKMARK")


def draw(layout: UILayout, context: Context) -> None:
    data = status.panel_data(context)
    if data.source_is_missing:
        paragraph(layout, context, str(data.problem), "ERROR")
        layout.operator("tcb.finalise")
        return
    if data.options is not None:
        layout.prop(context.scene.tcb, "tracks", text="")
    if data.problem is None:
        summary = status.summary(context)
        _draw_choice(layout, context, summary)
        _draw_sliders(layout, context, summary)
    else:
        paragraph(layout, context, data.problem, "INFO")
    if data.has_linked_source:
        box = layout.box()
        paragraph(box, context, LINKED, "LINKED")
        box.operator("tcb.make_source_local")
    layout.separator(factor=0.5)
    _draw_bake(layout, data)
    # Below the sliders, which must not move from under a drag.
    draw_refusal(layout, context)
