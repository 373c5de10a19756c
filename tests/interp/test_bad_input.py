"""Bad input raises a ValueError that says what is wrong, and at which key."""

import numpy as np
import pytest

from tcb_splines.interp import RotationSpline, VectorSpline, turns_arrive
from tcb_splines.interp.pace import Pace
from tcb_splines.interp.rotations import quaternion

TIMES = [10, 20, 30]
KEYS = np.eye(4)[:3]
both_splines = pytest.mark.parametrize("spline", [VectorSpline, RotationSpline])


def with_middle(row):
    return [KEYS[0], row, KEYS[2]]


@both_splines
@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([10, 20, 20], r"key 2 \(time 20\) follows key 1"),
        ([10, 5.5, 30], r"key 1 \(time 5.5\) follows key 0 \(time 10\)"),
        ([10, np.nan, 30], "key 1: the time nan is not finite"),
        ([10, 20, np.inf], "key 2: the time inf is not finite"),
        ([], "at least one key"),
        ([TIMES], r"times must have shape \(n,\)"),
        ([10, 20], r"must have shape \(2,"),
        (["a", "b", "c"], "times must be numbers"),
    ],
)
def test_bad_times(spline, times, message):
    with pytest.raises(ValueError, match=message):
        spline(times, KEYS)


@both_splines
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (with_middle([1, np.nan, 0, 0]), r"key 1 \(time 20\): .* not finite"),
        (with_middle([1, 0, 0, -np.inf]), r"key 1 \(time 20\): .* not finite"),
        (with_middle([1, 0]), "regular array"),
        (np.ones((3, 4, 1)), "must have shape"),
        (np.ones((3, 0)), "must have shape"),
        (1.0, "must have shape"),
        ({}, "must be numbers"),
    ],
)
def test_bad_values(spline, keys, message):
    with pytest.raises(ValueError, match=message):
        spline(TIMES, keys)


@both_splines
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tension": [0, 1.5, 0]}, r"key 1 \(time 20\): tension must be from -1 to 1, not 1.5"),
        ({"continuity": -1.01}, "key 0 .* continuity"),
        ({"bias": [0, 0, np.nan]}, "key 2 .* bias"),
        ({"ease_to": [0, -0.1, 0]}, "key 1 .* ease_to must be from 0 to 1"),
        ({"ease_from": 2}, "key 0 .* ease_from"),
        ({"tension": [0, 0]}, "tension must be one number, or one for each of 3 keys"),
        ({"style": "max"}, "unknown style 'max': choose from kb, 3ds, uniform"),
        ({"ends": "closed"}, "unknown ends 'closed'"),
        ({"method": "angles"}, "unknown method 'angles'"),
        ({"holds": [True] * 3}, r"holds must have shape \(2,\)"),
    ],
)
def test_bad_settings_and_options(spline, options, message):
    with pytest.raises(ValueError, match=message):
        spline(TIMES, KEYS, **options)


@pytest.mark.parametrize(
    ("keys", "turns", "message"),
    [
        (with_middle([0, 0, 0, 0]), None, r"key 1 \(time 20\): the quaternion is zero"),
        (with_middle([1e200, 0, 0, 0]), None, "key 1 .* too large"),
        (np.eye(3), None, r"shape \(n, 4\)"),
        (KEYS, np.zeros((3, 3)), r"turns must have shape \(2, 3\)"),
        (KEYS, [[np.pi, 0, 0], [0, np.nan, 0]], "key 1 .* turn .* not finite"),
        (KEYS, [[np.pi, 0, 0], [0, 0, np.pi / 2]], "from key 1 .* not arrive at key 2 .* 90°"),
    ],
)
def test_bad_rotations(keys, turns, message):
    with pytest.raises(ValueError, match=message):
        RotationSpline(TIMES, keys, turns=turns)


def test_bad_samples():
    path, spin = VectorSpline(TIMES, KEYS), RotationSpline(TIMES, KEYS)
    samplers = (path, path.velocity, path.acceleration, spin, spin.angular_velocity)
    for sample in samplers:
        with pytest.raises(ValueError, match="unknown side 'up'"):
            sample(10, side="up")
    for sample in (*samplers, path.length, path.time_at_length):
        with pytest.raises(ValueError, match="must be finite"):
            sample([10, np.nan])


def test_bad_pace():
    velocity = VectorSpline(TIMES, KEYS).velocity
    with pytest.raises(ValueError, match="times must increase"):
        Pace(velocity, TIMES[::-1], [True] * 3)
    with pytest.raises(ValueError, match=r"pinned must have shape \(3,\)"):
        Pace(velocity, TIMES, [True])
    with pytest.raises(ValueError, match="speed at time 20 is not finite"):
        Pace(lambda t: np.where(t > 20, np.nan, t)[:, None], TIMES, [True] * 3)


def test_a_zero_quaternion_outside_a_spline():
    keys = with_middle([0, 0, 0, 0])
    with pytest.raises(ValueError, match="quaternion 1 is zero"):
        quaternion.shortest_turns(keys)
    with pytest.raises(ValueError, match="key 1: the quaternion is zero"):
        turns_arrive(keys, np.zeros((2, 3)))
