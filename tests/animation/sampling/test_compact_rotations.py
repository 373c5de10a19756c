"""Compact output of rotations, compared as orientations."""

import math

import bpy  # noqa: F401 (the wheel has no mathutils until this)
import numpy as np
import pytest
from mathutils import Matrix
from scipy.spatial.transform import Rotation

from support.compact import (
    add_spinner,
    bake_and_check,
    errors_at,
    evaluated,
    hold,
    key_frames,
    orientations,
    probes,
    random_frames,
    random_options,
    tune_at_random,
)
from support.scenes import (
    add_object,
    add_walker,
    degrees_between,
    fcurves,
    key,
    played,
    played_rotations,
)
from tcb_splines import api
from tcb_splines.interp import RotationSpline

pytestmark = pytest.mark.usefixtures("scene")

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
PATHS = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}


def rotation_path(obj):
    return PATHS.get(obj.rotation_mode, "rotation_euler")


def random_rotations(random, count, degrees):
    axes = random.normal(size=(count, 3))
    steps = axes / np.linalg.norm(axes, axis=1, keepdims=True) * np.radians(degrees)[:, None]
    rotations = [Rotation.identity()]
    for step in steps:
        rotations.append(rotations[-1] * Rotation.from_rotvec(step))
    return Rotation.concatenate(rotations[1:])


def add_turner(mode, frames, rotations):
    obj = add_object(rotation_mode=mode)
    if mode == "QUATERNION":
        values = np.roll(rotations.as_quat(), 1, axis=1)
    elif mode == "AXIS_ANGLE":
        values = np.column_stack([rotations.magnitude(), rotations.as_rotvec()])
    else:
        angles = rotations.as_euler(mode.lower())[:, [mode.index(axis) for axis in "XYZ"]]
        values = np.unwrap(angles, axis=0)
    return key(obj, rotation_path(obj), dict(zip(frames.tolist(), values.tolist(), strict=True)))


@pytest.mark.parametrize("seed", range(24))
def test_random_rotations(seed):
    random = np.random.default_rng(seed)
    frames = random_frames(random)
    rotations = random_rotations(random, len(frames), random.uniform(5, 100, len(frames)))
    obj = add_turner(MODES[seed % 8], frames, rotations)
    tune_at_random(obj, rotation_path(obj), random, eased=random.random() < 0.5)
    if random.random() < 0.3:
        hold(obj, 2)
    method = ["squad", "bezier", "linear", "angles"][seed // 6]
    bake_and_check(obj, rotation_path(obj), rotation=method, **random_options(random, frames))


def test_one_euler_angle_keeps_its_keys_and_its_turns():
    obj = key(add_object(), "rotation_euler", {1: (0, 0.3, 0), 41: (0, 0.3, 4 * math.pi)})
    assert bake_and_check(obj, "rotation_euler").keys == 6
    assert played(obj, "rotation_euler", [21])[0] == pytest.approx((0, 0.3, 2 * math.pi))


def test_an_unkeyed_angle_gains_a_curve_even_if_only_its_handles_move():
    obj = add_object()
    key(obj, "rotation_euler", {1: 0, 30: 0.3}, 0)
    key(obj, "rotation_euler", {1: 0, 30: 0.3}, 2)
    api.bake(obj, output="compact")
    assert key_frames(obj, "rotation_euler").tolist() == [1, 30]
    spline = RotationSpline([1, 30], orientations(np.array([[0, 0, 0], [0.3, 0, 0.3]]), "XYZ"))
    assert degrees_between(played_rotations(obj, [15]), spline([15])).max() < 0.05


@pytest.mark.parametrize("miss", [0, 1e-5, 1e-3, 0.01, 0.1])
@pytest.mark.parametrize("lock_frame", [30, 41])
def test_through_and_past_gimbal_lock(miss, lock_frame):
    frames = np.array([1.0, 30, 60, 90])
    nearest = Rotation.from_euler("xyz", [0.4, math.pi / 2 - miss, -0.2])
    turns = np.outer((frames - lock_frame) * 0.02, [0.6, 0.8, 0])
    obj = add_object()
    angles = [(Rotation.from_rotvec(turn) * nearest).as_matrix() for turn in turns]
    for frame, matrix in zip(frames, angles, strict=True):
        obj.rotation_euler = Matrix(matrix).to_euler("XYZ", obj.rotation_euler)
        obj.keyframe_insert("rotation_euler", frame=frame)
    assert bake_and_check(obj, "rotation_euler", winding="shortest").keys < 3 * 30


@pytest.mark.parametrize("settings", [{}, {"continuity": -1}, {"tension": 1}])
@pytest.mark.parametrize("mode", ["XYZ", "AXIS_ANGLE"])
def test_a_key_on_the_singular_point_of_its_mode(mode, settings):
    keys = {1: (0.2, 0.9, 0), 30: (0.5, math.pi / 2, 0.1), 60: (1.2, 1, -0.4)}
    if mode == "AXIS_ANGLE":
        keys = {1: (0.8, 1, 0, 0), 30: (0, 0, 1, 0), 60: (0.9, 0, 1, 1)}
    obj = add_object(rotation_mode=mode)
    key(obj, rotation_path(obj), keys)
    api.set_key(obj, rotation_path(obj), 30, **settings)
    bake_and_check(obj, rotation_path(obj))


@pytest.mark.parametrize("style", ["kb", "3ds"])
@pytest.mark.parametrize("turns", [1, 16, 32])
def test_a_long_spin_keeps_its_turns(turns, style):
    obj = add_spinner(turns, 65)
    bake_and_check(obj, "rotation_quaternion", style=style)
    w, _, _, z = evaluated(obj, "rotation_quaternion", probes(obj, "rotation_quaternion")).T
    assert 2 * np.unwrap(np.arctan2(z, w))[-1] == pytest.approx(2 * math.pi * turns, abs=1e-3)


def test_a_rotation_keeps_in_step_with_a_retimed_path():
    obj = add_walker()
    key(obj, "rotation_euler", {1: (0, 0, 0), 15: (0.5, 0.2, 1), 30: (0, 0.9, 0.3)})
    report = api.bake(obj, output="compact", speed="even_path")
    frames = probes(obj, "rotation_euler")
    assert errors_at(obj, "rotation_euler", frames, speed="even_path").max() <= math.radians(0.05)
    assert not report.warnings


@pytest.mark.parametrize("eased", [False, True])
@pytest.mark.parametrize("mode", MODES[:3])
def test_keys_a_second_apart_take_an_eighth_of_dense_output(mode, eased):
    random = np.random.default_rng(5)
    frames = 1.0 + np.cumsum(random.integers(27, 34, 16))
    degrees = random.uniform(0, 60, 16) if eased else np.full(16, 60)
    obj = add_turner(mode, frames, random_rotations(random, 16, degrees))
    path = rotation_path(obj)
    for frame in frames if eased else ():
        api.set_key(obj, path, frame, ease_to=0.3, ease_from=0.3)
    dense = api.bake(obj, winding="shortest").keys
    assert 8 * bake_and_check(obj, path, winding="shortest").keys <= dense
    assert (key_frames(obj, path) % 1 == 0).all()
    types = {p.handle_right_type for curve in fcurves(obj) for p in curve.keyframe_points}
    assert types == {"ALIGNED"}
