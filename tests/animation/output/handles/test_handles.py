"""Driven handles are judged by what Blender plays from them, beside a bake of the same keys."""

import bpy
import numpy as np
import pytest
from mathutils import Euler

from support import editors, scenes
from support.handles import shapes
from support.snapshots import action_snapshot, curve_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender.transforms import rotation_property
from tcb_splines.animation.output import switching
from tcb_splines.animation.output.handles import driving
from tcb_splines.animation.storage import stored_options
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")

TURNS = {1: (0.1, 0, 0.2), 12: (0.9, 0.3, -0.5), 21: (0.2, 1.1, 0.6), 30: (-0.7, 0.4, 1.5)}


def update():
    bpy.context.view_layer.update()


def driven_walker():
    cube = scenes.add_walker()
    api.drive_handles(cube)
    update()
    return cube


def assert_plays_like_its_bake(owner, path="location", frames=range(1, 31)):
    before = scenes.played(owner, path, frames)
    api.bake(owner)
    np.testing.assert_allclose(before, scenes.played(owner, path, frames), atol=2e-5)
    api.edit_keys(owner)


def baked_keys(owner):
    api.bake(owner)
    keys = [[tuple(key.co) for key in fcurve.keyframe_points] for fcurve in scenes.fcurves(owner)]
    api.discard(owner)
    return keys


def test_it_is_off_until_switched_on():
    cube = scenes.add_walker()
    api.set_key(cube, "location", 10, tension=1)
    update()
    types = {key.handle_left_type for key in scenes.fcurve(cube, "location").keyframe_points}
    assert types == {"AUTO_CLAMPED"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"style": "3ds"},
        {"style": "smooth"},
        {"style": "uniform", "ends": "loop"},
        {"position": "linear"},
    ],
)
def test_tuning_and_options_are_followed_at_once(options):
    cube = driven_walker()
    api.set_key(cube, "location", 10, tension=-0.5, continuity=0.6)
    api.set_key(cube, "location", 20, index=1, bias=0.8)
    api.set_options(cube, **options)
    assert_plays_like_its_bake(cube)


def test_options_stored_by_a_panel_are_followed():
    cube = driven_walker()
    stored_options.store_options(scenes.action_of(cube), ends="double")
    update()
    assert_plays_like_its_bake(cube)


@pytest.mark.parametrize(
    "edit",
    [
        lambda cube: editors.move(cube, [10], 14),
        lambda cube: editors.duplicate(cube, [10], 5),
        lambda cube: editors.delete(cube, [20]),
        lambda cube: scenes.key(cube, "location", {5: (3, 3, 3)}),
    ],
)
def test_edits_to_keys_are_followed(edit):
    cube = driven_walker()
    edit(cube)
    update()
    assert_plays_like_its_bake(cube)


def test_the_pose_on_the_current_frame_follows_without_a_frame_change():
    cube = driven_walker()
    scenes.go_to(14)
    scenes.fcurve(cube, "location").keyframe_points[0].co_ui.y = -9
    update()
    shown = tuple(cube.location)
    np.testing.assert_allclose(shown, scenes.played(cube, "location", [1, 14])[1])


def test_tuning_a_bake_drives_its_source():
    cube = driven_walker()
    api.bake(cube)
    api.set_key(cube, "location", 10, continuity=-1)
    baked = scenes.played(cube, "location", range(1, 31))
    api.edit_keys(cube)
    np.testing.assert_allclose(scenes.played(cube, "location", range(1, 31)), baked, atol=2e-5)


def test_data_steps_and_cycles():
    camera = scenes.add_object("Camera", bpy.data.cameras.new("Lens"))
    scenes.key(camera.data, "shift_x", {1: 0, 8: 1, 15: 0.5, 24: 1.5, 30: 0})
    fcurve = scenes.fcurve(camera.data, "shift_x")
    fcurve.keyframe_points[1].interpolation = "CONSTANT"
    api.drive_handles(camera)
    fcurve.modifiers.new("CYCLES")
    update()
    assert fcurve.keyframe_points[1].interpolation == "CONSTANT"
    assert_plays_like_its_bake(camera.data, "shift_x", range(-20, 60))


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE", "ONE_AXIS"])
def test_rotations_come_far_nearer_to_the_bake_than_blenders_own(mode):
    turns = {frame: Euler(angles).to_quaternion() for frame, angles in TURNS.items()}
    if mode == "ONE_AXIS":
        mode, turns = "AXIS_ANGLE", {1: (0.2, 0, 0, 2), 12: (-1, 0, 0, -1), 21: (3, 0, 0, 1)}
    elif mode == "AXIS_ANGLE":
        turns = {frame: (turn.angle, *(2 * turn.axis)) for frame, turn in turns.items()}
    elif mode == "QUATERNION":
        turns = {frame: turn * -1.5 for frame, turn in turns.items()}
    else:
        turns = TURNS
    path = rotation_property(mode)
    cube = scenes.key(scenes.add_object(rotation_mode=mode), path, turns)
    api.set_key(cube, path, 12, continuity=-0.6, bias=0.3)
    api.set_key(cube, path, 21, ease_to=0.5)
    near = range(1, 22)
    automatic = scenes.played_rotations(cube, near)
    api.drive_handles(cube)
    driven = scenes.played_rotations(cube, near)
    api.bake(cube)
    baked = scenes.played_rotations(cube, near)
    errors = [scenes.degrees_between(each, baked).max() for each in (driven, automatic)]
    assert errors[0] < errors[1] / 4


def test_gimbal_lock_gives_no_wild_handles():
    turns = {1: (0, 0, 0), 10: (0.3, np.pi / 2, 0.1), 20: (1, 0.5, -1)}
    cube = scenes.key(scenes.add_object(), "rotation_euler", turns)
    api.drive_handles(cube)
    assert np.abs(scenes.played(cube, "rotation_euler", range(1, 21))).max() < np.pi


def test_a_bake_is_the_same_with_it_on():
    cube = scenes.key(scenes.add_walker(), "rotation_euler", TURNS)
    scenes.key(cube, "rotation_euler", {6: 1.0}, index=0)
    scenes.fcurve(cube, "location").keyframe_points[0].interpolation = "LINEAR"
    scenes.fcurve(cube, "location").keyframe_points[1].interpolation = "ELASTIC"
    api.set_key(cube, "location", 10, tension=0.4)
    before = baked_keys(cube)
    outcome = api.drive_handles(cube, replace=True)
    assert "rotation_euler: Live is" in str(outcome.notes[0])
    assert baked_keys(cube) == before


def test_a_bake_is_the_same_after_one_channel_of_a_driven_rotation_gains_a_key():
    results = []
    for name, on in (("Driven", True), ("Plain", False)):
        cube = scenes.key(scenes.add_object(name), "rotation_euler", TURNS)
        api.drive_handles(cube, on)
        scenes.key(cube, "rotation_euler", {6: 1.0}, index=0)
        update()
        results.append(baked_keys(cube))
    np.testing.assert_allclose(*results, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "value"), [("handle_left_type", "FREE"), ("interpolation", "LINEAR")]
)
def test_work_by_hand_is_replaced_only_when_told(name, value):
    cube = scenes.add_walker()
    setattr(scenes.fcurve(cube, "location").keyframe_points[1], name, value)
    before = action_snapshot(scenes.action_of(cube))
    with pytest.raises(api.TCBError, match=r'Cube: action "CubeAction" has 1 key .* set by hand'):
        api.drive_handles(cube)
    assert action_snapshot(scenes.action_of(cube)) == before
    api.drive_handles(cube, replace=True)
    assert_plays_like_its_bake(cube)


def test_off_leaves_the_handles_and_on_again_knows_its_own():
    cube = driven_walker()
    before = shapes(cube)
    api.drive_handles(cube, False)
    api.set_options(cube, ends="double")
    update()
    assert shapes(cube) == before
    api.drive_handles(cube)
    assert shapes(cube) != before
    assert_plays_like_its_bake(cube)


@pytest.mark.parametrize("flag", ["lock", "mute"])
def test_locked_and_muted_curves_are_untouched(flag):
    cube = scenes.add_walker()
    fcurve = scenes.fcurve(cube, "location", 1)
    setattr(fcurve, flag, True)
    before = curve_snapshot(fcurve)
    api.drive_handles(cube)
    assert curve_snapshot(fcurve) == before


def test_a_linked_action_is_refused_and_never_followed(tmp_path):
    cube = driven_walker()
    bpy.data.libraries.write(str(tmp_path / "walk.blend"), {scenes.action_of(cube)})
    with bpy.data.libraries.load(str(tmp_path / "walk.blend"), link=True) as (_, linked):
        linked.actions = ["CubeAction"]
    cube.animation_data.action = linked.actions[0]
    scenes.fcurve(cube, "location").keyframe_points[1].co_ui.y = 7
    before = action_snapshot(linked.actions[0])
    update()
    with pytest.raises(api.TCBError, match="linked"):
        api.drive_handles(cube)
    assert action_snapshot(linked.actions[0]) == before


def test_it_settles_after_one_pass_and_touches_only_what_changed(monkeypatch):
    cube = scenes.key(driven_walker(), "rotation_euler", TURNS)
    update()
    asked, read = [], driving.read_source
    monkeypatch.setattr(driving, "read_source", lambda *a, **k: asked.append(a[2]) or read(*a, **k))
    scenes.fcurve(cube, "location").keyframe_points[1].co_ui.y = 7
    for frame in range(3):
        update()
        scenes.go_to(frame)
    assert asked == [{"location"}]


def test_keying_one_bone_keeps_the_unkeyed_pose_of_another():
    rig = scenes.add_rig("left", "right")
    left, right = (scenes.key(bone, "location", scenes.WALK) for bone in rig.pose.bones)
    api.drive_handles(rig)
    scenes.go_to(15)
    left.location = right.location = (7, 7, 7)
    update()
    left.keyframe_insert("location")
    update()
    shown = rig.evaluated_get(bpy.context.evaluated_depsgraph_get()).pose.bones["right"]
    assert tuple(right.location) == tuple(shown.location) == (7, 7, 7)
    assert_plays_like_its_bake(rig, 'pose.bones["left"].location')


def test_a_track_that_cannot_be_splined_is_named_and_the_others_go_on():
    cube = driven_walker()
    scenes.key(cube, "rotation_quaternion", {1: (1, 0, 0, 0), 5: (0, 0, 0, 0)})
    scenes.key(cube, "location", {5: (3, 3, 3)})
    update()
    (problem,) = switching.problems_of(binding_of(cube))
    assert "frame 5: the quaternion is zero" in problem
    before = scenes.played(cube, "location", range(1, 31))
    scenes.key(cube, "rotation_quaternion", {5: (0, 1, 0, 0)})
    update()
    assert switching.problems_of(binding_of(cube)) == []
    api.bake(cube)
    np.testing.assert_allclose(before, scenes.played(cube, "location", range(1, 31)), atol=2e-5)


def test_the_switch_is_saved_with_the_action(tmp_path):
    driven_walker()
    scenes.reopen(tmp_path / "walk.blend")
    cube = bpy.data.objects["Cube"]
    editors.move(cube, [10], 4)
    update()
    assert_plays_like_its_bake(cube)


def test_handles_follow_an_edit_that_a_change_of_frame_takes_in():
    obj = scenes.add_walker()
    api.drive_handles(obj)
    bpy.context.view_layer.update()
    scenes.key(obj, "location", {10: (9, 9, 9)})
    keys = scenes.WALK | {10: (9, 9, 9)}
    expected = VectorSpline(list(keys), list(keys.values()))([5, 15])
    assert scenes.played(obj, "location", [5, 15]) == pytest.approx(expected, abs=1e-4)
