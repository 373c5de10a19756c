"""Samples of a spline, in single precision, give back its keys."""

import numpy as np
import pytest

from support.dense_motion import errors, result_of, with_halves
from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.fitting import Dense, fit_within
from tcb_splines.interp.rotations import quaternion


def refitted(spline, tolerance, **more):
    values = spline(np.arange(spline.times[-1] + 1)).astype(np.float32).astype(float)
    is_rotation = isinstance(spline, RotationSpline)
    dense = Dense(with_halves(values.reshape(len(values), -1)), tolerance, is_rotation, **more)
    (keys,) = result_of(fit_within([dense]))
    assert keys.frames.tolist() == spline.times.tolist()
    assert errors(keys, dense)[::2].max() * tolerance < 5e-5
    return keys


@pytest.mark.parametrize("kind", [VectorSpline, RotationSpline])
@pytest.mark.parametrize("loop", [False, True])
@pytest.mark.parametrize("longest", [7, 30, 200])
def test_random_keys_and_settings_come_back(kind, loop, longest):
    for seed in range(12):
        random = np.random.default_rng(seed)
        count = random.integers(4, 10)
        frames = np.append(0, random.integers(6, longest, count - 1).cumsum())
        values = random.uniform(-1, 1, (count, 3))
        values = 5 * values if kind is VectorSpline else quaternion.exp(0.4 * values)
        tcb = random.uniform(-0.9, 0.9, (count, 3)) * (random.random((count, 3)) < 0.6)
        if loop:
            values[-1], tcb[-1] = values[0], tcb[0]
        else:
            tcb[[0, -1], 1:] = 0
        spline = kind(frames, values, *tcb.T, ends="loop" if loop else "auto")
        keys = refitted(spline, 10.0 ** -random.integers(0, 5), loop=loop)
        assert np.allclose(keys.tcb, tcb, atol=2e-3), seed


@pytest.mark.parametrize("setting", range(3))
def test_one_channel_gets_the_simplest_settings_that_serve(setting):
    tcb = np.zeros((5, 3))
    tcb[1:4, setting] = 0.5, -0.7, 0.25
    keys = refitted(VectorSpline([0, 9, 20, 26, 40], [0, 2, 1, 4, 5], *tcb.T), 0.1)
    assert np.count_nonzero(keys.tcb) == 3
    # Along a line, bias and tension do the same.
    assert setting == 2 or np.array_equal(keys.tcb, tcb)


def test_one_channel_with_every_setting_plays_the_same():
    tcb = np.random.default_rng(0).uniform(-0.9, 0.9, (3, 8))
    refitted(VectorSpline(np.arange(8) * 9, [0, 2, 1, 4, 5, 9, -3, 0], *tcb), 0.1)


def test_cuts_and_equal_keys_come_back():
    values = [(0, 0, 0), (2, 1, 0), (2, 1, 0), (3, 4, 1), (9, 9, 9), (7, 9, 5), (0, 1, 2)]
    frames, holds = np.array([0, 10, 20, 28, 31, 40, 55]), np.arange(6) == 3
    spline = VectorSpline(frames, values, holds=holds)
    cuts = (np.arange(55) >= 28) & (np.arange(55) < 31)
    (keys,) = result_of(fit_within([Dense(spline(np.arange(111) / 2), 0.01, cuts=cuts)]))
    assert np.array_equal(keys.frames, frames) and np.array_equal(keys.holds, holds)
    assert not keys.tcb.any()
