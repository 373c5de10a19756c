"""The command line's --fit."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest

from support import exports, scenes
from support.captures import sway, write_bvh, write_fbx, write_gltf
from support.command_line import listing, runner, save
from support.dense_scenes import FRAMES, Playback, add_flier, key_frames
from support.exports import Assimp
from tcb_splines import cli

pytestmark = pytest.mark.usefixtures("scene")
run = pytest.fixture(runner, name="run")
FIT = "--fit", "--distance", 0.01
ALL = "--clips", "all"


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
        (["--distance", "0.01"], 2, "need --fit: --distance"),
        (["--fit", "--distance", "0"], 2, "not a number above 0"),
        (["--fit", "--distance", "0.01", "--poses", "5"], 2, "not allowed with"),
        (["--fit", "--no-plant"], 2, "needs --distance"),
        (["--fit", "--poses", "few"], 2, "nor auto"),
        (["--fit", "--style", "3ds"], 2, "--style is for a bake"),
        (["--fit", "--tolerance", "0"], 2, "tolerance must be at least"),
        (["--fit", "--frames", "1,x"], 2, "neither whole frames"),
        (["--fit", "--poses", "99"], 1, "more than there are frames"),
    ],
)
def test_faults_are_named_and_nothing_is_written(dense, tmp_path, capfd, flags, status, cause):
    assert cli.main([dense, *flags]) == status
    assert cause in capfd.readouterr().err and len(list(tmp_path.iterdir())) == 1


def reports(printed):
    return [result["report"] for result in json.loads(printed.out)["files"]]


def test_a_folder_of_takes_gives_their_fits_under_their_own_names(run):
    takes = {"a": {"Walk-loop": 61, "Run": 41}, "b": {"Idle": 91}}
    for name, clips in takes.items():
        write_fbx(f"takes/{name}.fbx", clips)
    Path("takes/0.fbx").touch()
    printed = run("takes/*.fbx", *FIT, *ALL, "-o", "clean/", "--format", "glb", "--json", status=1)
    assert listing()[:3] == ["clean/a.glb", "clean/b.glb", "takes/0.fbx"]
    for (name, clips), report in zip(takes.items(), reports(printed)[1:], strict=True):
        written = exports.read_glb(Path(f"clean/{name}.glb"))[1]
        assert sorted(clip for clip, _ in written) == sorted(clips)
        assert report["keys"] < report["keys_before"] / 5 and not report["warnings"]
        for size, (clip, frames) in enumerate(clips.items(), 1):
            places = dict(written)[clip]["Arm", "translation"][:, 0]
            error = np.abs(places - sway(np.arange(frames) / 30, size)).max()
            assert 1e-4 < error <= report["worst_joint"]["distance"] + 1e-4 <= 0.0101


@pytest.mark.parametrize("suffix", ["blend", "glb", "fbx"])
def test_a_blend_file_whose_clips_have_only_fake_users(run, suffix):
    exports.imported(write_fbx("a.fbx", {"Walk": 61, "Run": 41}).absolute())
    bpy.data.objects["Rig"].animation_data.action = None
    (report,) = reports(run(save("a.blend"), *FIT, *ALL, "-o", f"b.{suffix}", "--json"))
    assert sorted(fitted["action"] for fitted in report["fitted"]) == ["Rig|Run", "Rig|Walk"]
    if suffix != "blend":
        assert Assimp(Path(f"b.{suffix}")).names == ["Rig|Run", "Rig|Walk"]


@pytest.mark.parametrize("flags", [(), ALL, (*ALL, "--file-per-clip"), ("--one-clip",)])
def test_the_fit_of_a_plain_object_goes_out_in_each_kind_of_export(run, flags):
    times = np.arange(61) / 30
    run(write_gltf("a.gltf", {"Walk": times, "Run": times}), *FIT, *flags, "-o", "out/a.glb")
    files = Path("out").iterdir()
    clips = dict(clip for file in files for clip in exports.read_glb(file)[1])
    assert sorted(clips) == (["Run", "Walk"] if "all" in flags else ["Walk"])
    assert 1e-4 < np.abs(clips["Walk"]["Box", "translation"][:, 0] - sway(times)).max() <= 0.01


def test_the_fit_takes_the_name_of_an_import_or_when_asked(run, dense):
    for arguments, name in [
        ([write_bvh("Walk.bvh")], "Walk"),
        ([dense, "--take-name"], "CubeDense"),
    ]:
        run(*arguments, "--fit", "-o", f"out/{name}.blend")
        bpy.ops.wm.open_mainfile(filepath=str(Path(f"out/{name}.blend").absolute()))
        assert scenes.action_of(bpy.data.objects[0]).name == name
        assert f"{name}.source" in bpy.data.actions


def test_a_bvh_file_that_is_not_in_metres(run):
    path = write_bvh("Walk.bvh")
    path.write_text(path.read_text("utf-8").replace("-0.5", "-50"), "utf-8")
    assert "50 units tall" in run(path, *FIT).err
    assert "units tall" not in run(path, *FIT, "--scale", 0.01, "--overwrite").err


def test_a_real_walk_stays_within_the_distance_as_assimp_plays_it(run, test_data):
    skeleton, motion = (test_data / "mocap/02_01.bvh").read_text().split("MOTION")
    # At 30 frames a second, and without the T-pose.
    rows = motion.strip().splitlines()[3::4]
    header = f"MOTION\nFrames: {len(rows)}\nFrame Time: 0.033333"
    Path("Walk.bvh").write_text("\n".join([skeleton, header, *rows]))
    source = "Walk.bvh", "--scale", 0.056444, *ALL
    run(*source, "--splines=used", "-o", "raw.glb")
    printed = run(*source, *FIT, "-o", "fit.glb", "--json")
    (report,), (loose,) = reports(printed), reports(run(*source, *FIT, "--no-plant", "--json"))
    assert "joints move up to" in printed.err and "worst slide" in printed.err
    before, after = (report[f"slide_{when}"]["distance"] for when in ("before", "after"))
    assert after <= before + 0.006 and loose["keys"] < report["keys"]

    raw, fitted = Assimp(Path("raw.glb")), Assimp(Path("fit.glb"))
    assert fitted.names == ["Walk"] and fitted.seconds("Walk") == raw.seconds("Walk")
    # Assimp's helper counts 24 frames in a second.
    poses = [(raw.pose("Walk", at), fitted.pose("Walk", at)) for at in np.arange(86) * 0.8]
    moves = [(a[node].translation - b[node].translation).length for a, b in poses for node in a]
    assert 0.001 < max(moves) <= report["worst_joint"]["distance"] + 1e-4 <= 0.0101
