"""The Fit Keys operator, as a script calls it."""

import bpy
import numpy as np
import pytest

from support import scenes
from support.dense_scenes import Playback, add_flier, joints, key_frames
from support.editors import editor
from support.sidebar import Sidebar
from support.walker import WALK, add_walker
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.fitting.figures import distance_for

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


def test_a_script_gets_the_defaults_of_the_api():
    rig = add_walker()
    bpy.ops.tcb.fit()
    assert require_binding(rig).is_exact and scenes.action_of(rig).name == "RigDense.fit"


@pytest.mark.parametrize(("size", "distance"), [(1, 0.01), (100, 1.0)])
def test_the_starting_distance_suits_the_rig_and_leaves_plain_live(size, distance):
    rig = add_walker()
    rig.scale = (size,) * 3
    before = joints(rig, WALK)
    assert distance_for([rig]) == pytest.approx(distance)
    bpy.ops.tcb.fit(distance=distance, take_name=True)
    binding = require_binding(rig)
    assert binding.is_live and not binding.is_exact and scenes.action_of(rig).name == "RigDense"
    assert distance / 2 < np.linalg.norm(joints(rig, WALK) - before, axis=-1).max() <= distance


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_plain_live_keeps_the_tolerances(mode):
    cube = add_flier(mode=mode)
    before = Playback(cube)
    bpy.ops.tcb.fit(exact=False)
    assert not require_binding(cube).is_exact
    before.assert_within()


def test_the_panel_has_the_button_only_on_dense_keys():
    def has_button():
        bpy.context.view_layer.update()
        with editor("VIEW_3D"):
            return "tcb.fit" in Sidebar().enabled

    scenes.add_walker()
    assert not has_button()
    add_flier("Flier")
    assert has_button()
    bpy.ops.tcb.fit()
    assert not has_button()


def test_refusals_say_why():
    scenes.add_object("Bare")
    with pytest.raises(RuntimeError, match="Bare: it has no animation"):
        bpy.ops.tcb.fit()
    add_flier()
    with pytest.raises(RuntimeError, match="more than there are frames"):
        bpy.ops.tcb.fit(method="POSES", poses=61)
