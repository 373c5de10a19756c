"""Chooses keys on the path, and goes to its frames. What misses the path is left to Blender."""

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Event, Operator

from ..animation.blender.updates import edits_ignored
from ..animation.caches import caches
from ..animation.path.view import View
from ..state import path_picking
from ..state.path_picking import Feedback, pointer
from ..state.playhead import go_to_key


class TCB_OT_path_choose(Operator):
    """Choose the key under the pointer. Where keys lie on each other, click again for the next"""

    bl_idname = "tcb.path_choose"
    bl_label = "Choose Key"
    bl_options = {"UNDO", "INTERNAL"}

    extend: BoolProperty(
        name="Extend", description="Add or take out the key", options={"SKIP_SAVE"}
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        hit = path_picking.hit_at(context, pointer(context, event))
        if hit is None:
            return {"PASS_THROUGH"}
        if hit.kind != "key":
            # Blender would deselect the object, and the second click of two would find no path.
            return {"CANCELLED"}
        link, path = hit.link, hit.path
        chosen, pile = path_picking.chosen_keys(context, link, path), list(hit.keys)
        if not self.extend:
            is_next = len(pile) > 1 and chosen[pile].sum() == 1
            chosen = np.arange(len(chosen)) == pile[int(is_next)]
        elif chosen[pile].all():
            chosen[pile] = False
        else:
            chosen[pile[chosen[pile].argmin()]] = True
        path_picking.choose(context, link, path.key_frames[chosen], self.extend)
        return {"FINISHED"}


class TCB_OT_path_box(Operator):
    """Choose the path's keys inside a box. With no such path, select what is inside"""

    bl_idname = "tcb.path_box"
    bl_label = "Box Choose Keys"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}

    mode: EnumProperty(
        name="Mode",
        items=[("SET", "Set", ""), ("ADD", "Extend", ""), ("SUB", "Subtract", "")],
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._corner = pointer(context, event, at_press=True)
        if path_picking.hit_at(context, self._corner) is not None:
            return {"PASS_THROUGH"}
        caches[Feedback].region = context.region.as_pointer()
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        box = caches[Feedback].box = np.sort([self._corner, pointer(context, event)], axis=0)
        context.region.tag_redraw()
        if event.type not in ("LEFTMOUSE", "ESC", "RIGHTMOUSE"):
            return {"RUNNING_MODAL"}
        self.cancel(context)
        if event.type != "LEFTMOUSE":
            return {"CANCELLED"}
        found = path_picking.path_in_hand(context)
        if found is None or not len(found[1].keys):
            edges = dict(
                zip(("xmin", "ymin", "xmax", "ymax"), box.astype(int).ravel().tolist(), strict=True)
            )
            bpy.ops.view3d.select_box(**edges, mode=self.mode)
            return {"FINISHED"}
        link, path = found
        pixels = View.of(context).pixels(path.points[path.keys])
        inside = ((pixels >= box[0]) & (pixels <= box[1])).all(axis=1)
        inside &= path_picking.samples_shown(context, path)[path.keys]
        chosen = path_picking.chosen_keys(context, link, path)
        chosen = {"SET": inside, "ADD": chosen | inside, "SUB": chosen & ~inside}[self.mode]
        path_picking.choose(context, link, path.key_frames[chosen], self.mode != "SET")
        return {"FINISHED"}

    def cancel(self, _context: Context) -> None:
        caches[Feedback].clear()


class TCB_OT_path_go_to_frame(Operator):
    """Go to the frame of the key or the dot under the pointer"""

    bl_idname = "tcb.path_go_to_frame"
    bl_label = "Go to Frame"
    bl_options = {"UNDO_GROUPED", "INTERNAL"}
    bl_undo_group = "Frame Change"

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._press = pointer(context, event)
        hit = path_picking.hit_at(context, self._press)
        if not hit or hit.kind == "handle":
            return {"PASS_THROUGH"}
        self._frame = hit.frame
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        """It waits for the button, since a drag just after a click begins as a double click."""
        if event.type == "LEFTMOUSE":
            with edits_ignored():
                go_to_key(context, self._frame)
            return {"FINISHED"}
        least = context.preferences.inputs.drag_threshold_mouse * View.of(context).scale
        if np.abs(pointer(context, event) - self._press).max() > least:
            bpy.ops.tcb.path_drag("INVOKE_DEFAULT", True)
            return {"CANCELLED"}
        return {"CANCELLED" if event.type in ("ESC", "RIGHTMOUSE") else "RUNNING_MODAL"}


register, unregister = bpy.utils.register_classes_factory(
    [TCB_OT_path_choose, TCB_OT_path_box, TCB_OT_path_go_to_frame]
)
