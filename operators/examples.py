"""Adds an example as a scene of its own, so that the animator's scenes stay as they are."""

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Operator

from ..animation.output import switching
from ..example_scenes import EXAMPLES
from ..state import status


class TCB_OT_add_example(Operator):
    """Add a small scene to try the sliders on, and go to it. Your own scenes stay as they are"""

    bl_idname = "tcb.add_example"
    bl_label = "Add an Example Scene"
    bl_options = {"UNDO"}

    example: EnumProperty(
        name="Example",
        items=[(name.upper(), module.TITLE, module.SAID) for name, module in EXAMPLES.items()],
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Go to Object or Pose mode first")
        return context.window is not None and context.mode in ("OBJECT", "POSE")

    def execute(self, context: Context) -> set[str]:
        example, before = EXAMPLES[self.example.lower()], context.scene.name
        scene = context.window.scene = bpy.data.scenes.new(example.TITLE)
        with context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            subject = example.build(scene)
            switching.set_live([subject], on=True, exact=False)
        for area in context.screen.areas:
            if area.type == "VIEW_3D":
                area.spaces.active.region_3d.view_perspective = "CAMERA"
        status.forget()
        self.report({"INFO"}, f'Press Space to play. "{before}" is in the top bar\'s scene menu')
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory([TCB_OT_add_example])
