"""The Live switch."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Operator

from ..animation.bindings import find_bindings, is_animated
from ..animation.errors import TCBError
from ..animation.output.bake.reconciling import reconcile
from ..animation.output.exact.switch import set_live
from ..animation.sync.edits import one_step
from ..state import status
from ..state.context import chosen_objects
from ..state.preparing import give_options


class TCB_OT_live(Operator):
    """Play the spline while you go on keying and moving your own keys"""

    bl_idname = "tcb.live"
    bl_label = "Live"
    bl_options = {"UNDO"}

    on: BoolProperty(
        name="On",
        description="Play the spline, or go back to Blender's own curves",
        default=True,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an animated object")
        return any(map(is_animated, chosen_objects(context)))

    def execute(self, context: Context) -> set[str]:
        objects = chosen_objects(context)
        try:
            with one_step() as undo:
                if self.options.is_invoke:
                    status.require_undo(context)
                if self.options.is_invoke and self.on:
                    reconcile(objects, undo)
                    give_options(context, find_bindings(objects), undo)
                outcome = set_live(objects, self.on)
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        done = "The spline plays as you work" if self.on else "Blender's own curves play"
        self.report({"INFO"}, "; ".join([done, *map(str, outcome.notes[:3])]))
        status.forget()
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory([TCB_OT_live])
