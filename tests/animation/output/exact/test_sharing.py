"""Owners that share a source, or are copies of each other, are Live apart."""

import bpy
import pytest

from support import commands
from support.commands import add_ball, flight, named, push, run, select
from support.live import flown, is_live
from support.scenes import (
    add_object,
    key,
)
from tcb_splines import api
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")


@pytest.mark.parametrize("how", ["duplicate", "script"])
def test_a_duplicate_is_live_apart(ball, how):
    if how == "duplicate":
        run(bpy.ops.object.duplicate)
    else:
        twin = ball.copy()
        commands.new_action(twin)
        bpy.context.scene.collection.objects.link(twin)
    key(named("Ball.001"), "location", {17: (4, 4, 4)})
    assert flown("Ball.001")[16] == pytest.approx(4)
    assert flown() == flight()


def test_undoing_a_duplicate_leaves_the_original_its_own_action(ball):
    push()
    played_before = ball.animation_data.nla_tracks[0].strips[0].action.name
    run(bpy.ops.object.duplicate)
    assert ball.animation_data.nla_tracks[0].strips[0].action.name == played_before
    bpy.ops.ed.undo()
    assert flown() == flight()
    bpy.ops.ed.redo()
    key(named("Ball.001"), "location", {17: (4, 4, 4)})
    assert flown("Ball.001")[16] == pytest.approx(4) and flown() == flight()


def test_only_the_live_user_of_a_shared_action_changes(ball):
    other = add_object("Other")
    compat.hold(other.animation_data_create(), compat.assigned_slot(ball))
    assert flown("Other") != flight()
    api.live(other)
    api.live(ball, on=False)
    api.set_key(ball, "location", 10, tension=1)
    assert flown("Other") == flight(1) and flown() != flight(1)


def test_a_pushed_down_clip_stays_live_when_another_user_of_its_action_stops(ball):
    other, clip = add_object("Other"), compat.assigned_slot(ball)
    compat.hold(other.animation_data_create(), clip)
    api.live(other)
    animation = ball.animation_data
    track = animation.nla_tracks.new()
    compat.hold(track.strips.new("Pushed", 1, clip.action), clip)
    animation.action = None
    api.live(other, on=False)
    animation.nla_tracks.remove(track)
    compat.hold(animation, clip)
    assert flown() == flight() and not is_live("Other")


if compat.HAS_SLOTS:

    def test_merging_and_separating(ball):
        other = add_ball("Other", tension=-1)
        select(ball, other)
        for operator in (bpy.ops.anim.merge_animation, bpy.ops.anim.separate_slots):
            run(operator)
            assert flown() == flight() and not is_live("Other")
