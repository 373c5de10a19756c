"""The Bake button: at once when it is quick, and with progress and Esc when it is not."""

import bpy
from bpy.types import Context

from ..animation.baking.bake import Steps, bake_steps
from ..animation.baking.settling import settle
from ..animation.bindings import find_bindings, is_animated, why_unanimated
from ..animation.blender.undo import all_or_nothing
from ..animation.report import Report
from ..properties.context import chosen_objects
from ..properties.starting import give_options
from .progress import WithProgress


class TCB_OT_bake(WithProgress):
    """Bake the splines of the selected objects to ordinary keys. Your own keys are kept"""

    bl_idname = "tcb.bake"
    bl_label = "Bake TCB Splines"
    doing, cancelled = "Baking TCB splines", "Bake cancelled"

    @classmethod
    def poll(cls, context: Context) -> bool:
        objects = chosen_objects(context)
        if not objects:
            cls.poll_message_set("Select an animated object")
            return False
        if not any(map(is_animated, objects)):
            cls.poll_message_set(f"{objects[0].name}: {why_unanimated(objects[0])}")
            return False
        return True

    def steps(self, context: Context, invoked: bool) -> Steps:
        objects = chosen_objects(context)
        with all_or_nothing() as undo:
            if invoked:
                settle(objects, undo)
                give_options(context, find_bindings(objects), undo)
            return (yield from bake_steps(objects))

    def finished(self, report: Report) -> None:
        self.report({"WARNING" if report.warnings else "INFO"}, report.summary)


register, unregister = bpy.utils.register_classes_factory([TCB_OT_bake])
