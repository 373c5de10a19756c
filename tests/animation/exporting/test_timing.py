"""Lengths, steps, and what is between frames."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import clips, exports, hero, scenes
from support.exports import Assimp
from tcb_splines import api
from tcb_splines.animation.blender import compat


def add_ball(keys, interpolation="BEZIER"):
    ball = scenes.add_object("Ball")
    compat.new_action(ball, "Roll")
    scenes.key(ball, "location", keys, 0)
    hero.set_interpolation(ball, interpolation)
    return ball


def assert_plays_as_blender(path, ball, frames, first, name="Roll", atol=1e-4):
    found = Assimp(path).places(name, "Ball", np.subtract(frames, first))
    assert_allclose(found, scenes.played(ball, "location", frames), atol=atol)


@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "BOUNCE"])
def test_plain_keys_go_out_as_they_play_or_with_a_warning(glb, interpolation):
    ball = add_ball({1: 0, 10: 3, 25: 1}, interpolation)
    assert api.export_clips(glb, ball, splines="used").warnings == []
    assert_plays_as_blender(glb, ball, range(1, 26), 1)
    assert 'in "Roll", it has no TCB settings' in scenes.notes(api.export_clips(glb, ball).warnings)


@pytest.mark.parametrize("data", ["tuned", "options", "live", "baked"])
def test_a_clip_with_any_tcb_data_is_a_spline(glb, data):
    ball = add_ball({1: 0, 10: 3, 25: 1})
    {
        "tuned": lambda: api.set_key(ball, "location", 10, bias=0.5),
        "options": lambda: api.set_options(ball, style="3ds"),
        "live": lambda: api.live(ball),
        "baked": lambda: api.bake(ball),
    }[data]()
    assert api.export_clips(glb, ball, splines="used").warnings == []
    api.bake(ball)
    assert_plays_as_blender(glb, ball, range(1, 26), 1)


def test_keys_that_the_spline_does_not_change_need_no_warning(glb):
    ball = add_ball({frame: frame % 3 for frame in range(9)})
    assert api.export_clips(glb, ball).warnings == []


@pytest.mark.parametrize("kind", ["all", "some", "between frames", "modifier", "baked", "cycles"])
def test_constant_keys_step(path, kind):
    ball = add_ball({1: 0, 4.4 if kind == "between frames" else 4: 3, 7: 1, 10: 2}, "CONSTANT")
    curve = scenes.fcurve(ball, "location")
    if kind == "some":
        curve.keyframe_points[1].interpolation = "LINEAR"
    elif kind == "modifier":
        hero.set_interpolation(ball, "LINEAR")
        curve.modifiers.new("STEPPED")
    elif kind == "baked":
        api.bake(ball)
    elif kind == "cycles":
        curve.modifiers.new("CYCLES")
        action = scenes.action_of(ball)
        action.use_frame_range, action.frame_start, action.frame_end = True, 1, 20
    api.export_clips(path, ball, splines="used")
    frames = np.arange(1, scenes.action_of(ball).frame_range[1])
    assert_plays_as_blender(path, ball, np.add.outer(frames, [0.02, 0.5, 0.95]).ravel(), 1)
    if path.suffix == ".glb":
        assert exports.validator_errors(path) == []


def test_a_scaled_strip_steps_in_one_clip(glb, scene):
    ball = add_ball({1: 0, 4: 3, 7: 1, 10: 2}, "CONSTANT")
    clips.stash(ball, mute=False).scale, scene.frame_end = 1.3, 14
    api.export_clips(glb, ball, one_clip=True)
    assert_plays_as_blender(glb, ball, np.arange(1.05, 14, 0.1), 1, "Scene")


@pytest.mark.parametrize(("fps", "base"), [(6, 0.1), (30, 1.001)])
def test_the_length_goes_by_the_true_frame_rate(path, scene, fps, base):
    scene.render.fps, scene.render.fps_base = fps, base
    done = api.export_clips(path, add_ball({1: 0, 25: 1}))
    assert done.lengths["Roll"] == pytest.approx(24 * base / fps, rel=1e-6)
    assert Assimp(path).seconds("Roll") == pytest.approx(24 * base / fps, rel=1e-5)


@pytest.mark.parametrize("splines", ["all", "used"])
def test_a_loop_that_is_not_on_whole_frames(path, splines):
    frames = np.arange(1, 20) * 0.8
    ball = add_ball(dict(zip(frames, np.sin(np.linspace(0, 2 * np.pi, 19)), strict=True)), "LINEAR")
    api.export_clips(path, ball, splines=splines)
    assert Assimp(path).seconds("Roll") == pytest.approx(0.6, abs=1e-5)
    assert_plays_as_blender(path, ball, frames, 0.8)


def test_a_single_pose_lasts_a_frame(path):
    api.export_clips(path, add_ball({7: 2}))
    assert Assimp(path).along_x("Roll", "Ball", 100 if path.suffix == ".fbx" else 1) == [2, 2]


@pytest.mark.parametrize(
    ("settings", "count"),
    [({}, 25), ({"sample_rate": 60}, 61), ({"exporter": {"export_frame_step": 5}}, 6)],
)
def test_the_sample_rate(glb, settings, count):
    ball = add_ball({1: 0, 25: 1})
    api.export_clips(glb, ball, splines="used", **settings)
    (tracks,) = dict(exports.read_glb(glb)[1]).values()
    assert len(tracks["Ball", "translation"]) == count and Assimp(glb).seconds("Roll") == 1
    assert_plays_as_blender(glb, ball, [1, 11, 25], 1)


def test_a_bakes_finer_step_goes_out(glb):
    ball = add_ball({1: 0, 3: 3, 5: 1})
    api.set_options(ball, step=0.25)
    api.export_clips(glb, ball)
    api.bake(ball)
    assert_plays_as_blender(glb, ball, np.arange(1, 5, 0.25), 1)


def test_turns_and_scales_through_zero(path):
    parent, child = add_ball({1: 0, 13: 1}), scenes.add_object("Child")
    child.parent, child.location = parent, (1, 2, 3)
    scenes.key(parent, "rotation_euler", {1: (0, 0, 0), 13: (1, 9, 4)})
    scenes.key(parent, "scale", {1: (0, 0, 0), 5: (1, 1, 0), 9: (1, 1, 1), 13: (-2, 1, 1)})
    assert api.export_clips(path, parent, splines="used").warnings == []
    # assimp makes a matrix of an FBX key, and so loses the rotation of what is flat.
    frames = np.arange(0 if path.suffix == ".glb" else 5, 13)
    expected = scenes.played(child, "matrix_world", frames + 1)[:, :3, 3]
    assert_allclose(Assimp(path).places("Roll", "Child", frames), expected, atol=1e-4)
