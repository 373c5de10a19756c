"""However Blender repeats some keys, their spline goes smoothly through the seam."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.scenes import (
    about,
    action_of,
    add_object,
    degrees_between,
    fcurve,
    fcurves,
    key,
    notes,
    played,
    played_rotations,
)
from support.strips import tweak
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")


def hop():
    return key(add_object(), "location", {1: 0, 13: 1, 25: 0}, index=0)


def end_speeds(obj, **options):
    api.bake(obj, step=0.05, **options)
    curve = fcurve(obj, "location")
    return np.array([curve.evaluate(at + 0.05) - curve.evaluate(at) for at in (1, 24.95)]) / 0.05


def mark_cyclic(obj, end=25):
    action = action_of(obj)
    action.use_frame_range = action.use_cyclic = True
    action.frame_start, action.frame_end = 1, end


@pytest.mark.parametrize("end", [24, 25])
def test_an_action_marked_cyclic(end):
    obj = hop()
    source = action_of(obj)
    mark_cyclic(obj, end)
    assert_allclose(end_speeds(obj), 0, atol=0.002)
    source.use_cyclic = False
    assert_allclose(end_speeds(obj), [0.125, -0.125], atol=0.002)


def test_a_curve_shorter_than_its_cyclic_action_does_not_loop():
    obj = hop()
    mark_cyclic(obj, 60)
    assert_allclose(end_speeds(obj), [0.125, -0.125], atol=0.002)


@pytest.mark.parametrize("ends", ["auto", "rest"])
@pytest.mark.parametrize("output", ["dense", "compact"])
def test_a_cyclic_action_still_rests_beyond_its_keys(output, ends):
    obj = hop()
    mark_cyclic(obj)
    api.bake(obj, frame_range=(-20, 60), output=output, ends=ends)
    assert_allclose(played(obj, "location", [-11, 13, 37])[:, 0], [0, 1, 0])


def test_a_strip_that_repeats():
    obj = hop()
    tweak(obj, 1)
    obj.animation_data.nla_tracks[0].strips[0].repeat = 3
    for _ in range(2):
        assert_allclose(end_speeds(obj), 0, atol=0.002)


def test_strips_that_follow_each_other():
    obj = hop()
    track = obj.animation_data.nla_tracks.new()
    for start in (1, 25):
        track.strips.new("Hop", start, action_of(obj))
    assert_allclose(end_speeds(obj), 0, atol=0.002)


def test_a_mirrored_cycle_turns_back_as_softly_as_in_blender():
    obj = key(add_object(), "location", {1: 0, 25: 3}, index=0)
    fcurve(obj, "location").modifiers.new("CYCLES").mode_after = "MIRROR"
    fcurve(obj, "location").modifiers[0].mode_before = "MIRROR"
    before = played(obj, "location", range(-20, 80))
    api.bake(obj)
    assert_allclose(played(obj, "location", range(-20, 80)), before, atol=1e-4)


def stride():
    return key(add_object(), "location", {1: 0, 13: 1, 25: 2}, index=0)


@pytest.mark.parametrize("output", ["dense", "compact"])
def test_ends_at_rest_play_two_keys_as_blender_does(output):
    obj = key(add_object(), "location", {1: (0, 1, 2), 25: (3, 0, 2)})
    before = played(obj, "location", range(-3, 30))
    api.bake(obj, ends="rest", output=output)
    assert_allclose(played(obj, "location", range(-3, 30)), before, atol=1e-5)


def test_a_rotation_starts_and_stops_at_rest():
    poses = {4: about((1, 0, 1), 50), 16: about((0, 1, 1), 60), 28: about((1, 1, 0), -30)}
    obj = key(add_object(rotation_mode="QUATERNION"), "rotation_quaternion", poses)
    api.bake(obj, ends="rest")
    rotations = played_rotations(obj, range(4, 29))
    steps = degrees_between(rotations[:-1], rotations[1:])
    # From rest, the first step is about a third of the second.
    assert steps[0] < 0.45 * steps[1] and steps[-1] < 0.45 * steps[-2]


@pytest.mark.parametrize("way", ["modifier", "action", "extrapolation"])
def test_ends_at_rest_keep_their_speed_where_the_motion_goes_on(way):
    obj = stride()
    if way == "modifier":
        fcurve(obj, "location").modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    elif way == "action":
        mark_cyclic(obj)
    else:
        fcurve(obj, "location").extrapolation = "LINEAR"
    assert_allclose(end_speeds(obj, ends="rest"), 1 / 12, atol=0.002)


@pytest.mark.parametrize("mode", ["REPEAT", "MIRROR"])
def test_a_cycle_rests_on_both_sides_of_a_cut(mode):
    obj = key(add_object(), "location", {1: 0, 9: 1, 17: 3, 25: 0}, index=0)
    cycles = fcurve(obj, "location").modifiers.new("CYCLES")
    cycles.mode_before = cycles.mode_after = mode
    fcurve(obj, "location").keyframe_points[1].interpolation = "CONSTANT"
    api.bake(obj, ends="rest", step=0.05)
    curve = fcurve(obj, "location")
    assert_allclose([curve.evaluate(8.95), curve.evaluate(17.05)], [1, 3], atol=5e-4)


def sway():
    poses = {1: about((1, 0, 1), 50), 9: about((0, 1, 1), 60), 17: about((1, 1, 0), -30)}
    obj = add_object(rotation_mode="QUATERNION")
    key(obj, "rotation_quaternion", {**poses, 25: poses[1]})
    for curve in fcurves(obj):
        curve.modifiers.new("CYCLES")
    return obj


def retime(curve, scale, shift):
    for point in curve.keyframe_points:
        point.co.x = 1 + (point.co.x - 1) * scale + shift
    curve.update()


@pytest.mark.parametrize(("scale", "shift"), [(1, 4), (1, -30), (0.5, 0), (0.5, 3)])
@pytest.mark.parametrize("index", [0, 3])
def test_a_quaternion_cycle_keeps_its_period_when_one_channel_is_moved(index, scale, shift):
    obj = sway()
    retime(fcurve(obj, "rotation_quaternion", index), scale, shift)
    frames = np.arange(1, 97)
    before = played_rotations(obj, frames)
    assert "repeat" not in notes(api.bake(obj).warnings)
    after = played_rotations(obj, frames)
    assert degrees_between(after[:24], after[72:]).max() < 0.01
    apart = degrees_between(after, before)
    assert apart[::8].max() < 0.01 and apart.max() < 8


def test_a_stray_key_on_a_still_channel_does_not_stretch_the_cycle():
    obj = add_object(rotation_mode="QUATERNION")
    for index, values in ((0, (1, 0.8, 1)), (3, (0, 0.6, 0))):
        key(obj, "rotation_quaternion", dict(zip((1, 13, 25), values, strict=True)), index)
        fcurve(obj, "rotation_quaternion", index).modifiers.new("CYCLES")
    key(obj, "rotation_quaternion", {40: 0}, 1)
    assert not api.bake(obj).warnings
    assert degrees_between(*played_rotations(obj, [13, 85])) < 0.01


def test_channels_with_no_cycle_in_common_are_named():
    obj = sway()
    retime(fcurve(obj, "rotation_quaternion", 3), 1.25, 0)
    assert "no cycle in common" in notes(api.bake(obj).warnings)
