"""The options of the bake, in two panels: those that shape the motion, and those of the result."""

from collections.abc import Iterable

from bpy.types import Context, UILayout

from ..animation.options import OPTIONS, Option, Options
from ..state import status
from .text import paragraph, room

_OF_OUTPUT = (
    "output",
    "step",
    "tolerance",
    "angle_tolerance",
    "frame_range",
    "keep_still",
    "only_selected_bones",
)
_ONLY_WITH = {
    "step": "dense",
    "keep_still": "dense",
    "tolerance": "compact",
    "angle_tolerance": "compact",
}
# With less room than this, a label goes above its field.
_ROOM_FOR_LABELS = 200


def _draw_option(layout: UILayout, context: Context, option: Option, options: Options) -> None:
    fields = context.scene.tcb.options
    if option.kind == "range":
        layout.prop(fields, f"use_{option.name}")
        if getattr(options, option.name) is not None:
            column = layout.column(align=True)
            column.prop(fields, f"{option.name}_start")
            column.prop(fields, f"{option.name}_end")
    elif option.kind == "choice":
        cells = layout.split(factor=0.3) if room(context) >= _ROOM_FOR_LABELS else layout.column()
        cells.label(text=option.label)
        cells.prop(fields, option.name, text="")
    elif _ONLY_WITH.get(option.name, options.output) == options.output:
        layout.prop(fields, option.name)


def _draw(layout: UILayout, context: Context, shown: Iterable[Option]) -> None:
    data = status.panel_data(context)
    if data.options is None:
        return
    column = layout.column()
    column.enabled = not data.options_are_linked
    for option in shown:
        _draw_option(column, context, option, data.options)
    if data.options_differ:
        text = "The selected actions' options differ. A change goes to them all"
        paragraph(layout, context, text, "INFO")


def draw_motion(layout: UILayout, context: Context) -> None:
    shown = [option for option in OPTIONS if option.name not in _OF_OUTPUT]
    _draw(layout, context, sorted(shown, key=lambda option: option.kind == "flag"))


def draw_output(layout: UILayout, context: Context) -> None:
    _draw(layout, context, [option for option in OPTIONS if option.name in _OF_OUTPUT])
