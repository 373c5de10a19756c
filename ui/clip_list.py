"""The list of the active object's clips, and the buttons that act on all of them."""

from typing import Any

import bpy
from bpy.types import Action, Context, UI_UL_list, UILayout, UIList

from ..state import clip_status
from ..state.clip_rows import BAKED, EDITED, KEYS, LIVE, OUT_OF_DATE
from .text import paragraph

_ICONS = {KEYS: "KEYFRAME", LIVE: "PLAY", BAKED: "CHECKMARK", EDITED: "ERROR", OUT_OF_DATE: "TIME"}
_MOST_ROWS = 8


class TCB_UL_clips(UIList):
    def draw_item(
        self,
        context: Context,
        layout: UILayout,
        _data: Any,
        action: Action,
        _icon: int,
        _active_data: Any,
        _active_property: str,
    ) -> None:
        row = clip_status.rows(context).get(action.session_uid)
        if row is not None:
            layout.prop(action, "name", text="", icon=_ICONS[row.state], emboss=False)
            state = layout.row()
            state.alignment, state.alert = "RIGHT", row.state == OUT_OF_DATE
            state.label(text=row.state)

    def filter_items(self, context: Context, data: Any, name: str) -> tuple[list[int], list[int]]:
        actions, rows, shown = (
            getattr(data, name),
            clip_status.rows(context),
            self.bitflag_filter_item,
        )
        flags = [shown if action.session_uid in rows else 0 for action in actions]
        if self.filter_name:
            matches = UI_UL_list.filter_items_by_name(self.filter_name, shown, actions)
            flags = [flag & match for flag, match in zip(flags, matches, strict=True)]
        return flags, []

    def draw_filter(self, _context: Context, layout: UILayout) -> None:
        # Blender's own has a button to invert, which would list all other actions.
        layout.prop(self, "filter_name", text="", icon="VIEWZOOM")


def draw(layout: UILayout, context: Context) -> None:
    rows, problem = clip_status.rows(context), clip_status.problem(context)
    if problem is not None:
        paragraph(layout, context, problem, "ERROR")
    height = min(max(len(rows), 2), _MOST_ROWS)
    group = context.scene.tcb
    layout.template_list("TCB_UL_clips", "", bpy.data, "actions", group, "listed_clip", rows=height)
    column = layout.column(align=True)
    column.operator("tcb.bake_all_clips", icon="NLA")
    column.operator("tcb.export_clips", text="Export Clips...", icon="EXPORT")


register, unregister = bpy.utils.register_classes_factory([TCB_UL_clips])
