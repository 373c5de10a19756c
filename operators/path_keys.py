"""Adds keys to the path, and removes them."""

import bpy
import numpy as np
from bpy.types import Context, Event, Operator

from ..animation.errors import TCBError
from ..animation.keys import moving
from ..animation.path import marks
from ..animation.report import counted
from ..animation.sync.edits import one_step
from ..state import path_picking, status
from ..state.context import redraw_editors


class TCB_OT_path_add_key(Operator):
    """Add a key where the pointer is on the path, with the settings that disturb the path least"""

    bl_idname = "tcb.path_add_key"
    bl_label = "Add Path Key"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        found, pixel = path_picking.active_path(context), path_picking.pointer(context, event)
        # A handle often lies on the path, and must not be in the way.
        hit = found and path_picking.hit_at(context, *found, pixel, with_handles=False)
        if not found or not hit:
            return {"PASS_THROUGH"}
        link = found[0]
        try:
            with one_step() as undo:
                path_picking.begin_edit(context, link, undo)
                frame = marks.add_key(link, hit.frame, undo)
        except TCBError as error:
            self.report({"WARNING"}, str(error))
            return {"CANCELLED"}
        path_picking.choose(context, link, np.array([frame]))
        return {"FINISHED"}


class TCB_OT_path_delete_keys(Operator):
    """Remove the chosen keys of the path"""

    bl_idname = "tcb.path_delete_keys"
    bl_label = "Delete Path Keys"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Context, _event: Event) -> set[str]:
        found = path_picking.active_path(context)
        if found is None or not len(found[1].keys):
            return {"PASS_THROUGH"}
        link, path = found
        frames = path.key_frames[path_picking.chosen_keys(context, link, path)]
        try:
            # Passing this on would have one press too many delete the object.
            if not len(frames):
                raise TCBError("No key of the path is chosen")
            with one_step() as undo:
                binding = path_picking.begin_edit(context, link, undo)
                picks = marks.picks_of(link, frames, path_picking.category_of(context))
                moving.remove(binding, picks, undo)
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
