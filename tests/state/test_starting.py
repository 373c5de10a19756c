"""The sidebar starts an action better than a script does, and changes the keys that it names."""

import math

import bpy
import pytest

from support.commands import BALL, FRAMES, flight
from support.editors import editor, select_keys
from support.scenes import add_object, go_to, key, played
from support.sidebar import Sidebar
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.state import status
from tcb_splines.state.presets import SHIPPED


@pytest.fixture
def ball(scene):
    ball = key(add_object("Ball"), "location", BALL)
    select_keys(ball, [25])
    go_to(10)
    return ball


def slide(name="tension", value=0.7):
    with editor("VIEW_3D"):
        setattr(bpy.context.scene.tcb.key, name, value)
        assert status.refusal(bpy.context) is None


def tuned(ball):
    return [frame for frame in BALL if api.get_key(ball, "location", frame) != api.KeySettings()]


def test_the_first_setting_goes_live_with_flat_holds(ball):
    slide()
    assert binding_of(ball).is_live
    assert api.get_options(ball) == api.Options(
        flat_holds=True, keep_interpolation=True, tracks="chosen"
    )
    assert played(ball, "location", FRAMES) == flight()
    api.live(ball, on=False)
    slide(value=0.2)
    assert not binding_of(ball).is_live


def test_a_preset_is_a_click(ball):
    path = str(SHIPPED / "Stop.py")
    bpy.ops.script.execute_preset(filepath=path, menu_idname="TCB_PT_presets")
    assert binding_of(ball).is_live


def test_scripts_keep_their_defaults(ball):
    bpy.ops.tcb.tune_keys(tension=0.5)
    assert not binding_of(ball).is_live
    bpy.ops.tcb.bake()
    bpy.ops.tcb.edit_keys()
    assert not binding_of(ball).is_live and api.get_options(ball) == api.Options()


def test_an_action_that_has_a_bake_keeps_its_options(ball):
    api.bake(ball)
    api.edit_keys(ball)
    slide()
    assert api.get_options(ball) == api.Options()


@pytest.mark.parametrize(("roll", "rotation"), [(0, "angles"), (0.3, "squad")])
def test_a_camera_starts_smooth_and_a_level_one_stays_level(scene, roll, rotation):
    camera = add_object("Camera", bpy.data.cameras.new("Camera"))
    key(camera, "rotation_euler", {1: (1, 0, 0), 10: (math.pi / 2, roll, 1.5), 25: (1, 0, 3)})
    slide()
    options = api.get_options(camera)
    assert (options.rotation, options.style) == (rotation, "smooth")


@pytest.mark.parametrize("state", [lambda ball: None, api.live, api.bake])
@pytest.mark.parametrize(
    ("selected", "on_purpose", "frame", "changed"),
    [
        ([25], False, 10, [10]),
        ([1, 10, 25], False, 10, [10]),
        ([25], False, 12, [25]),
        ([25], True, 10, [25]),
        ([1, 25], False, 10, [1, 25]),
        ([], False, 10, [10]),
    ],
)
def test_one_rule_in_every_state(ball, state, selected, on_purpose, frame, changed):
    select_keys(ball, selected)
    state(ball)
    go_to(frame)
    if on_purpose:
        status.selection_was_made()
    with editor("VIEW_3D"):
        assert list(status.summary(bpy.context).frames) == changed
        assert ", ".join(map(str, changed)) in next(
            text for text in Sidebar().texts if " on " in text
        )
    slide()
    assert tuned(ball) == changed


@pytest.mark.parametrize("state", [api.live, api.bake])
def test_playback_does_not_change_which_keys_are_tuned(ball, scene, state):
    state(ball)
    for handler in bpy.app.handlers.animation_playback_pre:
        handler(scene, None)
    for frame in FRAMES:
        go_to(frame)
        slide("bias", frame / 100)
    assert tuned(ball) == [10]
