"""Splines that start and stop at zero speed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline

from support.spline_cases import (
    LOCAL_STYLES,
    STYLES,
    about,
    degrees_apart,
    dense,
    keys_from_turns,
    random_turns,
    tracks,
)
from tcb_splines.interp import RotationSpline, VectorSpline


def assert_rests(velocity, times, holds, at_ends=True):
    starts, stops = np.append(at_ends, holds), np.append(holds, at_ends)
    assert_allclose(velocity(times[:-1][starts[:-1]]), 0, atol=1e-9)
    assert_allclose(velocity(times[1:][stops[1:]], side="left"), 0, atol=1e-9)


@given(tracks(ends=("rest",)), st.booleans())
def test_every_run_of_a_vector_rests_whatever_its_settings(track, clamp):
    times, options, rng = track
    values, holds = rng.normal(size=(len(times), 3)), rng.random(len(times) - 1) < 0.3
    path = VectorSpline(times, values, **options, holds=holds, clamp=clamp)
    assert_rests(path.velocity, times, holds)


@pytest.mark.parametrize("method", ["squad", "bezier"])
@given(tracks(ends=("rest",)), st.sampled_from([3, 6, 15]))
def test_every_run_of_a_rotation_rests_however_far_it_turns(method, track, largest):
    times, options, rng = track
    turns, holds = random_turns(rng, len(times) - 1, largest), rng.random(len(times) - 1) < 0.3
    keys = keys_from_turns(rng, turns)
    spin = RotationSpline(times, keys, **options, method=method, turns=turns, holds=holds)
    assert_rests(spin.angular_velocity, times, holds)
    reached = np.append(True, ~holds)
    assert degrees_apart(spin(times[reached] - 1e-11), keys[reached]) < 1e-4


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("angle", [1, 3, 5])
def test_two_keys_are_the_cubic_with_flat_ends(style, angle):
    t, axis = np.linspace(2, 9, 30), np.array([0.6, 0, 0.8])
    expected = CubicHermiteSpline([2, 9], [0, angle], [0, 0])(t)
    assert_allclose(VectorSpline([2, 9], [0, angle], style=style, ends="rest")(t), expected)
    keys = about(axis, [0, angle])
    spin = RotationSpline([2, 9], keys, style=style, ends="rest", turns=[axis * angle])
    assert degrees_apart(spin(t), about(axis, expected)) < 1e-6


@given(tracks(styles=LOCAL_STYLES, ends=("loop", "mirror", "natural", "chord")))
def test_resting_at_holds_changes_only_the_segments_beside_them(track):
    times, options, rng = track
    values, holds = rng.normal(size=len(times)), rng.random(len(times) - 1) < 0.3
    plain = VectorSpline(times, values, **options, holds=holds)
    resting = VectorSpline(times, values, **options, holds=holds, rest_at_holds=True)
    assert_rests(resting.velocity, times, holds, at_ends=False)
    around = np.pad(holds, 1, "wrap" if options["ends"] == "loop" else "constant")
    t = dense(times, 5)[:-1][~(around[:-2] | around[2:]).repeat(5)]
    assert_allclose(resting(t), plain(t), atol=1e-12)


def test_a_loop_that_ends_in_a_hold_starts_again_from_rest():
    path = VectorSpline(
        [0, 1, 2, 3], [0, 1, 3, 0], ends="loop", holds=[0, 0, 1], rest_at_holds=True
    )
    assert path.velocity([0, 6]).tolist() == [0, 0]


def test_straight_segments_keep_their_steady_speed():
    assert VectorSpline([0, 2], [0, 4], ends="rest", method="linear").velocity(0) == 2
