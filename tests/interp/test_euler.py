"""Euler angles and axis-angle, against SciPy and against their own promise of continuity."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tcb_splines.interp.rotations import axis_angle, euler
from tcb_splines.interp.rotations.branches import Anchors
from tcb_splines.interp.rotations.quaternion import angle_between

ORDERS = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
WAVE = np.linspace(0, 1, 400)[:, None]


def from_start(values):
    return Anchors(np.array([0]), values[:1])


def w_first(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


@pytest.mark.parametrize("order", ORDERS)
def test_euler_quaternions_are_scipys(order):
    angles = np.random.default_rng(0).uniform(-7, 7, (200, 3))
    in_order = angles[:, ["XYZ".index(axis) for axis in order]]
    expected = w_first(Rotation.from_euler(order.lower(), in_order))
    assert angle_between(euler.to_quaternions(angles, order), expected).max() < 1e-12


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("seed", range(5))
def test_smooth_angles_come_back_through_turns_and_gimbal_locks(order, seed):
    start, rate, sway = np.random.default_rng(seed).uniform(-9, 9, (3, 3))
    angles = start + rate * WAVE + sway * np.sin(4 * WAVE)
    signs = np.where(np.arange(len(WAVE)) % 3, 1, -1)[:, None]
    quaternions = signs * euler.to_quaternions(angles, order)
    assert euler.from_quaternions(quaternions, order, from_start(angles)) == pytest.approx(angles)


def test_each_run_starts_from_its_own_anchor():
    angles = np.vstack([WAVE * (3, 1, 8), (20, 2, -30) + WAVE * (-5, 1, 2)])
    anchors = Anchors(np.array([0, 400]), angles[[0, 400]] + 0.3)
    quaternions = euler.to_quaternions(angles, "XYZ")
    assert euler.from_quaternions(quaternions, "XYZ", anchors) == pytest.approx(angles, abs=1e-9)


def test_axis_angle_quaternions_are_scipys():
    values = np.random.default_rng(0).uniform(-7, 7, (200, 4))
    vectors = values[:, :1] * values[:, 1:] / np.linalg.norm(values[:, 1:], axis=1, keepdims=True)
    expected = w_first(Rotation.from_rotvec(vectors))
    assert angle_between(axis_angle.to_quaternions(values), expected).max() < 1e-12
    assert (
        angle_between(axis_angle.to_quaternions(axis_angle.aligned(values)), expected).max() < 1e-12
    )


def test_an_axis_keeps_its_way_through_zero_and_full_turns():
    angles = np.linspace(-2 * np.pi, 6 * np.pi, 401)[:, None]
    axes = np.hstack([np.cos(angles / 9), np.sin(angles / 9), 0 * angles])
    values = np.hstack([angles, axes])
    result = axis_angle.from_quaternions(axis_angle.to_quaternions(values), from_start(values))
    assert result[:, 0] == pytest.approx(angles[:, 0], abs=1e-9)
    # Where the angle is whole turns, the axis is that of the sample before.
    assert result[:, 1:] == pytest.approx(axes, abs=0.01)
