"""The Drive Handles switch."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Event, Operator

from ..animation.bindings import is_animated
from ..animation.errors import TCBError
from ..animation.output.handles import driving
from ..animation.report import counted
from ..state import status
from ..state.context import chosen_objects


class TCB_OT_drive_handles(Operator):
    """Keep the Bézier handles of your keys on the spline, so that it plays without a bake"""

    bl_idname = "tcb.drive_handles"
    bl_label = "Drive Handles"
    bl_options = {"UNDO"}

    on: BoolProperty(
        name="On",
        description="Start driving the handles, or stop and leave them where they are",
        default=True,
        options={"SKIP_SAVE"},
    )
    replace: BoolProperty(
        name="Replace",
        description="Replace handles that were set by hand, without asking",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an animated object")
        return any(map(is_animated, chosen_objects(context)))

    def invoke(self, context: Context, event: Event) -> set[str]:
        asks = self.on and not self.replace
        try:
            status.require_undo(context)
            count = driving.count_set_by_hand(chosen_objects(context)) if asks else 0
        except TCBError as error:
            return self._refused(error)
        if not count:
            return self.execute(context)
        self.replace = True
        answer: set[str] = context.window_manager.invoke_confirm(
            self,
            event,
            title="Replace handles that were set by hand?",
            message=f"The spline will take over the shape of {counted(count, 'key')}.",
            confirm_text="Replace",
            icon="WARNING",
        )
        return answer

    def execute(self, context: Context) -> set[str]:
        try:
            outcome = driving.drive_handles(chosen_objects(context), self.on, self.replace)
        except TCBError as error:
            return self._refused(error)
        if outcome.notes:
            self.report({"WARNING"}, f"Some handles are left alone. {outcome.notes[0].text}")
        elif self.on:
            self.report({"INFO"}, "The handles now follow the spline")
        else:
            self.report({"INFO"}, "The handles stay as they are, and are yours to move")
        return {"FINISHED"}

    def _refused(self, error: TCBError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


register, unregister = bpy.utils.register_classes_factory([TCB_OT_drive_handles])
