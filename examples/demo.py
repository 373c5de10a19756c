"""The main job: key an object, tune some keys, and bake."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))
import saving

from tcb_splines import api
from tcb_splines.example_scenes import stage

# Frame, location, and Euler angles in radians.
POSES = [
    (1, (-5, 0, 1), (0.0, 0.0, 1.2)),
    (25, (-2, 1, 4), (-0.5, 0.3, 0.6)),
    (45, (0, 0, 1), (0.4, 0.0, 0.0)),
    (70, (3, -1, 3), (-0.3, -0.4, -0.8)),
    (100, (5, 0, 1), (0.0, 0.0, -1.2)),
]


def build(scene):
    stage.set_up(scene, 30, (0, -20, 5), (0, 0, 2))
    scene.frame_end = POSES[-1][0]
    monkey = stage.add_mesh(scene, "Suzanne", "monkey", (0, 0, 0))
    for frame, location, angles in POSES:
        stage.key(monkey, "location", frame, location)
        stage.key(monkey, "rotation_euler", frame, angles)

    api.set_key(monkey, "location", 25, tension=-0.6)  # A wide arc.
    api.set_key(monkey, "location", 45, continuity=-1)  # A sharp bounce.
    api.set_key(monkey, "location", 70, bias=0.8)  # An overshoot.
    api.set_key(monkey, "location", 100, ease_to=0.6)  # A soft landing.
    return stage.select(scene, monkey)


if __name__ == "__main__":
    saving.run("demo", build)
