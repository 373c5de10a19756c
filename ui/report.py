"""What is said about the spline that is playing: its warnings, and the details of its bake."""

from bpy.types import Context, UILayout

from ..animation.keys.choosing import place_of
from ..animation.options import label_for
from ..animation.report import Note, Report, counted, grouped
from ..operators.report import warning_groups
from ..state import status
from ..state.key_lists import name_of
from .text import paragraph

# Of the groups of each kind of note. The sidebar is no place for a long list.
_MOST_GROUPS = 4


def _place(notes: list[Note]) -> str:
    """`Cube, Location, frame 48` for one track, and such as `40 bones` for more."""
    first, owners = notes[0], {note.owner for note in notes}
    tracks = {(note.owner, note.track) for note in notes}
    if len(tracks) == 1:
        track = name_of(first.path) if first.path else first.track
        frame = None if first.frame is None else f"frame {round(first.frame, 2):g}"
        return ", ".join(filter(None, (place_of(first.path)[0] or first.owner, track, frame)))
    bones = {(note.owner, place_of(note.path)[0]) for note in notes}
    if all(bone is not None for _, bone in bones) and len(bones) > 1:
        return counted(len(bones), "bone")
    if len(owners) > 1:
        return counted(len(owners), "object")
    holder = place_of(first.path)[0] if len(bones) == 1 else None
    return f"{holder or first.owner}, {counted(len(tracks), 'track')}"


def _draw_warning(layout: UILayout, context: Context, number: int, notes: list[Note]) -> None:
    first, column = notes[0], layout.box().column(align=True)
    if not first.topic:
        paragraph(column, context, _sentence(notes), "ERROR")
        return
    for text, icon in ((first.topic, "ERROR"), (_place(notes), "RESTRICT_SELECT_OFF")):
        row = column.row()
        row.alignment = "LEFT"
        looks = {"text": text, "icon": icon, "emboss": False, "translate": False}
        row.operator("tcb.show_warning", **looks).group = number
    row = column.row(align=True)
    row.enabled = not status.panel_data(context).options_are_linked
    if first.cure is not None:
        row.operator("tcb.cure_warning", text=label_for(*first.cure)).group = number
    if first.path:
        row.operator(
            "tcb.dismiss_warning", text="" if first.cure else "Dismiss", icon="X"
        ).group = number


def draw_warnings(layout: UILayout, context: Context) -> None:
    """For the main panel: each kind of warning, where it is, and its cure."""
    groups = warning_groups(context)
    for number, notes in enumerate(groups[:_MOST_GROUPS]):
        _draw_warning(layout, context, number, notes)
    if len(groups) > _MOST_GROUPS:
        layout.label(text=f"and {len(groups) - _MOST_GROUPS:,} more in the Report")


def _sentence(notes: list[Note]) -> str:
    more = f" (and {len(notes) - 1:,} more like it)" if notes[1:] else ""
    return f"{notes[0]}{more}"


def _draw_notes(
    layout: UILayout, context: Context, notes: list[Note], kind: str, icon: str
) -> None:
    if notes:
        box = layout.box()
        box.label(text=kind, icon=icon)
        for group in grouped(notes):
            paragraph(box, context, _sentence(group))


def title(report: Report) -> str:
    return f"Report: {len(report.left_out):,} left out" if report.left_out else "Report"


def draw(layout: UILayout, context: Context) -> None:
    report = status.panel_data(context).report
    if report is None:
        return
    tracks = counted(sum(len(each.tracks) for each in report.baked), "track")
    paragraph(layout, context, f"{tracks} baked to {counted(report.keys, 'key')}")
    if report.worst_error is not None:
        paragraph(layout, context, f"Worst error: {report.worst_error}")
    _draw_notes(layout, context, report.warnings, "Warnings", "ERROR")
    _draw_notes(layout, context, report.left_out, "Left Out", "INFO")
    layout.operator("tcb.copy_report", icon="COPYDOWN")
