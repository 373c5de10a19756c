"""A spline that is sampled with others is the spline that it would be alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from support.spline_cases import (
    ENDS,
    RANGES,
    STYLES,
    generators,
    keys_from_turns,
    random_turns,
)
from tcb_splines.interp.arrays import BLOCK
from tcb_splines.interp.batch import Recipe, SplineOptions, sample_all

LOW, HIGH = np.array(list(RANGES.values())).T
KINDS = [
    (False, "spline"),
    (False, "linear"),
    (True, "squad"),
    (True, "bezier"),
    (True, "linear"),
]


def recipe_of(rng, options, times=None):
    """Some tracks have one key, and some have equal keys, holds, ease or long turns."""
    if times is None:
        times = rng.uniform(-20, 20) + np.cumsum(10 ** rng.uniform(-1, 1, rng.integers(1, 7)))
    count, turns = len(times), None
    moves = rng.random((count - 1, 1)) < 0.7
    if options.is_rotation:
        winds = rng.random() < 0.3
        turns = random_turns(rng, count - 1, 12 if winds else 3) * moves
        values = keys_from_turns(rng, turns) * rng.choice([-2, 1], (count, 1))
        turns = turns if winds else None
    else:
        values = rng.normal(size=(count, rng.choice([1, 3, 3])))
        values[1:] *= moves
        values = values.cumsum(axis=0)
    settings = rng.uniform(LOW, HIGH, (count, 5)) * (rng.random(5) < 0.6)
    return Recipe(times, values, settings, rng.random(count - 1) < 0.2, options, turns)


def assert_as_alone(recipes, samples):
    found = sample_all(recipes, samples)
    for recipe, t, values in zip(recipes, samples, found, strict=True):
        assert_allclose(values, recipe.build()(t), rtol=0, atol=1e-11)


@pytest.mark.parametrize("loops", [False, True])
@pytest.mark.parametrize(("is_rotation", "method"), KINDS)
@given(generators, st.sampled_from(STYLES), st.sampled_from(ENDS[:-1]), st.booleans())
def test_no_track_feels_its_neighbours(is_rotation, method, loops, rng, style, ends, flat_holds):
    flags = flat_holds, *(rng.random(2) < 0.3)
    options = SplineOptions(is_rotation, style, "loop" if loops else ends, method, *flags)
    recipes = [recipe_of(rng, options) for _ in range(5)]
    samples = [
        np.append(each.times, rng.uniform(each.times[0] - reach, each.times[-1] + reach, 20))
        for each, reach in zip(recipes, rng.choice([0, 30], 5), strict=True)
    ]
    assert_as_alone(recipes, samples)


def test_tracks_of_all_kinds_come_back_in_their_order_across_blocks():
    rng = np.random.default_rng(1)
    options = [SplineOptions(kind, "kb", "auto", method, False) for kind, method in KINDS]
    recipes = [recipe_of(rng, each) for each in options * 4]
    samples = [rng.uniform(-30, 30, count) for count in rng.choice([0, 1, BLOCK - 3], 20)]
    assert_as_alone(recipes, samples)


def test_tracks_share_a_look_up_only_if_both_keys_and_samples_are_the_same():
    rng = np.random.default_rng(2)
    options = SplineOptions(True, "kb", "auto", "squad", False)
    early, late = np.array([1.0, 4.0, 9.0]), np.array([1.0, 7.0, 9.0])
    recipes = [recipe_of(rng, options, times) for times in (early, early, late, early) * 3]
    frames = np.arange(1.0, 10.0)
    assert_as_alone(recipes, [frames, frames, frames, frames + 0.5] * 3)


def test_no_tracks_give_no_values():
    assert sample_all([], []) == []


@pytest.mark.parametrize("method", ["squad", "bezier", "linear"])
def test_even_the_rounding_in_a_channel_that_is_zero_is_as_it_would_be_alone(method):
    """A baked curve is known by its checksum, so other rounding would make it another result."""
    rng = np.random.default_rng(4)
    options, frames = SplineOptions(True, "kb", "auto", method, False), np.arange(20.0)
    recipes = []
    for count in rng.integers(1, 5, 100):
        keys = rng.normal(size=(count, 4)) * (0, 1, 1, 1)
        still = np.zeros((count, 5)), np.zeros(count - 1, bool)
        recipes.append(Recipe(np.arange(count) * 9.0, keys, *still, options))
    for recipe, values in zip(recipes, sample_all(recipes, [frames] * 100), strict=True):
        alone = sample_all([recipe], [frames])[0]
        assert np.array_equal(values.astype(np.float32), alone.astype(np.float32))
