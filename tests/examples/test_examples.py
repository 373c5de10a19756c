"""Runs each example as a script, and judges the file that it saves by what Blender plays."""

import runpy
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
import quaternion
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline

import tcb_splines
from tcb_splines.example_scenes import EXAMPLES as SCENES

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_example(name):
        saved = tmp_path / "example.blend"
        monkeypatch.setattr(sys, "argv", [name, "--", str(saved)])
        monkeypatch.setattr(sys, "path", list(sys.path))
        try:
            constants = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        finally:
            tcb_splines.unregister()
        printed = capsys.readouterr().out
        assert f"Saved {saved}" in printed
        assert "Warning" not in printed and "Left out" not in printed
        bpy.ops.wm.open_mainfile(filepath=str(saved))
        return vars(SCENES[name]) if name in SCENES else constants

    return run_example


def play(read, frames=None):
    scene, values = bpy.context.scene, []
    for frame in range(scene.frame_start, scene.frame_end + 1) if frames is None else frames:
        scene.frame_set(int(frame), subframe=frame % 1)
        values.append(np.array(read()))
    return np.array(values)


def test_the_demo_passes_its_keys_with_a_corner_and_a_soft_landing(run):
    frames, locations, _ = zip(*run("demo")["POSES"], strict=True)
    monkey = bpy.context.object
    assert monkey.animation_data.action.name.endswith(".baked")
    assert_allclose(play(lambda: monkey.location, frames), locations, atol=1e-5)
    falling, rising = np.diff(play(lambda: monkey.location.z, [44, 45, 46]))
    assert falling < -0.1 and rising > 0.05
    steps = np.linalg.norm(np.diff(play(lambda: monkey.location), axis=0), axis=1)
    assert steps[-1] < steps.mean() / 20


def test_the_joints_of_the_leg_land_where_the_trigonometry_puts_them(run):
    poses = np.array(run("walking_leg")["POSES"])
    padded = np.vstack([poses[0], poses, poses[-1]])
    spline = CubicHermiteSpline(range(5), poses, (padded[2:] - padded[:-2]) / 2)
    x, y, theta, phi, psi = spline(np.linspace(0, 4, 49)).T

    def turned(vector, angle):
        cos, sin = np.cos(angle), np.sin(angle)
        return np.array([vector[0] * cos + vector[1] * sin, -vector[0] * sin + vector[1] * cos])

    hip = np.array([x, y])
    knee = hip + 70 * np.array([np.sin(theta), np.cos(theta)])
    ankle = knee + turned(hip - knee, phi)
    toe = ankle + turned(knee - ankle, psi) * 15 / 70
    expected = np.array([[joint[0], 0 * x, 174 - joint[1]] for joint in (hip, knee, ankle, toe)])

    leg = bpy.data.objects["Leg"]
    bones = leg.pose.bones
    assert bones["Foot"].parent_recursive == [bones["Calf"], bones["Thigh"]]
    joints = play(lambda: [leg.matrix_world @ p for p in (bones[0].head, *(b.tail for b in bones))])
    assert_allclose(joints, expected.transpose(2, 0, 1) / 100, atol=1e-5)


def test_the_ball_falls_under_gravity(run):
    constants = run("bouncing_ball")
    ball = bpy.data.objects["Ball"]
    x, _, z = play(lambda: ball.location).T
    in_the_air = z[1:-1] > constants["RADIUS"] + 1e-4
    assert (~in_the_air).sum() == len(constants["FALLS"]) - 1
    assert_allclose(np.diff(z, 2)[in_the_air] * 24**2, -9.81, atol=0.01)
    assert_allclose(np.diff(x, 2), 0, atol=1e-5)


def test_the_camera_flies_at_one_speed_and_still_faces_each_view(run):
    views = run("camera_flight")["VIEWS"]
    camera = bpy.context.scene.camera
    matrices = play(lambda: camera.matrix_world)
    steps = np.linalg.norm(np.diff(matrices[:, :3, 3], axis=0), axis=1)
    assert np.ptp(steps) < 0.001 * steps.mean()
    assert_allclose(matrices[:, 2, 0], 0, atol=1e-5, err_msg="the horizon tilts")
    for _, location, looking_at in views:
        distances = np.linalg.norm(matrices[:, :3, 3] - location, axis=1)
        assert distances.min() < steps.mean()
        wanted = np.subtract(looking_at, location)
        assert -matrices[distances.argmin(), :3, 2] @ wanted > 0.999 * np.linalg.norm(wanted)


def test_squad_meets_blender_on_the_keys_and_nowhere_else(run):
    spacing = run("squad_beside_blender")["FRAMES_PER_KEY"]
    plain, squad = (
        quaternion.as_quat_array(play(lambda each=each: each.rotation_quaternion.normalized()))
        for each in (bpy.data.objects["Blender"], bpy.data.objects["Squad"])
    )
    apart = np.degrees(quaternion.rotation_intrinsic_distance(plain, squad))
    assert apart[::spacing].max() < 0.001 and apart[spacing // 2 :: spacing].min() > 0.5

    frames = np.arange(len(squad), dtype=float)
    inner = slice(spacing, -spacing)
    expected = quaternion.squad(np.normalized(plain[::spacing]), frames[::spacing], frames[inner])
    assert np.degrees(quaternion.rotation_intrinsic_distance(expected, squad[inner])).max() < 0.001
