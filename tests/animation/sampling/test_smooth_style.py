"""The smooth style as Blender then plays it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from support.scenes import about, add_object, add_rig, fcurves, key, notes, played
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")
WAY = {1: (0, 0, 0), 9: (2, 1, 0), 22: (3, 4, 1), 30: (1, 6, 2), 45: (-2, 5, 1), 52: (0, 0, 0)}
FRAMES = np.arange(1, 53)


def scipys(condition, keys=WAY):
    return CubicSpline(list(keys), list(keys.values()), bc_type=condition)


@pytest.mark.parametrize("output", ["dense", "compact"])
@pytest.mark.parametrize("condition", ["natural", "clamped", "periodic"])
def test_a_bake_plays_scipys_cubic_spline(condition, output):
    obj = key(add_object(), "location", WAY)
    for curve in fcurves(obj) if condition == "periodic" else ():
        curve.modifiers.new("CYCLES")
    ends = "auto" if condition == "natural" else "rest"
    report = api.bake(obj, style="smooth", ends=ends, output=output)
    assert_allclose(played(obj, "location", FRAMES), scipys(condition)(FRAMES), atol=1e-5)
    assert report.keys == 3 * len(WAY if output == "compact" else FRAMES)


@pytest.mark.parametrize("start", [api.bake, api.live, api.drive_handles])
def test_a_setting_reaches_keys_far_away_at_once(start):
    obj = key(add_object(), "location", WAY)
    api.set_options(obj, style="smooth")
    start(obj)
    api.set_key(obj, "location", 9, tension=1)
    after = scipys(("clamped", "natural"), dict(list(WAY.items())[1:]))
    assert_allclose(played(obj, "location", FRAMES[8:]), after(FRAMES[8:]), atol=1e-5)


@pytest.mark.parametrize("output", ["dense", "compact"])
def test_only_the_bone_that_turns_too_far_is_named(output):
    rig = add_rig("Calm", "Wild", "Wheel")
    turns = {
        "Calm": [((1, 0, 0), 0), ((1, 0, 0), 40), ((0, 1, 0), 40), ((0, 0, 1), 40)],
        "Wild": [((1, 0, 0), 0), ((1, 0, 0), 40), ((0, 1, 0), 160), ((0, 1, 1), 160)],
        "Wheel": [((1, 0, 0), angle) for angle in (0, 40, 200, 240)],
    }
    for name, poses in turns.items():
        keys = {1 + 10 * number: about(*pose) for number, pose in enumerate(poses)}
        key(rig.pose.bones[name], "rotation_quaternion", keys)
    report = api.bake(rig, style="smooth", output=output)
    (warning,) = [note for note in report.warnings if "Smooth" in note.text]
    assert "Wild" in warning.track and warning.frame == 11
    assert "Smooth" not in notes(api.bake(rig).warnings)


def test_a_swing_that_only_this_style_has_is_warned_of_and_cured():
    obj = key(add_object(), "location", {1: 0, 11: 0.1, 21: 0.2, 31: 0.3, 41: 9, 51: 18}, 0)
    frames = np.arange(1, 22)
    assert "after frame 21" in notes(api.bake(obj).warnings)
    assert "11" in notes(api.bake(obj, style="smooth").warnings)
    assert played(obj, "location", frames)[:, 0].max() > 0.25
    assert not api.bake(obj, style="smooth", clamp=True).warnings
    assert played(obj, "location", frames)[:, 0].max() < 0.2 + 1e-6
