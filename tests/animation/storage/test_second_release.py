"""Files of format 2, and Drive Handles of format 1, written during the test by those releases."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import releases
from support.commands import FRAMES, flight, named, select
from support.handles import panel, update
from support.scenes import fcurve, key, played, reopen
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
DRIVEN = """
def ball(name, **settings):
    obj = add_object(name, rotation_mode="QUATERNION")
    key(obj, "location", {1: (0, 0, 0), 10: (2, 3, 1), 25: (5, 0, 2)})
    turns = {1: about((0, 0, 1), 0), 10: about((1, 0, 1), 80), 25: about((0, 1, 0), 70)}
    key(obj, "rotation_quaternion", turns)
    api.set_key(obj, "location", 10, tension=0.7, **settings)
    return obj

api.drive_handles(ball("Driven"))
api.drive_handles(ball("Eased", ease_to=0.6))
"""
REST = """
api.live(ball("Live"))
api.live(ball("Stopped"))
api.live(bpy.data.objects["Stopped"], on=False)
api.drive_handles(ball("Both"))
api.live(bpy.data.objects["Both"])
api.bake(ball("Baked"))
api.bake(ball("Compact"), output="compact")
paused = ball("Paused")
api.live(paused)
layer = key(add_object("Other"), "scale", {1: (1, 1, 1), 25: (2, 2, 2)}).animation_data.action
paused.animation_data.nla_tracks.new().strips.new("Layer", 1, layer)
"""
SAVE = """
bpy.context.view_layer.update()
bpy.ops.wm.save_as_mainfile(filepath=path)
os._exit(0)
"""


def written_by(commit, script, old_python, tmp_path_factory):
    path = tmp_path_factory.mktemp("old") / "old.blend"
    old_python(releases.PRELUDE + script + SAVE, releases.code_of(commit, tmp_path_factory), path)
    return path


@pytest.fixture(scope="module")
def files(old_python, tmp_path_factory):
    return {
        1: written_by("2a161b3", DRIVEN, old_python, tmp_path_factory),
        2: written_by("83cc893", DRIVEN + REST, old_python, tmp_path_factory),
    }


def open_file(path):
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    update()


def all_that_plays():
    paths = "location", "rotation_quaternion", "scale"
    return np.hstack([played(obj, path, FRAMES) for obj in bpy.data.objects for path in paths])


@pytest.mark.parametrize("version", [1, 2])
def test_opening_looking_and_saving_change_nothing_of_what_plays(files, version, tmp_path):
    tcb_splines.unregister()
    open_file(files[version])
    saved = pytest.approx(all_that_plays(), abs=1e-6)
    tcb_splines.register()
    open_file(files[version])
    for obj in bpy.data.objects:
        select(obj)
        panel()
    assert all_that_plays() == saved
    reopen(tmp_path / "saved.blend")
    assert all_that_plays() == saved


@pytest.mark.parametrize("version", [1, 2])
def test_drive_handles_opens_as_live_and_follows_the_next_edit(files, version):
    open_file(files[version])
    ball = named("Driven")
    assert binding_of(ball).is_live and not binding_of(ball).is_exact
    fcurve(ball, "location").keyframe_points[2].co_ui.y = 9
    update()
    wanted = VectorSpline([1, 10, 25], [0, 2, 9], [0, 0.7, 0])(FRAMES)
    assert played(ball, "location", FRAMES)[:, 0] == pytest.approx(wanted, abs=1e-5)
    api.set_key(named("Eased"), "location", 10, ease_to=0)
    assert played(named("Eased"), "location", FRAMES) == flight()


@pytest.mark.parametrize("name", ["Live", "Both"])
def test_live_opens_as_exact_and_goes_on_without_it(files, name):
    open_file(files[2])
    ball = named(name)
    assert binding_of(ball).is_exact
    api.set_key(ball, "location", 10, tension=-0.4)
    assert played(ball, "location", FRAMES) == flight(-0.4)
    select(ball)
    bpy.ops.tcb.exact(on=False)
    assert not ball.animation_data.nla_tracks
    assert played(ball, "location", FRAMES) == flight(-0.4)


def test_live_that_was_off_stays_off(files):
    open_file(files[2])
    key(named("Stopped"), "location", {25: (5, 0, 3)})
    update()
    assert not binding_of(named("Stopped")).is_live


@pytest.mark.parametrize("name", ["Baked", "Compact"])
def test_a_bake_is_still_baked_and_follows_a_setting(files, name):
    open_file(files[2])
    select(named(name))
    assert panel().startswith("Baked: sliders")
    api.set_key(named(name), "location", 10, tension=-0.4)
    assert played(named(name), "location", FRAMES) == flight(-0.4)
    assert panel().startswith("Baked: sliders")
