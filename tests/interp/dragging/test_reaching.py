"""The solver of drags, without Blender. Points are judged by plain forward kinematics."""

from dataclasses import replace

import numpy as np
import pytest

from tcb_splines.interp import VectorSpline, beziers
from tcb_splines.interp.dragging import spacing
from tcb_splines.interp.dragging.joints import LOCATION, Joint, carried
from tcb_splines.interp.dragging.least_squares import least_squares
from tcb_splines.interp.dragging.levers import linear_lever, matching, settings_lever
from tcb_splines.interp.dragging.reaching import Handled, Reach, off_hinge, sight_of
from tcb_splines.interp.dragging.tangents import handle_stencils

FORMS = ["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"]
BONE = np.array([0.0, 1.0, 0.0])


def about(axis, angle):
    """Rodrigues' formula."""
    cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def matrix_of(values, form):
    if form == "QUATERNION":
        return about(values[1:], 2 * np.arctan2(np.linalg.norm(values[1:]), values[0]))
    if form == "AXIS_ANGLE":
        return about(values[1:], values[0])
    first, second, third = (about(np.eye(3)[i], values[i]) for i in map("XYZ".index, form))
    return third @ second @ first


def posed(pose, form):
    """The tip of a chain of unit bones, and its joints. Both lists start at the tip."""
    place, axes, joints = np.zeros(3), np.eye(3), []
    for values in pose[::-1]:
        axes = axes @ matrix_of(values, form)
        joints.insert(0, Joint(form, values[None, None], axes[None, None], place[None, None]))
        place = place + axes @ BONE
    return place, joints


def random_pose(form, random):
    pose = random.uniform(0.2, 0.7, (3, 3 if len(form) == 3 else 4))
    if form == "QUATERNION":
        pose[:, 0] += 1
        pose /= np.linalg.norm(pose, axis=1, keepdims=True)
    return pose


def solved(pose, form, target, sight, fixed=()):
    """The pose that the solver finds, when it may change any channel but these of the elbow."""
    (tip, joints), width = posed(pose, form), pose.shape[1]
    lever = linear_lever(np.eye(width)[:, None].repeat(2, axis=1))
    locks = [np.eye(width)[list(fixed) * (number == 1)] for number in range(3)]
    handled = [Handled(j, lever, np.ones(1), lock) for j, lock in zip(joints, locks, strict=True)]
    solution = Reach(handled, tip[None, None], np.ones(1)).solve(target[None], sight[None])
    return pose + solution.unknowns.reshape(pose.shape)


@pytest.mark.parametrize("form", FORMS)
def test_joints_carry_a_point_as_the_whole_chain_would(form):
    random = np.random.default_rng(0)
    pose = random_pose(form, random)
    changes, (tip, joints) = random.normal(0, 0.3, pose.shape), posed(pose, form)
    found = carried(tip[None, None], joints, changes[:, None, None])
    np.testing.assert_allclose(found[0, 0], posed(pose + changes, form)[0], atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(5))
def test_a_target_within_reach_is_reached_by_no_more_than_a_known_change(form, seed):
    random = np.random.default_rng(seed)
    pose = random_pose(form, random)
    known = random.normal(0, 0.15, pose.shape)
    known[1, 1] = 0
    target = posed(pose + known, form)[0]
    found = solved(pose, form, target, np.eye(3), fixed=[1])
    np.testing.assert_allclose(posed(found, form)[0], target, atol=1e-3)
    assert np.linalg.norm(found - pose) < np.linalg.norm(known)
    assert found[1, 1] == pytest.approx(pose[1, 1], abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_change_is_the_least_as_lagrange_has_it(seed):
    """At the least change, no part of it leaves the point where it is on the screen."""
    random = np.random.default_rng(seed)
    pose, sight = random_pose("XYZ", random), sight_of(np.array([0.0, 0.0, 1.0]))
    found = solved(pose, "XYZ", 0.9 * posed(pose, "XYZ")[0] + random.normal(0, 0.2, 3), sight)
    nudged = [posed(found + nudge.reshape(3, 3), "XYZ")[0] for nudge in 1e-6 * np.eye(9)]
    slopes, change = (nudged - posed(found, "XYZ")[0])[:, :2].T, (found - pose).ravel()
    idle = change - np.linalg.pinv(slopes) @ slopes @ change
    assert np.linalg.norm(idle) < 0.1 * np.linalg.norm(change)


def test_a_target_out_of_reach_has_the_chain_point_at_it():
    pose, target = random_pose("QUATERNION", np.random.default_rng(1)), np.array([3.0, 4.0, 0.0])
    tip = posed(solved(pose, "QUATERNION", target, np.eye(3)), "QUATERNION")[0]
    np.testing.assert_allclose(tip, 3 / 5 * target, atol=0.05)


def test_a_joint_learns_how_much_of_a_change_gets_through():
    joint = Joint(LOCATION, np.zeros((3, 3)), np.tile(np.eye(3), (3, 1, 1)), np.zeros((3, 3)))
    frames, points = np.array([1]), np.ones((1, 3))
    seen = replace(joint, gain=0.4).at(frames).nudged(points, 0.01)
    moved = carried(np.ones((3, 3)), [joint.fitted(frames, points, 0.01, seen)], [np.eye(3)])
    np.testing.assert_allclose(moved, 1 + 0.4 * np.eye(3))


def test_only_a_rotation_about_one_axis_is_a_hinge():
    angles, axis = np.linspace(0, 1, 9)[:, None], np.array([0.6, 0, 0.8])
    hinged = np.hstack([np.cos(angles), np.sin(angles) * axis])
    rows = off_hinge(hinged, "QUATERNION")
    assert len(rows) == 2 and np.abs(hinged @ rows.T).max() < 1e-9
    hinged[4, 2] = 0.1
    assert not len(off_hinge(hinged, "QUATERNION"))
    assert off_hinge(angles * (0, 1, 0) + 0.3, "XYZ").tolist() == [[1, 0, 0], [0, 0, 1]]
    assert not len(off_hinge(np.zeros((9, 3)), "XYZ"))


def test_least_squares_goes_down_rosenbrocks_valley_and_stops_at_a_bound():
    def residuals(unknowns):
        x, y = np.moveaxis(unknowns, -1, 0)
        return np.stack([10 * (y - x * x), 1 - x], axis=-1)

    start, low = np.array([[[-1.2, 1.0]]]), np.full(2, -5.0)
    np.testing.assert_allclose(least_squares(residuals, start, low, -low), [[1, 1]], atol=1e-4)
    bounded = least_squares(residuals, start, low, np.array([0.5, 5]))
    np.testing.assert_allclose(bounded, [[0.5, 0.25]], atol=1e-3)


def test_a_lever_tells_the_spline_at_any_settings_and_finds_them_again():
    random, times = np.random.default_rng(0), np.linspace(0, 30, 31)
    keys, own = random.normal(size=(4, 3)), np.array([0.3, -0.2, 0.5])

    def values_at(settings):
        named = zip(("tension", "continuity", "bias"), settings, strict=True)
        return VectorSpline([0, 8, 20, 30], keys, **{n: [0, v, 0, 0] for n, v in named})(times)

    lever = settings_lever(values_at, own)
    for settings in random.uniform(-0.8, 0.8, (5, 3)):
        wanted = values_at(settings) - values_at(own)
        np.testing.assert_allclose(lever.changes(settings - own), wanted, atol=1e-9)
        np.testing.assert_allclose(own + matching(lever, wanted), settings, atol=0.02)


@pytest.mark.parametrize("like", [0.3, 0.45, 0.55])
def test_eases_take_a_segment_to_where_it_was_at_another_time(like):
    def line(eases):
        ends = {"ease_from": [eases[0], 0], "ease_to": [0, eases[1]]}
        return VectorSpline([0, 1], [[0.0], [1.0]], ends="chord", **ends)

    old = np.array([0.2, 0.1])
    assert line(spacing.eases_for(old, 0.4, like))(0.4) == pytest.approx(line(old)(like), abs=1e-4)


def test_the_handles_of_a_cubic_are_read_off_its_samples():
    controls, s = np.random.default_rng(0).normal(size=(4, 3)), np.linspace(0, 1, 11) ** 1.3
    samples, shares, exists = handle_stencils(s, np.array([0, 10]))
    tips = (shares[..., None] * (beziers.weights(s).T @ controls)[samples]).sum(axis=2)
    assert exists.tolist() == [[False, True], [True, False]]
    np.testing.assert_allclose(tips[exists], controls[1:3], atol=1e-9)


def test_a_bezier_curve_is_found_again_from_its_values():
    controls = np.array([(2, 1), (2.8, 4), (7.6, -2), (12, 3)])
    at, values = (beziers.weights(np.linspace(0, 1, 17)).T @ controls).T
    found = beziers.fitted(np.linspace(2, 12, 4), controls[[0, 3], 1], at, values)
    np.testing.assert_allclose(found, controls, atol=1e-6)
