"""The add-on's preferences: how the sidebar, the menus and the tools start. Scripts ignore them."""

import bpy
from bpy.props import BoolProperty
from bpy.types import AddonPreferences, Context

from ..state.context import ADD_ON


class TCB_AP_preferences(AddonPreferences):
    bl_idname = ADD_ON

    live_on_first_setting: BoolProperty(
        name="On the First Setting",
        description="Switch an action to Live when its first setting is changed",
        default=True,
    )
    live_on_edit_keys: BoolProperty(
        name="On Edit Keys",
        description="Have the Edit Keys button go from a bake to Live",
        default=True,
    )
    flat_holds: BoolProperty(
        name="Flat Holds",
        description="Switch Flat Holds on for an action that has no settings, options or bake yet",
        default=True,
    )
    level_cameras: BoolProperty(
        name="Level Cameras",
        description="Set Rotation to Angles for such an action of a camera with level keys",
        default=True,
    )

    def draw(self, _context: Context) -> None:
        self.layout.use_property_split = True
        for heading, names in (
            ("Go Live", ("live_on_first_setting", "live_on_edit_keys")),
            ("Start With", ("flat_holds", "level_cameras")),
        ):
            column = self.layout.column(heading=heading)
            for name in names:
                column.prop(self, name)


register, unregister = bpy.utils.register_classes_factory([TCB_AP_preferences])
