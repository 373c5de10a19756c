"""The quaternion algebra against SciPy and numpy-quaternion."""

import numpy as np
import pytest
import quaternion as reference
from numpy.testing import assert_allclose

from support.spline_cases import about, to_scipy, unit_vectors
from tcb_splines.interp.rotations import quaternion

P, Q = unit_vectors(np.random.default_rng(0), 2, 24, 4)
V = np.random.default_rng(1).normal(size=(24, 3))


@pytest.mark.parametrize(
    ("p", "q"),
    [(P, Q), (P[0], Q), (P, Q[0]), (P[0], Q[0]), (P[:3, None], Q), (P[:0], Q[:0]), (P[:1], Q)],
)
def test_multiply_broadcasts(p, q):
    expected = reference.from_float_array(p) * reference.from_float_array(q)
    assert_allclose(quaternion.multiply(p, q), reference.as_float_array(expected), atol=1e-15)


@pytest.mark.parametrize("shape", [(24,), (4, 6), (2, 3, 4)])
def test_functions_match_the_references_in_any_shape(shape):
    p, q, v = P.reshape(*shape, 4), Q.reshape(*shape, 4), V.reshape(*shape, 3)
    theirs = reference.from_float_array(P)
    pairs = [
        (quaternion.conjugate(p), reference.as_float_array(1 / theirs)),
        (quaternion.normalize(7 * p), P),
        (quaternion.log(p), reference.as_vector_part(np.log(theirs))),
        (quaternion.exp(v), reference.as_float_array(np.exp(reference.from_vector_part(V)))),
        (quaternion.rotate(p, v), to_scipy(P).apply(V)),
        (quaternion.to_matrices(p), to_scipy(P).as_matrix()),
        (quaternion.angle_between(p, q), (to_scipy(P).inv() * to_scipy(Q)).magnitude()),
    ]
    for ours, expected in pairs:
        assert_allclose(ours, expected.reshape(shape + expected.shape[1:]), atol=1e-14)


@pytest.mark.parametrize("angle", [0, 1e-200, 1e-12, 1e-6, np.pi, 2 * np.pi - 1e-9])
def test_log_and_exp_keep_their_precision_at_the_extremes(angle):
    axis = np.array([0.6, 0.0, -0.8])
    assert_allclose(quaternion.exp(axis * angle / 2), about(axis, angle), rtol=1e-6, atol=1e-300)
    assert_allclose(quaternion.log(about(axis, angle)), axis * angle / 2, rtol=1e-14, atol=1e-150)


def test_minus_one_is_a_full_turn():
    assert_allclose(quaternion.exp(quaternion.log([-1, 0, 0, 0])), [-1, 0, 0, 0], atol=1e-15)


def test_a_tiny_angle_is_measured_whatever_the_signs():
    nearly = -about([0, 1, 0], 1e-10)
    assert quaternion.angle_between([1, 0, 0, 0], nearly) == pytest.approx(1e-10, abs=1e-22)


def test_shortest_turns_match_scipy():
    expected = (to_scipy(P[:-1]).inv() * to_scipy(P[1:])).as_rotvec()
    assert_allclose(quaternion.shortest_turns(3 * P), expected, atol=1e-14)
    assert quaternion.shortest_turns(P[:1]).shape == (0, 3)
