"""Moves the playhead from key to key of the source, which Blender cannot do while it is baked."""

import bpy
from bpy.types import Context, Operator

from ..animation.keys import choosing
from ..state import choice, status
from ..state.context import chosen_objects, redraw_editors
from ..state.playhead import go_to_key


class _Step(Operator):
    bl_options = {"UNDO_GROUPED"}
    # Blender's own group, so that stepping about makes one undo step with scrubbing.
    bl_undo_group = "Frame Change"
    later: bool

    @classmethod
    def poll(cls, context: Context) -> bool:
        data = status.panel_data(context)
        if data.neighbour(choice.frame(context), cls.later) is not None:
            return True
        side = "after" if cls.later else "before"
        cls.poll_message_set(data.problem or f"There is no key {side} this frame")
        return False

    def execute(self, context: Context) -> set[str]:
        status.forget()
        frame = status.panel_data(context).neighbour(choice.frame(context), self.later)
        if frame is None:
            return {"CANCELLED"}
        go_to_key(context, frame)
        return {"FINISHED"}


class TCB_OT_previous_key(_Step):
    """Jump to the key before the playhead, and tune that one"""

    bl_idname = "tcb.previous_key"
    bl_label = "Previous Key"
    later = False


class TCB_OT_next_key(_Step):
    """Jump to the key after the playhead, and tune that one"""

    bl_idname = "tcb.next_key"
    bl_label = "Next Key"
    later = True


class TCB_OT_deselect_keys(Operator):
    """Deselect the keys, so that the sliders act on the key under the playhead"""

    bl_idname = "tcb.deselect_keys"
    bl_label = "Deselect Keys"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("No key is selected")
        return status.panel_data(context).has_selection

    def execute(self, context: Context) -> set[str]:
        choosing.deselect(chosen_objects(context))
        status.forget()
        redraw_editors(context)
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory(
    [TCB_OT_previous_key, TCB_OT_next_key, TCB_OT_deselect_keys]
)
