"""The overlays' switches, and what the animator should know about them."""

from collections.abc import Iterator

from bpy.types import Context, UILayout

from ...state import shown_paths
from ...state.path_subjects import subject_of
from ..text import paragraph
from . import graph

_MOST_LISTED = 3

Notice = tuple[str, str]


def _some(texts: list[str]) -> list[str]:
    more = len(texts) - _MOST_LISTED
    return texts[:_MOST_LISTED] + ([f"{more} more"] if more > 0 else [])


def path_notices(context: Context) -> Iterator[Notice]:
    """Each as its icon and its text."""
    link = subject_of(context)
    if link is None or not context.scene.tcb_overlays.show_path:
        return
    shown = shown_paths.shown(context, link)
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
        button = column.operator("tcb.unpin_path", text=name, icon="PINNED", translate=False)
        button.index = index


def draw_trail(layout: UILayout, context: Context) -> None:
    """How the path is drawn."""
    settings, subject = context.scene.tcb_overlays, subject_of(context)
    column = layout.column()
    column.active = settings.show_path
    if subject is not None and subject.bone is not None:
        column.row(align=True).prop(settings, "bone_end", expand=True)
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
    draw_trail(column, context)
    notices = list(path_notices(context))
    if context.area.type == "GRAPH_EDITOR" and settings.show_curves:
        told = " ".join(text for _, text in notices)
        notices += [("INFO", text) for text in _some(graph.notices(context)) if text not in told]
    for notice in notices:
        _draw_notice(column, context, *notice)
