"""One set of rotation keys, played by Blender on the left and by squad on the right.

Blender splines the four numbers of a quaternion one by one, so its path wobbles between keys.
"""

import math

import bpy
from bpy.types import Object, Scene
from mathutils import Quaternion

from . import stage

TITLE = "Rotation Beside Blender's"
SAID = "The same rotation keys, played by Blender and by the spline"
FRAMES_PER_KEY = 24
# Each key is a quarter turn on from the one before, about one of these axes.
AXES = [(0, 0, 1), (1, 0, 1), (1, 1, 0), (0, 1, -1), (-1, 0, -1), (0, 0, -1)]


def _add_monkey(scene: Scene, name: str, x: float) -> Object:
    label = bpy.data.curves.new("Label", "FONT")
    stage.add(scene, "Label", label, (x, 0, 3.5)).rotation_euler.x = math.pi / 2
    label.body, label.align_x, label.size = name, "CENTER", 0.6
    monkey = stage.add_mesh(scene, name, "monkey", (x, 0, 1.7))
    monkey.rotation_mode = "QUATERNION"
    pose = Quaternion()
    stage.key(monkey, "rotation_quaternion", 1, pose)
    for number, axis in enumerate(AXES, 1):
        pose = Quaternion(axis, math.pi / 2) @ pose
        stage.key(monkey, "rotation_quaternion", 1 + number * FRAMES_PER_KEY, pose)
    return monkey


def build(scene: Scene) -> Object:
    stage.set_up(scene, 30, (0, -13, 2.5), (0, 0, 2.1))
    scene.frame_end = 1 + len(AXES) * FRAMES_PER_KEY
    _add_monkey(scene, "Blender", -2)
    monkey = _add_monkey(scene, "Squad", 2)
    return stage.select(scene, monkey)
