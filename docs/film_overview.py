"""Films a ball being made to bounce, for the README, in the Blender that BLENDER names."""

import numpy as np
from filming import Film, blender_window, look, on_path
from window.presets import way_to_preset

STAGE = """
from support import path_stage as stage
bpy.ops.mesh.primitive_uv_sphere_add(radius=0.3)
bpy.ops.object.shade_smooth()
ball = scenes.key(bpy.context.object, "location", {
    1: (-4.2, 0, 4.4), 13: (-2.3, 0, 0.3), 23: (-0.7, 0, 3.1), 33: (0.9, 0, 0.3),
    41: (2.2, 0, 2.1), 49: (3.5, 0, 0.3),
})
bpy.context.scene.frame_end = 49
scenes.go_to(13)
bpy.ops.tcb.deselect_keys()
bpy.ops.wm.tool_set_by_id(name="tcb.path")
"""


def _play(film: Film, caption: str) -> None:
    """A screenshot takes longer than a frame, so each frame is shown in turn."""
    film.caption = caption
    for frame in range(1, 50):
        film.window.run(f"scenes.go_to({frame})")
        film.shoot(40 if frame < 49 else 500)


def act(film: Film) -> None:
    window = film.window
    slider, to_bounce = np.array(window.find("continuity")), way_to_preset(window, "Bounce")
    film.go_to(slider, "Drag a slider to shape a key")
    film.drag(slider - np.array([125, 0]))

    film.go_to(np.array(window.get(on_path(1))) - 25, "Choose keys, and pick a preset")
    film.drag(np.array(window.get(on_path(49))) + 25)
    for point in to_bounce:
        film.go_to(point, film.caption)
        window.click(film.pointer)
    window.press("Escape")
    window.wait("api.get_key(ball, 'location', 33, index=2).continuity == -1")

    film.go_to(window.get(on_path(23)), "Grab the path")
    window.click(film.pointer)
    film.drag(film.pointer + np.array([0, -75]))
    _play(film, "It plays at once, from your own six keys")

    bake = window.find("tcb.bake", across=0.6)
    film.go_to(bake, "Bake to ordinary keys")
    window.click(bake)
    window.wait("scenes.action_of(ball).name.endswith('.baked')")
    film.shoot(1800)


if __name__ == "__main__":
    with blender_window(1000, 790) as window:
        window.run(STAGE)
        look(window, (1.4, 0, 2.3), 10.5)
        window.show()
        film = Film(window)
        act(film)
        film.save("overview")
