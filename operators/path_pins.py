"""Pins a path, so that it stays in view while something else is active."""

import bpy
from bpy.props import IntProperty
from bpy.types import Context, Operator

from ..animation.caches import caches
from ..animation.sync.events import Chores
from ..state.context import redraw_editors
from ..state.path_subjects import pinned, subject_of


class TCB_OT_pin_path(Operator):
    """Keep showing the path of the active object or bone while another is active"""

    bl_idname = "tcb.pin_path"
    bl_label = "Pin Path"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        link = subject_of(context)
        cls.poll_message_set("No object is active" if link is None else "It is pinned already")
        return link is not None and link not in pinned(context)

    def execute(self, context: Context) -> set[str]:
        context.scene.tcb_overlays.pins.add().hold(subject_of(context))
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
            pins = scene.tcb_overlays.pins
            for index in reversed(range(len(pins))):
                link = pins[index].link()
                if link is None or scene not in link.obj.users_scene:
                    pins.remove(index)


_register, unregister = bpy.utils.register_classes_factory([TCB_OT_pin_path, TCB_OT_unpin_path])


def register() -> None:
    _register()
    caches[Chores].before_save.append(_before_save)
