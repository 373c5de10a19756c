"""Clamped splines, mirrored ends, holds within rounding, and an even pace with soft ends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.batch import Recipe, SplineOptions, sample_all
from tcb_splines.interp.keys import ENDS, STYLES
from tcb_splines.interp.pace import Pace
from tcb_splines.interp.rotations.quaternion import angle_between

SHARES = np.linspace(0, 1, 41)[:, None]


def random_keys(seed, count=9):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([1, 3, 10, 47], count))
    steps = random.normal(size=(count, 3)) * random.choice([0, 0.01, 1, 50], (count, 3))
    return times, steps.cumsum(axis=0), random.uniform(-1, 1, (3, count))


def about_z(angles):
    return np.column_stack([np.cos(angles / 2), 0 * angles, 0 * angles, np.sin(angles / 2)])


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("ends", ENDS)
def test_no_channel_leaves_the_range_of_its_two_keys(style, ends):
    for seed in range(10):
        times, values, tcb = random_keys(seed, 2 + seed)
        holds = np.arange(len(times) - 1) == 4
        spline = VectorSpline(times, values, *tcb, style=style, ends=ends, holds=holds, clamp=True)
        found = spline(times[:-1] + SHARES * np.diff(times))
        assert (found >= np.minimum(values[:-1], values[1:]) - 1e-9).all()
        assert (found <= np.maximum(values[:-1], values[1:]) + 1e-9).all()


@pytest.mark.parametrize("style", ["kb", "3ds"])
@pytest.mark.parametrize("seed", range(5))
def test_velocity_stays_continuous(style, seed):
    times, values, (tension, _, bias) = random_keys(seed)
    settings = {"tension": tension, "bias": bias, "style": style, "clamp": True}
    turns = np.roll(Rotation.from_rotvec(np.sin(values / 30)).as_quat(), 1, axis=1)
    path, turning = (
        VectorSpline(times, values, **settings),
        RotationSpline(times, turns, **settings),
    )
    for velocity in (path.velocity, turning.angular_velocity):
        assert_allclose(velocity(times[1:-1], side="left"), velocity(times[1:-1]), atol=1e-7)


def test_clamping_leaves_a_sound_spline_and_a_bounce_alone():
    t = np.linspace(0, 30, 61)
    for values, settings in (([0, 1, 3, 4], {}), ([3, 0, 2, 0], {"continuity": -1})):
        free, clamped = (
            VectorSpline([0, 10, 20, 30], values, **settings, clamp=clamp)
            for clamp in (False, True)
        )
        assert_allclose(clamped(t), free(t), atol=1e-12)


@pytest.mark.parametrize("method", ["squad", "bezier"])
def test_about_one_axis_a_clamped_rotation_is_its_clamped_angle(method):
    times, values, tcb = random_keys(3)
    angles, t = np.sin(values[:, 0]), np.linspace(times[0], times[-1], 300)
    turning = RotationSpline(times, about_z(angles), *tcb, method=method, clamp=True)
    wanted = about_z(VectorSpline(times, angles, *tcb, clamp=True)(t))
    assert angle_between(turning(t), wanted).max() < 1e-7


def test_a_rotation_does_not_swing_past_a_key_at_which_it_turns_back():
    poses = Rotation.from_euler("zx", [[0, 0], [90, 0], [70, 12]], degrees=True)
    poses, t = np.roll(poses.as_quat(), 1, axis=1), np.linspace(0, 30, 301)
    free, clamped = (RotationSpline([0, 10, 30], poses, clamp=each) for each in (False, True))
    assert np.degrees(angle_between(free(t), poses[0]).max()) > 92
    assert np.degrees(angle_between(clamped(t), poses[0]).max()) == pytest.approx(90)


def test_mirrored_ends_are_the_middle_of_the_keys_there_and_back():
    times, values, t = np.array([0, 4, 15]), np.array([0, 3, 2]), np.linspace(0, 15, 31)
    whole = VectorSpline([-4, 0, 4, 15, 26], [3, 0, 3, 2, 3], continuity=-0.4)
    assert_allclose(VectorSpline(times, values, continuity=-0.4, ends="mirror")(t), whole(t))


@pytest.mark.parametrize("ends", ["auto", "loop", "mirror"])
def test_a_batch_clamps_and_holds_each_track_as_if_alone(ends):
    recipes, options = [], SplineOptions(False, "kb", ends, "spline", True, True)
    for seed in range(6):
        times, values, tcb = random_keys(seed, 1 + seed)
        settings = np.column_stack([*tcb, 0 * times, 0 * times])
        holds = np.zeros(seed, bool)
        recipes.append(Recipe(times * 1.0, values / 1e3**seed, settings, holds, options))
    t = np.linspace(0, 100, 50)
    for recipe, found in zip(recipes, sample_all(recipes, [t] * 6), strict=True):
        assert_allclose(found, recipe.build()(t), rtol=1e-12)


def test_a_minute_or_distant_motion_is_no_hold():
    t, values = np.linspace(0, 3, 31), np.array([0, 1, 3, 4])
    for moved in (values * 1e-9, values + 1e7):
        assert (
            VectorSpline(range(4), moved, flat_holds=True)(t) == VectorSpline(range(4), moved)(t)
        ).all()


def test_a_pace_with_ramps_starts_and_stops_softly_also_at_a_pause():
    knots = np.array([0.0, 10, 30, 40, 60])
    path = VectorSpline(knots, [[0, 0], [5, 1], [6, 4], [6, 4], [0, 9]], flat_holds=True)
    pace = Pace(path.velocity, knots, [False] * 5, [[9, 9, 4, 9, 0], [8, 9, 9, 5, 9]])
    t = np.linspace(0, 60, 601)
    speeds, middles = np.diff(path.length(pace.source_time(t))), t[1:] - 0.05
    first = np.minimum(np.minimum(middles / 8, (30 - middles) / 4), 1)[:300]
    assert_allclose(speeds[:300] / speeds[:300].max(), first, atol=1e-4)
    last = np.minimum((middles[400:] - 40) / 5, 1)
    assert_allclose(speeds[400:] / speeds[400:].max(), last, atol=1e-4)
    assert (pace.source_time(pace.output_time(knots)) == knots).all()
    assert_allclose(pace.output_time(pace.source_time(t)), t, atol=1e-4)
    with pytest.raises(ValueError, match="ramps must be"):
        Pace(path.velocity, knots, [False] * 5, [1, 2])
