"""Keys on given frames, and the choice of frames."""

from itertools import combinations

import numpy as np
import pytest

from support.dense_motion import errors, result_of, spline_of, track, waves
from tcb_splines.interp import VectorSpline
from tcb_splines.interp.fitting import Fitted, choose_frames, fit_on_frames

FRAMES = np.arange(121)


def rms(keys, dense):
    return np.sqrt(np.mean(errors(keys, dense)[::2] ** 2))


@pytest.mark.parametrize("is_rotation", [False, True])
@pytest.mark.parametrize("loop", [False, True])
def test_fitted_keys_are_far_closer_than_keys_on_the_motion(is_rotation, loop):
    dense = track(waves(0, FRAMES, period=120 * loop), is_rotation, loop=loop)
    frames = FRAMES[::6]
    (keys,) = result_of(fit_on_frames([dense], [frames]))
    plain = Fitted(frames, dense.values[2 * frames], 0 * keys.tcb, keys.holds)
    assert np.array_equal(keys.frames, frames) and rms(keys, dense) < 0.4 * rms(plain, dense)


def test_a_spline_on_those_frames_is_found():
    random, frames = np.random.default_rng(0), np.array([0, 4, 15, 20, 33, 37, 50])
    spline = VectorSpline(frames, random.normal(size=(7, 3)), *random.uniform(-0.5, 0.5, (3, 7)))
    dense = track(spline(np.arange(51)), False)
    assert rms(result_of(fit_on_frames([dense], [frames]))[0], dense) < 0.1


def test_poses_within_a_hold_stay_still_and_a_still_track_gets_one_key():
    dense = track(waves(0, FRAMES - np.clip(FRAMES - 35, 0, 40)), False)
    keys, still = result_of(
        fit_on_frames([dense, track(np.ones((121, 3)), False)], [FRAMES[::10]] * 2)
    )
    assert not np.ptp(spline_of(keys, dense)(np.linspace(40, 70, 99)), axis=0).any()
    assert len(keys.frames) == 13 and len(still.frames) == 1


@pytest.mark.parametrize("frames", [[-1], [121], [2.5]])
def test_frames_must_be_the_tracks_own(frames):
    with pytest.raises(ValueError, match="whole, from 0 to 120"):
        next(fit_on_frames([track(waves(0, FRAMES), False)], [frames]))


def blend_error(poses, frames):
    blend = [np.interp(np.arange(len(poses)), frames, each[list(frames)]) for each in poses.T]
    return ((np.transpose(blend) - poses) ** 2).sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_is_the_best_of_all(seed):
    poses = waves(seed, 3 * np.arange(20), 5)
    best = min(blend_error(poses, (0, *inner, 19)) for inner in combinations(range(1, 19), 3))
    assert blend_error(poses, result_of(choose_frames(poses, 5))) == pytest.approx(best)


def test_the_corners_of_a_long_path_are_chosen():
    random = np.random.default_rng(0)
    corners = np.append(0, random.integers(3, 300, 40).cumsum())
    poses = VectorSpline(corners, random.normal(size=(41, 6)), method="linear")
    assert np.array_equal(result_of(choose_frames(poses(np.arange(corners[-1] + 1)), 41)), corners)


@pytest.mark.parametrize("count", [4, 30, 121])
@pytest.mark.parametrize("size", [0, 1])
def test_the_count_is_met_with_the_required_frames(count, size):
    frames = result_of(choose_frames(size * waves(0, FRAMES), count, [7, 8]))
    assert len(frames) == count and (np.diff(frames) > 0).all() and {0, 7, 8, 120} <= set(frames)


def test_too_many_frames_are_refused():
    with pytest.raises(ValueError, match="from 2 to 121, not 122"):
        next(choose_frames(waves(0, FRAMES), 122))
