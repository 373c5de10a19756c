"""Keys and curves of every kind, judged on what Blender plays."""

import bpy
import numpy as np
import pytest

from support.scenes import (
    WALK,
    action_of,
    add_object,
    add_rig,
    add_walker,
    fcurve,
    halves,
    key,
    notes,
    played,
    points,
)
from support.snapshots import curve_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat, curves
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")


def slider(keys):
    return key(add_object(), "location", keys, index=0)


def played_x(obj, frames):
    return played(obj, "location", frames)[:, 0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"style": "3ds"},
        {"style": "uniform"},
        {"style": "smooth"},
        {"ends": "repeated"},
        {"ends": "chord"},
        {"ends": "double"},
        {"ends": "loop"},
    ],
)
def test_playback_is_the_spline(options):
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=0.5, continuity=-0.4, bias=0.3, ease_to=0.2)
    api.set_key(obj, "location", 20, ease_from=0.7)
    api.bake([obj], step=0.5, **options)
    settings = np.zeros((5, 4))
    settings[:, 1], settings[4, 2] = (0.5, -0.4, 0.3, 0.2, 0), 0.7
    spline = VectorSpline(list(WALK), list(WALK.values()), *settings, **options)
    assert played(obj, "location", halves(1, 30)) == pytest.approx(spline(halves(1, 30)), abs=1e-5)


def test_linear_positions_go_straight():
    obj = slider({1: 0, 11: 5, 21: 0})
    api.bake([obj], position="linear")
    assert played_x(obj, [3, 11, 16.5]) == pytest.approx([1, 5, 2.25])


def test_one_key_two_keys_and_none():
    obj = slider({5: 2})
    key(obj, "location", {1: 0, 11: 10}, index=1)
    compat.assigned_slot(obj).new("location", 2)
    obj.location.z = 7
    report = api.bake([obj])
    assert played(obj, "location", [1, 3.5]) == pytest.approx(np.array([(2, 0, 7), (2, 2.5, 7)]))
    assert len(fcurve(obj, "location", 2).keyframe_points) == 0
    assert "no keys" in notes(report.left_out)


@pytest.mark.parametrize("frames", [(1, 3, 50), (1.5, 10.25, 17.125), (-30, -12.5, 4)])
def test_uneven_keys_are_hit_with_no_change_of_speed(frames):
    obj = slider(dict(zip(frames, (0, 1, 5), strict=True)))
    api.bake([obj], step=0.02)
    assert played_x(obj, frames) == pytest.approx([0, 1, 5], abs=1e-6)
    around = frames[1] + np.array([-0.04, 0, 0.04])
    before, after = np.diff(played_x(obj, around))
    assert before == pytest.approx(after, rel=0.15)


def test_each_channel_goes_through_its_own_keys():
    obj = slider({1: 0, 10: 4, 20: 1})
    key(obj, "location", {1: 0, 20: 19}, index=1)
    api.bake([obj])
    frames = np.arange(1, 21)
    values = played(obj, "location", frames)
    assert values[:, 0] == pytest.approx(VectorSpline([1, 10, 20], [0, 4, 1])(frames), abs=1e-6)
    assert values[:, 1] == pytest.approx(frames - 1)


def test_each_channel_can_be_tuned_alone():
    obj = add_walker()
    api.set_key(obj, "location", 10, index=1, tension=1)
    api.bake([obj])
    values = np.array(list(WALK.values()))
    x, y, _ = played(obj, "location", [7])[0]
    assert x == pytest.approx(VectorSpline(list(WALK), values[:, 0])(7))
    assert y == pytest.approx(VectorSpline(list(WALK), values[:, 1], [0, 1, 0, 0])(7))


def test_keys_out_of_order_are_sorted_and_the_later_of_two_wins():
    obj = slider({1: 0})
    keys = fcurve(obj, "location").keyframe_points
    keys.add(3)
    keys.foreach_set("co", [21, 20, 11, 99, 1, 0, 11, 10])
    before = curve_snapshot(fcurve(obj, "location"))
    report = api.bake([obj])
    assert played_x(obj, halves(1, 21)) == pytest.approx(halves(0, 20), abs=1e-5)
    assert "two keys share frame 11" in notes(report.warnings)
    api.edit_keys([obj])
    assert curve_snapshot(fcurve(obj, "location")) == before


@pytest.mark.parametrize(
    ("keys", "options", "frames"),
    [
        ([1, 10], {"step": 4}, [1, 5, 9, 10]),
        ([1.5, 4.25], {}, [1.5, 2, 3, 4, 4.25]),
        ([1, 2.0078125, 3], {}, [1, 2.0078125, 3]),
        ([1, 2], {"step": 0.25}, [1, 1.25, 1.5, 1.75, 2]),
        ([1, 5.5, 20], {"frame_range": (4, 7)}, [4, 5, 5.5, 6, 7]),
        ([3, 4], {"frame_range": (1, 6)}, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_there_is_a_linear_key_on_every_step_and_every_source_key(keys, options, frames):
    obj = slider({frame: frame**2 for frame in keys})
    api.bake([obj], **options)
    assert points(obj, "location")[:, 0].tolist() == frames
    assert {each.interpolation for each in fcurve(obj, "location").keyframe_points} == {"LINEAR"}


def test_a_hold_drifts_and_is_named_unless_it_is_made_flat():
    obj = slider({1: 2, 11: 2, 21: 9})
    report = api.bake([obj])
    assert played_x(obj, [7])[0] < 1.9
    assert "location: it drifts between equal keys after frame 1;" in report.summary
    assert not api.bake([obj], flat_holds=True).warnings
    assert played_x(obj, halves(1, 11)) == pytest.approx(2)


@pytest.mark.parametrize("options", [{}, {"step": 7}, {"frame_range": (15, 31)}])
def test_nothing_leaks_across_a_cut(options):
    camera = slider({1: 0, 11: 10, 21: 500, 31: 490})
    fcurve(camera, "location").keyframe_points[1].interpolation = "CONSTANT"
    api.bake([camera], **options)
    frames = [15, 20.5, 20.99, 21, 21.5, 26]
    assert played_x(camera, frames) == pytest.approx([10, 10, 10, 500, 499.5, 495])
    if "frame_range" not in options:
        assert played_x(camera, halves(1, 11)) == pytest.approx(halves(0, 10))


def test_a_track_of_constant_keys_is_named_with_its_cure():
    obj = slider({1: 0, 11: 10, 21: 20})
    for point in fcurve(obj, "location").keyframe_points:
        point.interpolation = "CONSTANT"
    assert "Keep Steps" in api.bake([obj]).summary
    assert played_x(obj, [6]) == 0
    api.bake([obj], keep_steps=False)
    assert played_x(obj, [6]) == pytest.approx(5)


@pytest.mark.parametrize(("mode", "end"), [("REPEAT", 0), ("REPEAT_OFFSET", 3)])
@pytest.mark.parametrize("options", [{}, {"frame_range": (5, 9)}])
def test_a_cycle_repeats_with_a_smooth_seam(mode, end, options):
    obj = slider({1: 0, 6: 4, 16: -1, 21: end})
    fcurve(obj, "location").modifiers.new("CYCLES").mode_after = mode
    api.bake([obj], step=0.05, **options)
    assert played_x(obj, halves(41, 61)) == pytest.approx(
        played_x(obj, halves(1, 21)) + 2 * end, abs=1e-5
    )
    before, after = np.diff(played_x(obj, [20.95, 21, 21.05]))
    assert before == pytest.approx(after, rel=0.05)


def test_noise_is_applied_once():
    obj = slider({1: 0, 21: 20})
    for point in fcurve(obj, "location").keyframe_points:
        point.interpolation = "LINEAR"
    noise = fcurve(obj, "location").modifiers.new("NOISE")
    noise.scale, noise.strength, noise.phase = 3.3, 2.5, 7
    before = played_x(obj, halves(1, 21))
    assert np.abs(before - halves(0, 20)).max() > 0.1
    for _ in range(2):
        api.bake([obj])
        assert played_x(obj, halves(1, 21)) == pytest.approx(before, abs=1e-5)


def test_every_kind_of_modifier_carries_over():
    obj = add_walker()
    modifiers = fcurve(obj, "location").modifiers
    modifiers.new("CYCLES").cycles_after = 3
    generator = modifiers.new("GENERATOR")
    generator.poly_order, generator.use_additive = 3, True
    for number, value in enumerate((0.1, 0.2, 0.3, 0.4)):
        generator.coefficients[number] = value
    modifiers.new("FNGENERATOR").function_type = "COS"
    envelope = modifiers.new("ENVELOPE")
    envelope.control_points.add(4), envelope.control_points.add(9)
    # In bulk, since setting one point's property can crash Blender.
    envelope.control_points.foreach_set("max", (3, 1))
    envelope.control_points.foreach_set("min", (-1, -5))
    modifiers.new("LIMITS").use_max_y = True
    stepped = modifiers.new("STEPPED")
    stepped.use_restricted_range, stepped.frame_end, stepped.frame_start = True, 40, 20
    stepped.blend_in, stepped.use_influence, stepped.influence, stepped.mute = 2, True, 0.5, True
    before = curve_snapshot(fcurve(obj, "location"))["modifiers"]
    for _ in range(2):
        assert not api.bake([obj]).warnings
        assert curve_snapshot(fcurve(obj, "location"))["modifiers"] == before


def test_groups_flags_markers_and_extrapolation_carry_over():
    obj = slider({1: 0, 11: 10})
    curve, action = fcurve(obj, "location"), action_of(obj)
    curve.extrapolation, curve.hide, curve.color_mode = "LINEAR", True, "CUSTOM"
    curve.color = (1, 0.5, 0)
    curve.group.name, curve.group.color_set = "Travel", "THEME03"
    action.pose_markers.new("Contact").frame = 4
    action.use_frame_range, action.frame_end, action.frame_start = True, 60, -5
    action["clip"] = {"loop": True}
    api.bake([obj], frame_range=(-20, 40))
    curve, action = fcurve(obj, "location"), action_of(obj)
    assert played_x(obj, [-4, 50]) == pytest.approx([-5, 49], abs=1e-4)
    assert (curve.hide, tuple(curve.color)) == (True, (1, 0.5, 0))
    assert (curve.group.name, curve.group.color_set) == ("Travel", "THEME03")
    assert [(each.name, each.frame) for each in action.pose_markers] == [("Contact", 4)]
    assert tuple(action.frame_range) == (-5, 60)
    assert action["clip"]["loop"]


def mute(curve):
    curve.mute = True


def mute_group(curve):
    curve.group.mute = True


def lock(curve):
    curve.lock = True


def sample(curve):
    curve.convert_to_samples(1, 30)


def orphan(curve):
    curve.data_path = 'pose.bones["Gone"].location'


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (mute, "muted"),
        (mute_group, "muted"),
        (lock, "locked"),
        (sample, "samples"),
        (orphan, "Gone"),
    ],
)
def test_curves_that_are_not_ours_are_carried_over_and_named(spoil, word):
    rig = add_rig("Hip", "Foot")
    key(rig.pose.bones["Foot"], "location", WALK)
    key(rig.pose.bones["Hip"], "location", {1: 0, 10: 3, 30: 1}, index=0)
    curve = fcurve(rig, 'pose.bones["Hip"].location')
    point = curve.keyframe_points[1]
    point.interpolation, point.type, point.handle_left_type = "ELASTIC", "BREAKDOWN", "FREE"
    point.handle_left = (4, 9)
    spoil(curve)
    before = curve_snapshot(curve)
    for _ in range(2):
        report = api.bake([rig])
        assert curve_snapshot(fcurve(rig, curve.data_path)) == before
        assert word in notes(report.left_out)
        assert report.baked[0].tracks == ('pose.bones["Foot"].location',)
    assert len(bpy.data.actions) == 2


def test_a_driver_stays_and_is_named():
    obj = add_walker()
    obj.driver_add("scale", 0).driver.expression = "frame * 2"
    assert "scale: its driver" in notes(api.bake([obj]).left_out)
    assert played(obj, "scale", [4])[0, 0] == 8


def test_only_selected_bones():
    rig = add_rig("Hip", "Foot")
    for bone in rig.pose.bones:
        key(bone, "location", WALK)
        compat.select(bone, bone.name == "Foot")
    report = api.bake([rig], only_selected_bones=True)
    assert 'bone "Hip" location: copied as it is: its bone is not selected' in notes(
        report.left_out
    )
    compat.select(rig.pose.bones["Hip"], True)
    api.set_key(rig, 'pose.bones["Hip"].location', 10, tension=1)
    assert len(points(rig, 'pose.bones["Hip"].location')) == 4
    assert len(points(rig, 'pose.bones["Foot"].location')) == 30


@pytest.mark.parametrize("constant", [[1], [2], [0, 1, 2]])
@pytest.mark.parametrize("output", ["dense", "compact"])
def test_a_jump_or_a_constant_key_at_the_end_is_not_extrapolated(constant, output):
    obj = slider({1: 0, 10: 5, 12: 9})
    curve = fcurve(obj, "location")
    curve.extrapolation = "LINEAR"
    for position in constant:
        curve.keyframe_points[position].interpolation = "CONSTANT"
    api.bake([obj], output=output)
    assert played_x(obj, [12, 20, 50]) == pytest.approx(9)


@pytest.mark.parametrize("first", [1, 0, -70, 2.5, 1_048_560, -1_048_570])
@pytest.mark.parametrize("step", [1, 0.25, 3])
def test_many_keys_are_written_as_blenders_usual_calls_write_them(first, step):
    random = np.random.default_rng(0)
    co = np.column_stack([first + step * np.arange(50), random.normal(size=50)]).astype(np.float32)
    kinds = np.where(random.random(50) < 0.1 * (step > 1), 0, 1).astype(np.uint8)
    channels = compat.new_action(add_object(), "Keys")
    ours, theirs = channels.new("location", 0), channels.new("location", 1)
    curves.write_keys(ours, curves.describe(ours, {"co": co, "interpolation": kinds}))
    theirs.keyframe_points.add(50)
    theirs.keyframe_points.foreach_set("co", co.ravel())
    theirs.keyframe_points.foreach_set("interpolation", kinds)
    theirs.keyframe_points.handles_recalc()
    for name, wanted in curves.read_curve(theirs).keys.items():
        assert curves.read_curve(ours).keys[name].tolist() == wanted.tolist(), name
