"""The report names the keys that move an object and were not baked, and nothing needless."""

import bpy
import numpy as np
import pytest

from support import human
from support.editors import editor
from support.scenes import WALK, action_of, add_object, add_walker, key, notes
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")


def test_stashed_clips_are_named():
    obj = add_object()
    for name in ("Idle", "Walk", "Run", "Jump"):
        if obj.animation_data:
            track = obj.animation_data.nla_tracks.new()
            track.strips.new("Stash", 1, action_of(obj))
            track.mute, obj.animation_data.action = True, None
        action_of(key(obj, "location", WALK)).name = name
    for _ in range(2):
        (note,) = api.bake(obj).left_out
        assert 'not baked: "Idle", "Walk", "Run"; Bake All Clips' in note.text


def test_a_target_is_named_until_it_is_baked():
    camera, target = add_walker("Camera"), add_walker("Target")
    camera.constraints.new("TRACK_TO").target = target
    assert notes(api.bake(camera).left_out).startswith("Target: its keys move Camera")
    assert not api.bake([camera, target]).left_out
    assert not api.bake(camera).left_out
    (warning,) = api.bake([camera, target], speed="even_path").warnings
    assert "not those of its target Target" in warning.text
    assert not api.bake(camera, **dict([warning.cure])).warnings


def test_keys_are_found_through_parents_paths_and_drivers():
    obj, holder, rail = add_walker(), add_object("Holder"), bpy.data.curves.new("Rail", "CURVE")
    obj.parent, holder.parent = holder, add_walker("Crane")
    holder.constraints.new("FOLLOW_PATH").target = add_object("Track", rail)
    key(rail, "eval_time", {1: 0, 30: 100})
    holder.driver_add("scale", 0).driver.variables.new().targets[0].id = add_walker("Dial")
    off = obj.constraints.new("COPY_LOCATION")
    off.target, off.enabled = add_walker("Unused"), False
    assert {note.owner for note in api.bake(obj).left_out} == {"Crane", "Rail", "Dial"}


def test_a_driver_is_named_where_it_overrules_keys():
    obj = add_walker()
    obj.driver_add("location", 1)
    obj.driver_add("empty_display_size")
    assert notes(api.bake(obj).left_out) == "Cube, location: its driver overrules its keys"


def test_a_rigify_walk_bakes_without_a_needless_line(tmp_path_factory):
    bpy.ops.wm.open_mainfile(filepath=human.once(tmp_path_factory), use_scripts=False)
    rig = bpy.context.object
    bones = rig.pose.bones
    assert len(rig.animation_data.drivers) > 50
    bpy.ops.object.mode_set(mode="POSE")
    sets = bpy.context.scene.keying_sets_all
    sets.active = sets["Whole Character"]
    # Contact, down, passing and up, for each foot in turn.
    stride = np.array([-0.3, -0.15, 0, 0.15, 0.3, 0.22, 0, -0.22])
    lift = np.array([0, 0, 0, 0, 0, 0.1, 0.16, 0.1])
    for pose in range(9):
        bpy.context.scene.frame_set(1 + 3 * pose)
        for side, phase in (("L", pose % 8), ("R", (pose + 4) % 8)):
            bones[f"foot_ik.{side}"].location = 0, stride[phase], lift[phase]
            bones[f"upper_arm_fk.{side}"].rotation_quaternion = 1, stride[phase] / 2, 0, 0
        bones["torso"].location.z = (-0.04, -0.07, -0.02, 0)[pose % 4]
        with editor("VIEW_3D"):
            bpy.ops.anim.keyframe_insert()
    action_of(rig).use_frame_range = action_of(rig).use_cyclic = True
    report = api.bake(rig)
    assert len(report.baked[0].tracks) > 100
    assert str(report) == report.summary and not report.left_out
