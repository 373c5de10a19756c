"""Every float property is splined, and every other kind is copied."""

import bpy
import numpy as np
import pytest

from support.scenes import (
    add_object,
    add_walker,
    fcurves,
    halves,
    key,
    played,
)
from support.snapshots import curve_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")


def test_switches_whole_numbers_and_choices_are_copied():
    obj = add_walker()
    key(obj, "hide_render", {1: False, 7: True, 15: False})
    key(obj, "pass_index", {1: 0, 10: 40, 30: 3})
    key(obj, "empty_display_type", {1: "CUBE", 9: "SPHERE"})
    key(obj, '["count"]', {1: 1, 12: 9})
    key(obj, "lock_location", {1: (True, False, True), 4: (False, True, True)})
    before = [curve_snapshot(each) for each in fcurves(obj) if each.data_path != "location"]
    assert api.bake([obj]).baked[0].tracks == ("location",)
    assert [curve_snapshot(each) for each in fcurves(obj) if each.data_path != "location"] == before
    with pytest.raises(ValueError, match=r"Cube, pass_index, frame 10: .* never splined"):
        api.set_key(obj, "pass_index", 10, tension=1)


def lens():
    obj = add_object(data=bpy.data.cameras.new("Camera"))
    return obj, obj.data, "lens", -1


def light_power():
    obj = add_object(data=bpy.data.lights.new("Light", "POINT"))
    return obj, obj.data, "energy", -1


def shape_key():
    obj = add_object(data=bpy.data.meshes.new("Mesh"))
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Smile").slider_max = 10
    return obj, obj.data.shape_keys.key_blocks["Smile"], "value", -1


def material_colour():
    obj = add_object(data=bpy.data.meshes.new("Mesh"))
    obj.data.materials.append(bpy.data.materials.new("Paint"))
    return obj, obj.data.materials[0], "diffuse_color", 1


def node_colour():
    obj, material, _, _ = material_colour()
    if material.node_tree is None:
        material.use_nodes = True
    return obj, material.node_tree.nodes["Principled BSDF"].inputs["Base Color"], "default_value", 2


def custom_property():
    obj = add_object()
    return obj, obj, '["blink"]', -1


def custom_array():
    obj = add_object()
    obj["aim"] = [0.0, 0.0]
    return obj, obj, '["aim"]', 1


def constraint_influence():
    obj = add_object()
    return obj, obj.constraints.new("LIMIT_DISTANCE"), "distance", -1


@pytest.mark.parametrize(
    "build",
    [
        lens,
        light_power,
        shape_key,
        material_colour,
        node_colour,
        custom_property,
        custom_array,
        constraint_influence,
    ],
)
def test_any_float_is_splined_with_its_settings(build):
    obj, struct, name, index = build()
    key(struct, name, {1: 2.0, 10: 5.0, 20: 6.0}, index)
    owner = struct.id_data
    (curve,) = fcurves(owner)
    api.set_key(owner, curve.data_path, 10, bias=0.8)
    api.bake([obj])
    values = played(owner, curve.data_path, range(1, 21)).reshape(20, -1)[:, index]
    expected = VectorSpline([1, 10, 20], [2, 5, 6], bias=[0, 0.8, 0])(np.arange(1, 21))
    assert values == pytest.approx(expected, abs=1e-5)
    api.edit_keys([obj])
    assert fcurves(owner) == [curve]


@pytest.mark.parametrize("keyed", [True, False])
def test_whole_numbers_and_switches_play_as_they_did(keyed):
    obj = add_walker()
    obj["count"] = 0
    if keyed:
        key(obj, '["count"]', {1: 1, 21: 6})
        key(obj, "hide_render", {1: False, 10: True, 20: False})
    else:
        # Blender rounds only the curves that it made itself.
        curve = compat.assigned_slot(obj).new('["count"]')
        curve.keyframe_points.insert(1, 1), curve.keyframe_points.insert(21, 6)
    for curve in fcurves(obj):
        for point in curve.keyframe_points:
            point.interpolation = "BEZIER"
    before = [played(obj, path, halves(1, 21)).tolist() for path in ('["count"]', "hide_render")]
    for _ in range(2):
        assert not api.bake([obj]).warnings
        after = [played(obj, path, halves(1, 21)).tolist() for path in ('["count"]', "hide_render")]
        assert after == before


def test_a_whole_number_that_becomes_a_float_is_no_longer_rounded():
    obj = key(add_object(), '["count"]', {1: 0, 11: 1})
    api.bake([obj])
    del obj["count"]
    obj["count"] = 0.0
    api.bake([obj])
    assert played(obj, '["count"]', [4]) == pytest.approx([0.3])
