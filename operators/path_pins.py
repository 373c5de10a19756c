"""Pins a path, so that it stays in view while something else is active."""

import bpy
from bpy.props import IntProperty
from bpy.types import Context, Operator

from ..animation.caches import caches
from ..animation.sync.events import Chores
from ..properties.overlays import PIN_COLOURS
from ..state.context import redraw_editors
from ..state.path_subjects import active_link, pinned


class TCB_OT_pin_path(Operator):
    """Keep showing the path of the active object or bone while another is active"""

    bl_idname = "tcb.pin_path"
    bl_label = "Pin Path"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        link = active_link(context)
        cls.poll_message_set("No object is active" if link is None else "It is pinned already")
        return link is not None and link not in pinned(context)

    def execute(self, context: Context) -> set[str]:
        pins = context.scene.tcb_overlays.pins
        used = [tuple(round(part, 2) for part in pin.colour) for pin in pins]
        pin = pins.add()
        pin.hold(active_link(context))
        pin.colour = min(PIN_COLOURS, key=used.count)
        redraw_editors(context)
        return {"FINISHED"}


class TCB_OT_unpin_path(Operator):
    """Show this path only while its object or bone is active"""

    bl_idname = "tcb.unpin_path"
    bl_label = "Unpin Path"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="The pin's place in the list", min=0)

    def execute(self, context: Context) -> set[str]:
        pins = context.scene.tcb_overlays.pins
        if self.index >= len(pins):
            self.report({"ERROR"}, f"There is no pin {self.index}; the scene has {len(pins)}")
            return {"CANCELLED"}
        pins.remove(self.index)
        redraw_editors(context)
        return {"FINISHED"}


def _before_save() -> None:
    """A pin counts as a user, and must not keep a deleted object in the file."""
    for scene in bpy.data.scenes:
        # Asking for the group would create it, in a file that has no use for it.
        if scene.library is None and scene.is_property_set("tcb_overlays"):
            settings = scene.tcb_overlays
            for entries in (settings.pins, settings.points):
                for index in reversed(range(len(entries))):
                    link = entries[index].link()
                    if link is None or scene not in link.obj.users_scene:
                        entries.remove(index)
            if settings.reference is not None and scene not in settings.reference.users_scene:
                settings.reference = None


_register, unregister = bpy.utils.register_classes_factory([TCB_OT_pin_path, TCB_OT_unpin_path])


def register() -> None:
    _register()
    caches[Chores].before_save.append(_before_save)
