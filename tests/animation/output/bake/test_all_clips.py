"""Baking every clip of an owner, and what can follow."""

import bpy
import pytest
from numpy.testing import assert_allclose

from support import clips, scenes
from support.clips import CLIPS
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat, nla
from tcb_splines.animation.output.bake.clips import unstashed_clips
from tcb_splines.state import clip_rows
from tcb_splines.state import clip_status as listed

pytestmark = pytest.mark.usefixtures("scene")


def strips(owner):
    return [s for s in compat.strips_in(nla.animators_tracks(owner.animation_data)) if s.action]


def in_strips(owner):
    return [each.action.name for each in strips(owner)]


def states():
    bpy.context.view_layer.update()
    rows = listed.rows(bpy.context)
    return {a.name: rows[a.session_uid].state for a in bpy.data.actions if a.session_uid in rows}


def click(name):
    bpy.context.scene.tcb.listed_clip = bpy.data.actions.find(name)


def test_the_stack_plays_the_splines_and_strips_keep_their_settings():
    walk, run = clips.spline("Walk"), clips.spline("Run")
    obj = scenes.add_object()
    clips.add_clip(obj, "Walk")
    clips.stash(obj, mute=False, start=100).scale = 2
    clips.add_clip(obj, "Run")
    upper = clips.stash(obj, mute=False, start=100)
    upper.scale, upper.blend_type, upper.use_sync_length = 2, "ADD", True
    names = "frame_start frame_end action_frame_start action_frame_end scale repeat blend_type name"
    before = [getattr(each, name) for each in strips(obj) for name in names.split()]
    api.bake(obj, clips="all")
    assert [getattr(each, name) for each in strips(obj) for name in names.split()] == before
    assert_allclose(scenes.played(obj, "location", range(100, 141, 2))[:, 0], walk + run, atol=1e-5)


def test_a_repeating_strip_inside_a_meta_strip():
    obj = scenes.add_object()
    clips.add_clip(obj, "Walk")
    strip = clips.stash(obj, mute=False)
    strip.repeat, strip.use_animated_influence, strip.influence = 2, True, 0.5
    area = bpy.context.screen.areas[0]
    area.type = "NLA_EDITOR"
    with bpy.context.temp_override(area=area):
        bpy.ops.nla.meta_add()
    api.bake(obj, clips="all")
    (meta,) = obj.animation_data.nla_tracks[0].strips
    (strip,) = meta.strips
    assert (strip.action.name, strip.repeat, strip.frame_end) == ("Walk.baked", 2, 45)
    assert strip.use_animated_influence


def test_each_clip_has_its_own_options_and_a_shared_one_is_baked_once():
    rig = clips.add_character()
    clips.assign(rig, "Walk")
    api.set_options(rig, step=2)
    other = rig.copy()
    bpy.context.scene.collection.objects.link(other)
    for _ in range(2):
        report = api.bake([rig, other], clips="all")
        assert len(bpy.data.actions) == 6
    assert in_strips(rig) == in_strips(other) == [f"{name}.baked" for name in CLIPS]
    assert scenes.action_of(rig).name == "Walk.baked"
    keys = {each.source: each.keys for each in report.baked}
    assert keys["Run"] == 21 and keys["Walk"] < 14
    assert report.left_out == []
    api.set_key(rig, clips.PATH, 12, bias=0)
    api.bake([rig, other], clips="all", step=0.5)
    assert len(bpy.data.actions) == 6


def test_shape_keys_and_a_tweaked_strip_are_baked_too():
    obj = clips.add_character(rig=False)
    obj.shape_key_add()
    shape = obj.shape_key_add()
    compat.new_action(obj.data.shape_keys, "Smile")
    scenes.key(shape, "value", {1: 0, 5: 1, 9: 0.5})
    clips.stash(obj.data.shape_keys)
    clips.add_clip(obj, "Jump", keys=CLIPS["Run"])
    track = obj.animation_data.nla_tracks[2]
    track.mute, obj.animation_data.use_tweak_mode = False, True
    api.bake(obj, clips="all")
    assert obj.animation_data.use_tweak_mode
    obj.animation_data.use_tweak_mode = False
    assert scenes.action_of(obj).name == "Jump.baked"
    assert in_strips(obj.data.shape_keys) == ["Smile.baked"]
    assert in_strips(obj) == [f"{name}.baked" for name in CLIPS]


def test_a_clip_is_not_baked_with_the_pose_of_another():
    obj = scenes.add_object()
    scenes.key(obj, "rotation_euler", {1: 0, 5: 1, 9: 0.2}, 0)
    nod = clips.stash(obj)
    scenes.key(obj, "rotation_euler", {1: 1, 9: 1.2}, 2)
    scenes.go_to(3)
    api.bake(obj, clips="all")
    turn = compat.held_by(nod).find("rotation_euler", 2)
    assert turn is None or turn.evaluate(5) == pytest.approx(0, abs=1e-6)


def test_it_is_all_or_nothing():
    rig = clips.add_character()
    before = clips.whole_state()

    def cancel(done):
        if done > 0.9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.bake(rig, clips="all", progress=cancel)
    assert (file_snapshot(), in_strips(rig)) == (before[0], list(CLIPS))
    compat.held_by(strips(rig)[2]).fcurves[0].keyframe_points[1].co.y = float("nan")
    with pytest.raises(api.TCBError, match='Clip "Run"'):
        api.bake(rig, clips="all")
    assert in_strips(rig) == list(CLIPS) and len(bpy.data.actions) == 3
    with pytest.raises(api.TCBError, match="clips must be"):
        api.bake(rig, clips="every")


def test_only_strips_are_offered_bake_all_clips():
    rig = clips.add_character()
    with pytest.raises(api.TCBError, match="Bake All Clips"):
        api.bake(rig)
    assert bpy.ops.tcb.bake.poll()
    assert bpy.ops.tcb.bake_all_clips() == {"FINISHED"}
    assert bpy.ops.tcb.edit_keys() == {"FINISHED"}
    assert in_strips(rig) == list(CLIPS)


@pytest.mark.parametrize("edit_first", [False, True])
def test_discard_covers_all_clips(edit_first, tmp_path):
    api.bake(clips.add_character(), clips="all")
    scenes.reopen(tmp_path / "a.blend")
    rig = bpy.data.objects["Rig"]
    if edit_first:
        api.edit_keys(rig)
    api.discard(rig)
    assert in_strips(rig) == list(CLIPS)
    assert len(bpy.data.actions) == len(rig.animation_data.nla_tracks) == 3


def test_finalise_can_take_the_names():
    rig = clips.add_character()
    clips.assign(rig, "Walk")
    api.bake(rig, clips="all")
    api.finalise(rig, take_name=True)
    assert in_strips(rig) == list(CLIPS) and scenes.action_of(rig).name == "Walk"
    assert set(bpy.data.actions.keys()) == {*CLIPS, *(f"{name}.source" for name in CLIPS)}
    assert states() == dict.fromkeys(CLIPS, "Keys")
    played = scenes.played(rig, clips.PATH, range(5, 26))[:, 0]
    assert_allclose(played, clips.spline("Walk"), atol=1e-6)


def test_a_retimed_strip_is_refused():
    rig = clips.add_character()
    api.bake(rig, clips="all")
    for point in list(compat.held_by(strips(rig)[1]).fcurves[0].keyframe_points):
        point.co.x *= 2
    for act in (lambda: api.bake(rig, clips="all"), lambda: api.edit_keys(rig)):
        with pytest.raises(api.TCBError, match="retimed"):
            act()
    assert in_strips(rig) == [f"{name}.baked" for name in CLIPS]


def test_the_list_tells_each_state_also_after_reopening(tmp_path):
    rig = clips.add_character(stashed=False)
    assert states() == dict.fromkeys(CLIPS, "Keys")
    click("Walk")
    api.bake(rig)
    api.set_key(rig, clips.PATH, 12, bias=0.1)
    click("Run")
    api.live(rig)
    clips.stash(rig)
    click("Idle-loop")
    api.bake(rig)
    rig.data.bones["Arm"].name = "Hand"
    assert states() == {"Idle-loop": "Baked", "Walk": "Baked", "Run": "Live"}
    compat.slots_in(bpy.data.actions["Walk"])[0].fcurves[0].keyframe_points[0].co.y = 7
    assert states()["Walk"] == "Out of date"
    scenes.reopen(tmp_path / "a.blend")
    bpy.context.view_layer.update()
    assert states() == {"Idle-loop": "Baked", "Walk": "Out of date", "Run": "Live"}
    click("Walk")
    rig = bpy.data.objects["Rig"]
    assert scenes.action_of(rig).name == "Walk.baked"
    api.bake(rig)
    assert states()["Walk"] == "Baked"


def test_switching_clips_loses_none():
    rig = clips.add_character()
    jump = clips.add_clip(rig, "Jump", keys=CLIPS["Run"]).action
    click("Walk")
    assert scenes.action_of(rig).name == "Walk" and jump.users


def test_a_stashed_clip_that_was_baked_by_itself_comes_back_baked():
    rig = clips.add_character()
    click("Walk")
    api.bake(rig)
    click("Run")
    assert states()["Walk"] == clip_rows.BAKED
    click("Walk")
    assert scenes.action_of(rig).name == "Walk.baked"
    api.edit_keys(rig)
    assert states()["Walk"] == clip_rows.KEYS


def test_the_button_names_the_listed_clips_that_it_does_not_bake():
    rig = clips.add_character(stashed=False)
    click("Walk")
    (note,) = unstashed_clips([rig])
    assert '"Idle-loop", "Run"' in note.text and "Walk" not in note.text
    bpy.ops.tcb.bake_all_clips()
    assert scenes.action_of(rig).name == "Walk.baked"


def test_a_renamed_live_clip_stays_live_when_another_is_baked():
    rig = clips.add_character(stashed=False)
    for name in ("Run", "Walk"):
        click(name)
        api.live(rig)
    bpy.data.actions["Walk"].name = "Stroll"
    bpy.context.view_layer.update()
    click("Run")
    api.bake(rig)
    assert states()["Stroll"] == clip_rows.LIVE
