"""Live goes on and off, gives way to the animator's NLA, and stays with its own clip."""

import bpy
import pytest

from support import editors
from support.commands import BALL, FRAMES, add_ball, flight
from support.live import flown, is_live
from support.scenes import (
    action_of,
    add_object,
    fcurve,
    key,
    played,
)
from support.sidebar import Sidebar
from support.snapshots import file_snapshot
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")


@pytest.mark.parametrize("update", [False, True])
def test_another_action_plays_at_once_and_coming_back_is_live_again(ball, update):
    walk = compat.assigned_slot(ball)
    compat.new_action(ball, "Run")
    key(ball, "location", {1: (1, 1, 1), 25: (9, 9, 9)})
    running, plain = (
        compat.assigned_slot(ball),
        [fcurve(ball, "location").evaluate(f) for f in FRAMES],
    )
    for channels in (running, walk, running, walk):
        compat.hold(ball.animation_data, channels)
        if update:
            bpy.context.view_layer.update()
        assert flown() == flight() if channels == walk else flown()[:, 0] == pytest.approx(plain)
        assert is_live() == (channels == walk)
    compat.hold(ball.animation_data, running)
    api.live(ball)
    api.live(ball, on=False)
    compat.hold(ball.animation_data, walk)
    assert flown() == flight()


@pytest.mark.parametrize("tuned", [False, True])
def test_switching_it_off_leaves_nothing_behind(tuned):
    ball = add_ball() if tuned else key(add_object("Ball"), "location", BALL)
    before, plain = file_snapshot(), flown()
    api.live(ball)
    assert api.live(ball, on=False).owners == [ball]
    assert file_snapshot() == before and not ball.animation_data.nla_tracks
    assert (flown() == plain).all()


def test_from_a_bake_and_back(ball):
    api.bake(ball)
    assert sorted(bpy.data.actions.keys()) == ["BallAction", "BallAction.baked"]
    api.edit_keys(ball)
    assert not is_live()
    api.bake(ball)
    api.live(ball)
    assert action_of(ball).name == "BallAction" and flown() == flight()


def test_a_bake_that_is_cancelled_leaves_it_live(ball):
    def cancel(done):
        if done == 1:
            raise KeyError

    with pytest.raises(KeyError):
        api.bake(ball, progress=cancel)
    assert is_live() and flown() == flight()


def add_layer(ball):
    layer = compat.new_slot(bpy.data.actions.new("Layer"), ball)
    layer.new("scale", 0).keyframe_points.insert(1, 5)
    track = ball.animation_data.nla_tracks.new()
    compat.hold(track.strips.new("Layer", 1, layer.action), layer)
    return track


def test_it_never_silences_the_animators_own_tracks(ball):
    track = add_layer(ball)
    assert played(ball, "scale", [3])[0, 0] == 5 and flown() == flight()
    with editors.editor("VIEW_3D"):
        assert "Live: the spline plays" in Sidebar().text
    before = file_snapshot()
    with pytest.raises(ValueError, match=r"Ball cannot be Exact: its NLA track "):
        api.live(ball)
    assert file_snapshot() == before
    track.mute = True
    assert flown() == flight()
    track.is_solo = True
    ball.scale.x = 1
    assert played(ball, "scale", [3])[0, 0] == 5
    track.is_solo = False
    assert flown() == flight()


def test_tweak_mode_is_refused():
    ball = add_ball()
    tweak(ball, 1)
    with pytest.raises(ValueError, match="strip is being tweaked"):
        api.live(ball)
