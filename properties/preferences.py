"""The add-on's preferences: how the sidebar, the menus and the tools start. Scripts ignore them."""

import bpy
from bpy.props import BoolProperty
from bpy.types import AddonPreferences, Context

from ..state.context import ADD_ON
from . import shortcut


class TCB_AP_preferences(AddonPreferences):
    bl_idname = ADD_ON

    live_on_first_setting: BoolProperty(
        name="On the First Setting",
        description="Make a clip Live at its first setting, for just the tracks that you tune",
        default=True,
    )
    live_on_edit_keys: BoolProperty(
        name="On Edit Keys",
        description="Have the Edit Keys button go from a bake to Live",
        default=True,
    )
    flat_holds: BoolProperty(
        name="Flat Holds",
        description="Switch Flat Holds on for a clip that has no settings, options or bake yet",
        default=True,
    )
    keep_interpolation: BoolProperty(
        name="Keep Interpolation",
        description="Switch Keep Interpolation on for such a clip",
        default=True,
    )
    resting_rigs: BoolProperty(
        name="Rigs at Rest",
        description="Have such a clip of an armature start and end at rest",
        default=True,
    )
    smooth_cameras: BoolProperty(
        name="Smooth Cameras",
        description="Set Style to Smooth for such a clip of a camera",
        default=True,
    )
    level_cameras: BoolProperty(
        name="Level Cameras",
        description="Set Rotation to Angles for such a clip of a camera with level keys",
        default=True,
    )
    use_max_scale: BoolProperty(
        name="3ds Max Scale",
        description="Show the settings from 0 to 50, as 3ds Max does. The motion stays the same",
    )

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        for heading, names in (
            ("Go Live", ("live_on_first_setting", "live_on_edit_keys")),
            ("Start With", ("flat_holds", "keep_interpolation", "resting_rigs")),
            ("", ("smooth_cameras", "level_cameras")),
        ):
            column = self.layout.column(heading=heading)
            for name in names:
                column.prop(self, name)
        column = self.layout.column(heading="Sliders")
        column.prop(self, "use_max_scale")
        if context.scene.tcb.use_max_scale:
            column.prop(context.scene.tcb, "use_max_scale", text="3ds Max Scale in This Scene")
        shortcut.draw(self.layout, context)


register, unregister = bpy.utils.register_classes_factory([TCB_AP_preferences])
