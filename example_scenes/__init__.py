"""Small scenes to learn from. Each `build` fills an empty scene, and returns what it tuned."""

from types import ModuleType

from . import bouncing_ball, camera_flight, squad_beside_blender, walking_leg

EXAMPLES: dict[str, ModuleType] = {
    "bouncing_ball": bouncing_ball,
    "camera_flight": camera_flight,
    "walking_leg": walking_leg,
    "squad_beside_blender": squad_beside_blender,
}
