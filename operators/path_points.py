"""Picks the point on a mesh that the active path follows."""

import bpy
from bpy.types import Context, Event, Operator
from bpy_extras import view3d_utils
from mathutils import Vector

from ..state.context import redraw_editors
from ..state.path_subjects import active_link


def _surface_under(context: Context, event: Event) -> Vector | None:
    """In whichever 3D view the pointer is, since the button may be in another editor."""
    views = (area for area in context.screen.areas if area.type == "VIEW_3D")
    for region in (region for area in views for region in area.regions if region.type == "WINDOW"):
        x, y = pixel = event.mouse_x - region.x + 0.5, event.mouse_y - region.y + 0.5
        if 0 <= x < region.width and 0 <= y < region.height:
            origin = view3d_utils.region_2d_to_origin_3d(region, region.data, pixel)
            way = view3d_utils.region_2d_to_vector_3d(region, region.data, pixel)
            is_hit, point, *_ = context.scene.ray_cast(
                context.evaluated_depsgraph_get(), origin, way
            )
            return point if is_hit else None
    return None


class TCB_OT_pick_path_point(Operator):
    """Click a point on a mesh, such as a nose or a sword's tip. The path then follows that point, as the active bone or object carries it"""  # noqa: E501

    bl_idname = "tcb.pick_path_point"
    bl_label = "Pick Point"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("No object is active")
        return active_link(context) is not None

    def invoke(self, context: Context, _event: Event) -> set[str]:
        context.window.cursor_modal_set("EYEDROPPER")
        context.workspace.status_text_set("Click a point on a mesh. Esc cancels")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        link = active_link(context)
        if link is None or event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type.startswith(("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NUMPAD", "NDOF")):
            return {"PASS_THROUGH"}
        if (event.type, event.value) != ("LEFTMOUSE", "RELEASE"):
            return {"RUNNING_MODAL"}
        point = _surface_under(context, event)
        if point is None:
            self.report({"WARNING"}, "There is no mesh under the pointer")
            return {"RUNNING_MODAL"}
        entry = context.scene.tcb_overlays.point_for(link)
        entry.end, entry.offset = "PICKED", link.matrix.inverted_safe() @ point
        self.cancel(context)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        context.window.cursor_modal_restore()
        context.workspace.status_text_set(None)
        redraw_editors(context)


register, unregister = bpy.utils.register_classes_factory([TCB_OT_pick_path_point])
