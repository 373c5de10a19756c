"""Compact output, judged on what Blender's F-curves play."""

import bpy
import numpy as np
import pytest

from support.compact import (
    add_spinner,
    bake_and_check,
    errors_at,
    evaluated,
    hold,
    key_frames,
    probes,
    random_frames,
    random_options,
    tune_at_random,
)
from support.scenes import (
    WALK,
    action_of,
    add_object,
    add_walker,
    fcurve,
    fcurves,
    key,
    notes,
    played,
    points,
)
from tcb_splines import api
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.sampling import compact, key_limit
from tcb_splines.animation.storage import manifests
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")


@pytest.mark.parametrize("seed", range(12))
def test_random_paths(seed):
    random = np.random.default_rng(seed)
    frames = random_frames(random)
    places = random.normal(0, 2, (len(frames), 3)) + random.choice([0, 100])
    obj = key(add_object(), "location", dict(zip(frames.tolist(), places, strict=True)))
    tune_at_random(obj, "location", random, eased=seed % 4 > 0)
    if random.random() < 0.3:
        hold(obj, 2)
    position = "linear" if seed % 5 == 4 else "spline"
    bake_and_check(obj, "location", position=position, **random_options(random, frames))


@pytest.mark.parametrize("last", [50, 900_000])
def test_a_track_without_ease_gets_its_source_keys_and_is_exact(last):
    keys = {1: (0, 0, 0), last * 0.25: (2, 1, 0), last * 0.5: (3, 4, 1), last: (0, 5, 3)}
    obj = key(add_object(), "location", keys)
    api.set_key(obj, "location", last * 0.25, tension=-0.5, continuity=0.5, bias=0.25)
    report = bake_and_check(obj, "location", tolerance=1.0)
    assert report.keys == 12 and key_frames(obj, "location").tolist() == list(keys)
    settings = ([0, value, 0, 0] for value in (-0.5, 0.5, 0.25))
    spline, frames = (
        VectorSpline(list(keys), list(keys.values()), *settings),
        probes(obj, "location"),
    )
    assert evaluated(obj, "location", frames) == pytest.approx(spline(frames), abs=5e-6)
    types = [point.handle_left_type for point in fcurve(obj, "location").keyframe_points]
    assert types == ["ALIGNED", "FREE", "ALIGNED", "ALIGNED"]


@pytest.mark.parametrize(
    ("span", "frames"), [((4.5, 25), [4.5, 10, 20, 25]), ((-5, 40), [-5, 1, 10, 20, 30, 40])]
)
def test_a_frame_range_cuts_exactly(span, frames):
    obj = add_walker()
    report = bake_and_check(obj, "location", frame_range=span)
    assert key_frames(obj, "location").tolist() == frames
    assert report.worst_error.error < 5e-6


@pytest.mark.parametrize("path", ["location", "rotation_euler", "rotation_quaternion"])
def test_one_key_stays_one_key(path):
    obj = add_object(rotation_mode="QUATERNION" if "quaternion" in path else "XYZ")
    key(obj, path, {5: (0.5,) * len(obj.path_resolve(path))})
    bake_and_check(obj, path)
    assert key_frames(obj, path).tolist() == [5]


@pytest.mark.parametrize("path", ["location", "rotation_euler"])
def test_channels_with_keys_of_their_own_share_the_tolerance(path):
    obj = add_object()
    for index, last in enumerate((40, 41, 42)):
        key(obj, path, {1: 0, last: 1, 80: -1}, index)
        api.set_key(obj, path, last, index, ease_to=0.6, ease_from=0.3)
    bake_and_check(obj, path, rotation="angles")


def test_a_still_channel_gains_no_keys():
    obj = key(add_object(), "location", {1: (0, 0, 7), 30: (2, 1, 7), 60: (0, 3, 7)})
    api.set_key(obj, "location", 30, ease_to=0.5)
    bake_and_check(obj, "location")
    assert points(obj, "location", 2).tolist() == [[1, 7], [30, 7], [60, 7]]
    added = np.setdiff1d(points(obj, "location")[:, 0], [1, 30, 60])
    assert len(added) and (added < 30).all()


def test_a_step_stays_sharp():
    obj = add_walker()
    hold(obj, 1)
    api.set_key(obj, "location", 10, ease_to=0.5, ease_from=0.5)
    bake_and_check(obj, "location")
    wanted = [WALK[10], WALK[10], WALK[10], WALK[20]]
    assert played(obj, "location", [10, 15, 19.99, 20]) == pytest.approx(np.array(wanted))


@pytest.mark.parametrize("speed", ["even_segments", "even_path"])
def test_constant_speed(speed):
    obj = add_walker()
    bake_and_check(obj, "location", speed=speed)
    steps = np.diff(played(obj, "location", np.arange(1, 8, 0.25)), axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    assert np.ptp(lengths) < 0.01 * lengths.mean()


def test_a_path_that_turns_back_at_constant_speed_gets_a_corner():
    obj = key(add_object(), "location", {1: (0, 0, 0), 20: (4, 0, 0), 50: (3, 0, 0)})
    bake_and_check(obj, "location", speed="even_path")
    assert len(key_frames(obj, "location")) == 4


@pytest.mark.parametrize("span", [None, (-4, 36)])
def test_a_short_loop_with_a_step_keeps_in_step_with_a_retimed_path(span):
    obj = add_walker()
    key(obj, "scale", {8: (1, 1, 1), 12: (1.2, 1, 1), 15: (1, 1.3, 1), 19: (1, 1, 1)})
    for index in range(3):
        fcurve(obj, "scale", index).keyframe_points[2].interpolation = "CONSTANT"
    options = {"speed": "even_path", "ends": "loop", "frame_range": span}
    assert "strays" not in notes(api.bake(obj, output="compact", **options).warnings)
    assert errors_at(obj, "scale", probes(obj, "scale"), **options).max() <= 1e-4


@pytest.mark.parametrize("mode", ["REPEAT", "REPEAT_OFFSET"])
def test_cycles_repeat_with_a_smooth_seam(mode):
    offset = np.array([4.0, 0, 0]) * (mode == "REPEAT_OFFSET")
    obj = key(add_object(), "location", {**WALK, 41: offset})
    api.set_key(obj, "location", 20, ease_to=0.4)
    for curve in fcurves(obj):
        cycles = curve.modifiers.new("CYCLES")
        cycles.mode_before = cycles.mode_after = mode
    bake_and_check(obj, "location")
    keys = {**WALK, 41: offset}
    spline = VectorSpline(list(keys), list(keys.values()), ease_to=[0, 0, 0.4, 0, 0], ends="loop")
    frames = np.arange(-50, 130, 0.75)
    assert played(obj, "location", frames) == pytest.approx(spline(frames), abs=1e-4)


def test_linear_extrapolation_goes_on_along_the_end_tangents():
    obj = add_walker()
    for curve in fcurves(obj):
        curve.extrapolation = "LINEAR"
    bake_and_check(obj, "location")
    spline = VectorSpline(list(WALK), list(WALK.values()))
    wanted = spline([1, 30]) + spline.velocity([1, 30]) * [[-10], [10]]
    assert played(obj, "location", [-9, 40]) == pytest.approx(wanted, abs=1e-4)


def test_a_wider_tolerance_takes_fewer_keys():
    obj = add_walker()
    api.set_key(obj, "location", 10, ease_to=0.5, ease_from=0.5)
    counts = [bake_and_check(obj, "location", tolerance=size).keys for size in (1e-5, 1e-3, 10)]
    assert counts[0] > counts[1] > counts[2] == 12


@pytest.mark.parametrize(("start", "origin"), [(500_000, 0), (0, 30_000)])
@pytest.mark.parametrize("ease", [0, 0.5])
def test_what_single_precision_cannot_meet_is_reported(start, origin, ease):
    keys = {start + frame: np.add(place, origin) for frame, place in WALK.items()}
    obj = key(add_object(), "location", keys)
    api.set_key(obj, "location", start + 10, ease_to=ease)
    report = api.bake(obj, output="compact", tolerance=1e-6)
    found = errors_at(obj, "location", probes(obj, "location")).max()
    assert found > 1e-6 and report.worst_error.error == pytest.approx(found, rel=0.3)
    assert "strays" in notes(report.warnings) and "more than the Tolerance" in notes(
        report.warnings
    )
    assert np.diff(key_frames(obj, "location")).min() >= 0.1


def test_an_ease_too_short_for_any_keys_is_reported():
    obj = key(add_object(), "location", {1: (0, 0, 0), 5: (9, 0, 0)})
    api.set_key(obj, "location", 1, ease_from=0.002)
    assert 1 < bake_and_check(obj, "location", met=False).worst_error.frame < 1.04


def test_far_frames_and_large_values_meet_a_tolerance_that_suits_them():
    keys = {200_000 + 3 * frame: np.multiply(place, 1000) for frame, place in WALK.items()}
    obj = key(add_object(), "location", keys)
    for frame in keys:
        api.set_key(obj, "location", frame, ease_to=0.3, ease_from=0.3)
    bake_and_check(obj, "location", tolerance=0.1)


def test_movement_that_blender_takes_for_flat_is_played_so():
    obj = key(add_object(), "location", {1: (0, 0, 0), 10: (1e-7, 0, 0)})
    report = api.bake(obj, output="compact")
    assert played(obj, "location", [9])[0, 0] == 0
    assert report.worst_error.error == pytest.approx(1e-7, rel=0.01)


def test_baking_again_and_live_changes_reuse_the_action():
    obj = add_walker()
    key(obj, "rotation_euler", {1: (0, 0, 0), 15: (0.5, 0.2, 1), 30: (0, 0.9, 0.3)})
    api.bake(obj, output="compact")
    baked = action_of(obj)
    for curve in fcurves(obj):
        curve.update()
    api.set_key(obj, "location", 10, ease_to=0.7)
    assert len(key_frames(obj, "location")) > 4
    assert errors_at(obj, "location", probes(obj, "location")).max() <= 1e-4
    for output in ("compact", "dense", "compact"):
        assert not api.bake(obj, output=output).warnings
    assert action_of(obj) == baked and len(bpy.data.actions) == 2


def test_the_stored_worst_error_follows_live_changes():
    obj = add_walker()
    key(obj, "scale", {1: (1, 1, 1), 15: (2, 3, 1), 30: (1, 2, 2)})
    api.bake(obj, output="compact")
    eased = {"location": 10, "scale": 15}
    for path, frame in eased.items():
        api.set_key(obj, path, frame, ease_to=0.5)
    first = manifests.report_of(require_binding(obj).assigned).worst_error.track
    api.set_key(obj, first, eased.pop(first), ease_to=0)
    worst = manifests.report_of(require_binding(obj).assigned).worst_error
    assert [worst.track] == list(eased)
    found = errors_at(obj, worst.track, probes(obj, worst.track)).max()
    assert worst.error == pytest.approx(found, rel=0.02)


def test_a_moved_handle_counts_as_an_edit_by_hand():
    obj = add_walker()
    api.bake(obj, output="compact")
    fcurve(obj, "location").keyframe_points[1].handle_left.y += 0.5
    assert "edited by hand" in notes(api.bake(obj, output="compact").warnings)


def assert_refused(obj, match, **options):
    source = action_of(obj)
    with pytest.raises(api.TCBError, match=match):
        api.bake(obj, output="compact", **options)
    assert list(bpy.data.actions) == [action_of(obj)] == [source]


@pytest.mark.parametrize("last", [1e7, 1e30])
def test_a_loop_over_a_huge_range_is_refused(last):
    assert_refused(
        add_walker(), "location.*shorter frame_range", ends="loop", frame_range=(1, last)
    )


def test_a_fit_that_takes_too_many_keys_is_refused(monkeypatch):
    monkeypatch.setattr(compact, "MAX_ADDED", 500)
    assert_refused(add_spinner(1000, 5000), "rotation_quaternion.*500 keys.*angle_tolerance")


def test_added_keys_count_towards_the_limit_of_a_bake(monkeypatch):
    monkeypatch.setattr(key_limit, "MAX_KEYS", 50)
    assert_refused(add_spinner(20, 500), "limit of 50 keys")


@pytest.mark.parametrize("ease", [0, 0.5])
def test_handles_that_overflow_are_refused(ease):
    obj = key(add_object(), "location", {1: (0, 0, 0), 9: (3.3e38, 0, 0), 30: (3.3e38, 0, 0)})
    api.set_key(obj, "location", 9, ease_to=ease)
    assert_refused(obj, "outgrows")
