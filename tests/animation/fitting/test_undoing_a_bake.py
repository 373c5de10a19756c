"""Motion that came from TCB keys gets those keys back."""

from dataclasses import astuple

import bpy
import numpy as np
import pytest

from support import scenes
from support.dense_scenes import Playback, key_frames, rotation_path
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")
TURNS = {
    "XYZ": [(0, 0, 0), (0.5, 0.2, 1), (1, -0.4, 0.6), (0.2, 0.3, -0.5)],
    "QUATERNION": [
        scenes.about(axis, 50) for axis in ((1, 0, 0), (0, 1, 0), (1, 1, 2), (0, -1, 1))
    ],
    "AXIS_ANGLE": [(0.3, 1, 0, 0), (1, 0.6, 0.8, 0), (0.8, 0, 0.6, 0.8), (1.5, 0, 0, 1)],
}


def keys_of(owner, path, index=0):
    frames = key_frames(owner, path, index)
    return np.array([(at, *astuple(api.get_key(owner, path, at, index))) for at in frames])


def assert_keys_come_back(owner, addresses, finalise=True, **arguments):
    before = [keys_of(owner, *address) for address in addresses]
    api.bake(owner)
    if finalise:
        api.finalise(owner)
    playback = Playback(owner, scenes.halves(1, 45))
    api.fit(owner, **arguments)
    for address, keys in zip(addresses, before, strict=True):
        np.testing.assert_allclose(keys_of(owner, *address), keys, atol=1e-3)
    playback.assert_within(1e-4, 0.01)


@pytest.mark.parametrize("mode", TURNS)
@pytest.mark.parametrize("tolerance", [1e-6, 0.005, 100])
def test_keys_and_settings_come_back_at_any_tolerance(mode, tolerance):
    cube = scenes.key(scenes.add_object("Cube", None, mode), "location", scenes.WALK)
    path = rotation_path(cube)
    scenes.key(cube, path, dict(zip((1, 7, 22, 40), TURNS[mode], strict=True)))
    api.set_key(cube, "location", 1, tension=0.4)
    api.set_key(cube, "location", 10, tension=-0.3, continuity=0.5, bias=0.25)
    api.set_key(cube, path, 7, continuity=-1)
    api.set_key(cube, path, 22, tension=0.7, bias=-0.45)
    addresses = [("location",), (path,)]
    assert_keys_come_back(cube, addresses, tolerance=tolerance, angle_tolerance=tolerance)


def test_euler_keys_come_back_in_plain_live_too():
    cube = scenes.add_object("Cube")
    scenes.key(cube, "rotation_euler", dict(zip((1, 7, 22, 40), TURNS["XYZ"], strict=True)))
    api.set_key(cube, "rotation_euler", 22, tension=0.7, bias=-0.45)
    before = keys_of(cube, "rotation_euler")
    api.bake(cube)
    api.finalise(cube)
    bpy.ops.tcb.fit(exact=False)
    np.testing.assert_allclose(keys_of(cube, "rotation_euler"), before, atol=1e-3)


def test_a_bake_that_is_still_tied_to_its_source():
    cube = scenes.add_walker()
    api.set_key(cube, "location", 10, bias=0.5)
    assert_keys_come_back(cube, [("location",)], finalise=False)


def test_channels_with_keys_and_settings_of_their_own():
    cube = scenes.key(scenes.add_object(), "location", {1: 0, 12: 3, 25: -1, 40: 2}, index=0)
    scenes.key(cube, "location", {1: 1, 18: 4, 31: 5, 40: 0}, index=2)
    scenes.key(cube, "rotation_euler", {1: 0, 20: 9, 40: 7}, index=2)
    api.set_key(cube, "location", 12, tension=0.6)
    api.set_key(cube, "location", 31, continuity=-0.5)
    assert_keys_come_back(cube, [("location", 0), ("location", 2), ("rotation_euler", 2)])


@pytest.mark.parametrize("flat_holds", [False, True])
def test_equal_keys_that_drift_or_hold(flat_holds):
    cube = scenes.key(scenes.add_object(), "location", scenes.WALK | {20: (2, 1, 0), 40: (1, 1, 1)})
    api.set_options(cube, flat_holds=flat_holds)
    assert_keys_come_back(cube, [("location",)])


def test_a_cut_and_a_cycle():
    cube = scenes.key(scenes.add_object(), "location", scenes.WALK | {23: (9, 9, 1), 40: (0, 0, 0)})
    api.set_key(cube, "location", 1, bias=0.3)
    for fcurve in scenes.fcurves(cube):
        fcurve.keyframe_points[2].interpolation = "CONSTANT"
        fcurve.modifiers.new("CYCLES")
    api.set_key(cube, "location", 40, bias=0.3)
    assert_keys_come_back(cube, [("location",)])
