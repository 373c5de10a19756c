"""Bézier curves with the fitted handles stay near the spline, and the fit says how near."""

import numpy as np
import pytest

from support.handle_cases import errors, random_turns, recipe_of
from tcb_splines.interp.batch import Splines
from tcb_splines.interp.handles import fit_handles
from tcb_splines.interp.nearest_settings import nearest_settings
from tcb_splines.interp.rotations import euler


def test_numbers_without_ease_are_exact():
    random = np.random.default_rng(0)
    values = random.normal(size=(30, 3))
    assert errors(recipe_of(random, values, False), values, "numbers")[0].max() < 1e-12


@pytest.mark.parametrize(("step", "limit"), [(60, 0.15), (90, 0.4)])
def test_quaternions(step, limit):
    random = np.random.default_rng(1)
    turns = random_turns(random, 100, step)
    found, handles = errors(recipe_of(random, turns, True, tcb=0.5), turns, "quaternion")
    assert np.degrees(found.max()) < limit
    assert handles.misses == pytest.approx(found, rel=0.3, abs=1e-4)


def test_euler_angles():
    random = np.random.default_rng(2)
    angles = np.radians(random.uniform(-15, 15, (60, 3)))
    recipe = recipe_of(random, euler.to_quaternions(angles, "ZXY"), True)
    assert np.degrees(errors(recipe, angles, "ZXY")[0].max()) < 0.5


@pytest.mark.parametrize("ease", [0.1, 0.5, (1, 0), (0, 0.4)])
def test_eases(ease):
    random = np.random.default_rng(3)
    values = random.normal(size=(100, 3))
    found = errors(recipe_of(random, values, False, 0.5, ease), values, "numbers")[0]
    assert np.median(found) < 0.02 and np.percentile(found, 95) < 0.05


def test_a_track_gets_the_same_handles_in_any_batch():
    random = np.random.default_rng(4)
    tracks = [random_turns(random, count, 90) for count in (5, 2, 9)]
    recipes = [recipe_of(random, turns, True, ease=0.3) for turns in tracks]
    together = fit_handles(Splines(recipes), np.concatenate(tracks), "quaternion")
    alone = fit_handles(Splines(recipes[2:]), tracks[2], "quaternion")
    assert together.heights[..., -8:] == pytest.approx(alone.heights, abs=1e-9)


@pytest.mark.parametrize("settings", [(0.4, 0, 0), (-0.5, 0.6, -0.3), (0, -1, 0)])
def test_the_settings_are_found_again_from_their_slopes(settings):
    random = np.random.default_rng(5)
    recipe = recipe_of(random, random.normal(size=(5, 3)), False)
    recipe.settings[2, :3] = settings
    spline, time = recipe.build(), recipe.times[2:3]
    slopes = np.array([spline.velocity(time, side=side) for side in ("left", "right")])
    recipe.settings[2] = 0
    assert nearest_settings(recipe, np.array([2]), slopes)[0] == pytest.approx(settings, abs=0.03)
