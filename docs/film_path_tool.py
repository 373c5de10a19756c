"""Films the path tool for its page of the manual, in the Blender that BLENDER names."""

import numpy as np
from filming import Film, blender_window, look, on_path

STAGE = """
from support import path_stage as stage
bpy.ops.mesh.primitive_uv_sphere_add(radius=0.3)
bpy.ops.object.shade_smooth()
scenes.key(bpy.context.object, "location", {
    1: (-5, 0, 0.3), 14: (-2.5, 0, 2), 28: (0.5, 0, 0.3), 48: (5, 0, 3.2)
})
scenes.go_to(6)
api.live(bpy.context.object)
bpy.ops.tcb.deselect_keys()
bpy.context.scene.tcb_overlays.show_axes = False
bpy.ops.wm.tool_set_by_id(name="tcb.path")
"""


def act(film: Film) -> None:
    window = film.window
    film.go_to(window.get(on_path(14)), "Drag a key")
    film.drag(film.pointer + np.array([10, -90]))
    film.go_to(window.get("stage.handle(14, 1)"), "Drag a handle")
    film.drag(film.pointer + np.array([35, -35]))
    film.go_to(window.get(on_path(28)), "Click a key")
    window.click(film.pointer)
    film.go_to(window.get("stage.handle(28, 1)"), "Alt-drag a handle: one side")
    film.drag(film.pointer + np.array([60, -60]), "alt")
    film.go_to(window.get(on_path(38)), "Ctrl-click: add a key")
    with window.holding("ctrl"):
        window.click(film.pointer)
    film.shoot(900)
    film.caption = "Alt-drag a key: retime it"
    film.drag(np.array(window.get(on_path(43))), "alt")
    film.shoot(1200)


if __name__ == "__main__":
    with blender_window(860, 530) as window:
        window.run(STAGE)
        look(window, (-0.3, 0, 1.9), 9.5)
        film = Film(window)
        act(film)
        film.save("path-tool")
