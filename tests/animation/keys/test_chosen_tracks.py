"""Only the chosen tracks are splines. Every other plays and bakes as Blender has it."""

import bpy
import numpy as np
import pytest

from support import commands, editors
from support.commands import BALL, FRAMES, flight, named, run
from support.handles import click, go_live, panel, shapes, slide, update
from support.scenes import add_object, add_rig, go_to, key, played, reopen
from tcb_splines import api
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")
THUMB, HAND = 'pose.bones["Thumb"].location', 'pose.bones["Hand"].location'


@pytest.fixture
def rig():
    rig = add_rig("Thumb", "Hand")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
    editors.select_keys(rig, [])
    bpy.ops.object.mode_set(mode="POSE")
    pick(rig, "Thumb")
    return rig


def pick(rig, name):
    for bone in rig.pose.bones:
        compat.select(bone, bone.name == name)
    go_to(10)


def motion(name, rig="Rig"):
    return played(named(rig).pose.bones[name], "location", FRAMES)


def test_a_first_slider_changes_only_its_own_bone(rig):
    before, hand = shapes(rig), motion("Hand")
    go_to(10)
    slide("tension", 0.04, 0.7)
    assert motion("Thumb") == flight(ends="rest") and "Splines: Thumb" in panel()
    assert all(shapes(rig)[HAND, index] == before[HAND, index] for index in range(3))
    go_to(10)
    click(bpy.ops.tcb.reset_keys)
    assert motion("Thumb") == flight(0, ends="rest")
    click(bpy.ops.tcb.bake)
    assert (motion("Hand") == hand).all() and motion("Thumb") == flight(0, ends="rest")


def test_use_spline_and_all_tracks(rig):
    plain = motion("Hand")
    click(bpy.ops.tcb.use_spline)
    assert motion("Thumb") == flight(0, ends="rest") and (motion("Hand") == plain).all()
    click(bpy.ops.tcb.use_all_tracks)
    assert motion("Hand") == flight(0, ends="rest") and "Splines: all tracks" in panel()
    api.set_key(rig, THUMB, 10, tension=0.7)
    click(bpy.ops.tcb.use_spline, on=False)
    assert (motion("Thumb") == plain).all() and motion("Hand") == flight(0, ends="rest")
    assert api.get_key(rig, THUMB, 10).tension == 0.7


@pytest.mark.parametrize("button", ["live", "bake"])
def test_a_click_with_nothing_chosen_takes_all(rig, button):
    api.set_options(rig, tracks="chosen")
    click(getattr(bpy.ops.tcb, button))
    assert motion("Hand") == flight(0)


@pytest.mark.parametrize("state", [go_live, api.live, api.bake])
def test_the_choice_follows_a_renaming_a_copy_and_the_loss_of_the_tuned_key(rig, state, tmp_path):
    plain = motion("Hand")
    api.set_options(rig, tracks="chosen")
    key(rig.pose.bones["Thumb"], "location", {18: (1, 1, 1)})
    api.set_key(rig, THUMB, 18, bias=1)
    editors.delete(rig, [18])
    state(rig)
    rig.data.bones["Thumb"].name = "Toe"
    bpy.ops.object.mode_set(mode="OBJECT")
    run(bpy.ops.object.duplicate)
    reopen(tmp_path / "copy.blend")
    api.set_options(named("Rig.001"), ends="chord")
    state(named("Rig.001"))
    assert motion("Toe", "Rig.001") == flight(0, ends="chord") and motion("Toe") == flight(0)
    assert motion("Hand", "Rig.001") == pytest.approx(plain, abs=1e-6)


@pytest.mark.parametrize("state", [go_live, api.live, api.bake])
def test_the_api_chooses_and_leaves(rig, state):
    plain = motion("Hand")
    api.use_spline(rig, [HAND])
    state(rig)
    assert motion("Hand") == flight(0) and motion("Thumb") == pytest.approx(plain, abs=1e-6)
    api.use_spline(rig, THUMB)
    api.use_spline(rig, [HAND], on=False)
    assert motion("Thumb") == flight(0) and motion("Hand") == pytest.approx(plain, abs=1e-6)
    with pytest.raises(api.TCBError, match=r"Rig, scale: .* has no such track"):
        api.use_spline(rig, ["scale"])


def test_mixed_values_move_together_and_typing_sets_them_all():
    obj = key(key(add_object(), "location", BALL), "scale", BALL)
    api.set_key(obj, "location", 10, tension=-1)
    editors.select_keys(obj, [10])
    go_to(10)

    def tensions():
        return [api.get_key(obj, path, 10).tension for path in ("location", "scale")]

    with editors.editor("VIEW_3D"):
        start = bpy.context.scene.tcb.key.tension
    slide("tension", start - 0.1)
    assert tensions() == pytest.approx([-1, -0.1], abs=1e-5)
    slide("tension", start + 0.2)
    assert tensions() == pytest.approx([-0.8, 0.2], abs=1e-5)
    slide("tension", start)
    assert tensions() == [-1, 0]
    bpy.context.scene.tcb.key.tension = 0.25
    assert tensions() == [0.25, 0.25]


if compat.HAS_SLOTS:

    def test_going_live_leaves_the_other_slots_of_a_merged_action_alone():
        one, two = commands.add_ball("One"), commands.add_ball("Two")
        commands.select(one, two)
        run(bpy.ops.anim.merge_animation)
        before = shapes(two)
        go_live(one)
        key(one, "location", {30: np.ones(3)})
        update()
        assert shapes(two) == before


def test_a_bake_leaves_to_blender_what_live_did(rig):
    plain = motion("Thumb")
    go_to(10)
    slide("tension", 0.7)
    click(bpy.ops.tcb.use_spline, on=False)
    click(bpy.ops.tcb.bake)
    assert (motion("Thumb") == plain).all() and "No splines yet" in panel()
