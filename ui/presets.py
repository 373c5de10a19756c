"""The presets with their shapes: in a list under the sliders, and in the pie."""

from typing import Any

import bpy
from bl_ui.utils import PresetPanel
from bpy.types import Context, Menu, Panel, UILayout

from ..animation.caches import caches
from ..operators.tuning import Clicks
from ..properties.shortcut import PIE
from ..state import status
from ..state.context import is_clicked
from ..state.path_subjects import TOOL
from ..state.presets import SUBDIR, Preset, own_presets, shipped_presets
from .shapes import icon_of

# The pie's slots after left, right and down: up, and then the corners.
_AROUND = ("Smooth", "Anticipate", "Overshoot", "Corner", "Stop")


def _icon(preset: Preset) -> int:
    return icon_of(str(preset.path), None if preset.bounces else preset.values)


def _draw_button(layout: UILayout, preset: Preset, **looks: Any) -> None:
    layout.operator_context = "EXEC_DEFAULT"
    button = layout.operator("tcb.apply_preset", text=preset.name, translate=False, **looks)
    button.filepath = str(preset.path)


def _draw_row(layout: UILayout, preset: Preset) -> UILayout:
    row = layout.row(align=True)
    row.template_icon(_icon(preset), scale=2)
    buttons = row.row(align=True)
    buttons.scale_y = 2
    _draw_button(buttons, preset)
    return buttons


class TCB_PT_presets(PresetPanel, Panel):
    bl_idname = "TCB_PT_presets"
    bl_label = "Key Presets"
    bl_description = "Give the keys a common shape, or save one of your own"
    preset_subdir = SUBDIR
    preset_operator = "tcb.apply_preset"
    preset_add_operator = "tcb.add_preset"

    @staticmethod
    def reset_cb(_context: Context, _filepath: str) -> None:
        caches[Clicks].is_preset_running = True

    @staticmethod
    def post_cb(_context: Context, _filepath: str) -> None:
        caches[Clicks].is_preset_running = False

    def draw(self, context: Context) -> None:
        refusal = status.summary(context).refusal
        if refusal is not None:
            self.layout.label(text=refusal, icon="INFO")
            return
        column = self.layout.column(align=True)
        column.emboss = "PULLDOWN_MENU"
        for preset in shipped_presets():
            _draw_row(column, preset)
        for preset in own_presets():
            remove = _draw_row(column, preset).operator("tcb.add_preset", text="", icon="REMOVE")
            remove.name, remove.remove_name = preset.name, True
        row, manager = self.layout.row(align=True), context.window_manager
        row.operator_context = "EXEC_DEFAULT"
        row.prop(manager, "preset_name", text="")
        row.operator("tcb.add_preset", text="", icon="ADD").name = manager.preset_name


class TCB_MT_pie(Menu):
    bl_idname = PIE
    bl_label = "TCB Splines"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return is_clicked(context) and context.area.ui_type != "DRIVERS"

    def draw(self, context: Context) -> None:
        pie, shipped = self.layout.menu_pie(), shipped_presets()
        around = {preset.name: preset for preset in shipped if preset.name in _AROUND}
        pie.operator_context = "INVOKE_DEFAULT"
        pie.operator("tcb.tweak", text="Tweak", icon="ARROW_LEFTRIGHT")
        if context.area.type == "VIEW_3D" and context.mode in ("OBJECT", "POSE"):
            pie.operator("wm.tool_set_by_id", text="TCB Path", icon="CURVE_PATH").name = TOOL
        else:
            pie.separator()
        column = pie.column(align=True)
        column.scale_y = 1.3
        for preset in (*shipped, *own_presets()):
            if preset not in around.values():
                _draw_button(column, preset, icon_value=_icon(preset))
        for name in _AROUND:
            _draw_button(pie, around[name], icon_value=_icon(around[name]))


register, unregister = bpy.utils.register_classes_factory([TCB_PT_presets, TCB_MT_pie])
