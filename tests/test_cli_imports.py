"""The command line on .bvh, .fbx, .glb and .gltf files."""

import json
import os
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import exports, hero, scenes
from support.captures import bvh_text, sway, write_bvh, write_fbx, write_gltf
from support.command_line import listing, runner, save
from support.exports import Assimp
from tcb_splines.animation.blender import compat
from tcb_splines.cli.frame_rates import rate_of_frame_time, rate_of_keys

pytestmark = pytest.mark.usefixtures("scene")
run = pytest.fixture(runner, name="run")
ALL = "--clips", "all"
needs_slots = pytest.mark.skipif(not compat.HAS_SLOTS, reason="a clip has one owner before 4.4")
SECOND = np.arange(31) / 30


def result_of(run, *arguments, status=0):
    (result,) = json.loads(run(*arguments, "--json", status=status).out)["files"]
    return result


def lengths(result):
    return {clip["name"]: clip["length"] for clip in result["clips"]}


def opened(path):
    bpy.ops.wm.open_mainfile(filepath=str(Path(path).absolute()))
    return bpy.context.scene


def warnings(result):
    return " ".join(note["text"] for note in result["report"]["warnings"])


def test_a_bvh_file_keeps_its_frames_and_its_rate(run):
    add_ons = bpy.context.preferences.addons.keys()
    printed = run(write_bvh("Walk.BVH", frame_time="0.008333"), "--scale", 2)
    assert "Read at 120 frames a second" in printed.err
    assert bpy.context.preferences.addons.keys() == add_ons
    scene = opened("Walk.baked.blend")
    assert (scene.render.fps, scene.render.fps_base) == (120, 1)
    assert (scene.frame_start, scene.frame_end) == (1, 31)
    scenes.go_to(21)
    assert_allclose(bpy.data.objects["Walk"].pose.bones["Hips"].head, (0.4, 0, 2), atol=1e-5)


@pytest.mark.parametrize("flags", [(), ALL, ("--one-clip",)])
@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_a_capture_goes_out_under_its_name_from_time_0(run, suffix, flags):
    run(write_bvh("Walk.bvh"), "-o", f"out.{suffix}", *flags)
    file = Assimp(Path(f"out.{suffix}"))
    assert file.names == ["Walk"] and file.seconds("Walk") == pytest.approx(1, abs=1e-4)
    expected = [(0, 0, 1), (0.15, 0, 1), (0.3, 0, 1)]
    assert_allclose(file.places("Walk", "Hips", [0, 12, 24]), expected, atol=1e-4)


SPELLINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "byte order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text).replace("\n", " \n\t\n\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "padded with zeros": lambda text: text.replace("\n", "\0\n").encode(),
    "braces": lambda text: text.replace("Hips\n{", "Hips {").replace("}\n", "} ", 2).encode(),
    "wrapped frames": lambda text: text.replace(" 1 0 0 0 ", " 1 0\n0 0 ").encode(),
    "tight header": lambda text: text.replace(": ", ":").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_of_a_bvh_file_gives_the_same_bytes(run, spelling):
    run(write_bvh("clean/Walk.bvh"), "-o", "clean.glb")
    Path("Walk.BVH").write_bytes(SPELLINGS[spelling](bvh_text()))
    run("Walk.BVH", "-o", "other.glb")
    assert Path("other.glb").read_bytes() == Path("clean.glb").read_bytes()
    assert "Knöchel" in [node["name"] for node in exports.read_glb(Path("other.glb"))[0]["nodes"]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("HIERARCHY", "solid", "does not begin with HIERARCHY"),
        ("0.02 1", "0,02 1", "line 21: '0,02' is not a number"),
        ("0.02 1", "nan 1", "line 21: 'nan' is not a number"),
        ("0.02 1", "0.02", "line 21 has 8 values, but the joints have 9 channels"),
        ("Frames: 31", "Frames: 40", "cut short: it has 31 of its 40 frames"),
        ("Frames: 31\n", "", 'line 16: "Frames:" and "Frame Time:" must follow'),
        ("0.0333333", "0", "line 18: Frame Time is 0"),
        ("0 -0.5 0", "0 -0.5", "line 8: OFFSET has 2 numbers"),
        ("CHANNELS 3", "CHANNELS 4", "line 9: CHANNELS"),
        ("3 Zrotation", "3 Zrot", "line 9: 'Zrot' is no channel"),
        ("3 Zrotation", "3 Xrotation", "line 9: Blender needs a rotation about each axis"),
        ("}\nMOTION", "MOTION", "line 15: expected JOINT or END or }, not 'MOTION'"),
    ],
)
def test_a_fault_in_a_bvh_file_is_placed(run, old, new, cause):
    Path("a.bvh").write_text(bvh_text().replace(old, new), encoding="utf-8")
    assert cause in run("a.bvh", status=1).err and listing() == ["a.bvh"]


def test_frames_beyond_those_that_a_bvh_file_counts_are_kept(run):
    Path("a.bvh").write_text(bvh_text().replace("Frames: 31", "Frames: 30"), encoding="utf-8")
    result = result_of(run, "a.bvh", "-o", "a.glb")
    assert lengths(result) == {"a": 1} and "31 frames, though it says 30" in warnings(result)


def test_cut_and_empty_files_fail_alone(run):
    write_bvh("whole.bvh"), write_fbx("whole.fbx", {"Walk": 9})
    write_gltf("whole.gltf", {"Walk": SECOND})
    run("whole.gltf", "-o", "whole.glb")
    causes = {}
    for suffix in ("bvh", "fbx", "glb", "gltf"):
        data = Path(f"whole.{suffix}").read_bytes()
        for size in (0, 12, *(len(data) * eighths // 8 for eighths in range(1, 8))):
            Path(f"{suffix}{size}.{suffix}").write_bytes(data[:size])
            causes[f"{suffix}{size}.{suffix}"] = "cut short" if size else "it is empty"
        Path(f"{suffix}.{suffix}").write_text("Not found\n")
        causes[f"{suffix}.{suffix}"] = "it is no "
    os.truncate(write_gltf("short.gltf", {"Walk": SECOND}).with_suffix(".bin"), 100)
    write_gltf("lone.gltf", {"Walk": SECOND}).with_suffix(".bin").unlink()
    Path("text.fbx").write_text("; FBX 7.4.0 project file\nFBXHeaderExtension:  {\n}")
    causes |= {"short.gltf": "short.bin is cut short", "lone.gltf": "lone.bin is missing"}
    causes |= {"text.fbx": "ASCII", str(write_fbx("still.fbx", {})): "no animation"}

    printed = run(*causes, "whole.fbx", "-o", "out/", "--json", status=1)
    *bad, good = json.loads(printed.out)["files"]
    assert [entry for entry in bad if causes[entry["input"]] not in entry["error"]] == []
    assert good["ok"] and list(Path("out").iterdir()) == [Path("out/whole.blend")]


@pytest.mark.parametrize("rate", [(30, 1), (120, 1), (30, 1.001), (37, 1)])
def test_an_fbx_file_keeps_its_rate_and_its_takes(run, rate):
    write_fbx("a.fbx", {"Walk": 201, "Run|fast": 11}, rate).rename("a.FBX")
    result = result_of(run, "a.FBX", *ALL, "--splines=used", "-o", "a.glb")
    frame = rate[1] / rate[0]
    assert result["frame_rate"] == pytest.approx(1 / frame, abs=1e-3)
    assert lengths(result) == pytest.approx({"Walk": 200 * frame, "Run|fast": 10 * frame})
    for size, (name, count) in enumerate([("Walk", 201), ("Run|fast", 11)], 1):
        places = dict(exports.read_glb(Path("a.glb"))[1])[name]["Arm", "translation"]
        assert_allclose(places[:, 0], sway(np.arange(count) * frame, size), atol=1e-4)


def test_takes_whose_names_blender_cuts_stay_apart(run):
    takes = {f"A long name of take {number}": 5 + number for number in range(3)}
    result = result_of(run, write_fbx("a.fbx", takes, name="R" * 50), *ALL, "-o", "a.glb")
    assert lengths(result) == pytest.approx({name: (n - 1) / 30 for name, n in takes.items()})


@pytest.mark.parametrize(("step", "rate"), [(0.5, 30), (2, 30), (0.25, 120), (0.6, 50)])
def test_an_fbx_file_whose_keys_belie_its_rate(run, step, rate):
    result = result_of(run, write_fbx("a.fbx", {"Walk": 31}, step=step), "-o", "a.glb")
    assert result["frame_rate"] == rate and lengths(result)["Walk"] == pytest.approx(1, abs=0.021)
    assert ("it says 30 frames a second" in warnings(result)) == (rate != 30)


@pytest.mark.parametrize("rate", [12, 30, 30 / 1.001, 72, 120])
@pytest.mark.parametrize("digits", [3, 9])
def test_a_gltf_file_has_a_key_on_each_frame(run, rate, digits):
    times = np.round(0.013 + np.arange(200) / rate, digits)
    run(write_gltf("a.GLTF", {"Walk": times}))
    scene = opened("a.baked.blend")
    assert scene.render.fps / scene.render.fps_base == pytest.approx(rate)
    frames = range(scene.frame_start, scene.frame_end + 1)
    played = scenes.played(bpy.data.objects["Box"], "location", frames)
    assert_allclose(played[:, 0], sway(times), atol=1e-5)


@pytest.mark.parametrize(
    ("clips", "rate"),
    [
        ([[0]], 24),
        ([[0, 1, 2]], 24),
        ([np.array([0, 7, 20, 31]) / 30], 30),
        ([np.array([0, 2, 4, 5, 9, 11, 13, 16, 18]) / 60], 60),
        ([np.array([0, 7, 200, 311]) * 1.001 / 30], 30 / 1.001),
        ([SECOND, np.arange(61) / 60], 60),
        ([SECOND, np.arange(25) / 24], 120),
        ([np.sort([*SECOND, 0.4567, 0.49993])], 30),
        ([[0, 0.3171, 0.9313, 1.7077, 2.1137]], 30),
    ],
)
def test_the_rate_of_sparse_and_mixed_keys(clips, rate):
    assert rate_of_keys([np.float32(times).astype(float) for times in clips]) == rate


def test_the_rate_that_a_frame_time_means():
    rates = {".0083333": 120, "0.008": 125, "0.033": 30, "0.016666": 60, "0.0417": 24, "0.04": 25}
    rates |= {"0.033367": 30 / 1.001, "0.013889": 72, "3.33333e-2": 30, "0.03": 100 / 3, "2": 0.5}
    assert {text: rate_of_frame_time(text) for text in rates} == pytest.approx(rates)


def test_the_clips_of_a_gltf_file_keep_their_names(run):
    write_gltf("a.gltf", {"Walk": SECOND, "Idle": SECOND[:16]})
    assert lengths(result_of(run, "a.gltf", *ALL, "-o", "a.glb")) == {"Walk": 1, "Idle": 0.5}
    first = result_of(run, "a.gltf", "-o", "a.fbx")
    assert lengths(first) == {"Walk": 1} and "not Idle" in str(first["report"]["left_out"])
    run("a.glb", *ALL)
    opened("a.baked.blend")
    assert sorted(bpy.data.actions.keys()) == ["Idle", "Idle.baked", "Walk", "Walk.baked"]


@pytest.mark.parametrize("suffix", ["gltf", pytest.param("fbx", marks=needs_slots)])
def test_a_clip_of_several_objects_stays_one(run, suffix):
    write_gltf("a.gltf", {"Walk": SECOND, "Idle": SECOND[:16]}, nodes=("Box", "Lid"))
    if suffix == "fbx":
        run("a.gltf", *ALL, "-o", "a.fbx")
    result = result_of(run, f"a.{suffix}", *ALL, "-o", "b.glb")
    if not compat.HAS_SLOTS:
        assert len(result["clips"]) == 4 and "clips of their own" in warnings(result)
        return
    clips = dict(exports.read_glb(Path("b.glb"))[1])
    assert sorted(clips) == ["Idle", "Walk"]
    for node in ("Box", "Lid"):
        assert_allclose(clips["Idle"][node, "translation"][:, 0], sway(SECOND[:16], 2), atol=1e-4)


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
@needs_slots
def test_a_character_comes_through_as_it_went_in(run, suffix):
    hero.add_hero()
    flags = *ALL, "--splines=used", "-o"
    run(save("a.blend"), *flags, "a.glb")
    run("a.blend", *flags, f"b.{suffix}")
    run(f"b.{suffix}", *flags, "c.glb")
    first, last = Assimp(Path("a.glb")), Assimp(Path("c.glb"))
    assert last.names == first.names
    bones = [node for node, parent in first.parents.items() if parent in first.parents]
    for clip in first.names:
        assert last.seconds(clip) == pytest.approx(first.seconds(clip))
        frames = range(0, round(first.frames(clip)), 5)
        for bone in bones:
            expected = first.places(clip, bone, frames)
            assert_allclose(last.places(clip, bone, frames), expected, atol=1e-3, err_msg=bone)


@needs_slots
def test_a_take_whose_name_ends_in_a_number(run):
    tree = json.loads(write_gltf("a.gltf", {"A": SECOND, "A.001": SECOND[:16]}, "XY").read_text())
    del tree["animations"][0]["channels"][1]
    Path("a.gltf").write_text(json.dumps(tree))
    run("a.gltf", *ALL, "-o", "a.fbx")
    assert lengths(result_of(run, "a.fbx", *ALL, "-o", "a.glb")) == {"A": 1, "A.001": 0.5}


def test_tangents_that_the_importer_drops_are_named(run):
    write_gltf("a.gltf", {"Walk": [0, 1, 2]}, interpolation="CUBICSPLINE")
    assert 'tangents of the cubic keys in "Walk"' in run("a.gltf").err


@pytest.mark.parametrize(
    "name",
    [
        "FBX/huesitos.fbx",
        "FBX/animation_with_skeleton.fbx",
        "glTF2/simple_skin/simple_skin.gltf",
        "glTF2/glTF-Sample-Models/AnimatedMorphCube-glTF/AnimatedMorphCube.gltf",
    ],
)
def test_a_file_of_another_program_lasts_as_long_as_assimp_says(run, assimp_models, name):
    source = Path(shutil.copytree((assimp_models / name).parent, "in"), Path(name).name)
    result, file = result_of(run, source, *ALL, "-o", "a.glb"), Assimp(source)
    expected = [file.seconds(clip) for clip in file.names]
    assert list(lengths(result).values()) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.fbx -o a.fbx --overwrite", "would replace a.fbx itself"),
        ("a.glb b.glb -o . --format glb --overwrite", "would replace a.glb itself"),
        ("a.bvh a.glb -o . --format glb --overwrite", "both use"),
        ("a.bvh a.fbx -o out/", "both use"),
        ("a.bvh a.BVH", "both use"),
        ("a.fbx --in-place", "only .blend"),
        ("a.glb --scale 2", "--export-scale"),
    ],
)
def test_a_wrong_command_line(run, arguments, cause):
    assert cause in run(*arguments.split(), status=2).err


def test_a_file_for_each_clip_replaces_no_input_and_no_other_result(run):
    flags = *ALL, "--file-per-clip", "--format", "fbx", "--overwrite", "-o"
    before = write_fbx("a@Walk.fbx", {"Run": 5}).read_bytes()
    printed = run(write_gltf("a.gltf", {"Walk": SECOND}), "a@Walk.fbx", *flags, ".", status=1)
    assert "a@Walk.fbx is an input" in printed.err and Path("a@Walk.fbx").read_bytes() == before
    write_gltf("a.gltf", {"Walk@Run": SECOND})
    printed = run("a.gltf", "a@Walk.fbx", *flags, "out/", status=1)
    assert "a@Walk@Run.fbx is the result of a.gltf" in printed.err
    assert Assimp(Path("out/a@Walk@Run.fbx")).names == ["Walk@Run"]
