"""Properties of the spline of vectors, over the whole range of its settings."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from support.spline_cases import ENDS, RANGES, dense, to_scipy, tracks, unit_vectors, within
from tcb_splines.interp import VectorSpline

EASES = ("ease_to", "ease_from")


@given(tracks(least=1), st.sampled_from(["spline", "linear"]), st.booleans())
def test_keys_are_hit(track, method, flat_holds):
    times, options, rng = track
    values = rng.integers(-2, 2, (len(times), 2)) / 3
    path = VectorSpline(times, values, **options, method=method, flat_holds=flat_holds)
    assert_array_equal(path(times), values)
    assert_allclose(path(times, side="left"), values, rtol=0, atol=1e-13)


@given(tracks(least=3, styles=("kb", "3ds"), without=("continuity", *EASES)))
def test_velocity_is_continuous_however_uneven_the_keys(track):
    times, options, rng = track
    path = VectorSpline(times, rng.normal(size=(len(times), 3)), **options)
    assert_allclose(path.velocity(times, side="left"), path.velocity(times), atol=1e-11)


@given(st.floats(0.01, 100), st.integers(2, 8), st.sampled_from(["natural", "chord", "loop"]))
def test_even_steady_motion_stays_steady(span, count, ends):
    times = span * np.arange(count)
    path = VectorSpline(times, 3 * times + 1, ends=ends)
    assert_allclose(path.velocity(dense(times)), 3)


@given(tracks(styles=("kb", "3ds"), ends=("auto", "chord", "loop"), without=RANGES))
def test_uneven_steady_motion_stays_steady(track):
    times, options, rng = track
    velocity, t = rng.normal(size=3), dense(times)
    path = VectorSpline(times, np.outer(times, velocity), **options)
    assert_allclose(path(t), np.outer(t, velocity), atol=1e-10)


@given(tracks())
def test_moving_the_scene_moves_the_path(track):
    times, options, rng = track
    values, turn = rng.normal(size=(len(times), 3)), to_scipy(unit_vectors(rng, 4))
    t = dense(times)
    moved = VectorSpline(times, turn.apply(values) + 5, **options)
    assert_allclose(moved(t), turn.apply(VectorSpline(times, values, **options)(t)) + 5, atol=1e-12)


@given(tracks(), st.floats(1e-3, 1e3))
def test_scaling_time_only_retimes(track, scale):
    times, options, rng = track
    values, t = rng.normal(size=len(times)), within(times, [0.1, 0.55, 0.9])
    path, scaled = (VectorSpline(times * k, values, **options) for k in (1, scale))
    assert_allclose(scaled(t * scale), path(t), atol=1e-9)
    assert_allclose(scaled.velocity(t * scale) * scale, path.velocity(t), atol=1e-7)


@given(tracks())
def test_reversing_time_mirrors_bias_and_ease(track):
    times, options, rng = track
    options = {name: np.zeros(len(times)) for name in RANGES} | options
    values, t = rng.normal(size=len(times)), dense(times)
    mirrored = options | {name: options[name][::-1] for name in RANGES}
    mirrored |= {"ease_to": mirrored["ease_from"], "ease_from": mirrored["ease_to"]}
    mirrored["bias"] = -mirrored["bias"]
    backwards = VectorSpline(-times[::-1], values[::-1], **mirrored)
    assert_allclose(backwards(-t), VectorSpline(times, values, **options)(t), atol=1e-10)


@given(tracks(), st.sampled_from(["spline", "linear"]))
def test_derivatives_match_finite_differences(track, method):
    times, options, rng = track
    path = VectorSpline(times, rng.normal(size=len(times)), **options, method=method)
    t, spans = within(times, [0.137, 0.471, 0.893]), np.diff(times).repeat(3)
    after, before = t + 1e-6 * spans, t - 1e-6 * spans
    slope = (path(after) - path(before)) / (after - before)
    bend = (path.velocity(after) - path.velocity(before)) / (after - before)
    assert_allclose(path.velocity(t) * spans, slope * spans, atol=1e-7)
    assert_allclose(path.acceleration(t) * spans**2, bend * spans**2, atol=1e-6)


@given(tracks(styles=("3ds",), without=RANGES))
def test_lowest_continuity_is_linear_in_the_3ds_style(track):
    times, options, rng = track
    values, t = rng.normal(size=len(times)), dense(times)
    options["ends"] = options["ends"].replace("double", "natural").replace("rest", "natural")
    path = VectorSpline(times, values, continuity=-1, **options)
    assert_allclose(path(t), np.interp(t, times, values), atol=1e-12)


@pytest.mark.parametrize("ends", ENDS)
def test_full_tension_stops_at_every_key(ends):
    times = [0, 1, 4, 5]
    assert_allclose(VectorSpline(times, [0, 2, -1, 3], 1, ends=ends).velocity(times), 0, atol=1e-14)


def test_results_take_the_shape_of_the_times():
    scalar, vector = VectorSpline([0, 1], [0, 2]), VectorSpline([0, 1], [[0, 0], [2, 4]])
    assert isinstance(scalar(0.5), float)
    for path, shape in ((scalar, ()), (vector, (2,))):
        for t in (0.5, [], [0.5], np.zeros((3, 5))):
            for method in (path, path.velocity, path.acceleration):
                assert np.shape(method(t)) == np.shape(t) + shape
            assert np.shape(path.length(t)) == np.shape(path.time_at_length(t)) == np.shape(t)


def test_inputs_are_copied_and_widened():
    times, values = np.array([0.0, 1.0]), np.array([0, 3], dtype=np.float32)
    path = VectorSpline(times, values)
    times[1], values[1] = 5, 7
    assert path.times.tolist() == [0, 1]
    assert path(1 / 3) == pytest.approx(1, abs=1e-15)
    with pytest.raises(ValueError, match="read-only"):
        path.times[0] = -1


def test_many_unsorted_samples_need_little_memory_beyond_the_result():
    t = np.random.default_rng(0).uniform(0, 2, 300_000)
    path = VectorSpline([0, 1, 2], np.outer([0, 1, 2], [1, 2, 3]))
    tracemalloc.start()
    result = path(t)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(result, np.outer(t, [1, 2, 3]))
    assert peak < result.nbytes + 2e6


@pytest.mark.parametrize("side", ["left", "right"])
def test_many_ascending_times_give_what_they_give_in_any_order(side):
    spline = VectorSpline([0, 3, 4, 9], [1, 5, -2, 7], holds=[False, True, True])
    t = np.arange(-512, 2560) / 256
    assert (spline(t, side=side) == spline(t[::-1], side=side)[::-1]).all()
