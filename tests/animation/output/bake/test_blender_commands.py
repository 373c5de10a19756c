"""Blender's own commands after a bake cost no key, no setting and no option."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import commands, editors
from support.commands import BALL, FRAMES, add_ball, flight, named, push, run, select
from support.scenes import (
    action_of,
    add_object,
    add_rig,
    degrees_between,
    fcurve,
    fcurves,
    key,
    notes,
    played,
    played_rotations,
    reopen,
)
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")


def flown(name="Ball", path="location"):
    return played(named(name), path, FRAMES)


def two_balls(*baked):
    first, second = add_ball("A"), add_ball("B", tension=-0.5)
    api.set_options(first, style="uniform")
    for name in baked:
        api.bake(named(name))
    select(first, second)
    push()


def assert_two_balls(quiet=True):
    assert (api.get_options(named("A")).style, api.get_options(named("B")).style) == (
        "uniform",
        "kb",
    )
    report = api.bake([named("A"), named("B")])
    assert not (quiet and report.warnings)
    assert flown("A") == flight(0.7, style="uniform") and flown("B") == flight(-0.5)
    assert [len(binding_of(named(each)).source.fcurves[0].keyframe_points) for each in "AB"] == [
        3,
        3,
    ]


if compat.HAS_SLOTS:

    @pytest.mark.parametrize("baked", ["AB", "A", "B", ""])
    @pytest.mark.parametrize("separate", [False, True])
    @pytest.mark.parametrize("then", ["bake", "undo", "redo", "reopen", "edit_keys", "discard"])
    def test_merging_and_separating_slots(baked, separate, then, tmp_path):
        two_balls(*baked)
        run(bpy.ops.anim.merge_animation)
        if separate:
            run(bpy.ops.anim.separate_slots)
        if then in ("undo", "redo"):
            bpy.ops.ed.undo()
        if then == "redo":
            bpy.ops.ed.redo()
        if then in ("edit_keys", "discard"):
            assert not getattr(api, then)([named("A"), named("B")]).notes
        for _ in range(2 * (then == "reopen")):
            reopen(tmp_path / "merged.blend")
        assert_two_balls()

    @pytest.mark.parametrize("baked", [True, False])
    def test_separating_a_bake_that_was_merged_into_its_own_source(baked, tmp_path):
        two_balls()
        run(bpy.ops.anim.merge_animation)
        api.bake(named("A"))
        run(bpy.ops.anim.merge_animation)
        if not baked:
            api.edit_keys(named("A"))
        select(named("B"), named("A"))
        run(bpy.ops.anim.separate_slots)
        reopen(tmp_path / "apart.blend")
        assert_two_balls(quiet=False)

    def test_separating_a_bake_and_then_its_source_is_no_edit_by_hand():
        two_balls()
        run(bpy.ops.anim.merge_animation)
        api.bake(named("A"))
        for name in "AB":
            select(named(name))
            run(bpy.ops.anim.separate_slots)
        assert_two_balls()

    def test_a_merge_without_the_add_on(tmp_path):
        two_balls("A", "B")
        tcb_splines.unregister()
        run(bpy.ops.anim.merge_animation)
        for _ in range(2):
            reopen(tmp_path / "merged.blend")
        tcb_splines.register()
        assert_two_balls(quiet=False)

    def test_merged_bakes_stay_merged_and_follow_their_settings():
        two_balls("A", "B")
        run(bpy.ops.anim.merge_animation)
        api.set_key(named("A"), "location", 10, tension=1)
        assert flown("A") == flight(1, style="uniform")
        api.bake([named("A"), named("B")])
        assert action_of(named("A")) == action_of(named("B"))

    def test_sources_that_are_merged_take_their_bakes_along(tmp_path):
        two_balls("A", "B")
        api.edit_keys([named("A"), named("B")])
        run(bpy.ops.anim.merge_animation)
        reopen(tmp_path / "merged.blend")
        assert_two_balls()
        assert not api.discard([named("A"), named("B")]).notes
        assert not named("A").animation_data.nla_tracks


@pytest.mark.parametrize("steps", [["undo"], ["undo", "redo"], ["undo", "redo", "undo"]])
def test_undoing_a_rename(steps):
    rig = add_rig("Arm")
    key(rig.pose.bones["Arm"], "location", BALL)
    api.set_key(rig, 'pose.bones["Arm"].location', 10, tension=0.7)
    api.bake(rig)
    push()
    commands.as_one_step(lambda: setattr(rig.data.bones["Arm"], "name", "Leg"))
    for step in steps:
        getattr(bpy.ops.ed, step)()
    report = api.bake(named("Rig"))
    assert not report.warnings and not report.left_out
    assert flown("Rig", named("Rig").pose.bones[0].path_from_id("location")) == flight()


def test_a_rename_without_the_add_on_reaches_the_source():
    rig = add_rig("Arm")
    key(rig.pose.bones["Arm"], "location", BALL)
    api.bake(rig)
    tcb_splines.unregister()
    rig.data.bones["Arm"].name = "Leg"
    assert {each.data_path for each in binding_of(rig).source.fcurves} == {
        'pose.bones["Leg"].location'
    }


if commands.CAN_CONVERT:
    TURNS = {1: (0, 0, 0), 10: (1, 0.5, 0.2), 25: (0.5, 1, 1)}

    @pytest.mark.parametrize("baked", [False, True])
    @pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE"])
    @pytest.mark.parametrize("then", ["nothing", "redo", "reopen", "off"])
    def test_converting_the_rotation_mode(baked, mode, then, tmp_path):
        obj = key(add_object("Ball"), "rotation_euler", TURNS)
        api.set_key(obj, "rotation_euler", 10, tension=0.7)
        api.set_key(obj, "rotation_euler", 10, bias=0.5)
        api.bake(obj)
        wanted = played_rotations(obj, FRAMES)
        api.set_key(obj, "rotation_euler", 10, bias=0)
        if not baked:
            api.edit_keys(obj)
        push()
        if then == "off":
            tcb_splines.unregister()
        run(bpy.ops.anim.rotation_mode_convert, mode=mode, bake=False)
        if then == "redo":
            bpy.ops.ed.undo(), bpy.ops.ed.redo()
        if then in ("reopen", "off"):
            reopen(tmp_path / "converted.blend")
            tcb_splines.register()
        bpy.context.scene.frame_set(10)
        bpy.ops.tcb.deselect_keys.poll() and bpy.ops.tcb.deselect_keys()
        bpy.context.scene.tcb.key.bias = 0.5
        obj, path = named("Ball"), f"rotation_{mode.lower()}"
        assert api.get_key(obj, path, 10) == api.KeySettings(tension=0.7, bias=0.5)
        if not baked:
            assert not api.bake(obj).warnings
        assert degrees_between(played_rotations(obj, FRAMES), wanted).max() < 0.05
        assert len(bpy.data.actions) == 2

    def test_settings_follow_a_bone_that_is_renamed_and_then_converted():
        rig = add_rig("Arm")
        rig.pose.bones[0].rotation_mode = "XYZ"
        key(rig.pose.bones[0], "rotation_euler", TURNS)
        api.set_key(rig, 'pose.bones["Arm"].rotation_euler', 10, tension=0.7)
        api.bake(rig)
        commands.as_one_step(lambda: setattr(rig.data.bones["Arm"], "name", "Leg"))
        bpy.ops.object.mode_set(mode="POSE")
        compat.select(rig.pose.bones[0], True)
        run(bpy.ops.anim.rotation_mode_convert, mode="QUATERNION", bake=False)
        assert api.get_key(rig, 'pose.bones["Leg"].rotation_quaternion', 10).tension == 0.7

    def test_an_edit_by_hand_outlasts_a_conversion():
        obj = key(add_object(), "rotation_euler", TURNS)
        api.bake(obj)
        key(obj, "rotation_euler", {5: (2, 0, 0)})
        run(bpy.ops.anim.rotation_mode_convert, mode="QUATERNION", bake=False)
        assert "edited by hand" in notes(api.bake(obj).warnings)


@pytest.mark.parametrize("copied", [False, True])
def test_an_action_that_is_keyed_afresh_is_a_clip_of_its_own(copied, tmp_path):
    ball = add_ball()
    action_of(ball).name = "Walk"
    api.bake(ball)
    jump = commands.new_action(ball) if copied else action_of(ball)
    jump.name = "Jump"
    bpy.context.view_layer.update()
    if compat.HAS_SLOTS:
        editors.delete(ball, FRAMES)
    else:
        # Deleting the last key would take the action away too.
        jump.fcurves.clear()
    key(ball, "location", {frame: -np.array(place) for frame, place in BALL.items()})
    api.set_key(ball, "location", 10, tension=-1)
    assert api.bake(ball).baked[0].source == "Jump"
    reopen(tmp_path / "clips.blend")
    assert -flown() == flight(-1)
    assert set(bpy.data.actions.keys()) - {"Walk.baked"} == {"Walk", "Jump", "Jump.baked"}
    compat.hold(named("Ball").animation_data, compat.slots_in(bpy.data.actions["Walk"])[0])
    assert api.get_key(named("Ball"), "location", 10).tension == 0.7


def test_a_new_action_that_is_only_tuned_leaves_the_first_clip_alone():
    ball = add_ball()
    api.bake(ball)
    first = compat.assigned_slot(ball)
    commands.new_action(ball).name = "Jump"
    api.set_key(ball, "location", 10, tension=-1)
    assert flown() == flight(-1)
    assert binding_of(ball).source.action.name == "Jump"
    compat.hold(ball.animation_data, first)
    assert not api.bake(ball).warnings
    assert flown() == flight()


@pytest.mark.parametrize("first", ["bake", "drive_handles", "set_key"])
def test_a_lens_that_is_keyed_after_the_bake_is_an_ordinary_source(first):
    camera = key(add_object("Camera", bpy.data.cameras.new("Lens")), "location", BALL)
    api.set_options(camera, style="uniform")
    api.bake(camera)
    lens = key(camera.data, "lens", {1: 20, 5: 50, 25: 30})
    style = "uniform" if compat.HAS_SLOTS else "kb"
    assert api.get_options(lens).style == style
    if first == "drive_handles":
        assert lens in api.drive_handles(camera).owners
    api.set_key(lens, "lens", 5, tension=0.5 * (first == "set_key"))
    assert not api.bake(camera).warnings
    assert not [name for name in bpy.data.actions.keys() if name.count(".baked") > 1]  # noqa: SIM118
    tension = [0, 0.5 * (first == "set_key"), 0]
    wanted = VectorSpline([1, 5, 25], [20, 50, 30], tension, style=style)(FRAMES)
    assert played(lens, "lens", FRAMES) == pytest.approx(wanted, abs=1e-4)
    api.discard(camera)
    assert len(bpy.data.actions) == (1 if compat.HAS_SLOTS else 2)
    assert len(fcurve(lens, "lens").keyframe_points) == 3


def duplicate(ball):
    run(bpy.ops.object.duplicate)


def make_single_user(ball):
    run(bpy.ops.object.duplicate, linked=True)
    run(bpy.ops.object.make_single_user, animation=True)


def copy_scene(ball):
    run(bpy.ops.scene.new, type="FULL_COPY")
    for scene in bpy.data.scenes:
        for obj in set(bpy.data.objects) - set(scene.objects):
            scene.collection.objects.link(obj)


@pytest.mark.parametrize("copy", [duplicate, make_single_user, copy_scene])
@pytest.mark.parametrize(("tuned", "other"), [("Ball", "Ball.001"), ("Ball.001", "Ball")])
@pytest.mark.parametrize("enabled", [True, False])
def test_a_duplicate_is_tuned_apart(copy, tuned, other, enabled):
    ball = add_ball()
    api.bake(ball)
    if not enabled:
        tcb_splines.unregister()
    copy(ball)
    api.set_key(named(tuned), "location", 10, tension=-1)
    assert not api.bake([named(tuned), named(other)]).warnings
    assert flown(tuned) == flight(-1) and flown(other) == flight()
    assert len(bpy.data.actions) == 4


def test_renaming_a_duplicates_bone_leaves_the_original_alone():
    rig = add_rig("Arm")
    key(rig.pose.bones["Arm"], "location", BALL)
    api.bake(rig)
    run(bpy.ops.object.duplicate)
    named("Rig.001").data.bones["Arm"].name = "Leg"
    assert not api.bake([rig, named("Rig.001")]).left_out
    assert flown("Rig", 'pose.bones["Arm"].location') == flight(0)
    assert flown("Rig.001", 'pose.bones["Leg"].location') == flight(0)


@pytest.mark.parametrize("same_clip", [True, False])
@pytest.mark.parametrize("redone", [True, False])
def test_nor_does_it_reach_a_bake_that_the_original_is_not_playing(same_clip, redone):
    rig = add_rig("Arm")
    key(rig.pose.bones["Arm"], "location", BALL)
    api.bake(rig)
    api.edit_keys(rig)
    if not same_clip:
        compat.new_action(rig, "Other")
        key(rig.pose.bones["Arm"], "scale", {1: (2, 2, 2)})
    push()
    run(bpy.ops.object.duplicate)
    if redone:
        bpy.ops.ed.undo(), bpy.ops.ed.redo()
    named("Rig.001").data.bones["Arm"].name = "Leg"
    for name in ("RigAction", "RigAction.baked"):
        assert '"Arm"' in compat.slots_in(bpy.data.actions[name])[0].fcurves[0].data_path


@pytest.mark.parametrize("owner_stays", [True, False])
def test_a_bake_is_protected_as_its_source_is(owner_stays, tmp_path):
    ball = add_object("Ball")
    for name in ("Walk", "Run"):
        compat.new_action(ball, name).action.use_fake_user = True
        api.bake(key(ball, "location", BALL))
    if not owner_stays:
        bpy.data.objects.remove(ball)
    reopen(tmp_path / "clips.blend")
    assert set(bpy.data.actions.keys()) == {"Walk", "Walk.baked", "Run", "Run.baked"}
    if owner_stays:
        api.discard(named("Ball"))
        assert "Run.baked" not in bpy.data.actions


@pytest.mark.parametrize("enabled", [True, False])
def test_an_edit_by_hand_is_protected_from_the_moment_it_is_made(enabled, tmp_path):
    ball = add_ball()
    api.bake(ball)
    if not enabled:
        tcb_splines.unregister()
    key(ball, "location", {40: (9, 9, 9)})
    compat.new_action(ball, "Other")
    for _ in range(2):
        reopen(tmp_path / "edited.blend")
    edited = compat.slots_in(bpy.data.actions["BallAction.baked"])[0]
    assert tuple(edited.fcurves[0].keyframe_points[-1].co) == (40, 9)


def test_transforms_to_deltas(tmp_path):
    ball = add_ball()
    api.bake(ball)
    run(bpy.ops.object.anim_transforms_to_deltas)
    assert not api.bake(ball).warnings
    assert {each.data_path for each in fcurves(ball)} == {"delta_location"}
    assert flown(path="delta_location") == flight()


def test_a_bake_that_a_strips_scale_was_applied_to_is_refused():
    ball = add_ball()
    api.bake(ball)
    strip = tweak(ball, 1, scale=2)
    ball.animation_data.use_tweak_mode = False
    with editors.editor("NLA_EDITOR"):
        bpy.ops.nla.select_all(action="SELECT")
        run(bpy.ops.nla.apply_scale)
    assert strip.scale == 1
    ball.animation_data.use_tweak_mode = True
    for call in (api.bake, api.edit_keys):
        with pytest.raises(ValueError, match=r"Ball: .* retimed.*Keep as Keys"):
            call(ball)
    assert played(ball, "location", 2 * np.array(FRAMES) - 1) == flight()
    assert len(binding_of(ball).source.fcurves[0].keyframe_points) == 3
    assert binding_of(ball).source.fcurves[0].range()[1] == 25


def test_a_tie_that_was_deleted_comes_back():
    ball = add_ball()
    api.bake(ball)
    tracks = ball.animation_data.nla_tracks
    commands.as_one_step(lambda: tracks.remove(tracks[0]))
    assert [strip.action.name for strip in tracks[0].strips] == ["BallAction", "BallAction.baked"]


@pytest.mark.parametrize("call", [api.discard, api.finalise])
def test_no_track_outlasts_the_bake(call):
    ball = add_ball()
    api.bake(ball)
    call(ball)
    assert not ball.animation_data.nla_tracks


def test_a_bake_that_undo_has_pointed_at_itself_finds_its_source_through_the_tie():
    ball = add_ball("Ball")
    api.bake(ball)
    baked, source = action_of(ball), binding_of(ball).source.action
    mark = baked["tcb_bake"]
    for holder in (mark, *mark["parts"].values()):
        holder["source"] = baked
    assert not api.bake(ball, style="uniform").warnings
    assert (action_of(ball), binding_of(ball).source.action) == (baked, source)
    assert flown() == flight(0.7, style="uniform")
    assert baked["tcb_bake"]["source"] == source
