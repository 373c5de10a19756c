"""The options: a few beside the sliders, the rest under Advanced, and those of a bake's keys."""

from collections.abc import Iterable

from bpy.types import Context, UILayout

from ..animation.options import OPTIONS, Option, Options, label_for
from ..state import status
from .text import paragraph, room

_OF_HOLDS = ("flat_holds", "clamp")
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


def _draw(layout: UILayout, context: Context, names: Iterable[str]) -> None:
    data, by_name = status.panel_data(context), {option.name: option for option in OPTIONS}
    if data.options is not None:
        column = layout.column()
        column.enabled = not data.options_are_linked
        for name in names:
            _draw_option(column, context, by_name[name], data.options)


def draw_holds(layout: UILayout, context: Context) -> None:
    _draw(layout, context, _OF_HOLDS)


def draw_applying(layout: UILayout, context: Context) -> None:
    """What shows only where it applies."""
    data = status.panel_data(context)
    if data.options is not None and (data.has_own_path or data.options.speed != "keyed"):
        _draw(layout, context, ["speed"])
    if data.options is not None and data.options.style == "smooth":
        paragraph(layout, context, "Smooth style: an edit reaches past the next two keys", "INFO")
    if data.options is not None and not data.options.keep_steps:
        looks = {"text": label_for("keep_steps", False), "toggle": True, "invert_checkbox": True}
        layout.prop(context.scene.tcb.options, "keep_steps", **looks)


def draw_advanced(layout: UILayout, context: Context) -> None:
    elsewhere = ("tracks", "speed", *_OF_HOLDS, *_OF_OUTPUT)
    shown = sorted(OPTIONS, key=lambda option: option.kind == "flag")
    _draw(layout, context, [option.name for option in shown if option.name not in elsewhere])
    if status.panel_data(context).options_differ:
        text = "The selected actions' options differ. A change goes to them all"
        paragraph(layout, context, text, "INFO")


def draw_output(layout: UILayout, context: Context) -> None:
    _draw(layout, context, _OF_OUTPUT)
