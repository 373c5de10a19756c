"""Imports files that 3D Studio and 3ds Max wrote, and compares with what they computed."""

import json

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from support.scenes import fcurve
from tcb_splines import api


def rotations(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, axis=-1))


@pytest.mark.parametrize("name", ["U2A.PRJ", "U2E.PRJ", "CITY.3DS"])
def test_blender_plays_what_3d_studio_computed(scene, test_data, name):
    samples = json.loads((test_data / "studio-samples.json").read_text())
    entries = [entry for entry in samples if entry["file"] == name]
    assert entries
    api.import_3ds(test_data / "3ds" / name)
    labels = [".".join(filter(None, (entry["node"], entry["instance"]))) for entry in entries]
    played = {}
    for frame in sorted({frame for entry in entries for frame in entry["frames"]}):
        scene.frame_set(frame)
        played[frame] = {label: scene.objects[label].matrix_local.decompose() for label in labels}

    for label, entry in zip(labels, entries, strict=True):
        locations, quaternions, _ = zip(*(played[f][label] for f in entry["frames"]), strict=True)
        if entry["kind"] == "position":
            errors = np.abs(np.subtract(locations, entry["expected"]))
        else:
            errors = np.degrees(
                (rotations(quaternions).inv() * rotations(entry["expected"])).magnitude()
            )
        assert errors.max() <= entry["tolerance"], f"{label}, {entry['kind']}"


def assert_each_imports(paths):
    assert len(paths) >= 6
    for path in paths:
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        objects = api.import_3ds(path)
        assert any(each.type == "MESH" and each.data.polygons for each in objects), path
        if bpy.data.actions:
            # Baking the sources again finds every long turn still arriving.
            assert "short way" not in str(api.bake(objects)), path


def test_every_second_reality_scene_imports(scene, test_data):
    assert_each_imports(sorted((test_data / "3ds").glob("*.*")))


def test_every_assimp_model_imports(scene, assimp_models):
    assert_each_imports(sorted((assimp_models / "3DS").glob("*.3[dD][sS]")))


def test_the_child_of_a_camera_stands_where_3ds_max_had_it(scene, assimp_models):
    api.import_3ds(assimp_models / "3DS" / "CameraRollAnimWithChildObject.3ds")
    scene.frame_set(0)
    # The origin of its mesh matrix, which the file stores in world space.
    expected = (-15.387, -72.277, 2.466)
    assert_allclose(scene.objects["Box02"].matrix_world.translation, expected, atol=0.01)
    # Its keys slide it along the ground against 77° of roll. Rolled the other way, it would fly.
    for frame in range(0, 300, 10):
        scene.frame_set(frame)
        assert abs(scene.objects["Box02"].matrix_world.translation.z) < 10


def test_imported_scenes_bake_again_without_a_needless_line(scene, test_data):
    for path in sorted((test_data / "3ds").glob("*.*")):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        report = api.bake(api.import_3ds(path))
        assert not report.warnings and len(report.left_out) < 2, path


def test_an_imported_track_is_judged_once_its_keys_are_changed(scene, test_data):
    api.import_3ds(test_data / "3ds" / "CITY.3DS")
    camera = scene.objects["FlyCam"]
    api.edit_keys(camera)
    fcurve(camera, "location").keyframe_points[0].co.y += 1
    assert "drifts between equal keys" in str(api.bake(camera))
