"""The command line's --fit."""

import json

import bpy
import pytest

from support import scenes
from support.dense_scenes import FRAMES, Playback, add_flier, key_frames
from tcb_splines import cli

pytestmark = pytest.mark.usefixtures("scene")


@pytest.fixture
def dense(scene, tmp_path):
    add_flier()
    for frame in (1, 25, 60):
        scene.timeline_markers.new("Pose", frame=frame)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "take.blend"))
    return str(tmp_path / "take.blend")


def fitted_cube(dense):
    bpy.ops.wm.open_mainfile(filepath=dense.replace(".blend", ".fit.blend"))
    return bpy.data.objects["Cube"]


def test_a_file_is_fitted_within_the_tolerances_and_reported(dense, capfd):
    before = Playback(bpy.data.objects["Cube"])
    flags = ["--tolerance", "0.002", "--angle-tolerance", "0.3deg", "--no-corners", "--json"]
    assert cli.main([dense, "--fit", *flags]) == 0
    out = capfd.readouterr().out
    report = json.loads(out[out.index("{") :])["files"][0]["report"]
    before.struct = fitted_cube(dense)
    before.assert_within(0.002, 0.3)
    assert report["keys"] < report["keys_before"] / 3 == 120
    assert report["fitted"][0]["action"] == "CubeDense.fit" and "CubeDense" in bpy.data.actions


@pytest.mark.parametrize(
    ("flags", "count"),
    [(["--poses", "7"], 7), (["--frames", "1,9,30,60"], 4), (["--frames", "markers"], 3)],
)
def test_shared_poses(dense, flags, count):
    assert cli.main([dense, "--fit", "-q", *flags]) == 0
    assert len(key_frames(fitted_cube(dense), "location")) == count


def test_an_export_has_the_fitted_motion(dense, tmp_path):
    before = Playback(bpy.data.objects["Cube"], FRAMES)
    assert cli.main([dense, "--fit", "-q", "-o", str(tmp_path / "take.glb")]) == 0
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "take.glb"))
    places = scenes.played(bpy.data.objects["Cube"], "location", FRAMES)
    assert 1e-4 < abs(places - before.places).max() <= 0.005


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--poses", "5"], 2, "need --fit"),
        (["--fit", "--style", "3ds"], 2, "--style is for a bake"),
        (["--fit", "--tolerance", "0"], 2, "tolerance must be at least"),
        (["--fit", "--frames", "1,x"], 2, "neither whole frames"),
        (["--fit", "--poses", "99"], 1, "more than there are frames"),
    ],
)
def test_faults_are_named_and_nothing_is_written(dense, tmp_path, capfd, flags, status, cause):
    assert cli.main([dense, *flags]) == status
    assert cause in capfd.readouterr().err and len(list(tmp_path.iterdir())) == 1
