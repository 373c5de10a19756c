"""Live belongs to the clip: in a strip, in tweak mode, under a layer and in a library."""

import bpy
import numpy as np
import pytest

from support import editors
from support.commands import BALL, FRAMES, add_ball, flight, named
from support.handles import click, go_live, panel, slide, update
from support.libraries import LOCAL, override, save_library
from support.live import flown
from support.scenes import action_of, fcurve, go_to, key, reopen
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
LIFT = {1: (0, 0, 0), 8: (0, 0, 1), 25: (0, 0, 0)}


def push_down(obj):
    animation, clip = obj.animation_data, compat.assigned_slot(obj)
    track = animation.nla_tracks.new()
    strip = track.strips.new("Base", 1, clip.action)
    compat.hold(strip, clip)
    animation.action, animation.nla_tracks.active, strip.select = None, track, True
    update()
    return strip


def add_layer(obj, blend="COMBINE"):
    compat.new_action(obj, "Layer")
    for frame, lift in LIFT.items():
        for index, value in enumerate(lift):
            curves = compat.assigned_slot(obj)
            (
                curves.find("location", index) or curves.new("location", index)
            ).keyframe_points.insert(frame, value)
    obj.animation_data.action_blend_type = blend
    update()


def lifted(tension, base=0.7, **options):
    lift = VectorSpline(list(LIFT), list(LIFT.values()), tension=[0, tension, 0], **options)
    return pytest.approx(flight(base).expected + lift(FRAMES), abs=1e-4)


@pytest.mark.parametrize("exact", [False, True])
def test_push_down_moves_nothing(exact):
    ball = add_ball()
    api.live(ball, exact=exact)
    push_down(ball)
    assert flown() == flight() and "Live" in panel().partition(" ")[0]


@pytest.mark.parametrize("blend", ["COMBINE", "ADD"])
def test_a_layer_is_tuned_over_a_live_base(blend):
    ball = go_live(add_ball())
    push_down(ball)
    add_layer(ball, blend)
    editors.select_keys(ball, [])
    go_to(8)
    slide("tension", -0.5)
    assert flown() == lifted(-0.5) and len(ball.animation_data.nla_tracks) == 1


def test_a_base_that_is_edited_in_its_strip_follows():
    ball = go_live(add_ball())
    base = compat.assigned_slot(ball)
    push_down(ball)
    go_to(17)
    for index in range(3):
        base.find("location", index).keyframe_points[1].co_ui.x = 17
    update()
    assert tuple(ball.location) == pytest.approx(BALL[10])
    live = flown()
    api.bake(ball, clips="playing")
    assert flown() == pytest.approx(live, abs=1e-5)


def test_tweak_mode_on_a_shifted_strip():
    ball = go_live(add_ball())
    strip = push_down(ball)
    strip.frame_start_ui = 11
    add_layer(ball)
    with editors.editor("NLA_EDITOR"):
        bpy.ops.nla.select_all(action="SELECT")
        bpy.ops.nla.tweakmode_enter()
    assert action_of(ball).name == "BallAction"
    editors.select_keys(ball, [])
    go_to(20)
    slide("tension", -1)
    assert flown(frames=np.add(FRAMES, 10)) == flight(-1)


def test_one_bake_bakes_what_plays():
    ball = go_live(add_ball())
    push_down(ball)
    add_layer(ball)
    go_live(ball)
    for _ in range(2):
        assert "Baked" not in panel()
        click(bpy.ops.tcb.bake)
        strips = [s for t in ball.animation_data.nla_tracks if not t.mute for s in t.strips]
        assert [strips[0].action.name, action_of(ball).name] == ["BallAction.baked", "Layer.baked"]
        assert flown() == lifted(0) and panel().startswith("Baked")
        click(bpy.ops.tcb.edit_keys)
        assert flown() == lifted(0) and panel().startswith("Live")
    api.bake(ball)
    assert "1 Live, 1 Baked" in panel()


def test_from_the_panel_a_still_channel_keeps_its_keys():
    ball = key(add_ball(), "scale", {1: (1, 1, 1), 12: (1, 2, 1), 25: (1, 1, 1)})
    click(bpy.ops.tcb.bake)
    assert [len(fcurve(ball, "scale", index).keyframe_points) for index in range(3)] == [3, 25, 3]
    assert flown() == flight()


def test_a_live_library_leaves_a_shot_alone_and_plays_in_an_override(tmp_path):
    library = tmp_path / "library.blend"
    save_library(library)
    shot = override(library)
    compat.new_action(shot, "Shot")
    key(shot, "location", BALL)
    api.set_key(shot, "location", 10, tension=-1)
    go_live(shot)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    save_library(library, go_live)
    override(library)
    assert flown(LOCAL) == flight() and panel().startswith("Live")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"), load_ui=False)
    bpy.data.libraries[0].reload()
    assert flown(LOCAL) == flight(-1)
    key(named(LOCAL), "location", {17: (4, 4, 4)})
    keyed = flown(LOCAL)
    reopen(tmp_path / "shot.blend")
    assert (flown(LOCAL) == keyed).all()
