"""Hands over the whole report, of which the panel has room for only the beginning."""

import bpy
from bpy.types import Context, Operator

from ..properties import status


class TCB_OT_copy_report(Operator):
    """Copy the whole report of the bake to the clipboard"""

    bl_idname = "tcb.copy_report"
    bl_label = "Copy Report"

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("No selected object is playing a bake")
        return status.panel_data(context).report is not None

    def execute(self, context: Context) -> set[str]:
        context.window_manager.clipboard = str(status.panel_data(context).report)
        self.report({"INFO"}, "Copied the report")
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory([TCB_OT_copy_report])
