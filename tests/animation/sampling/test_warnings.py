"""Ordinary keys that a spline would change: each is corrected, or named with a cure that works."""

import json
from math import radians

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.scenes import (
    WALK,
    about,
    action_of,
    add_object,
    add_rig,
    add_walker,
    degrees_between,
    fcurve,
    fcurves,
    go_to,
    key,
    notes,
    played,
    played_rotations,
)
from tcb_splines import api
from tcb_splines.animation.report import Report

pytestmark = pytest.mark.usefixtures("scene")
Z = (0, 0, 1)
CUT = {1: 0, 48: 2, 49: 100, 96: 102}


def along_x(keys):
    return key(add_object(), "location", keys, index=0)


def turning(keys):
    poses = {frame: about(Z, degrees) for frame, degrees in keys.items()}
    return key(add_object(rotation_mode="QUATERNION"), "rotation_quaternion", poses)


def add_camera():
    return add_object("Camera", bpy.data.cameras.new("Lens"))


def cure(obj, words, **options):
    """Bakes, expects one warning with these words, and bakes again with its cure."""
    (warning,) = api.bake(obj, **options).warnings
    assert words in warning.text and "_" not in warning.text
    assert not api.bake(obj, **options | dict([warning.cure])).warnings
    return warning


def test_keys_that_differ_by_rounding_are_a_hold():
    obj = along_x({1: 0.3, 21: 0.3000002, 31: 2})
    assert cure(obj, "Flat Holds").frame == 1
    assert_allclose(played(obj, "location", range(1, 22))[:, 0], 0.3, atol=1e-6)


def test_rotations_that_differ_by_rounding_are_a_hold():
    obj = turning({1: 30, 21: 30.00003, 31: 120})
    cure(obj, "Flat Holds")
    assert degrees_between(played_rotations(obj, range(1, 22)), about(Z, 30)).max() < 1e-3


@pytest.mark.parametrize("output", ["dense", "compact"])
def test_a_cut_without_a_constant_key(output):
    obj = along_x(CUT)
    cure(obj, "swings up to 17.3", output=output)
    x = played(obj, "location", range(1, 97))[:, 0]
    assert (np.diff(x) >= 0).all() and (x[0], x[47], x[48], x[-1]) == (0, 2, 100, 102)


def test_a_rotation_that_swings_back_before_a_cut():
    obj = turning(CUT)
    cure(obj, "17.3° beyond")
    assert degrees_between(played_rotations(obj, range(1, 49)), about(Z, 1)).max() < 1.001


def test_a_swing_outside_the_frame_range_or_asked_for_is_not_named():
    assert not api.bake(along_x({**CUT, 96: 3000, 120: 5000}), frame_range=(50, 120)).warnings
    obj = along_x({1: 0, 11: 10, 21: 10.5})
    api.set_key(obj, "location", 11, bias=1)
    assert not api.bake(obj).warnings


def test_a_scale_that_passes_through_zero():
    obj = key(add_object(), "scale", {1: 0.01, 21: 0.6, 31: 4}, index=0)
    cure(obj, "passes through 0")
    assert played(obj, "scale", range(1, 32)).min() > 0


def test_a_light_that_turns_negative():
    obj = add_object("Lamp", bpy.data.lights.new("Light", "POINT"))
    key(obj.data, "energy", {1: 0, 21: 150, 31: 1000})
    cure(obj, "falls below 0")
    assert played(obj.data, "energy", range(1, 32)).min() == 0


def test_a_custom_property_has_the_range_of_its_slider():
    obj = add_object()
    obj["blend"] = 0.0
    key(obj, '["blend"]', {1: 1.0, 21: 0.85, 31: 0.0})
    assert not api.bake(obj).warnings
    obj.id_properties_ui("blend").update(soft_min=0, soft_max=1)
    cure(obj, "rises above 1")


def test_properties_of_any_depth_are_judged():
    obj = add_object(data=bpy.data.meshes.new("Mesh"))
    obj["a.b"], obj["group"] = [0.0, 0.0], {"inner": 0.0}
    obj.shape_key_add()
    smile = obj.shape_key_add(name="Smile.L")
    key(smile, "value", {1: 0.0, 21: 0.15, 31: 1.0})
    for frame, value in CUT.items():
        obj["a.b"][1] = obj["group"]["inner"] = float(value)
        obj.keyframe_insert('["a.b"]', frame=frame)
        obj.keyframe_insert('["group"]["inner"]', frame=frame)
    # Blender makes a path to a nested property that it cannot follow itself.
    fcurves(obj)[-1].data_path = '["group"]["inner"]'
    found = {note.track: note.topic for note in api.bake(obj).warnings}
    assert found == {
        '["a.b"]': "Swings far beyond its keys",
        '["group"]["inner"]': "Swings far beyond its keys",
        'key_blocks["Smile.L"].value': "Leaves its range",
    }


def test_a_level_camera_that_would_tilt():
    poses = {1: (60, 0, 0), 21: (90, 0, 90), 41: (55, 0, 200)}
    poses = {frame: np.radians(angles) for frame, angles in poses.items()}
    assert not api.bake(key(add_object(), "rotation_euler", poses)).warnings
    camera = key(add_camera(), "rotation_euler", poses)
    cure(camera, "horizon tilts by up to 9.")
    for frame in range(1, 42):
        go_to(frame)
        assert camera.matrix_world[2][0] == pytest.approx(0, abs=1e-6)


def test_euler_keys_that_a_spline_of_orientations_would_cut_short():
    obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 21: [radians(170)] * 3})
    cure(obj, "short cut")
    assert_allclose(played(obj, "rotation_euler", [11]), radians(85), atol=1e-5)


def test_quaternions_that_blender_turns_the_long_way():
    obj = turning({1: 0, 21: 270})
    before = played_rotations(obj, [11])
    cure(obj, "Blender turns 270°")
    assert degrees_between(played_rotations(obj, [11]), before) < 0.01
    assert not api.bake(obj, winding="shortest").warnings


@pytest.mark.parametrize("output", ["dense", "compact"])
@pytest.mark.parametrize("kind", ["BOUNCE", "LINEAR", "BACK"])
@pytest.mark.parametrize("path", ["location", "rotation_euler", "rotation_quaternion"])
def test_an_interpolation_that_the_spline_would_replace(path, kind, output):
    if path == "rotation_quaternion":
        obj = turning({1: 0, 10: 40, 20: 250, 30: 300})
    else:
        obj = key(add_object(), path, {frame: np.divide(at, 4) for frame, at in WALK.items()})
    for curve in fcurves(obj):
        curve.keyframe_points[1].interpolation = kind
    own, others = np.arange(10, 21), [5, 25]
    before, elsewhere = played(obj, path, own), played(obj, path, others)
    if path == "rotation_quaternion":
        before /= np.linalg.norm(before, axis=1, keepdims=True)
    found = api.bake(obj, output=output).warnings
    assert f"the {kind.title()} interpolation after frame 10" in notes(found)
    assert not api.bake(obj, output=output, **dict([found[0].cure])).warnings
    after = played(obj, path, own)
    if path == "rotation_quaternion":
        assert degrees_between(after, before).max() < 0.06
    else:
        assert_allclose(after, before, atol=1e-3)
    assert np.abs(played(obj, path, others) - elsewhere).max() > 0.01


def test_a_handle_that_the_spline_would_replace():
    obj = along_x({1: 5, 11: 0, 21: 3})
    point = fcurve(obj, "location").keyframe_points[1]
    point.handle_left_type = point.handle_right_type = "VECTOR"
    fcurve(obj, "location").update()
    before = played(obj, "location", range(1, 22))
    cure(obj, "handles after frames 1, 11")
    assert_allclose(played(obj, "location", range(1, 22)), before, atol=1e-5)
    api.set_key(obj, "location", 11, continuity=-1)
    assert not api.bake(obj).warnings


def test_curves_that_are_linear_throughout_are_just_splined():
    obj = add_walker()
    for curve in fcurves(obj):
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"
    assert not api.bake(obj).warnings


@pytest.mark.parametrize("output", ["dense", "compact"])
def test_an_even_speed_that_keeps_the_first_and_last_ease(output):
    places = {1: (0, 0, 0), 21: (8, 1, 0), 61: (12, 6, 1), 101: (30, 9, 3)}
    camera = key(add_camera(), "location", places)
    key(camera.data, "lens", {1: 20, 21: 30, 61: 45, 101: 70})
    api.set_key(camera, "location", 1, ease_from=0.8)
    api.set_key(camera, "location", 101, ease_to=0.25)
    cure(camera, "Even with Eases", speed="even_path")
    assert not api.bake(camera, speed="even_eased", output=output).warnings
    path = played(camera, "location", range(1, 102))
    speeds = np.linalg.norm(np.diff(path, axis=0), axis=1)
    middles = np.arange(100) + 0.5
    wanted = np.minimum(np.minimum(middles / 16, (100 - middles) / 10), 1)
    assert_allclose(speeds / speeds.max(), wanted, atol=0.005)
    passing = 1 + np.linalg.norm(path - places[61], axis=1).argmin()
    assert abs(passing - 61) > 3
    assert played(camera.data, "lens", [passing]) == pytest.approx(45, abs=0.4)


@pytest.mark.parametrize(("mode", "name"), [("QUATERNION", "Quaternion"), ("AXIS_ANGLE", "Axis")])
def test_a_rotation_that_its_mode_ignores(mode, name):
    rig = add_rig("Arm")
    bone = key(rig.pose.bones["Arm"], "rotation_euler", {1: (0, 0, 0), 9: (0, 0, 0), 20: (1, 1, 0)})
    key(bone, "rotation_axis_angle", {1: (0, 0, 1, 0), 20: (0, 0, 1, 0)})
    bone.rotation_mode = mode
    (warning,) = api.bake(rig).warnings
    assert warning.track == 'bone "Arm" rotation_euler' and f"mode is {name}" in warning.text
    bone.rotation_mode = "ZYX"
    assert "rotation mode" not in notes(api.bake(rig).warnings)


def test_like_warnings_share_a_line():
    rig = add_rig(*(f"Bone {number}" for number in range(40)))
    for bone in rig.pose.bones:
        key(bone, "location", CUT, index=0)
    report = api.bake(rig)
    assert len(report.warnings) == 40 and report.summary.endswith("(and 39 more like it)")
    (line,) = str(report).splitlines()[1:]
    assert all(f'"{bone.name}"' in line for bone in rig.pose.bones)


def test_a_stored_report_keeps_its_cures_and_an_older_one_still_reads():
    obj = along_x(CUT)
    report = api.bake(obj)
    (note,) = Report.from_dict(json.loads(json.dumps(report.to_stored()))).warnings
    assert (note.path, note.cure) == ("location", ("clamp", True)) and note.frame in (1, 49)
    plain = report.to_dict()
    assert list(plain["warnings"][0]) == ["owner", "track", "text"]
    assert Report.from_dict(plain) == report and action_of(obj).name.endswith(".baked")
