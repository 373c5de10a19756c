"""A character's clips in Godot and in three.js, against Blender's own playback."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import engines, hero
from tcb_splines import api

FPS = 30


@pytest.fixture
def rig(scene):
    scene.render.fps = FPS
    return hero.add_hero()


def export(rig, path, **settings):
    assert api.export_clips(path, rig, splines="used", **settings).warnings == []
    return path


def assert_plays_as_blender(rig, name, played, stepped=False):
    first, last = hero.RANGES[name]
    assert played.length == pytest.approx((last - first) / FPS, abs=1e-5)
    assert played.loops == name.endswith("-loop")
    # Between frames an engine goes straight, unless the clip steps.
    every = 1 if stepped else 2
    places, shapes = hero.viewport(rig, name, np.arange(first, last + 0.25, every / 2))
    for node, expected in places.items():
        # An engine turns the axes of an object, and FBX gives it a scale, but a joint's stay.
        found = played.places[node][::every]
        assert_allclose(found[:, :3, 3], expected[:, :3, 3], atol=1e-3, err_msg=f"{name} {node}")
        if node in hero.JOINTS:
            axes = found[:, :3, :3] / np.linalg.norm(found[:, :3, :3], axis=1, keepdims=True)
            assert_allclose(axes, expected[:, :3, :3], atol=1e-3, err_msg=f"{name} {node}")
    for shape, expected in shapes.items():
        found = played.shapes[shape][::every]
        assert_allclose(found, expected, atol=1e-3, err_msg=f"{name} {shape}")


def test_godot(rig, tmp_path):
    paths = [
        export(rig, tmp_path / f"{name}.{suffix}", deform_only=name == "deforming")
        for name in ("whole", "deforming")
        for suffix in ("glb", "fbx")
    ]
    for clips in engines.godot(paths, FPS, samples=2).values():
        assert sorted(clips) == sorted(name.removesuffix("-loop") for name in hero.RANGES)
        for name in hero.RANGES:
            played = clips[name.removesuffix("-loop")]
            assert played.width == pytest.approx((-0.4, 0.4), abs=1e-3)
            assert_plays_as_blender(rig, name, played, stepped=name == "Pose")


def test_three(rig, tmp_path):
    clips = engines.three(export(rig, tmp_path / "hero.glb"), FPS, samples=2)
    assert sorted(clips) == sorted(hero.RANGES)
    for name, played in clips.items():
        assert played.width == pytest.approx((-0.4, 0.4), abs=1e-3)
        assert_plays_as_blender(rig, name, played, stepped=name == "Pose")


def test_godot_plays_animation_without_meshes(rig, tmp_path):
    paths = [tmp_path / "hero.glb", tmp_path / "hero.fbx"]
    for path in paths:
        api.export_clips(path, rig, "Kick", splines="used", meshes=False)
    places, _ = hero.viewport(rig, "Kick", range(11))
    for clips in engines.godot(paths, FPS).values():
        assert clips["Kick"].width == (0, 0)
        for node, expected in places.items():
            assert_allclose(clips["Kick"].places[node][:, :3, 3], expected[:, :3, 3], atol=1e-3)
    assert len(bpy.data.objects) == 3
