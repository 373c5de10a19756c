"""A fit by tolerance, judged by what Blender plays before and after."""

import math

import bpy
import numpy as np
import pytest

from support import scenes
from support.dense_motion import waves
from support.dense_scenes import (
    FRAMES,
    HALVES,
    Playback,
    add_dancer,
    add_flier,
    key_densely,
    key_frames,
    rotation_path,
    source_curve,
    swaying,
    turn_densely,
)
from tcb_splines import api
from tcb_splines.animation.blender import compat, curves
from tcb_splines.interp.rotations import quaternion

pytestmark = pytest.mark.usefixtures("scene")
every_mode = pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])


def fit_quietly(owner, **arguments):
    report = api.fit(owner, **arguments)
    assert report.warnings == []
    return report


@every_mode
def test_few_whole_keys_play_within_the_tolerances_live_and_baked(mode):
    cube = add_flier(mode=mode)
    before = Playback(cube)
    fit_quietly(cube)
    before.assert_within()
    for path, width in (("location", 3), (rotation_path(cube), 3 if len(mode) == 3 else 4)):
        frames = key_frames(cube, path)
        assert len(frames) <= 14 and not (np.array(frames) % 1).any()
        assert all(key_frames(cube, path, index) == frames for index in range(width))
    assert api.bake(cube).warnings == []
    before.assert_within()
    api.bake(cube, step=0.25)
    before.assert_within()


def test_tighter_tolerances_hold_with_more_keys():
    loose, tight = add_flier("Loose"), add_flier("Tight")
    before = Playback(tight)
    few = fit_quietly(loose, tolerance=0.05, angle_tolerance=math.radians(5))
    many = fit_quietly(tight, tolerance=0.002, angle_tolerance=math.radians(0.1))
    before.assert_within(0.002, 0.1)
    assert few.keys < many.keys < many.keys_before


@every_mode
@pytest.mark.parametrize("wobble", [0, 0.3], ids=["one axis", "tumbling"])
def test_a_spin_keeps_its_turns(mode, wobble):
    spin = quaternion.exp(np.outer(FRAMES, (0, 0, 0.15)))
    poses = quaternion.multiply(spin, quaternion.exp(wobble * waves(0, FRAMES)))
    top = turn_densely(scenes.add_object("Top", None, mode), poses)
    before = Playback(top)
    fit_quietly(top)
    before.assert_within()
    assert len(key_frames(top, rotation_path(top))) <= (2 if len(mode) == 3 and not wobble else 35)


def test_euler_angles_through_gimbal_lock_hold_on_half_frames():
    upright = quaternion.exp([0, np.pi / 4, 0])
    poses = quaternion.multiply(upright, quaternion.exp(0.15 * waves(3, FRAMES)))
    cube = turn_densely(scenes.add_object(), poses)
    before = Playback(cube)
    api.fit(cube)
    before.assert_within()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_flips_of_the_numbers_are_no_motion(mode):
    poses = swaying(0)
    plain, flipped = (turn_densely(scenes.add_object(name, None, mode), poses) for name in "AB")
    for fcurve in scenes.fcurves(flipped):
        for point in list(fcurve.keyframe_points)[20:41:3]:
            point.co.y = -point.co.y if mode == "QUATERNION" else point.co.y + 2 * np.pi
    before = Playback(plain)
    before.struct = flipped
    assert fit_quietly(flipped).keys <= 14 * 4
    before.assert_within()


@pytest.mark.parametrize("kind", [curves.BEZIER, curves.LINEAR])
def test_a_shaky_camera_with_its_lens(kind):
    random = np.random.default_rng(0)
    camera = scenes.add_object("Camera", bpy.data.cameras.new("Camera"))
    key_densely(camera, "location", waves(0, FRAMES) + random.normal(0, 0.01, (60, 3)), kind=kind)
    angles = (1.4, 0, 0) + 0.3 * waves(1, FRAMES) + random.normal(0, 0.015, (60, 3))
    key_densely(camera, "rotation_euler", angles, kind=kind)
    key_densely(camera.data, "lens", 50 + waves(2, FRAMES, 1), kind=kind)
    before, lens = Playback(camera), scenes.played(camera.data, "lens", FRAMES)
    assert len(fit_quietly(camera).fitted) == 2
    before.assert_within()
    assert np.abs(scenes.played(camera.data, "lens", FRAMES) - lens).max() <= 0.005
    assert len(key_frames(camera.data, "lens")) < 15


def test_keys_between_frames_give_keys_on_whole_frames_but_for_the_ends():
    times = np.arange(1.6, 40, 0.8)
    cube = key_densely(scenes.add_object(), "location", waves(0, times), times)
    before = Playback(cube, scenes.halves(0, 42))
    fit_quietly(cube)
    before.assert_within()
    assert not (np.array(key_frames(cube, "location"))[1:-1] % 1).any()


def test_a_still_track_gets_one_key_and_a_still_channel_stays_still():
    cube = key_densely(scenes.add_object(), "scale", np.full((60, 3), 1.7))
    key_densely(cube, "location", waves(0, FRAMES) * (1, 1, 0) + (0, 0, 0.3))
    fit_quietly(cube)
    assert key_frames(cube, "scale") == [1]
    assert (scenes.played(cube, "scale", (1, 30)) == np.float32(1.7)).all()
    assert (scenes.played(cube, "location", HALVES)[:, 2] == np.float32(0.3)).all()


@every_mode
def test_a_hold_stays_still(mode):
    times = FRAMES - np.clip(FRAMES - 20, 0, 15)
    cube = key_densely(scenes.add_object("Cube", None, mode), "location", waves(0, times))
    before = Playback(turn_densely(cube, swaying(1, times)))
    fit_quietly(cube)
    before.assert_within()
    for path in ("location", rotation_path(cube)):
        assert np.ptp(scenes.played(cube, path, scenes.halves(20, 35)), axis=0).max() < 1e-6


@every_mode
@pytest.mark.parametrize("kind", ["CONSTANT", "LINEAR"])
def test_a_cut_stays_a_cut(mode, kind):
    after = (FRAMES > 30)[:, None]
    cube = scenes.add_object("Cube", None, mode)
    key_densely(cube, "location", waves(0, FRAMES) + 40 * after)
    turn_densely(cube, quaternion.exp(0.1 * waves(1, FRAMES) + 0.4 * after))
    for fcurve in scenes.fcurves(cube):
        fcurve.keyframe_points[29].interpolation = kind
    before = Playback(cube)
    fit_quietly(cube)
    before.assert_within()
    points = source_curve(cube, "location").keyframe_points
    assert [each.co.x for each in points if each.interpolation == "CONSTANT"] == [30] * (
        kind == "CONSTANT"
    )
    assert len(points) < 20


def test_a_cut_in_one_channel_leaves_the_others_moving():
    cube = key_densely(scenes.add_object(), "location", waves(0, FRAMES))
    scenes.fcurve(cube, "location", 1).keyframe_points[10].interpolation = "CONSTANT"
    before = Playback(cube)
    fit_quietly(cube)
    before.assert_within()


@every_mode
@pytest.mark.parametrize("repeat", ["REPEAT", "REPEAT_OFFSET", "MIRROR"])
def test_a_cycle_still_closes(mode, repeat):
    cube = scenes.add_object("Cube", None, mode)
    stride = np.outer(FRAMES, (0.05, 0, 0)) * (repeat == "REPEAT_OFFSET")
    key_densely(cube, "location", 0.3 * waves(0, FRAMES, period=59) + stride)
    turn_densely(cube, quaternion.exp(0.2 * waves(1, FRAMES, period=59)))
    for fcurve in scenes.fcurves(cube):
        cycles = fcurve.modifiers.new("CYCLES")
        cycles.mode_before = cycles.mode_after = repeat
    before = Playback(cube, scenes.halves(50, 130) + 59 * 40)
    assert fit_quietly(cube).keys < 7 * 20
    before.assert_within()


def test_two_keyed_euler_angles_and_a_muted_one():
    cube, muted = (scenes.add_object(name) for name in ("Cube", "Muted"))
    key_densely(cube, "rotation_euler", waves(0, FRAMES, 2))
    key_densely(muted, "rotation_euler", waves(0, FRAMES))
    scenes.fcurve(muted, "rotation_euler", 2).mute = True
    playbacks = Playback(cube), Playback(muted)
    report = api.fit([cube, muted])
    for before in playbacks:
        before.assert_within()
    assert len(key_frames(muted, "rotation_euler", 2)) == 60
    assert "muted" in scenes.notes(report.left_out) and "off" not in scenes.notes(report.warnings)


def test_a_noise_modifier_stays_a_modifier():
    cube = add_flier()
    scenes.fcurve(cube, "location").modifiers.new("NOISE")
    before = Playback(cube)
    fit_quietly(cube)
    before.assert_within()
    assert len(key_frames(cube, "location")) < 15


def test_without_corners_continuity_is_zero():
    ball = scenes.add_object()
    key_densely(
        ball, "location", np.column_stack([FRAMES / 9, 0 * FRAMES, abs(np.sin(FRAMES / 6))])
    )
    before = Playback(ball)
    fit_quietly(ball, corners=False)
    before.assert_within()
    assert not any(
        api.get_key(ball, "location", at).continuity for at in key_frames(ball, "location")
    )


@every_mode
@pytest.mark.parametrize("frame_range", [(20, 45), (-5, 30), (2, 99)])
def test_a_frame_range_leaves_the_other_keys(mode, frame_range):
    cube = add_flier(mode=mode)
    before, (first, last) = Playback(cube), frame_range
    fit_quietly(cube, frame_range=frame_range)
    before.assert_within()
    outside = ~(HALVES % 1 > 0) & ((first >= HALVES) | (last <= HALVES))
    assert all(errors[outside].max() < 1e-4 for errors in before.errors())
    frames = np.array(key_frames(cube, rotation_path(cube)))
    assert set(HALVES[outside]) <= set(frames) and ((frames > first) & (frames < last)).sum() < 12


def test_one_range_after_another_keeps_the_first_result():
    cube = add_flier()
    fit_quietly(cube, frame_range=(1, 30))
    before, early = Playback(cube), [at for at in key_frames(cube, "location") if at <= 30]
    fit_quietly(cube, frame_range=(30, 60))
    before.assert_within()
    assert (
        set(early) <= set(key_frames(cube, "location")) and len(key_frames(cube, "location")) < 20
    )


def test_selected_bones_one_after_another():
    rig = add_dancer()
    paths = [bone.path_from_id("rotation_quaternion") for bone in rig.pose.bones]
    playbacks = [Playback(bone) for bone in rig.pose.bones]
    for chosen in (0, 1):
        for number, bone in enumerate(rig.pose.bones):
            compat.select(bone, number == chosen)
        report = fit_quietly(rig, only_selected_bones=True)
        assert report.fitted[0].tracks == (paths[chosen],) and len(report.left_out) == 2
    assert [len(key_frames(rig, path)) < 15 for path in paths] == [True, True, False]
    for before in playbacks:
        before.assert_within()


def test_a_sparse_track_that_is_left_out_is_named_if_it_changes():
    rig = add_dancer()
    scenes.key(rig.pose.bones[1], "location", scenes.WALK)
    for number, bone in enumerate(rig.pose.bones):
        compat.select(bone, number == 0)
    warnings = scenes.notes(api.fit(rig, only_selected_bones=True).warnings)
    assert '"Bone1" location: it was not fitted, but now plays as a spline' in warnings


def test_motion_capture(test_data):
    bpy.ops.preferences.addon_enable(module="io_anim_bvh")
    bpy.ops.import_anim.bvh(filepath=str(test_data / "mocap" / "02_01.bvh"))
    rig = bpy.context.object
    playbacks = [
        Playback(rig.pose.bones[name], scenes.halves(1, 99)) for name in ("Hips", "LeftFoot")
    ]
    report = fit_quietly(rig, tolerance=0.09, frame_range=(1, 100))
    for before in playbacks:
        before.assert_within(0.09)
    (fitted,) = report.fitted
    assert fitted.key_frames_before - fitted.key_frames_after > 0.9 * 100 * len(fitted.tracks)


def test_a_cyclic_action_plays_as_fitted_also_when_fitted_again():
    cube = key_densely(scenes.add_object(), "location", 0.3 * waves(0, FRAMES, period=59))
    action = scenes.action_of(cube)
    action.use_frame_range = action.use_cyclic = True
    action.frame_start, action.frame_end = 1, 60
    for tolerance in (0.003, 0.02):
        before = Playback(cube)
        fit_quietly(cube, tolerance=tolerance)
        before.assert_within(tolerance)
