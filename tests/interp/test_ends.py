"""End rules, loops, flat holds and held segments."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from support.spline_cases import ENDS, LOCAL_STYLES, RANGES, dense, tracks, within
from tcb_splines.interp import VectorSpline

OPEN_ENDS = tuple(rule for rule in ENDS if rule != "loop")
TIMES, VALUES = np.array([0.0, 2.0, 3.0, 7.0]), np.array([1.0, 4.0, -2.0, 6.0])


def for_keys(options, keys):
    return {name: value[keys] if name in RANGES else value for name, value in options.items()}


def test_natural_ends_do_not_accelerate():
    path = VectorSpline(TIMES, VALUES, continuity=0.3, bias=-0.6)
    assert_allclose(path.acceleration([0, 7]), 0, atol=1e-14)


@pytest.mark.parametrize(
    ("ends", "factor"), [("repeated", 0.5), ("chord", 1), ("double", 2), ("rest", 0)]
)
@pytest.mark.parametrize("tension", [0, 0.25])
def test_end_speed_is_a_multiple_of_the_chord(ends, factor, tension):
    path = VectorSpline(TIMES, VALUES, tension, ends=ends)
    assert_allclose(path.velocity([0, 7]), np.array([1.5, 2]) * factor * (1 - tension), atol=1e-14)


def test_two_natural_keys_each_scale_the_chord_by_their_own_tension():
    path = VectorSpline([0, 2], [0, 8], tension=[0.5, -0.25], bias=0.7, continuity=0.4)
    assert_allclose(path.velocity([0, 2]), [2, 5])


@given(tracks(styles=LOCAL_STYLES, ends=("repeated", "chord")))
def test_repeated_and_chord_ends_act_as_a_further_key(track):
    times, options, rng = track
    values, t = rng.normal(size=len(times)), dense(times)
    reflect = {"reflect_type": "odd", "mode": "reflect"}
    padding = reflect if options["ends"] == "chord" else {"mode": "edge"}
    keys = np.pad(np.arange(len(times)), 1, mode="edge")
    longer = VectorSpline(
        np.pad(times, 1, **reflect), np.pad(values, 1, **padding), **for_keys(options, keys)
    )
    assert_allclose(VectorSpline(times, values, **options)(t), longer(t), atol=1e-11)


@given(tracks(least=1, ends=OPEN_ENDS), st.sampled_from(["left", "right"]))
def test_times_outside_the_keys_clamp(track, side):
    times, options, rng = track
    values, outside = rng.normal(size=len(times)), [times[0] - 3, times[-1] + 3]
    path = VectorSpline(times, values, **options)
    assert_array_equal(path(outside, side=side), values[[0, -1]])
    assert not path.velocity(outside, side=side).any()
    assert not path.acceleration(outside, side=side).any()


@pytest.mark.parametrize("ends", ENDS)
def test_one_key_is_a_constant(ends):
    path = VectorSpline([5], [[1, 2]], ease_from=1, ends=ends, flat_holds=True, holds=[])
    assert path([0, 5, 9]).tolist() == [[1, 2]] * 3
    assert not path.velocity([0, 5, 9]).any()
    assert (path.length(), path.length(9), path.time_at_length(1)) == (0, 0, 5)


@given(tracks(styles=LOCAL_STYLES, ends=("loop",)), st.booleans(), st.booleans())
def test_a_loop_is_its_keys_laid_end_to_end(track, closed, flat_holds):
    times, options, rng = track
    count = len(times) - 1
    values = rng.integers(0, 3, count + 1).astype(float)
    values[-1] = values[0] if closed else values[-1]
    holds = rng.random(count) < 0.2
    options = for_keys(options, [*range(count), 0]) | {"flat_holds": flat_holds}
    cycle, key = np.divmod(np.arange(-3 * count, 4 * count + 1), count)
    long_times = times[key] + cycle * (times[-1] - times[0])
    unrolled = VectorSpline(
        long_times,
        values[key] + cycle * (values[-1] - values[0]),
        **for_keys(options, key) | {"ends": "auto"},
        holds=holds[key[:-1]],
    )
    loop = VectorSpline(times, values, **options, holds=holds)
    t = within(long_times[count:-count], [0.1, 0.6])
    assert_allclose(loop(t), unrolled(t), atol=1e-9)
    assert_allclose(loop.velocity(t), unrolled.velocity(t), atol=1e-6)


def test_a_loop_wraps_only_outside_its_keys():
    path = VectorSpline([0, 1, 2], [0, 3, 1], ends="loop", method="linear")
    seams = [-2, 0, 2, 4]
    assert path(seams).tolist() == path(seams, side="left").tolist() == [-1, 0, 1, 2]
    assert path.velocity(seams).tolist() == [3, 3, -2, 3]
    assert path.velocity(seams, side="left").tolist() == [-2, 3, -2, -2]


def test_flat_holds_stay_still_where_the_spline_would_drift():
    times, values, t = range(5), [[0, 0], [1, 2], [1, 2], [1, 5], [4, 6]], np.linspace(1, 2, 9)
    assert np.ptp(VectorSpline(times, values)(t)[:, 0]) > 0.05
    flat = VectorSpline(times, values, flat_holds=True)
    assert (flat(t) == [1, 2]).all()
    assert_allclose(flat.velocity([1, 2], side="left"), 0, atol=1e-14)
    assert_allclose(flat.velocity([1, 2, 3]), [[0, 0], [0, 0], [1.5, 2]], atol=1e-14)
    assert_allclose(flat.acceleration(0), 0, atol=1e-14)


@given(tracks(ends=OPEN_ENDS), st.booleans(), st.sampled_from(["spline", "linear"]))
def test_holds_cut_a_track_into_separate_splines(track, flat_holds, method):
    times, options, rng = track
    values, holds = rng.integers(0, 4, len(times)), rng.random(len(times) - 1) < 0.4
    options |= {"flat_holds": flat_holds, "method": method}
    path = VectorSpline(times, values, **options, holds=holds)
    t = dense(times, 5)
    for run in np.split(np.arange(len(times)), np.flatnonzero(holds) + 1):
        alone = VectorSpline(times[run], values[run], **for_keys(options, run))
        its = t[np.isin(np.searchsorted(times, t, "right") - 1, run)]
        assert_allclose(path(its), alone(its), atol=1e-12)


def test_side_chooses_between_a_hold_and_the_key_that_ends_it():
    path = VectorSpline([0, 1, 2], [5, 6, 7], holds=[True, True])
    t = [-1, 0, 0.999, 1, 2, 3]
    assert path(t).tolist() == [5, 5, 5, 6, 7, 7]
    assert path(t, side="left").tolist() == [5, 5, 5, 5, 6, 7]
    assert not path.velocity(t).any()
