"""The TCB Path tool, in the toolbar of Object and Pose mode."""

from typing import Any

import bpy
from bpy.types import Context, Panel, UILayout, WorkSpaceTool

from ...state.path_subjects import TOOL
from ..overlays.controls import draw_trail
from . import hover


def _on(operator: str, kind: str, value: str, held: str = "", **properties: Any) -> tuple[Any, ...]:
    event = {"type": kind, "value": value} | ({held: True} if held else {})
    return operator, event, {"properties": list(properties.items())}


# Nothing is bound to a press of the mouse, with which some keymaps navigate. Each operator passes
# on what is not its own, so the order does not matter: Blender may reverse an add-on's.
_BOXES = (("", "SET"), ("shift", "ADD"), ("ctrl", "SUB"))
_KEYMAP = (
    _on("tcb.path_choose", "LEFTMOUSE", "CLICK"),
    _on("tcb.path_choose", "LEFTMOUSE", "CLICK", "shift", extend=True),
    _on("tcb.path_add_key", "LEFTMOUSE", "CLICK", "ctrl"),
    _on("tcb.path_go_to_frame", "LEFTMOUSE", "DOUBLE_CLICK"),
    _on("tcb.path_drag", "LEFTMOUSE", "CLICK_DRAG", "any"),
    *(_on("tcb.path_box", "LEFTMOUSE", "CLICK_DRAG", held, mode=mode) for held, mode in _BOXES),
    _on("tcb.path_drag", "G", "PRESS", take="GRAB"),
    _on("tcb.path_drag", "R", "PRESS", take="TURN"),
    _on("tcb.path_delete_keys", "X", "PRESS"),
    _on("tcb.path_delete_keys", "DEL", "PRESS"),
)


class TCB_PT_trail(Panel):
    bl_label = "Display"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = 12

    def draw(self, context: Context) -> None:
        self.layout.prop(context.scene.tcb_overlays, "show_axes")
        draw_trail(self.layout, context)


class _PathTool(WorkSpaceTool):
    bl_idname = TOOL
    bl_label = "TCB Path"
    bl_description = (
        "Shape the motion path: pose, add and retime keys, and bend the arcs between them"
    )
    bl_space_type = "VIEW_3D"
    bl_icon = "ops.curve.pen"
    bl_widget = hover.TCB_GGT_path.bl_idname
    bl_keymap = _KEYMAP

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, _tool: Any) -> None:
        layout.prop(context.scene.tcb_overlays, "show_path")
        layout.prop(context.scene.tcb, "tracks", text="")
        layout.prop(context.scene.tcb_overlays, "space", text="")
        layout.popover("TCB_PT_trail")


class _ObjectTool(_PathTool):
    bl_context_mode = "OBJECT"


class _PoseTool(_PathTool):
    bl_context_mode = "POSE"


_TOOLS = (_ObjectTool, _PoseTool)


def register() -> None:
    bpy.utils.register_class(TCB_PT_trail)
    hover.register()
    for tool in _TOOLS:
        bpy.utils.register_tool(tool, separator=True)


def unregister() -> None:
    for tool in reversed(_TOOLS):
        bpy.utils.unregister_tool(tool)
    hover.unregister()
    bpy.utils.unregister_class(TCB_PT_trail)
