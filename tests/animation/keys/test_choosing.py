"""Which keys the sliders reach."""

import bpy
import pytest

from support.editors import editor, select_keys
from support.scenes import WALK, about, add_object, add_rig, add_walker, fcurve, go_to, key
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline
from tcb_splines.state import status

pytestmark = pytest.mark.usefixtures("scene")
TURNS = {1: (0, 0, 0), 10: (0.3, 0.2, 0.5), 30: (0.1, 0.9, 1)}


def at_playhead(frame):
    go_to(frame)
    bpy.ops.tcb.deselect_keys()


def slide(value=0.5):
    """Returns the number of keys that the panel promised to change."""
    status.forget()
    count = status.summary(bpy.context).count
    bpy.context.scene.tcb.key.tension = value
    return count


def tuned(owner, path="location", index=None, frames=WALK):
    return [frame for frame in frames if api.get_key(owner, path, frame, index).tension]


def test_selected_keys_come_before_the_playhead():
    cube = add_walker()
    go_to(10)
    select_keys(cube, [20, 30])
    assert slide() == 2
    assert tuned(cube) == [20, 30]


def test_the_playhead_chooses_on_every_selected_object():
    first, second, unselected = add_walker("A"), add_walker("B"), add_walker("C")
    unselected.select_set(False)
    at_playhead(10)
    assert slide() == 2
    assert [tuned(each) for each in (first, second, unselected)] == [[10], [10], []]


def test_a_bake_hides_the_selection_of_its_source():
    cube = add_walker()
    select_keys(cube, [20, 30])
    api.bake(cube)
    go_to(10)
    assert slide() == 1
    assert tuned(cube) == [10]


@pytest.mark.parametrize("tracks", ["ALL", "LOCATION", "ROTATION", "SCALE", "OTHER"])
def test_the_choice_of_tracks(scene, tracks):
    camera = add_object(data=bpy.data.cameras.new("Lens"))
    paths = {"LOCATION": "location", "ROTATION": "rotation_euler", "SCALE": "scale"}
    for path in paths.values():
        key(camera, path, TURNS)
    key(camera.data, "lens", {1: 20, 10: 50})
    at_playhead(10)
    scene.tcb.tracks = tracks
    assert slide() == (4 if tracks == "ALL" else 1)
    for name, path in paths.items():
        assert bool(tuned(camera, path, frames=[10])) == (tracks in ("ALL", name))
    assert bool(tuned(camera.data, "lens", frames=[10])) == (tracks in ("ALL", "OTHER"))


def test_shape_keys_and_materials_are_reached_and_baked_again():
    obj = add_object(data=bpy.data.meshes.new("Mesh"))
    obj.shape_key_add(name="Basis")
    key(obj.shape_key_add(name="Smile"), "value", {1: 0, 10: 0.5, 30: 1})
    obj.data.materials.append(key(bpy.data.materials.new("Paint"), "roughness", {1: 0, 10: 1}))
    api.bake(obj)
    shapes, path = obj.data.shape_keys, 'key_blocks["Smile"].value'
    go_to(10)
    assert slide(1) == 2
    assert tuned(obj.data.materials[0], "roughness", frames=[10]) == [10]
    # Full tension stops the motion at the key, where it had a speed of about 0.04.
    assert fcurve(shapes, path).evaluate(11) == pytest.approx(0.5, abs=0.01)
    labels = [each.label for each in status.panel_data(bpy.context).lists]
    assert [label.partition(" (")[0] for label in labels] == ["Smile Value", "Roughness"]


def test_pose_mode_keeps_to_the_selected_bones_also_after_a_renaming():
    rig = key(add_rig("Arm", "Leg"), "location", WALK)
    for bone in rig.pose.bones:
        key(bone, "location", WALK)
        compat.select(bone, bone.name == "Leg")
    api.bake(rig)
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones["Leg"].name = 'a"].b\\'
    go_to(10)
    slide()
    arm, leg = (bone.path_from_id("location") for bone in rig.pose.bones)
    assert [tuned(rig, path) for path in ("location", arm, leg)] == [[], [], [10]]
    bpy.ops.object.mode_set(mode="OBJECT")
    assert slide() == 3


def test_one_selected_channel_stands_for_a_rotation_but_not_for_a_location():
    cube = key(add_object(rotation_mode="QUATERNION"), "location", WALK)
    key(cube, "rotation_quaternion", {frame: about((1, 2, 3), frame) for frame in WALK})
    select_keys(cube, [])
    for path in ("location", "rotation_quaternion"):
        fcurve(cube, path, 1).keyframe_points[2].select_control_point = True
    assert slide() == 2
    assert [tuned(cube, "location", index) for index in range(3)] == [[], [20], []]
    assert [tuned(cube, "rotation_quaternion", index) for index in range(4)] == [[20]] * 4
    labels = [each.label for each in status.panel_data(bpy.context).lists]
    assert labels == ["X Location", "Y Location", "Z Location", "Rotation Quaternion"]


def test_the_graph_editor_ignores_the_selection_on_hidden_curves():
    cube = add_walker()
    select_keys(cube, [10, 20])
    fcurve(cube, "location", 2).hide = True
    with editor("FCURVES"):
        slide()
    assert [tuned(cube, index=index) for index in range(3)] == [[10, 20], [10, 20], []]


def test_a_locked_curve_is_left_alone():
    cube = add_walker()
    at_playhead(10)
    fcurve(cube, "location", 0).lock = True
    slide()
    assert [tuned(cube, index=index) for index in range(3)] == [[], [10], [10]]


def test_a_shared_action_counts_once_and_both_bakes_follow():
    first, second = add_walker("A"), add_object("B")
    compat.hold(second.animation_data_create(), compat.assigned_slot(first))
    api.bake(first)
    api.bake(second, step=0.5)
    go_to(10)
    assert slide(1) == 1
    spline = VectorSpline(list(WALK), list(WALK.values()), tension=[0, 1, 0, 0])
    for obj in (first, second):
        assert fcurve(obj, "location", 1).evaluate(12) == pytest.approx(spline(12)[1], abs=1e-4)


@pytest.mark.parametrize("baked", [False, True])
def test_keys_are_found_in_the_time_of_a_tweaked_strip(scene, baked):
    cube = add_walker()
    select_keys(cube, [])
    tweak(cube, 50, scale=2)
    if baked:
        api.bake(cube)
    go_to(51)
    bpy.ops.tcb.next_key()
    assert scene.frame_float == 50 + 2 * (10 - 1)
    assert slide() == 1
    assert tuned(cube) == [10]
