"""Adds keys to the path, and removes them."""

import bpy
import numpy as np
from bpy.types import Context, Event, Operator

from ..animation.bindings import require_binding
from ..animation.errors import TCBError
from ..animation.keys import moving
from ..animation.path import inserting, marks
from ..animation.report import counted
from ..animation.sync.edits import one_step
from ..state import path_drags, path_picking, status
from ..state.context import redraw_editors


class TCB_OT_path_add_key(Operator):
    """Add a key where the pointer is on the path, and leave the path as it is"""

    bl_idname = "tcb.path_add_key"
    bl_label = "Add Path Key"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        # A handle often lies on the path, and must not be in the way.
        hit = path_picking.hit_at(context, path_picking.pointer(context, event), with_handles=False)
        if hit is None:
            return {"PASS_THROUGH"}
        try:
            with one_step() as undo:
                grip = path_drags.grip_on(context, hit.link, undo)
                frame = inserting.add_key(grip, hit.frame, path_picking.category_of(context))
        except TCBError as error:
            self.report({"WARNING"}, str(error))
            return {"CANCELLED"}
        path_picking.choose(context, hit.link, np.array([frame]))
        return {"FINISHED"}


class TCB_OT_path_delete_keys(Operator):
    """Remove the chosen keys of the path"""

    bl_idname = "tcb.path_delete_keys"
    bl_label = "Delete Path Keys"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Context, _event: Event) -> set[str]:
        found = path_picking.path_in_hand(context)
        if found is None or not len(found[1].keys):
            return {"PASS_THROUGH"}
        link, path = found
        frames = path.key_frames[path_picking.chosen_keys(context, link, path)]
        try:
            # Passing this on would have one press too many delete the object.
            if not len(frames):
                raise TCBError("No key of the path is chosen")
            with one_step() as undo:
                path_drags.grip_on(context, link, undo)
                picks = marks.picks_of(link, frames, path_picking.category_of(context))
                moving.remove(require_binding(link.obj), picks, undo)
        except TCBError as error:
            self.report({"WARNING"}, str(error))
            return {"CANCELLED"}
        status.forget()
        redraw_editors(context)
        self.report({"INFO"}, f"Removed {counted(len(frames), 'key')}")
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory(
    [TCB_OT_path_add_key, TCB_OT_path_delete_keys]
)
