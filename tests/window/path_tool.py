"""The TCB Path tool in a window, on one of the scenes of `path_stage`."""

import numpy as np

READY = """
bpy.ops.wm.tool_set_by_id(name="tcb.path")
area().spaces.active.show_region_tool_header = True
from tcb_splines.animation.keys import choosing
choosing.deselect(bpy.context.scene.objects)
bpy.ops.ed.undo_push()
"""


class Tool:
    def __init__(self, window, scene, more="pass"):
        self.window, self.get = window, window.get
        window.run(f"from support import path_stage as stage; stage.{scene}")
        window.run(more)
        window.run(READY)
        self.rest()

    def rest(self):
        self.window.wait("stage.trajectory().fresh.all()")

    def spot(self, frame):
        """Where Blender plays it, once the path that a click would find is no longer a guess."""
        self.rest()
        return np.array(self.get(f"stage.seen({frame})"))

    def keys(self):
        return np.array(self.get("stage.keys()"))

    def drag(self, start, end, *keys):
        """Returns the pixel that it ends on."""
        start, end = np.round(start), np.round(end)
        with self.window.dragging(start):
            self.window.move((start + end) / 2)
            self.window.press(*keys)
            self.window.move(end)
        return end

    def undo(self):
        self.window.press("ctrl+z")
        self.rest()


def apart(a, b):
    return np.linalg.norm(np.subtract(a, b))
