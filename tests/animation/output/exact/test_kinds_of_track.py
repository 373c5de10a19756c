"""Live plays the spline on bones, data, shape keys and materials."""

import bpy
import numpy as np
import pytest

from support.commands import BALL, FRAMES
from support.scenes import (
    about,
    add_object,
    add_rig,
    degrees_between,
    key,
    played,
    played_rotations,
)
from tcb_splines import api
from tcb_splines.interp import RotationSpline, VectorSpline

pytestmark = pytest.mark.usefixtures("scene")


def test_a_bone_turns_by_squad():
    rig = add_rig("Arm")
    turns = {1: about((1, 0, 0), 0), 10: about((1, 1, 0), 100), 25: about((0, 1, 1), -80)}
    key(rig.pose.bones[0], "rotation_quaternion", turns)
    api.live(rig)
    wanted = RotationSpline(list(turns), list(turns.values()))(FRAMES)
    assert degrees_between(played_rotations(rig.pose.bones[0], FRAMES), wanted).max() < 1e-3
    rig.data.bones[0].name = "Leg"
    assert degrees_between(played_rotations(rig.pose.bones[0], FRAMES), wanted).max() < 1e-3


def test_data_shape_keys_materials_and_switches():
    bpy.ops.mesh.primitive_plane_add()
    obj, material = bpy.context.object, bpy.data.materials.new("Skin")
    obj.data.materials.append(material)
    material.use_nodes = True
    obj.shape_key_add()
    socket = material.node_tree.nodes["Principled BSDF"].inputs["Roughness"]
    keys = {1: 0.1, 6: 0.5, 25: 0.7}
    parts = [(obj.shape_key_add(), "value"), (material, "metallic"), (socket, "default_value")]
    for struct, name in parts:
        key(struct, name, keys)
    key(obj, "hide_render", {1: False, 9: True})
    assert len(api.live(obj).owners) == 4
    for struct, name in parts:
        owner, path = struct.id_data, struct.path_from_id(name)
        key(struct, name, {15: 0.6})
        wanted = VectorSpline([1, 6, 15, 25], [0.1, 0.5, 0.6, 0.7])(FRAMES)
        assert played(owner, path, FRAMES) == pytest.approx(wanted, abs=1e-5)
    assert played(obj, "hide_render", [8, 9]).tolist() == [0, 1]


def test_a_lens_keeps_in_step_with_its_cameras_even_path():
    camera = key(add_object("Camera", bpy.data.cameras.new("Lens")), "location", BALL)
    key(camera.data, "lens", {1: 20, 10: 50, 25: 30})
    api.set_options(camera, speed="even_path")
    api.live(camera)
    key(camera, "location", {10: (0.5, 0.5, 0)})
    live = played(camera.data, "lens", FRAMES)
    api.bake(camera)
    assert live == pytest.approx(played(camera.data, "lens", FRAMES), abs=1e-3)


def test_an_unkeyed_angle_gets_its_value_back():
    obj = add_object()
    for index in (0, 2):
        key(obj, "rotation_euler", {1: 0, 15: 0.8, 30: 0.3}, index)
    obj.rotation_euler.y = 0.25
    api.live(obj)
    assert np.ptp(played(obj, "rotation_euler", FRAMES)[:, 1]) > 1e-3
    key(obj, "rotation_euler", {15: 1.2}, 0)
    assert played(obj, "rotation_euler", [1, 15, 30, 8])[:3, 1] == pytest.approx(0.25, abs=1e-5)
    api.live(obj, on=False)
    assert obj.rotation_euler.y == 0.25
