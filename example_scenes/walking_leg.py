"""One step of a leg: the five poses of David Eberly's Kochanek-Bartels example, on three bones."""

import math

import bpy
from bpy.types import Object, Scene

from .. import api
from . import stage

TITLE = "Walking Leg"
SAID = "One step of a leg of three bones, in five poses"
FRAMES_PER_POSE = 12
METRES_PER_UNIT = 0.01
LENGTHS = {"Thigh": 70, "Calf": 70, "Foot": 15}
GROUND = 174
# The hip's x and y, with y pointing down; the thigh's angle from the vertical; and the angles
# inside the knee and the ankle.
POSES = [
    (50, 34, 0.0, 2.748894, -1.178097),
    (80, 33, 0.392699, 1.963495, -1.178097),
    (110, 33, 0.589049, 2.356194, -1.570796),
    (140, 34, 0.490874, 2.748894, -1.963495),
    (207, 34, 0.0, 2.748894, -1.178097),
]


def _add_leg(scene: Scene) -> Object:
    """A chain that hangs straight down, and swings forward about each bone's Z axis."""
    leg = stage.select(scene, stage.add(scene, "Leg", bpy.data.armatures.new("Leg")))
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for name, length in LENGTHS.items():
        bone = leg.data.edit_bones.new(name)
        bone.parent, bone.use_connect = parent, parent is not None
        bone.tail = (0, 0, bone.head.z - length * METRES_PER_UNIT)
        bone.align_roll((0, -1, 0))
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")

    for bone in leg.pose.bones:
        bone.rotation_mode = "XYZ"
        # A child of a bone starts from its tail.
        limb = stage.add_mesh(scene, bone.name, "cube", (0, -bone.length / 2, 0), size=1)
        limb.scale = 0.06, bone.length, 0.08
        limb.parent, limb.parent_type, limb.parent_bone = leg, "BONE", bone.name
    return leg


def build(scene: Scene) -> Object:
    stage.set_up(scene, 10, (1.3, -5.5, 1.0), (1.3, 0, 0.7))
    leg = _add_leg(scene)
    for number, (x, y, thigh, knee, ankle) in enumerate(POSES):
        frame = 1 + number * FRAMES_PER_POSE
        stage.key(leg, "location", frame, (x * METRES_PER_UNIT, 0, (GROUND - y) * METRES_PER_UNIT))
        # A straight joint has half a turn inside it, and a bone counts from straight.
        for name, angle in zip(LENGTHS, (thigh, knee - math.pi, ankle + math.pi), strict=True):
            stage.key(leg.pose.bones[name], "rotation_euler", frame, angle, index=2)
    scene.frame_end = frame

    api.set_options(leg, ends="repeated")
    # Two joints swing a little between equal keys, and they do so in Eberly's walk too.
    api.dismiss(leg, api.bake([leg]).warnings)
    api.discard(leg)
    return stage.select(scene, leg)
