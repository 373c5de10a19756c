"""The menus: the splines, what can follow a bake, and the entries in Blender's own menus."""

import bpy
from bpy.types import Context, Menu

from ..state import settings, status
from .state import draw_live

_MOST_LISTED = 20
_HOSTS = ("GRAPH_MT_key", "DOPESHEET_MT_key", "VIEW3D_MT_pose", "VIEW3D_MT_object_animation")


class TCB_MT_bake(Menu):
    """More that can be done with a bake"""

    bl_label = "Bake"

    def draw(self, _context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        self.layout.operator("tcb.keep_as_bezier", icon="IPO_BEZIER")
        self.layout.operator("tcb.bake_all_clips", icon="NLA")
        self.layout.operator("tcb.export_clips", text="Export Clips...", icon="EXPORT")
        self.layout.operator("tcb.edit_keys", icon="KEYFRAME")
        self.layout.operator("tcb.finalise", icon="CHECKMARK")
        self.layout.operator("tcb.discard", icon="TRASH")


class TCB_MT_splines(Menu):
    """Which tracks are splines. The others play as Blender has them"""

    bl_label = "Splines"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("tcb.use_spline", icon="IPO_BEZIER").on = True
        layout.operator("tcb.use_all_tracks")
        layout.operator("tcb.use_spline", text="Leave to Blender").on = False
        splines = status.panel_data(context).states.splines or ()
        if splines:
            layout.separator()
        for name in splines[:_MOST_LISTED]:
            layout.label(text=name, icon="CHECKMARK", translate=False)
        if len(splines) > _MOST_LISTED:
            layout.label(text=f"and {len(splines) - _MOST_LISTED} more")


class TCB_MT_tools(Menu):
    bl_label = "TCB Splines"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for setting in settings.ALL[:3]:
            layout.operator(
                "tcb.tweak", text=f"Tweak {setting.label}"
            ).setting = setting.name.upper()
        layout.separator()
        layout.operator("tcb.copy_settings", icon="COPYDOWN")
        layout.operator("tcb.paste_settings", icon="PASTEDOWN")
        layout.operator("tcb.reset_keys")
        layout.operator("tcb.reverse_settings")
        layout.separator()
        layout.operator("tcb.previous_key", icon="PREV_KEYFRAME")
        layout.operator("tcb.next_key", icon="NEXT_KEYFRAME")
        layout.separator()
        layout.operator("tcb.fit")
        layout.separator()
        draw_live(layout, status.panel_data(context).states)
        layout.operator("tcb.use_spline").on = True
        layout.operator("tcb.bake", text="Bake")
        layout.menu_contents("TCB_MT_bake")
        layout.separator()
        layout.operator_menu_enum("tcb.add_example", "example", icon="SCENE_DATA")


def _draw_entry(menu: Menu, context: Context) -> None:
    if context.area is None or context.area.ui_type != "DRIVERS":
        menu.layout.separator()
        menu.layout.menu("TCB_MT_tools")


_register, _unregister = bpy.utils.register_classes_factory(
    [TCB_MT_bake, TCB_MT_splines, TCB_MT_tools]
)


def register() -> None:
    _register()
    for name in _HOSTS:
        getattr(bpy.types, name).append(_draw_entry)


def unregister() -> None:
    for name in _HOSTS:
        getattr(bpy.types, name).remove(_draw_entry)
    _unregister()
