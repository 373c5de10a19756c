"""Keys that are mirrored in time, and then given Reverse Settings, play exactly backwards."""

import bpy
import numpy as np
import pytest

from support import editors
from support.commands import BALL, add_ball, run
from support.scenes import about, action_of, degrees_between, fcurves, key, played, played_rotations
from tcb_splines import api
from tcb_splines.animation.storage import records

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = np.arange(1, 26)


def mirror(obj):
    api.edit_keys(obj)
    editors.select_keys(obj, FRAMES)
    bpy.context.scene.frame_set(13)
    with editors.editor("DOPESHEET"):
        bpy.ops.action.mirror(type="CFRA")
        run(bpy.ops.tcb.reverse_settings)


@pytest.mark.parametrize("style", ["kb", "uniform", "3ds", "smooth"])
def test_bias_and_eases(style):
    ball = add_ball()
    api.set_key(ball, "location", 10, bias=0.8, ease_to=0.6, continuity=0.3)
    api.bake(ball, style=style)
    forwards = played(ball, "location", FRAMES)
    mirror(ball)
    api.bake(ball, style=style)
    assert played(ball, "location", FRAMES[::-1]) == pytest.approx(forwards, abs=1e-5)


@pytest.mark.parametrize("again", [0, 2])
@pytest.mark.parametrize("degrees", [(270, 40), (40, 400), (360, 40)])
def test_long_turns(degrees, again):
    ball = add_ball()
    ball.rotation_mode = "QUATERNION"
    angles = np.cumsum([0, *degrees])
    key(
        ball,
        "rotation_quaternion",
        {f: about((0, 0, 1), a) for f, a in zip(BALL, angles, strict=True)},
    )
    turns = np.radians(degrees)[:, None] * (0, 0, 1)
    records.store_settings(action_of(ball), fcurves(ball)[3:], np.zeros((3, 5)), turns)
    api.bake(ball)
    forwards = played_rotations(ball, FRAMES)
    mirror(ball)
    for _ in range(again):
        run(bpy.ops.tcb.reverse_settings)
    assert not api.bake(ball).warnings
    assert degrees_between(played_rotations(ball, FRAMES[::-1]), forwards).max() < 0.01
