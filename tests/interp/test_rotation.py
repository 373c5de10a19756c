"""Properties of the spline of rotations, over the whole range of its settings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from support.spline_cases import (
    ENDS,
    LOCAL_STYLES,
    RANGES,
    about,
    degrees_apart,
    dense,
    from_scipy,
    keys_from_turns,
    random_turns,
    to_scipy,
    tracks,
    unit_vectors,
    within,
)
from tcb_splines.interp import RotationSpline, VectorSpline

EASES = ("ease_to", "ease_from")
# Beside a very short segment, the smooth style turns too fast for `assert_no_jump` to follow.
traceable_tracks = tracks(styles=LOCAL_STYLES) | tracks(styles=("smooth",), decades=0.5)
METHODS = ("squad", "bezier", "linear")
methods = st.sampled_from(METHODS)
smooth_methods = st.sampled_from(["squad", "bezier"])
# No turns given, turns of up to half a circle, and turns of up to three circles.
reaches = st.sampled_from([None, np.pi, 6 * np.pi])


def route(rng, times, reach):
    """Keys, and the turns between them or None."""
    turns = random_turns(rng, len(times) - 1, reach or np.pi)
    return keys_from_turns(rng, turns), turns if reach else None


def around(times):
    """Times within the keys, and up to two cycles outside them."""
    t = within(times, [0.1, 0.5, 0.8])
    return np.concatenate([t + cycle * (times[-1] - times[0]) for cycle in range(-2, 3)])


def assert_no_jump(spin, times):
    """Between close samples, the quaternion moves no further than its angular velocity allows."""
    t = dense(times, 200)
    poses = spin(t)
    assert_allclose(np.linalg.norm(poses, axis=1), 1, atol=1e-12)
    moved = np.linalg.norm(np.diff(poses, axis=0), axis=1).reshape(-1, 200).max(axis=1)
    speeds = np.linalg.norm(spin.angular_velocity(t[:-1] + np.diff(t) / 2), axis=1)
    allowed = (speeds * np.diff(t)).reshape(-1, 200).max(axis=1) / 2
    assert (moved <= 1.1 * allowed + 1e-12).all()
    assert moved.max() < 0.6


@given(tracks(least=1), methods, reaches)
def test_keys_are_hit_starting_with_the_first_sign(track, method, reach):
    times, options, rng = track
    keys, turns = route(rng, times, reach)
    scaled = keys * 10 ** rng.uniform(-3, 3, (len(keys), 1))
    spin = RotationSpline(times, scaled, **options, method=method, turns=turns)
    assert degrees_apart(spin(times), keys) < 1e-10
    assert_allclose(spin(times, side="left"), spin(times), atol=1e-10)
    assert_allclose(spin(times[0]), keys[0], atol=1e-14)


@given(
    tracks(least=3, styles=("kb", "3ds"), without=("continuity", *EASES)), smooth_methods, reaches
)
def test_angular_velocity_is_continuous_however_uneven_the_keys(track, method, reach):
    times, options, rng = track
    # 3D Studio's own long turns are not smooth at their keys.
    keys, turns = route(rng, times, reach if options["style"] == "kb" else None)
    spin = RotationSpline(times, keys, **options, method=method, turns=turns)
    before, after = spin.angular_velocity(times, side="left"), spin.angular_velocity(times)
    assert_allclose(before, after, atol=1e-6)


@given(tracks(styles=("kb",), ends=("auto", "chord", "loop"), without=RANGES), methods)
def test_steady_motion_stays_steady(track, method):
    times, options, rng = track
    velocity = unit_vectors(rng, 3) * 10 ** rng.uniform(-2, 0.5)
    turns = np.outer(np.diff(times), velocity)
    keys = keys_from_turns(rng, turns)
    spin = RotationSpline(times, keys, **options, method=method, turns=turns)
    error = spin.angular_velocity(dense(times)) - to_scipy(keys[0]).apply(velocity)
    assert np.abs(error).max() < 1e-6


@given(tracks(ends=ENDS[1:]), methods, reaches, st.booleans())
def test_one_axis_equals_the_spline_of_the_angle(track, method, reach, flat_holds):
    times, options, rng = track
    reach = None if options["style"] == "3ds" and method == "squad" else reach
    steps = rng.uniform(-1, 1, len(times) - 1) * (reach or np.pi)
    steps[rng.random(len(steps)) < 0.15] = 0
    angles, axis = np.cumsum([0.3, *steps]), unit_vectors(rng, 3)
    holds = rng.random(len(steps)) < 0.15
    if options["ends"] == "loop" and holds.any() and options["style"] == "3ds":
        options["ends"] = "chord"  # which is what a rotation's free ends would use
    options |= {"flat_holds": flat_holds, "holds": holds}
    turns = np.outer(steps, axis) if reach else None
    spin = RotationSpline(times, about(axis, angles), **options, method=method, turns=turns)
    angle = VectorSpline(
        times, angles, **options, method="linear" if method == "linear" else "spline"
    )
    t = around(times)
    assert_allclose(spin(t), about(axis, angle(t)), atol=1e-9)
    assert_allclose(spin.angular_velocity(t), np.outer(angle.velocity(t), axis), atol=1e-5)


@given(tracks(), methods, reaches)
def test_turning_the_scene_or_the_object_turns_the_result(track, method, reach):
    times, options, rng = track
    keys, turns = route(rng, times, reach)
    scene, own = to_scipy(unit_vectors(rng, 4)), to_scipy(unit_vectors(rng, 4))
    t = around(times)
    plain = RotationSpline(times, keys, **options, method=method, turns=turns)
    turns = None if turns is None else own.inv().apply(turns)
    keys = from_scipy(scene * to_scipy(keys) * own)
    turned = RotationSpline(times, keys, **options, method=method, turns=turns)
    assert degrees_apart(turned(t), from_scipy(scene * to_scipy(plain(t)) * own)) < 1e-6


@given(tracks(), methods, reaches)
def test_flipping_signs_changes_nothing(track, method, reach):
    times, options, rng = track
    keys, turns = route(rng, times, reach)
    signs, t = rng.choice([-1, 1], (len(keys), 1)), around(times)
    plain, flipped = (
        RotationSpline(times, each, **options, method=method, turns=turns)
        for each in (keys, keys * signs)
    )
    assert_allclose(flipped(t), plain(t) * signs[0], atol=1e-12)


@given(tracks(), methods, reaches, st.floats(1e-3, 1e3))
def test_scaling_time_only_retimes(track, method, reach, scale):
    times, options, rng = track
    keys, turns = route(rng, times, reach)
    plain, scaled = (
        RotationSpline(times * k, keys, **options, method=method, turns=turns) for k in (1, scale)
    )
    t = around(times)
    assert degrees_apart(scaled(t * scale), plain(t)) < 1e-6


@given(traceable_tracks, methods, st.booleans())
def test_equal_tiny_and_half_circle_steps_neither_jump_nor_fail(track, method, one_axis):
    times, options, rng = track
    angles = rng.choice([0, 1e-200, 1e-15, 1e-8, np.pi - 1e-9, np.pi, -np.pi], (len(times) - 1, 1))
    keys = keys_from_turns(rng, angles * unit_vectors(rng, 1 if one_axis else len(angles), 3))
    assert_no_jump(RotationSpline(times, keys, **options, method=method), times)


@given(traceable_tracks, methods, reaches)
def test_no_setting_makes_a_jump(track, method, reach):
    times, options, rng = track
    keys, turns = route(rng, times, reach)
    assert_no_jump(RotationSpline(times, keys, **options, method=method, turns=turns), times)


@given(tracks(), methods, reaches)
def test_angular_velocity_matches_finite_differences(track, method, reach):
    times, options, rng = track
    keys, turns = route(rng, times, reach)
    spin = RotationSpline(times, keys, **options, method=method, turns=turns)
    t, spans = around(times), np.tile(np.diff(times).repeat(3), 5)[:, None]
    after, before = t + 1e-6 * spans[:, 0], t - 1e-6 * spans[:, 0]
    turned = (to_scipy(spin(after)) * to_scipy(spin(before)).inv()).as_rotvec()
    expected = turned / (after - before)[:, None]
    assert_allclose(spin.angular_velocity(t) * spans, expected * spans, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("axis", [(0, 0, 1), (0.6, -0.8, 0), (0.5**0.5, -(0.5**0.5), 0)])
def test_half_a_circle_goes_one_way_whatever_the_signs_and_the_scene(axis):
    keys = np.array([[1, 0, 0, 0], [0, *axis]])
    middle = RotationSpline([0, 1], keys)(0.5)
    assert_allclose(RotationSpline([0, 1], keys * [[1], [-1]])(0.5), middle, atol=1e-15)
    for scene in map(to_scipy, unit_vectors(np.random.default_rng(0), 10, 4)):
        turned = RotationSpline([0, 1], from_scipy(scene * to_scipy(keys)))
        assert degrees_apart(turned(0.5), from_scipy(scene * to_scipy(middle))) < 1e-9


@given(tracks(ends=("loop",), without=RANGES, styles=("kb", "3ds")), smooth_methods)
def test_an_open_loop_carries_on_smoothly_from_its_last_pose(track, method):
    times, options, rng = track
    keys, _ = route(rng, times, None)
    spin = RotationSpline(times, keys, **options, method=method)
    offset, t = to_scipy(keys[-1]) * to_scipy(keys[0]).inv(), within(times, [0.4])
    later = spin(t + 2 * (times[-1] - times[0]))
    assert degrees_apart(later, from_scipy(offset * offset * to_scipy(spin(t)))) < 1e-7
    for seam in (times[0] + np.array([-1e-11, 0]), times[-1] + np.array([0, 1e-11])):
        assert_allclose(*spin(seam), atol=1e-8)
        assert_allclose(*spin.angular_velocity(seam), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("style", ["kb", "3ds"])
def test_a_held_segment_keeps_its_pose_and_restarts_the_spline(method, style):
    rng = np.random.default_rng(0)
    turns = unit_vectors(rng, 5, 3) * [[1], [2], [5], [4], [1]]
    keys, times = keys_from_turns(rng, turns), np.arange(6.0)
    options = {"method": method, "style": style}
    spin = RotationSpline(times, keys, **options, turns=turns, holds=times[:-1] == 2)
    assert degrees_apart(spin([2, 2.5, 3], side="left"), keys[2]) < 1e-11
    assert_allclose(spin.angular_velocity(2.5), 0, atol=1e-12)
    for run in (slice(0, 3), slice(3, 6)):
        alone = RotationSpline(times[run], keys[run], **options, turns=turns[run][:2])
        t = dense(times[run])
        assert degrees_apart(spin(t), alone(t)) < 1e-10


def test_auto_ends_are_chords_in_the_3ds_style_alone():
    keys, t = unit_vectors(np.random.default_rng(0), 4, 4), dense(range(4))
    for style, ends in (("3ds", "chord"), ("kb", "natural"), ("uniform", "natural")):
        named = RotationSpline(range(4), keys, style=style, ends=ends)
        assert (RotationSpline(range(4), keys, style=style)(t) == named(t)).all()


@pytest.mark.parametrize("t", [0.5, [], [0.5], np.full((3, 2), 4.5)])
def test_results_take_the_shape_of_the_times(t):
    spin = RotationSpline([0, 1], np.eye(4)[:2], ends="loop")
    assert spin(t).shape == (*np.shape(t), 4)
    assert spin.angular_velocity(t).shape == (*np.shape(t), 3)


def test_a_long_3ds_turn_with_opposite_inner_points_stays_on_its_axis():
    axis, angle = np.array([1, 2, 2]) / 3, 1.5 * np.pi
    keys = about(axis, [0.4, 0.4 + angle])
    spin = RotationSpline([0, 1], keys, style="3ds", ends="double", turns=[axis * angle])
    assert_allclose(np.cross(spin(np.linspace(0, 1, 50))[:, 1:], axis), 0, atol=1e-9)
