"""The overlays' switches, and what the animator should know about them."""

from collections.abc import Iterator

from bpy.types import Context, UILayout

from ...state import shown_paths
from ...state.path_subjects import active_link
from ..text import paragraph
from . import graph

_MOST_LISTED = 3

Notice = tuple[str, str]


def _some(texts: list[str]) -> list[str]:
    more = len(texts) - _MOST_LISTED
    return texts[:_MOST_LISTED] + ([f"{more} more"] if more > 0 else [])


def path_notices(context: Context) -> Iterator[Notice]:
    """Each as its icon and its text."""
    link = active_link(context)
    if link is None or not context.scene.tcb_overlays.show_path:
        return
    shown = shown_paths.shown(context, link)
    if context.scene.tcb_overlays.space == "CAMERA" and context.scene.camera is None:
        yield "INFO", "The scene has no camera, so the path is in the world"
    if shown.problem is not None:
        yield "ERROR", f"No path. {shown.problem}"
    if shown.simulated is not None:
        yield "INFO", f"The path leaves out the simulation of {shown.simulated}"
    if shown.trajectory is not None and shown.trajectory.is_clipped:
        yield "INFO", "The path is long, so only the scene's frames are shown"
    if shown.trajectory is not None and shown.trajectory.stride > 1:
        yield "INFO", f"The dots are {shown.trajectory.stride:,} frames apart"


def _draw_notice(layout: UILayout, context: Context, icon: str, text: str) -> None:
    layout.separator(factor=0.5)
    paragraph(layout, context, text, icon)


def _draw_pins(layout: UILayout, context: Context) -> None:
    column = layout.column(align=True)
    column.operator("tcb.pin_path", icon="UNPINNED")
    for index, pin in enumerate(context.scene.tcb_overlays.pins):
        link = pin.link()
        name = (pin.bone or "Deleted") if link is None else link.struct.name
        row = column.split(factor=0.8, align=True)
        row.operator("tcb.unpin_path", text=name, icon="PINNED", translate=False).index = index
        row.prop(pin, "colour", text="")


def _draw_subject(layout: UILayout, context: Context) -> None:
    """Which point the path follows, and in which space."""
    settings, link = context.scene.tcb_overlays, active_link(context)
    if link is not None:
        row = layout.row(align=True)
        row.prop_enum(settings, "point", "AUTO", text="Origin" if link.bone is None else "Auto")
        for end in () if link.bone is None else ("HEAD", "TAIL"):
            row.prop_enum(settings, "point", end)
        is_picked, text = settings.point == "PICKED", "" if link.bone else "Pick Point"
        row.operator("tcb.pick_path_point", text=text, icon="EYEDROPPER", depress=is_picked)
    layout.row(align=True).prop(settings, "space", expand=True)
    if settings.space == "PARENT":
        layout.prop(settings, "reference", text="", placeholder="Root or Parent")
        if settings.reference is not None and settings.reference.pose:
            layout.prop_search(
                settings, "reference_bone", settings.reference.data, "bones", text=""
            )


def draw_trail(layout: UILayout, context: Context) -> None:
    """How the path is drawn."""
    settings, column = context.scene.tcb_overlays, layout.column()
    column.active = settings.show_path
    _draw_subject(column, context)
    row = column.row(align=True)
    row.prop(settings, "show_numbers", text="Numbers", toggle=True)
    row.separator()
    row.prop(settings, "path_colour", expand=True)
    column.prop(settings, "use_window")
    if settings.use_window:
        row = column.row(align=True)
        row.prop(settings, "frames_before")
        row.prop(settings, "frames_after")
    _draw_pins(column, context)


def draw_settings(layout: UILayout, context: Context) -> None:
    """For a panel in the sidebar of any editor."""
    settings = context.scene.tcb_overlays
    column = layout.column()
    column.use_property_split = False
    row = column.row(align=True)
    row.prop(settings, "show_path", toggle=True)
    axes = row.row(align=True)
    axes.active = settings.show_path
    axes.prop(settings, "show_axes", toggle=True)
    row.prop(settings, "show_curves", toggle=True)
    if context.area.type == "DOPESHEET_EDITOR":
        column.prop(settings, "show_key_marks")
    draw_trail(column, context)
    notices = list(path_notices(context))
    if context.area.type == "GRAPH_EDITOR" and settings.show_curves:
        told = " ".join(text for _, text in notices)
        notices += [("INFO", text) for text in _some(graph.notices(context)) if text not in told]
    for notice in notices:
        _draw_notice(column, context, *notice)
