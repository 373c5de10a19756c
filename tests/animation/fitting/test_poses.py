"""A fit on frames that all tracks share."""

import numpy as np
import pytest

from support import scenes
from support.dense_motion import waves
from support.dense_scenes import (
    FRAMES,
    Playback,
    add_dancer,
    add_flier,
    key_densely,
    key_frames,
    rotation_path,
    turn_densely,
)
from tcb_splines import api
from tcb_splines.interp.rotations import quaternion

pytestmark = pytest.mark.usefixtures("scene")


def test_all_bones_and_objects_share_the_chosen_frames():
    rig, cube = add_dancer(), add_flier()
    key_densely(cube, "scale", np.ones((60, 3)))
    late = key_densely(scenes.add_object("Late"), "location", waves(5, FRAMES[20:]), FRAMES[20:])
    playbacks = [Playback(each) for each in (*rig.pose.bones, cube)]
    report = api.fit([rig, cube, late], poses=12)
    assert len(report.frames) == 12 and report.frames[::11] == (1, 60) and not report.warnings
    for bone in rig.pose.bones:
        assert key_frames(rig, bone.path_from_id("rotation_quaternion")) == list(report.frames)
    assert key_frames(cube, "location") == key_frames(late, "location") == list(report.frames)
    assert key_frames(cube, "scale") == [1]
    for before in playbacks:
        before.assert_within(0.05, 3)


def test_poses_go_where_the_joints_turn_round():
    rig = scenes.add_rig("Arm")
    angles = np.interp(FRAMES, (1, 9, 37, 44, 60), (0, 0.5, -0.3, 0.4, 0))
    turn_densely(rig.pose.bones[0], quaternion.exp(np.outer(angles, (0.5, 0, 0))))
    assert api.fit(rig, poses=5).frames == (1, 9, 37, 44, 60)


def test_a_cut_gets_two_of_the_poses():
    cube = add_flier()
    for fcurve in scenes.fcurves(cube):
        fcurve.keyframe_points[24].interpolation = "CONSTANT"
    assert {25, 26} <= set(api.fit(cube, poses=8).frames)
    assert np.array_equal(*scenes.played(cube, "location", (25, 25.9)))


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_named_frames_get_the_keys(mode):
    cube, frames = add_flier(mode=mode), [*range(1, 60, 6), 60]
    before = Playback(cube)
    assert not api.fit(cube, frames=np.array(frames[::-1])).warnings
    assert key_frames(cube, "location") == key_frames(cube, rotation_path(cube)) == frames
    before.assert_within(0.05, 3)


def test_markers_name_frames_and_motion_beyond_them_is_reported(scene):
    cube = add_flier()
    for frame in (40, 5, 20, 20, 300):
        scene.timeline_markers.new("Pose", frame=frame)
    report = api.fit(cube, frames="markers")
    assert key_frames(cube, "location") == [5, 20, 40]
    assert "only frames 5 to 40 of 1 to 60" in scenes.notes(report.warnings)


@pytest.mark.parametrize("arguments", [{"poses": 3}, {"frames": [25, 30]}])
def test_poses_in_a_frame_range(arguments):
    cube = add_flier()
    report = api.fit(cube, frame_range=(20, 40), **arguments)
    assert report.frames[0] == 20 and report.frames[-1] == 40
    assert key_frames(cube, "location") == [*range(1, 20), *report.frames, *range(41, 61)]


def test_more_than_half_a_turn_between_poses_goes_the_same_way():
    top = scenes.add_object("Top", None, "QUATERNION")
    before = Playback(turn_densely(top, quaternion.exp(np.outer(FRAMES, (0, 0.03, 0.06)))))
    api.fit(top, frames=[1, 30, 60])
    before.assert_within()
