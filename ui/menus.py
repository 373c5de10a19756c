"""The menus: presets, what can follow a bake, and the entries in Blender's own menus."""

from pathlib import Path

import bpy
from bl_ui.utils import PresetPanel
from bpy.types import Context, Menu, Panel

from ..animation.caches import caches
from ..operators import presets
from ..operators.tuning import Clicks
from ..state import settings, status
from .state import draw_live

_MOST_LISTED = 20
_HOSTS = ("GRAPH_MT_key", "DOPESHEET_MT_key", "VIEW3D_MT_pose", "VIEW3D_MT_object_animation")


class TCB_PT_presets(PresetPanel, Panel):
    bl_idname = "TCB_PT_presets"
    bl_label = "Key Presets"
    bl_description = "Give the keys a common shape, or save one of your own"
    preset_subdir = presets.SUBDIR
    preset_operator = "tcb.apply_preset"
    preset_add_operator = "tcb.add_preset"

    @staticmethod
    def reset_cb(_context: Context, _filepath: str) -> None:
        caches[Clicks].is_preset_running = True

    @staticmethod
    def post_cb(_context: Context, _filepath: str) -> None:
        caches[Clicks].is_preset_running = False

    def draw(self, context: Context) -> None:
        layout = self.layout
        refusal = status.summary(context).refusal
        if refusal is not None:
            layout.label(text=refusal, icon="INFO")
            return
        layout.emboss = "PULLDOWN_MENU"
        layout.operator_context = "EXEC_DEFAULT"
        # Blender's own drawing would offer to remove the shipped presets too.
        shipped = str(presets.SHIPPED)
        self._list([shipped], None)
        own = presets.own_folders()
        self._list(own or [shipped], self.preset_add_operator, empty=not own)

    def _list(self, folders: list[str], add_operator: str | None, empty: bool = False) -> None:
        self.path_menu(
            folders,
            self.preset_operator,
            filter_ext=lambda ending: ending == ".py" and not empty,
            display_name=lambda path: bpy.path.display_name(Path(path).name, title_case=False),
            add_operator=add_operator,
        )


class TCB_MT_bake(Menu):
    """More that can be done with a bake"""

    bl_label = "Bake"

    def draw(self, _context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        self.layout.operator("tcb.keep_as_bezier", icon="IPO_BEZIER")
        self.layout.operator("tcb.bake_all_clips", icon="NLA")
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
        for each in settings.ALL[:3]:
            layout.operator("tcb.tweak", text=f"Tweak {each.label}").setting = each.name.upper()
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


def _draw_entry(menu: Menu, context: Context) -> None:
    if context.area is None or context.area.ui_type != "DRIVERS":
        menu.layout.separator()
        menu.layout.menu("TCB_MT_tools")


_register, _unregister = bpy.utils.register_classes_factory(
    [TCB_PT_presets, TCB_MT_bake, TCB_MT_splines, TCB_MT_tools]
)


def register() -> None:
    _register()
    for name in _HOSTS:
        getattr(bpy.types, name).append(_draw_entry)


def unregister() -> None:
    for name in _HOSTS:
        getattr(bpy.types, name).remove(_draw_entry)
    _unregister()
