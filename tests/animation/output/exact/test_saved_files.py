"""A file that is saved while Live plays the spline, with the add-on or without."""

import bpy
import pytest

import tcb_splines
from support.commands import BALL, FRAMES, add_ball, flight, named
from support.live import flown, is_live
from support.scenes import (
    fcurve,
    fcurves,
    key,
    reopen,
)
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")


def test_a_saved_file_plays_without_the_add_on_and_reopens_live(ball, tmp_path):
    plain = [fcurve(ball, "location").evaluate(frame) for frame in FRAMES]
    reopen(tmp_path / "live.blend")
    key(named("Ball"), "location", {10: BALL[10]})
    api.set_key(named("Ball"), "location", 10, tension=1)
    assert is_live() and flown() == flight(1)
    bpy.ops.wm.save_mainfile()
    tcb_splines.unregister()
    bpy.ops.wm.revert_mainfile()
    assert flown() == flight(1)
    (track,) = named("Ball").animation_data.nla_tracks
    assert "click its star to play your plain keys" in track.name
    track.is_solo = False
    assert flown()[:, 0] == pytest.approx(plain)
    tcb_splines.register()
    assert flown()[:, 0] == pytest.approx(plain) and not is_live()
    api.live(named("Ball"))
    assert flown() == flight(1)


def test_keys_that_were_changed_without_the_add_on_are_followed_on_opening(ball, tmp_path):
    tcb_splines.unregister()
    key(ball, "location", {17: (4, 4, 4)})
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "live.blend"))
    tcb_splines.register()
    bpy.ops.wm.revert_mainfile()
    assert flown()[16] == pytest.approx(4)


@pytest.mark.parametrize("live_there", [False, True])
def test_on_an_override(live_there, tmp_path):
    if live_there:
        api.live(add_ball())
    else:
        add_ball()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Ball"]
    context = bpy.context
    context.scene.collection.objects.link(wanted.objects[0])
    obj = wanted.objects[0].override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=True
    )
    api.live(obj)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert is_live(("Ball", None)) and obj.animation_data.action_influence == 1
    tcb_splines.unregister()
    bpy.ops.wm.revert_mainfile()
    assert flown(("Ball", None)) == flight()
    tcb_splines.register()
    bpy.ops.wm.revert_mainfile()
    assert flown(("Ball", None)) == flight()
    api.make_source_local(named(("Ball", None)))
    key(named(("Ball", None)), "location", {17: (4, 4, 4)})
    reopen(tmp_path / "shot.blend")
    assert flown(("Ball", None))[16] == pytest.approx(4) and is_live(("Ball", None))
    api.live(named(("Ball", None)), on=False)
    reopen(tmp_path / "shot.blend")
    assert flown(("Ball", None))[4, 0] == pytest.approx(
        fcurves(named(("Ball", None)))[0].evaluate(5)
    )
