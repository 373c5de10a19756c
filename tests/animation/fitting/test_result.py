"""What a fit leaves in the file, what it reports, and what it refuses."""

import json
import math

import bpy
import numpy as np
import pytest

from support import scenes, snapshots, strips
from support.dense_motion import waves
from support.dense_scenes import (
    FRAMES,
    Playback,
    add_dancer,
    add_flier,
    joints,
    key_densely,
    key_frames,
    source_curve,
)
from tcb_splines import api
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")


def keys_in(action):
    channels = compat.slots_in(action)
    return [
        [tuple(key.co) for key in each.keyframe_points] for one in channels for each in one.fcurves
    ]


def test_the_result_is_live_and_the_dense_action_survives_a_save(tmp_path):
    cube = add_flier()
    dense, before = keys_in(scenes.action_of(cube)), Playback(cube)
    (fitted,) = api.fit(cube).fitted
    assert (fitted.dense, fitted.action) == ("CubeDense", "CubeDense.fit")
    scenes.reopen(tmp_path / "fitted.blend")
    cube = before.struct = bpy.data.objects["Cube"]
    before.assert_within()
    assert keys_in(bpy.data.actions["CubeDense"]) == dense

    assert scenes.action_of(cube).name == "CubeDense.fit"
    frame = key_frames(cube, "location")[3]
    scenes.key(cube, "location", {frame: (5, 5, 5)})
    bpy.context.view_layer.update()
    on, beside = scenes.played(cube, "location", (frame, frame + 1))
    assert np.allclose(on, 5) and (beside > 2).all()


def test_options_of_the_dense_action_do_not_spoil_the_fit():
    cube = add_flier()
    api.set_options(cube, style="uniform", speed="even_path", frame_range=(5, 9), step=7)
    before = Playback(cube)
    api.fit(cube)
    before.assert_within()


def test_a_source_that_splines_angles_still_does():
    cube = add_flier()
    api.set_options(cube, rotation="angles")
    before = Playback(cube)
    api.fit(cube)
    before.assert_within()
    assert api.get_options(cube).rotation == "angles"


def test_only_the_owners_that_were_given_change_action():
    first = add_flier("First")
    second, third = (scenes.add_object(name) for name in ("Second", "Third"))
    for other in (second, third):
        compat.hold(other.animation_data_create(), compat.assigned_slot(first))
    before = Playback(second)
    api.fit([first, second])
    before.assert_within()
    assert source_curve(first, "location") == source_curve(second, "location")
    assert len(key_frames(third, "location")) == 60


def test_shape_keys_materials_and_custom_properties_are_covered():
    bpy.ops.mesh.primitive_cube_add()
    cube, material = bpy.context.object, bpy.data.materials.new("Paint")
    cube.data.materials.append(material)
    cube.shape_key_add()
    cube["heat"], wave = 0.0, 0.5 + 0.3 * waves(0, FRAMES, 4)
    key_densely(cube, '["heat"]', wave[:, 0])
    key_densely(cube, "hide_render", FRAMES % 2)
    key_densely(cube.shape_key_add(name="Smile"), "value", wave[:, 1])
    key_densely(material, "diffuse_color", wave)
    report = api.fit(cube)
    assert len(report.fitted) == 3 and report.keys < report.keys_before / 5
    assert (
        np.linalg.norm(scenes.played(material, "diffuse_color", FRAMES) - wave, axis=1).max()
        < 0.005
    )
    assert len(key_frames(cube, "hide_render")) == 60 and "switch" in scenes.notes(report.left_out)


@pytest.mark.parametrize("arguments", [{}, {"poses": 6}])
def test_the_report_tells_what_blender_plays(arguments):
    rig = add_dancer()
    rig.scale = (3, 3, 3)
    rig.pose.bones[2].constraints.new("DAMPED_TRACK").target = scenes.add_object("Target")
    playbacks, places = [Playback(bone, FRAMES) for bone in rig.pose.bones], joints(rig)
    scenes.go_to(17)
    report = api.fit(rig, **arguments)
    assert bpy.context.scene.frame_current == 17 and len(bpy.data.scenes) == 1

    errors = np.array([before.errors()[1] for before in playbacks])
    bone, frame = np.unravel_index(errors.argmax(), errors.shape)
    worst = report.worst_error
    assert (worst.track, worst.frame) == (f'bone "Bone{bone}" rotation_quaternion', FRAMES[frame])
    assert math.degrees(worst.error) == pytest.approx(errors.max(), abs=1e-3)

    moves = np.linalg.norm(joints(rig) - places, axis=-1).max(axis=-1)
    joint = report.worst_joint
    assert joint.distance == pytest.approx(moves.max(), abs=1e-4)
    assert moves[int(joint.frame) - 1, int(joint.bone[-1])] == pytest.approx(moves.max(), abs=1e-4)

    counts = [len(key_frames(rig, path)) for path in report.fitted[0].tracks]
    assert f"720 to {4 * sum(counts)} keys, 180 to {sum(counts)} key frames" in report.summary
    assert json.loads(json.dumps(report.to_dict()))["worst_joint"]["bone"] == joint.bone


def test_motion_that_is_dropped_beyond_the_poses_counts_as_a_move_of_the_joints():
    rig = add_dancer()
    places = joints(rig)
    joint = api.fit(rig, frames=[20, 22, 24]).worst_joint
    moves = np.linalg.norm(joints(rig) - places, axis=-1)
    assert joint.distance == pytest.approx(moves.max(), abs=1e-4)


def test_a_hidden_rig_is_measured_and_stays_hidden():
    rig = add_dancer()
    rig.hide_viewport = True
    assert api.fit(rig).worst_joint.distance > 0.005 and rig.hide_viewport


class CancelledError(Exception):
    pass


@pytest.mark.parametrize("state", ["keys", "live", "baked"])
@pytest.mark.parametrize("moment", [0.1, 0.5, 0.82, 0.95])
def test_a_cancelled_fit_changes_nothing(state, moment):
    rig = add_dancer(1)
    if state != "keys":
        getattr(api, state.removesuffix("d"))(rig)
    before, seen = snapshots.file_snapshot(), []

    def progress(done):
        seen.append(done)
        if done >= moment:
            raise CancelledError

    with pytest.raises(CancelledError):
        api.fit(rig, progress=progress)
    assert snapshots.file_snapshot() == before and len(bpy.data.scenes) == 1
    assert seen == sorted(seen)


def spoil(cube, how):
    points = scenes.fcurve(cube, "location").keyframe_points
    if how == "nan":
        points[6].co.y = math.nan
    elif how == "far":
        for fcurve in scenes.fcurves(cube):
            fcurve.keyframe_points[-1].co.x = 9e6
    elif how == "zero":
        for index in range(4):
            scenes.fcurve(cube, "rotation_quaternion", index).keyframe_points[8].co.y = 0
    elif how == "no keys":
        cube.animation_data_clear()


@pytest.mark.parametrize(
    ("how", "arguments", "cause"),
    [
        ("nan", {}, "Cube, location, frame 7: the key is not a finite number"),
        ("zero", {}, "rotation_quaternion, frame 9: the quaternion is zero"),
        ("no keys", {}, "Nothing to fit. Cube: it has no animation"),
        ("far", {}, "to 9000000.*at most 10,000,000"),
        ("", {"tolerance": 0}, "tolerance must be at least"),
        ("", {"angle_tolerance": math.nan}, "angle_tolerance needs a finite number"),
        ("", {"poses": 61}, "61 poses are more than there are frames.*1 to 60"),
        ("", {"poses": 1}, "from 2 up"),
        ("", {"poses": 4.5}, "whole number"),
        ("", {"poses": 4, "frames": [1, 9]}, "not both"),
        ("", {"frames": [1, 2.5]}, "whole frames, not 2.5"),
        ("", {"frames": [4, 4]}, "at least two"),
        ("", {"frames": 7}, "a list of frames"),
        ("", {"frames": [1, 70]}, "no pose on frame 70"),
        ("", {"frames": "markers"}, "Put markers"),
        ("", {"frame_range": (70, 90)}, "Nothing to fit.*none in the frame range"),
        ("", {"frame_range": (3.2, 4.5)}, "two whole frames"),
        ("", {"distance": 0}, "distance must be at least"),
        ("", {"distance": "1cm"}, "distance needs a finite number"),
        ("", {"distance": 0.01, "poses": 4}, "shared frames can promise no distance"),
        ("", {"clips": "Walk"}, 'clips must be "active" or "all"'),
        ("", {"take_name": "yes"}, "take_name must be True or False"),
        ("", {"corners": "no"}, "True or False"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(how, arguments, cause):
    cube = add_flier(mode="QUATERNION")
    spoil(cube, how)
    before = snapshots.file_snapshot()
    with pytest.raises(api.TCBError, match=cause):
        api.fit([cube], **arguments)
    # As text, since NaN is not equal to itself.
    assert repr(snapshots.file_snapshot()) == repr(before)


@pytest.mark.parametrize("tweaked", [False, True])
def test_where_live_cannot_play_the_result_is_baked(tweaked):
    cube = add_flier()
    strips.tweak(cube, 11)
    if not tweaked:
        cube.animation_data.use_tweak_mode = False
        compat.hold(cube.animation_data, compat.slots_in(bpy.data.actions["CubeDense"])[0])
    before = Playback(cube)
    assert "it is baked and not Live" in scenes.notes(api.fit(cube).warnings)
    before.assert_within()
    assert len(key_frames(cube, "location")) < 15
