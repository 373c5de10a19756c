"""A camera flies round some towers at one speed, however carelessly its keys were timed."""

from bpy.types import Object, Scene

from .. import api
from . import stage

TITLE = "Camera Flight"
SAID = "A camera that flies round some towers at one speed"
# X, Y and height.
TOWERS = [(0, 0, 9), (-5, 4, 5), (5, 3, 6), (3, -5, 3), (-4, -4, 4)]
# Frame, where the camera is, and what it looks at.
VIEWS = [
    (1, (-20, -24, 3), (0, 0, 4)),
    (15, (4, -18, 5), (0, 0, 4)),
    (90, (17, -4, 8), (0, 0, 5)),
    (110, (13, 14, 12), (0, 0, 4)),
    (200, (-12, 18, 20), (0, 0, 2)),
]


def build(scene: Scene) -> Object:
    camera = stage.set_up(scene, 80, *VIEWS[0][1:])
    for x, y, height in TOWERS:
        stage.add_mesh(scene, "Tower", "cube", (x, y, height / 2), size=1).scale = 2, 2, height
    camera.data.lens = 28
    for frame, location, looking_at in VIEWS:
        angles = stage.aim(location, looking_at)
        angles.make_compatible(camera.rotation_euler)
        stage.key(camera, "location", frame, location)
        stage.key(camera, "rotation_euler", frame, angles)
    scene.frame_end = frame

    # The rotation is retimed with the path, and "angles" keeps the horizon level.
    api.set_options(camera, speed="even_path", style="uniform", rotation="angles")
    return stage.select(scene, camera)
