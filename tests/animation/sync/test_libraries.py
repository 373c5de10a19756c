"""Live in and around libraries, and what it costs a file."""

import gc
import tracemalloc

import bpy
import pytest

import tcb_splines
from support import editors
from support.commands import BALL, add_ball, as_one_step, flight, named, push
from support.libraries import LOCAL, load, override, save_library
from support.live import flown
from support.scenes import add_rig, fcurves, go_to, key, notes, reopen
from support.sidebar import Sidebar
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.output.exact import played

pytestmark = pytest.mark.usefixtures("scene")


@pytest.fixture
def library(tmp_path):
    return tmp_path / "library.blend"


def own_clip(obj):
    compat.new_action(obj, "Shot")
    key(obj, "location", BALL)
    api.set_key(obj, "location", 10, tension=-1)


def without_the_add_on(path):
    tcb_splines.unregister()
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    motion = flown(LOCAL)
    tcb_splines.register()
    return motion


def test_a_shot_is_rid_of_its_librarys_solo_track_once_it_has_been_saved(library, tmp_path):
    save_library(library)
    own_clip(override(library))
    api.bake(named(LOCAL))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    save_library(library, api.live)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"), load_ui=False)
    assert flown(LOCAL) == flight(-1)
    with editors.editor("VIEW_3D"):
        assert "library was saved Exact" in Sidebar().text
    bpy.ops.wm.save_mainfile()
    assert named(LOCAL).animation_data.use_nla
    assert without_the_add_on(tmp_path / "shot.blend") == flight(-1)


def test_an_exact_override_after_its_library_is_reloaded(library):
    save_library(library)
    own_clip(override(library))
    api.live(named(LOCAL))
    go_to(3)
    bpy.data.libraries[0].reload()
    bpy.context.view_layer.update()
    assert flown(LOCAL) == flight(-1)


def test_an_exact_override_that_is_appended_takes_keys(library, tmp_path):
    save_library(library)
    own_clip(override(library))
    api.live(named(LOCAL))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    ball = load(tmp_path / "shot.blend", link=False)
    assert ball.animation_data.action_influence == 1
    key(ball, "location", {17: (4, 4, 4)})
    assert flown(LOCAL)[16] == pytest.approx(4)


def test_an_override_of_an_exact_character(library, tmp_path):
    save_library(library, api.live)
    override(library)
    assert flown(LOCAL) == flight()
    reopen(tmp_path / "shot.blend")
    assert flown(LOCAL) == flight()
    assert without_the_add_on(tmp_path / "shot.blend") == flight()


@pytest.mark.parametrize("leave", [api.bake, lambda ball: api.live(ball, on=False)])
def test_no_action_is_deleted_that_an_undo_must_bring_back(leave, tmp_path):
    api.live(add_ball())
    push()
    before = {action.session_uid for action in bpy.data.actions}
    as_one_step(lambda: leave(named("Ball")))
    as_one_step(lambda: api.discard(named("Ball")))
    assert before <= {action.session_uid for action in bpy.data.actions}
    bpy.ops.ed.undo(), bpy.ops.ed.undo()
    assert flown() == flight()
    as_one_step(lambda: api.live(named("Ball"), on=False))
    reopen(tmp_path / "tidy.blend")
    assert bpy.data.actions.keys() == ["BallAction"]


def test_exact_has_one_limit_for_the_whole_file(monkeypatch):
    monkeypatch.setattr(played, "MAX_KEYS", 10_000)
    balls = [add_ball(f"Ball {number}") for number in range(5)]
    api.live(balls)
    for curve in (curve for ball in balls for curve in fcurves(ball)):
        curve.keyframe_points[-1].co_ui.x = 1000
    bpy.context.view_layer.update()
    curves = (c for a in bpy.data.actions for s in compat.slots_in(a) for c in s.fcurves)
    assert 9000 <= sum(len(curve.sampled_points) for curve in curves) <= 10_000
    assert notes(api.live(balls).notes).count("room for 10,000 keys in one file") == 2


def test_nothing_stays_in_memory():
    def work():
        rig = add_rig(*"ABCDEFGH")
        for bone in rig.pose.bones:
            key(bone, "location", {frame: (frame % 7, 0, 1) for frame in range(1, 2000, 20)})
        api.live(rig)
        with editors.editor("VIEW_3D"):
            bpy.context.scene.tcb.key.tension = 0.5
            Sidebar()
        bpy.data.objects.remove(rig)
        tcb_splines.unregister()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    work()
    tcb_splines.register()
    tracemalloc.start()
    try:
        assert work() < 100_000
    finally:
        tracemalloc.stop()
