"""The Fit Keys operator, as a script calls it."""

import bpy
import pytest

from support import scenes
from support.dense_scenes import Playback, add_flier, key_frames

pytestmark = pytest.mark.usefixtures("scene")


def test_the_tolerances_and_the_range_reach_the_fit():
    cube = add_flier()
    before = Playback(cube)
    limits = {"use_frame_range": True, "frame_start": 1, "frame_end": 40}
    assert bpy.ops.tcb.fit(tolerance=0.002, angle_tolerance=0.004, **limits) == {"FINISHED"}
    before.assert_within(0.002, 0.23)
    frames = key_frames(cube, "location")
    assert frames[-21:] == list(range(40, 61)) and len(frames) < 40


@pytest.mark.parametrize(("method", "count"), [("POSES", 9), ("MARKERS", 3)])
def test_shared_poses(scene, method, count):
    cube = add_flier()
    for frame in (1, 33, 60):
        scene.timeline_markers.new("Pose", frame=frame)
    bpy.ops.tcb.fit(method=method, poses=9)
    assert len(key_frames(cube, "rotation_euler")) == count


def test_refusals_say_why():
    scenes.add_object("Bare")
    with pytest.raises(RuntimeError, match="Bare: it has no animation"):
        bpy.ops.tcb.fit()
    add_flier()
    with pytest.raises(RuntimeError, match="more than there are frames"):
        bpy.ops.tcb.fit(method="POSES", poses=61)
