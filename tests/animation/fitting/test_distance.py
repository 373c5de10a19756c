"""A fit to a distance, judged by where Blender then puts the joints."""

import math

import bpy
import numpy as np
import pytest

from support import scenes
from support.dense_motion import waves
from support.dense_scenes import (
    FRAMES,
    add_dancer,
    add_flier,
    joints,
    key_densely,
    key_frames,
    swaying,
    turn_densely,
)
from support.walker import WALK, add_walker, import_capture
from tcb_splines import api
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.curves import CONSTANT

pytestmark = pytest.mark.usefixtures("scene")


def moves_from(before, rig, frames=WALK):
    return np.linalg.norm(joints(rig, frames) - before, axis=-1)


def resting(places):
    """Under 4 mm to the frame before or after."""
    is_slow = np.linalg.norm(np.diff(places, axis=0), axis=-1) < 0.004
    return np.concatenate([is_slow, is_slow[-1:]]) | np.concatenate([is_slow[:1], is_slow])


def feet_of(rig):
    return [rig.pose.bones.find(name) for name in ("FootL", "FootR")]


def assert_holds(rig, before, frames=WALK, distance=0.01, owners=None):
    """In plain Live, with Live off, in Exact and baked."""
    limits, owners = np.where(resting(before), 0.3, 1.0) * distance + 1e-6, owners or rig
    for step in (lambda _: None, lambda o: api.live(o, False), api.live, api.bake):
        step(owners)
        moves = moves_from(before, rig, frames)
        assert (moves <= limits).all() and moves.max() > 0.1 * distance


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
def test_no_joint_moves_further_and_feet_stay_planted(mode):
    rig = add_walker(mode=mode)
    before = joints(rig, WALK)
    assert resting(before)[:, feet_of(rig)].mean() > 0.5
    report = api.fit(rig, distance=0.01)
    binding = require_binding(rig)
    assert binding.is_live and not binding.is_exact and not report.warnings
    assert report.key_frames[1] < report.key_frames[0] / 3
    assert report.worst_joint.distance == pytest.approx(moves_from(before, rig).max(), abs=3e-4)
    assert abs(report.slide_after.distance - report.slide_before.distance) <= 0.006
    assert "worst slide" in report.summary and report.to_dict()["slide_after"]["bone"]
    assert_holds(rig, before)


@pytest.mark.parametrize("name", ["02_01.bvh", "05_06.bvh"])
def test_real_captures(test_data, name):
    rig, frames = import_capture(test_data / "mocap" / name)
    before = joints(rig, frames)
    report = api.fit(rig, distance=0.01)
    assert report.key_frames[1] < 0.3 * report.key_frames[0]
    tracks = [path for path in report.fitted[0].tracks if len(key_frames(rig, path)) > 2]
    keys = [api.get_key(rig, path, frame, 0) for path in tracks for frame in key_frames(rig, path)]
    assert np.mean([max(map(abs, (k.tension, k.continuity, k.bias))) > 0.99 for k in keys]) < 0.1
    assert_holds(rig, before, frames)


def test_without_plant_there_are_fewer_keys():
    counts = [api.fit(add_walker(), distance=0.01, plant=plant).keys for plant in (False, True)]
    assert counts[0] < counts[1]


def test_on_the_spot_a_foot_on_the_ground_is_held_too():
    rig = add_walker(on_the_spot=True)
    on_the_ground = resting(joints(add_walker(), WALK))[:, feet_of(rig)]
    before = joints(rig, WALK)
    api.fit(rig, distance=0.01)
    assert moves_from(before, rig)[:, feet_of(rig)][on_the_ground].max() <= 0.003


@pytest.mark.parametrize("arguments", [{}, {"distance": 0.01}])
def test_the_same_fit_at_any_object_scale(arguments):
    counts, worst = [], []
    for unit in (1, 0.01, 100):
        rig = add_walker(unit)
        before = joints(rig, WALK)
        total = api.fit(rig, **arguments).key_frames[1]
        counts.append([total, len(key_frames(rig, 'pose.bones["Hips"].location'))])
        worst.append(moves_from(before, rig).max())
    np.testing.assert_allclose(counts[1:], counts[:1] * 2, rtol=0.1, atol=1)
    assert max(worst) <= (0.01 if arguments else 1.2 * worst[0])


@pytest.mark.parametrize("scale", [(3, 3, 3), (-1, 1, 1), (1, 4, 0.5)])
def test_it_holds_through_a_parent_that_is_fitted_too(scale):
    rig, carrier = add_dancer(), add_flier("Carrier")
    rig.parent, carrier.scale = carrier, scale
    before = joints(rig)
    assert not api.fit([rig, carrier], distance=0.01).warnings
    assert_holds(rig, before, FRAMES, owners=[rig, carrier])


def constrain(rig, how):
    bones = rig.pose.bones
    if how == "IK":
        constraint = bones["HandL"].constraints.new("IK")
        constraint.target, constraint.subtarget, constraint.chain_count = rig, "ShinL", 2
    elif how == "DAMPED_TRACK":
        constraint = bones["Spine"].constraints.new(how)
        constraint.target = key_densely(
            scenes.add_object("Aim"), "location", 0.2 * waves(3, WALK) + (0, 0, 3), WALK
        )
        key_densely(constraint, "influence", 0.5 + 0.3 * waves(4, WALK, 1), WALK)
        return [rig, constraint.target]
    elif how == "driver":
        rig["lean"] = 0.0
        key_densely(rig, '["lean"]', 0.02 * waves(5, WALK, 1), WALK)
        driver = bones["Hips"].driver_add("scale", 1).driver
        target = driver.variables.new().targets[0]
        target.id, target.data_path, driver.expression = rig, '["lean"]', "1 + 10 * var"
    elif how == "hinge":
        rig.data.bones["ArmL"].use_inherit_rotation = False
    else:
        key_densely(bones["Spine"], "scale", 1 + 0.1 * waves(6, WALK), WALK)
    return rig


@pytest.mark.parametrize("how", ["IK", "DAMPED_TRACK", "driver", "hinge", "scale"])
def test_it_holds_through_constraints_and_drivers(how):
    rig = add_walker()
    owners = constrain(rig, how)
    before = joints(rig, WALK)
    report = api.fit(owners, distance=0.01)
    assert report.key_frames[1] < report.key_frames[0] / 2 and not report.warnings
    assert_holds(rig, before, owners=owners)


def test_a_larger_rig_that_copies_the_capture_keeps_the_distance():
    capture, giant = add_dancer(), add_dancer()
    giant.animation_data_clear()
    giant.scale, giant.location = (4, 4, 4), (30, 0, 0)
    for bone in giant.pose.bones:
        constraint = bone.constraints.new("COPY_ROTATION")
        constraint.target, constraint.subtarget = capture, bone.name
    before = joints(giant)
    assert api.fit(capture, distance=0.05).worst_joint.owner == giant.name
    assert moves_from(before, giant, FRAMES).max() <= 0.05


def test_the_corners_of_a_prop_keep_the_distance():
    bpy.ops.mesh.primitive_cube_add(size=10)
    door = turn_densely(bpy.context.object, swaying(0))

    def corners():
        for frame in FRAMES:
            scenes.go_to(frame)
            yield [door.matrix_world @ vertex.co for vertex in door.data.vertices]

    before = np.array([*corners()])
    api.fit(door, distance=0.01)
    assert 0.002 < np.linalg.norm(np.array([*corners()]) - before, axis=-1).max() <= 0.01


def test_where_it_cannot_hold_a_warning_names_the_joint_and_the_frame():
    rig = add_dancer(1)
    bone = rig.pose.bones[0]
    key_densely(bone, "location", waves(1, FRAMES))
    # It then plays its curves between frames, where no key can be.
    for index in range(3):
        scenes.fcurve(rig, bone.path_from_id("location"), index).modifiers.new(
            "STEPPED"
        ).frame_step = 0.7
        scenes.fcurve(rig, bone.path_from_id("location"), index).modifiers[0].frame_offset = 0.3
    before = joints(rig)
    report = api.fit(rig, distance=1e-5, plant=False)
    moves = moves_from(before, rig, FRAMES).max(axis=(1, 2))
    (note,) = (note for note in report.warnings if "is allowed" in note.text)
    assert note.track == 'bone "Bone0"' and f"frame {FRAMES[moves.argmax()]}," in note.text


def test_bones_that_are_not_selected_play_as_they_did():
    rig = add_dancer(2)
    scenes.key(rig.pose.bones[0], "location", {1: (0, 0, 0), 9: (2, 3, 1), 60: (5, 0, 2)})
    for number, bone in enumerate(rig.pose.bones):
        compat.select(bone, number == 1)
    before = joints(rig)
    assert not api.fit(rig, distance=0.01, only_selected_bones=True).warnings
    assert moves_from(before, rig, FRAMES)[:, 0].max() < 1e-6
    assert_holds(rig, before, FRAMES)


@pytest.mark.parametrize("arguments", [{}, {"distance": 0.01}])
def test_the_fitted_handles_play_it_pushed_down_and_with_live_off(arguments):
    rig = add_walker()
    api.fit(rig, **arguments)
    fitted, channels = joints(rig, WALK), compat.assigned_slot(rig)
    api.live(rig, False)
    assert moves_from(fitted, rig).max() < 0.002
    compat.hold(
        rig.animation_data.nla_tracks.new().strips.new("Walk", 1, channels.action), channels
    )
    rig.animation_data.action = None
    assert moves_from(fitted, rig).max() < 0.002


def test_the_rounding_in_a_still_track_leaves_one_key_and_no_warning():
    rig = add_dancer()
    key_densely(
        rig.pose.bones[1], "location", [(0, 1e-8, 0), (3e-8, 0, 0)], FRAMES[[0, -1]], CONSTANT
    )
    assert not api.fit(rig, distance=0.01).warnings
    assert len(key_frames(rig, 'pose.bones["Bone1"].location')) == 1


def test_made_up_tails_do_not_count():
    rig = add_walker()
    before = joints(rig, WALK)[:, :, 0]
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in rig.data.edit_bones:
        bone.use_connect = False
    for bone in rig.data.edit_bones:
        bone.length *= 100
    bpy.ops.object.mode_set(mode="OBJECT")
    report = api.fit(rig)
    heads = np.linalg.norm(joints(rig, WALK)[:, :, 0] - before, axis=-1)
    assert report.worst_joint.distance == pytest.approx(heads.max(), abs=1e-4)


def test_a_cloth_that_the_rig_hangs_on_is_not_played():
    rig = add_dancer()
    bpy.ops.mesh.primitive_grid_add(location=(0, 0, 9))
    cloth = bpy.context.object
    cache = cloth.modifiers.new("Cloth", "CLOTH").point_cache
    rig.parent, rig.parent_type = cloth, "VERTEX"
    scenes.go_to(1)
    before = cache.info, len(bpy.data.objects)
    report = api.fit(rig, distance=0.01)
    assert (cache.info, len(bpy.data.objects)) == before and 0 < report.worst_joint.distance <= 0.01
    assert 'apart from the simulation of "Grid"' in scenes.notes(report.warnings)


def test_edit_mode_is_refused():
    rig = add_dancer()
    bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(api.TCBError, match="leave Edit Mode"):
        api.fit(rig, distance=0.01)


@pytest.mark.parametrize("arguments", [{}, {"distance": 0.01}])
class TestAClipKeepsItsShape:
    def test_an_idle_keeps_its_length(self, arguments):
        rig, frames = scenes.add_rig("Bone"), np.arange(1, 98)
        rig.pose.bones[0].rotation_mode, rig.scale = "XYZ", (0.001,) * 3
        sway = np.outer(np.sin(frames / 9), (math.radians(0.4), 0, 0))
        key_densely(rig.pose.bones[0], "rotation_euler", sway, frames)
        api.fit(rig, **arguments)
        assert tuple(scenes.action_of(rig).frame_range) == (1, 97)

    @pytest.mark.parametrize("cyclic", [False, True])
    def test_a_loop_between_frames_keeps_its_length(self, arguments, cyclic):
        times = np.linspace(0.8, 15.2, 19)
        circle = np.column_stack(
            [np.cos(turn := np.linspace(0, math.tau, 19)), np.sin(turn), 0 * turn]
        )
        cube = key_densely(scenes.add_object("Cube"), "location", 0.1 * circle, times)
        for fcurve in scenes.fcurves(cube) if cyclic else ():
            fcurve.modifiers.new("CYCLES")
        frames = np.arange(1, 16)
        before = scenes.played(cube, "location", frames)
        assert not api.fit(cube, **arguments).warnings
        assert tuple(scenes.action_of(cube).frame_range) == pytest.approx((0.8, 15.2))
        assert (
            np.linalg.norm(scenes.played(cube, "location", frames) - before, axis=1).max() <= 0.01
        )
        assert len(key_frames(cube, "location")) < 10

    def test_a_walk_that_ends_as_it_began_keeps_a_smooth_seam(self, arguments):
        rig = add_walker()

        def jumps():
            first, second, last_but_one, last = joints(rig, WALK[[0, 1, -2, -1]])
            return np.linalg.norm((second - first) - (last - last_but_one), axis=-1)

        before = jumps()
        api.fit(rig, **arguments)
        assert (jumps() <= before + 1e-5).all()

    def test_a_heading_that_wraps_is_unwound(self, arguments):
        heading = (0.1 * FRAMES + math.pi) % math.tau - math.pi
        cube = key_densely(
            scenes.add_object("Cube"), "rotation_euler", np.outer(heading, (0, 0, 1))
        )
        assert not api.fit(cube, **arguments).warnings
        halves = scenes.halves(1, 60)
        np.testing.assert_allclose(
            scenes.played(cube, "rotation_euler", halves)[:, 2], 0.1 * halves, atol=0.02
        )


def test_a_dance_gets_poses_enough_for_plain_live_near_gimbal_lock(test_data):
    rig, frames = import_capture(test_data / "mocap" / "05_06.bvh")
    before = joints(rig, frames)
    bpy.ops.tcb.fit(method="POSES", exact=False)
    assert moves_from(before, rig, frames).max() < 0.1


def test_poses_are_counted_by_their_error():
    counts = []
    for unit in (1, 0.01):
        rig = add_walker(unit)
        before = joints(rig, WALK)
        counts.append(len(api.fit(rig, poses="auto").frames))
        assert moves_from(before, rig).max() < 0.06
    assert counts[0] == counts[1] < 30
