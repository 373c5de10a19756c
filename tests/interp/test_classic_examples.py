"""Eberly's walking leg and a head nod, against the textbook form of a Catmull-Rom spline."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline

from support.spline_cases import about
from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.rotations.quaternion import multiply, rotate

# The hip's x and y, then the angles of the thigh, the calf and the foot.
LEG = np.array(
    [
        [50, 34, 0, 2.748894, -1.178097],
        [80, 33, 0.392699, 1.963495, -1.178097],
        [110, 33, 0.589049, 2.356194, -1.570796],
        [140, 34, 0.490874, 2.748894, -1.963495],
        [207, 34, 0, 2.748894, -1.178097],
    ]
)
smooth_methods = pytest.mark.parametrize("method", ["squad", "bezier"])


def turn(vectors, angle):
    x, y = vectors.T
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack((x * cos + y * sin, -x * sin + y * cos))


@smooth_methods
def test_the_joints_of_the_leg_land_where_trigonometry_puts_them(method):
    times, t = np.arange(5.0), np.linspace(0, 4, 81)
    doubled = np.pad(LEG, ((1, 1), (0, 0)), mode="edge")
    x, y, theta, phi, psi = CubicHermiteSpline(times, LEG, (doubled[2:] - doubled[:-2]) / 2)(t).T
    hip = np.column_stack((x, y))
    knee = hip + 70 * np.column_stack((np.sin(theta), np.cos(theta)))
    ankle = knee + turn(hip - knee, phi)
    toe = ankle + turn(knee - ankle, psi) * 15 / 70

    joint = VectorSpline(times, LEG[:, :2], ends="repeated")(t)
    assert_allclose(joint, hip, atol=1e-10)
    pose = [1, 0, 0, 0]
    # Each bone's angle is measured from its parent's reverse, so the rest directions alternate.
    for angles, reach, expected in zip(LEG.T[2:], (70, -70, 15), (knee, ankle, toe), strict=True):
        bone = RotationSpline(times, about([0, 0, -1], angles), ends="repeated", method=method)
        pose = multiply(pose, bone(t))
        joint = joint + rotate(pose, [0, reach, 0])[:, :2]
        assert_allclose(joint, expected, atol=1e-10)


@smooth_methods
def test_head_nod(method):
    times, angles, t = [0, 0.25, 0.5, 0.75], [0, -0.5, 0.5, 0], np.linspace(0, 0.75, 46)
    # In radians a second: twice the chord at the ends, the slope between the neighbours inside.
    expected = CubicHermiteSpline(times, angles, [-4, 1, 1, -4])
    head = RotationSpline(times, about([1, 0, 0], angles), ends="double", method=method)
    assert_allclose(head(t), about([1, 0, 0], expected(t)), atol=1e-13)
    assert_allclose(head.angular_velocity(t)[:, 0], expected(t, 1), atol=1e-7)
    assert_allclose(VectorSpline(times, angles, ends="double")(t), expected(t), atol=1e-13)
