"""The main panel: the state, which keys are chosen, and their sliders."""

from bpy.types import Context, UILayout

from ..animation.report import counted, listed
from ..state import choice, settings, status
from ..state.context import uses_max_scale, why_no_undo
from ..state.summaries import LINKED, Summary
from . import options, state
from .report import draw_warnings
from .shapes import icon_of
from .text import paragraph

_MOST_FRAMES = 3
_DRAWING_ROWS = 4.4
_STEPS = (
    "1. Key an object or a bone on a few frames.",
    "2. Go to a key, drag a slider, and play. The sliders change the keys that you selected, "
    "or else those under the playhead.",
    "3. Save, or click Bake for the exact spline. Both play without the add-on.",
)


def headline(summary: Summary, frame: float) -> str:
    """It names the frames of the keys that will change."""
    if not summary.count:
        return f"No key on frame {frame:g}"
    frames = [round(frame, 2) for frame in summary.frames]
    if len(frames) > _MOST_FRAMES:
        return f"{counted(summary.count, 'key')}, {frames[0]:g} to {frames[-1]:g}"
    # A sidebar has no room for the word "frames".
    return f"{counted(summary.count, 'key')} on {listed(frames).removeprefix('frames ')}"


def draw_refusal(layout: UILayout, context: Context) -> None:
    refusal = status.refusal(context)
    if refusal is not None:
        box = layout.box()
        box.alert = True
        paragraph(box, context, refusal, "ERROR")


def _draw_choice(layout: UILayout, context: Context, summary: Summary) -> None:
    row = layout.row(align=True)
    row.prop(context.scene.tcb, "tracks", text="", icon_only=True)
    row.separator()
    row.label(text=headline(summary, choice.frame(context)), translate=False)
    if summary.by_selection:
        row.operator("tcb.deselect_keys", text="", icon="X")
    row.operator("tcb.previous_key", text="", icon="PREV_KEYFRAME")
    row.operator("tcb.next_key", text="", icon="NEXT_KEYFRAME")


def _draw_sliders(layout: UILayout, context: Context, summary: Summary) -> None:
    is_edited = status.panel_data(context).states.is_edited
    group = context.scene.tcb
    fields = group.key_max_scale if uses_max_scale(context) else group.key
    for some in (settings.ALL[:3], settings.ALL[3:]):
        column = layout.column(align=True)
        column.enabled = summary.refusal is None and not is_edited
        for each in some:
            text = f"{each.label} (mixed)" if summary.differ[each.column] else each.label
            column.prop(fields, each.name, text=text, slider=True)


def _draw_shape(layout: UILayout, context: Context, summary: Summary) -> None:
    """The drawing of the key's curve, and beside it the other ways to shape it."""
    both = layout.row()
    values = {setting.name: summary.values[setting.column] for setting in settings.ALL}
    both.template_icon(icon_of("key", values), scale=_DRAWING_ROWS)
    column = both.column()
    column.popover("TCB_PT_presets", text="Presets")
    row = column.grid_flow(row_major=True, columns=4, align=True)
    row.operator("tcb.tweak", text="", icon="ARROW_LEFTRIGHT")
    row.operator("tcb.copy_settings", text="", icon="COPYDOWN")
    row.operator("tcb.paste_settings", text="", icon="PASTEDOWN")
    row.operator("tcb.reset_keys", text="", icon="LOOP_BACK")
    options.draw_holds(column, context)


def _draw_start(layout: UILayout, context: Context) -> None:
    box = layout.box()
    for step in _STEPS:
        paragraph(box, context, step)
    layout.operator_menu_enum("tcb.add_example", "example", icon="SCENE_DATA")


def draw(layout: UILayout, context: Context) -> None:
    data = status.panel_data(context)
    if data.source_is_missing:
        paragraph(layout, context, str(data.problem), "ERROR")
        layout.operator("tcb.finalise")
        return
    if data.states.keys or data.states.live or data.states.baked:
        state.draw_buttons(layout, data.states)
    if data.problem is None:
        summary = status.summary(context)
        _draw_choice(layout, context, summary)
        _draw_sliders(layout, context, summary)
        _draw_shape(layout, context, summary)
        options.draw_applying(layout, context)
        if (reason := why_no_undo(context)) is not None:
            paragraph(layout, context, reason, "INFO")
    else:
        paragraph(layout, context, data.problem, "INFO")
        if data.options is not None:
            layout.prop(context.scene.tcb, "tracks", text="")
        elif not (data.states.live or data.states.baked):
            _draw_start(layout, context)
    if data.has_linked_source:
        box = layout.box()
        paragraph(box, context, LINKED, "LINKED")
        box.operator("tcb.make_source_local")
    if data.has_dense_keys:
        row = layout.row(align=True)
        row.operator("tcb.fit")
        row.operator_menu_enum("tcb.fit", "method", text="", icon="DOWNARROW_HLT")
    # Below the sliders, which must not move from under a drag.
    if data.problem is None and status.summary(context).has_freed:
        paragraph(layout, context, "Freed: shaped by hand. A slider takes it back", "HANDLE_FREE")
    state.draw_notices(layout, context, data.states)
    draw_refusal(layout, context)
    draw_warnings(layout, context)
