"""The smooth style: against SciPy's splines, and by the acceleration that it then has."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate
from scipy.spatial import transform

from support.spline_cases import (
    ENDS,
    about,
    degrees_apart,
    dense,
    from_scipy,
    generators,
    keys_from_turns,
    random_turns,
    to_scipy,
    tracks,
    unit_vectors,
)
from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.batch import Recipe, SplineOptions, Splines, sample_all

ALL_ENDS = st.sampled_from((*ENDS, "mirror"))
TIMES = np.array([0.0, 7, 12, 22, 30, 34, 45])
VALUES = np.random.default_rng(0).normal(size=(7, 3))


def uneven(rng, count):
    return np.cumsum(rng.integers(4, 13, count)).astype(float)


def some_settings(rng, count):
    """(3, n). Most keys are untuned, and some only just tuned."""
    sizes = rng.choice([0, 0, 0, 0.05, 1], count) * (rng.random((3, count)) < 0.7)
    return rng.uniform(-1, 1, (3, count)) * sizes


def on_key(number, value):
    return np.where(np.arange(len(TIMES)) == number, value, 0.0)


def both_sides(derivative, times):
    return derivative(times, side="left"), derivative(times)


def angular_acceleration(spin):
    def on_one_side(times, side="right"):
        h = 1e-4 if side == "right" else -1e-4
        near, middle, far = (spin.angular_velocity(times + n * h, side=side) for n in range(3))
        return (4 * middle - 3 * near - far) / (2 * h)

    return on_one_side


def free_keys(times, settings, holds, ends):
    """The times of the untuned keys that have a segment on both sides; a seam's a cycle later."""
    is_free = ~settings.any(axis=0) & ~np.append(holds, False) & ~np.append(False, holds)
    seams = [2 * times[-1] - times[0]] if ends == "loop" and is_free[[0, -1]].all() else []
    return np.append(times[1:-1][is_free[1:-1]], seams)


@pytest.mark.parametrize("ends", ["natural", "auto", "rest", "mirror", "loop", "chord", "double"])
@given(tracks(least=3))
def test_untuned_keys_give_scipys_cubic_spline(ends, track):
    times, _, rng = track
    values, t = rng.normal(size=(len(times), 2)), dense(times)
    chords = np.diff(values, axis=0)[[0, -1]] / np.diff(times)[[0, -1], None]
    condition = "periodic" if ends == "loop" else "natural"
    if ends == "loop":
        values[-1] = values[0]
    elif ends not in ("natural", "auto"):
        condition = [(1, chord * {"chord": 1, "double": 2}.get(ends, 0)) for chord in chords]
    expected = interpolate.CubicSpline(times, values, bc_type=condition)(t)
    assert_allclose(VectorSpline(times, values, style="smooth", ends=ends)(t), expected, atol=1e-9)


@pytest.mark.parametrize("ends", ["natural", "loop"])
def test_so_do_many_keys_and_a_loop_that_travels(ends):
    rng = np.random.default_rng(1)
    times, values = np.cumsum(10 ** rng.uniform(-1, 1, 3000)), rng.normal(size=3000)
    values[-1], t = values[0], dense(times, 2)
    expected = interpolate.CubicSpline(times, values, bc_type=ends.replace("loop", "periodic"))(t)
    path = VectorSpline(times, values + times / 9, style="smooth", ends=ends)
    assert_allclose(path(t), expected + t / 9, atol=1e-9)


@given(generators, st.integers(2, 12), ALL_ENDS)
def test_acceleration_is_continuous_at_each_untuned_key_among_tuned_ones(rng, count, ends):
    times, settings = uneven(rng, count), some_settings(rng, count)
    values, holds = rng.normal(size=(count, 3)), rng.random(count - 1) < 0.15
    path = VectorSpline(times, values, *settings, style="smooth", ends=ends, holds=holds)
    t = free_keys(times, settings, holds, ends)
    assert_allclose(*both_sides(path.velocity, t), atol=1e-12)
    assert_allclose(*both_sides(path.acceleration, t), atol=1e-12)


@pytest.mark.parametrize("method", ["squad", "bezier"])
@given(generators, st.integers(2, 9), ALL_ENDS, st.sampled_from([1e-3, 0.5, np.pi / 2]))
def test_so_is_angular_acceleration(method, rng, count, ends, largest):
    times, settings = uneven(rng, count), some_settings(rng, count) / 2
    keys = keys_from_turns(rng, random_turns(rng, count - 1, largest))
    holds = rng.random(count - 1) < 0.15
    spin = RotationSpline(times, keys, *settings, 0, 0, "smooth", ends, method, holds=holds)
    assert not spin.too_wide.any()
    t = free_keys(times, settings, holds, ends)
    assert_allclose(*both_sides(spin.angular_velocity, t), atol=1e-9)
    assert_allclose(*both_sides(angular_acceleration(spin), t), atol=1e-5 * largest)


def test_a_rotation_has_no_acceleration_at_a_natural_end():
    rng = np.random.default_rng(2)
    spin = RotationSpline(TIMES, keys_from_turns(rng, random_turns(rng, 6, 1.5)), style="smooth")
    acceleration = angular_acceleration(spin)
    assert_allclose([acceleration(TIMES[0]), acceleration(TIMES[-1], "left")], 0, atol=1e-5)


@pytest.mark.parametrize(("degrees", "apart"), [(10, 0.05), (30, 1), (60, 10)])
def test_it_lies_beside_scipys_rotation_spline(degrees, apart):
    """Its segments are other curves than squad's, and its ends are those of `chord`."""
    rng = np.random.default_rng(degrees)
    for _ in range(10):
        times = uneven(rng, 8)
        keys, t = keys_from_turns(rng, unit_vectors(rng, 7, 3) * np.radians(degrees)), dense(times)
        theirs = from_scipy(transform.RotationSpline(times, to_scipy(keys))(t))
        ours = RotationSpline(times, keys, style="smooth", ends="chord")(t)
        usual = RotationSpline(times, keys, ends="chord")(t)
        assert degrees_apart(ours, theirs) < min(apart, degrees_apart(usual, theirs) / 2)


@pytest.mark.parametrize("key", [0, 3, 6])
@pytest.mark.parametrize("tension", [-1, 0.3, 1])
def test_tension_scales_the_smooth_tangent(key, tension):
    plain = VectorSpline(TIMES, VALUES, style="smooth")
    tense = VectorSpline(TIMES, VALUES, on_key(key, tension), style="smooth")
    expected = plain.velocity(TIMES[key]) * (1 - tension)
    assert_allclose(tense.velocity(TIMES[key]), expected, atol=1e-14)


def test_a_full_corner_is_straight_and_a_full_bias_follows_one_step():
    t = dense(TIMES)
    straight = VectorSpline(TIMES, VALUES[:, 0], continuity=-1, style="smooth")
    assert_allclose(straight(t), np.interp(t, TIMES, VALUES[:, 0]), atol=1e-13)
    for bias, step in ((1, VALUES[3] - VALUES[2]), (-1, VALUES[4] - VALUES[3])):
        velocity = VectorSpline(TIMES, VALUES, bias=on_key(3, bias), style="smooth").velocity(22)
        assert_allclose(velocity / np.linalg.norm(velocity), step / np.linalg.norm(step))


@pytest.mark.parametrize("name", ["tension", "continuity", "bias"])
def test_the_curve_does_not_jump_as_a_slider_leaves_zero_beside_a_tuned_key(name):
    def path(value):
        settings = {"tension": on_key(2, 1), "continuity": 0, "bias": 0}
        settings[name] = settings[name] + on_key(3, value)
        return VectorSpline(TIMES, VALUES, **settings, style="smooth")(dense(TIMES))

    assert_allclose(path(1e-6), path(0), atol=1e-4)
    assert np.abs(path(0.5) - path(0)).max() > 0.01


def test_an_ease_leaves_the_path():
    plain = VectorSpline(TIMES, VALUES, style="smooth")
    eased = VectorSpline(TIMES, VALUES, ease_to=on_key(3, 0.6), style="smooth")
    assert_allclose(eased.length(TIMES), plain.length(TIMES), rtol=1e-5)
    assert_allclose(eased.velocity(22, side="left"), 0, atol=1e-12)


def test_a_flat_hold_is_still_and_the_keys_before_it_come_to_rest_smoothly():
    values = np.array([0, 3, 1, 2, 2, 5, 4])
    path = VectorSpline(TIMES, values, style="smooth", flat_holds=True)
    assert (path(np.linspace(22, 30, 9)) == 2).all()
    before = interpolate.CubicSpline(TIMES[:4], values[:4], bc_type=("natural", "clamped"))
    assert_allclose(path(dense(TIMES[:4])), before(dense(TIMES[:4])), atol=1e-13)


@given(tracks(styles=("smooth",), without=("ease_to", "ease_from")))
def test_clamp_keeps_each_channel_between_its_keys(track):
    times, options, rng = track
    values = rng.normal(size=(len(times), 3)).cumsum(axis=0)
    path = VectorSpline(times, values, **options, clamp=True)
    played = path(dense(times)[:-1]).reshape(len(times) - 1, -1, 3)
    assert (played >= np.minimum(values[:-1], values[1:])[:, None] - 1e-12).all()
    assert (played <= np.maximum(values[:-1], values[1:])[:, None] + 1e-12).all()


def test_the_keys_that_clamp_leaves_alone_stay_smooth():
    values, axis = np.array([0, 2, 4, 7, 5, 3.5, 0]) / 5, np.array([0.6, 0.8, 0])
    path = VectorSpline(TIMES, values, style="smooth", clamp=True)
    assert path.velocity(22) == 0
    assert_allclose(*both_sides(path.acceleration, TIMES[[1, 2, 4, 5]]), atol=1e-12)
    spin = RotationSpline(TIMES, about(axis, values), style="smooth", clamp=True)
    assert degrees_apart(spin(dense(TIMES)), about(axis, path(dense(TIMES)))) < 1e-3


@given(generators)
def test_a_clamp_that_bites_does_not_make_a_gentle_rotation_too_wide(rng):
    times, turns = np.cumsum(rng.integers(2, 20, 15)), random_turns(rng, 14, 0.6)
    keys = keys_from_turns(rng, turns + np.array([0.3, 0, 0]))
    spin = RotationSpline(times, keys, *some_settings(rng, 15), style="smooth", clamp=True)
    assert not spin.too_wide.any()


@pytest.mark.parametrize("degrees", [150, 700])
def test_a_step_that_is_too_wide_is_marked_and_the_rest_stays_smooth(degrees):
    rng = np.random.default_rng(3)
    turns = random_turns(rng, 6, 0.5)
    turns[2] = unit_vectors(rng, 3) * np.radians(degrees)
    spin = RotationSpline(TIMES, keys_from_turns(rng, turns), style="smooth", turns=turns)
    assert spin.too_wide[2] and not spin.too_wide[4:].any()
    assert_allclose(*both_sides(spin.angular_velocity, TIMES[1:-1]), atol=1e-9)
    assert_allclose(*both_sides(angular_acceleration(spin), TIMES[5]), atol=1e-4)


@given(generators, st.sampled_from(["squad", "bezier"]))
def test_acceleration_jumps_only_beside_what_is_marked_however_wild_the_keys(rng, method):
    times = np.cumsum(rng.choice([1, 3, 20], 8))
    keys = keys_from_turns(rng, random_turns(rng, 7, 3))
    spin = RotationSpline(times, keys, style="smooth", method=method)
    t = times[1:-1][~(spin.too_wide[:-1] | spin.too_wide[1:])]
    assert_allclose(*both_sides(angular_acceleration(spin), t), atol=5e-3)


def test_no_turn_about_one_axis_is_too_wide():
    angles, axis, t = np.array([0, 3, 20, 21, 9, 11.5, 40]), np.array([0, 0.6, 0.8]), dense(TIMES)
    turns = np.diff(angles)[:, None] * axis
    spin = RotationSpline(TIMES, about(axis, angles), style="smooth", turns=turns)
    expected = interpolate.CubicSpline(TIMES, angles, bc_type="natural")(t)
    assert degrees_apart(spin(t), about(axis, expected)) < 1e-6
    assert not spin.too_wide.any()


@pytest.mark.parametrize("ends", ["auto", "loop", "mirror"])
@pytest.mark.parametrize("clamp", [False, True])
@pytest.mark.parametrize("is_rotation", [False, True])
def test_a_track_is_the_same_whatever_settles_later_beside_it(is_rotation, clamp, ends):
    rng = np.random.default_rng(5)
    method = "squad" if is_rotation else "spline"
    options, recipes = SplineOptions(is_rotation, "smooth", ends, method, False, clamp), []
    for count, largest in zip(rng.integers(1, 9, 20), [0.1, 1, 2, 3] * 5, strict=True):
        keys = keys_from_turns(rng, random_turns(rng, count - 1, largest))
        settings = np.pad(some_settings(rng, count).T, ((0, 0), (0, 2))) * rng.integers(2)
        recipes.append(
            Recipe(uneven(rng, count), keys, settings, np.zeros(count - 1, bool), options)
        )
    frames = np.arange(60.0)
    for recipe, values in zip(recipes, sample_all(recipes, [frames] * 20), strict=True):
        assert_array_equal(values.astype(np.float32), recipe.build()(frames).astype(np.float32))
    if is_rotation:
        alone = [np.append(recipe.build().too_wide, False) for recipe in recipes]
        assert_array_equal(Splines(recipes).curve.too_wide, np.concatenate(alone)[:-1])
