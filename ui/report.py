"""The details of the bake that is playing."""

from bpy.types import Context, UILayout

from ..animation.report import Note, Report, counted
from ..properties import status
from .text import paragraph

# Of each kind of note. A rig can have hundreds, and the sidebar is no place for them.
_MOST_NOTES = 4


def _draw_notes(
    layout: UILayout, context: Context, notes: list[Note], kind: str, icon: str
) -> None:
    if not notes:
        return
    box = layout.box()
    box.label(text=f"{kind} ({len(notes):,})", icon=icon)
    for note in notes[:_MOST_NOTES]:
        paragraph(box, context, str(note))
    if len(notes) > _MOST_NOTES:
        box.label(text=f"and {len(notes) - _MOST_NOTES:,} more")


def title(report: Report) -> str:
    return f"Report: {counted(len(report.warnings), 'warning')}" if report.warnings else "Report"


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
