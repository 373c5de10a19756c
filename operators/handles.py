"""Drive Handles, for scripts. The Live button has taken its place in the panel."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Operator

from ..animation.bindings import is_animated
from ..animation.errors import TCBError
from ..animation.output import switching
from ..state.context import chosen_objects


class TCB_OT_drive_handles(Operator):
    """Keep the Bézier handles of your keys on the spline, so that it plays without a bake"""

    bl_idname = "tcb.drive_handles"
    bl_label = "Drive Handles"
    bl_options = {"UNDO", "INTERNAL"}

    on: BoolProperty(
        name="On",
        description="Start driving the handles, or stop and leave them where they are",
        default=True,
        options={"SKIP_SAVE"},
    )
    replace: BoolProperty(
        name="Replace",
        description="Replace handles that were set by hand",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an animated object")
        return any(map(is_animated, chosen_objects(context)))

    def execute(self, context: Context) -> set[str]:
        try:
            outcome = switching.drive_handles(chosen_objects(context), self.on, self.replace)
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if outcome.notes:
            self.report({"WARNING"}, f"Handles cannot play all of it. {outcome.notes[0].text}")
        elif self.on:
            self.report({"INFO"}, "The handles now follow the spline")
        else:
            self.report({"INFO"}, "The handles stay as they are, and are yours to move")
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory([TCB_OT_drive_handles])
