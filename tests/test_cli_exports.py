"""The command line as a build step: clips, reports, warnings that fail, and signals."""

import json
import os
import signal
from pathlib import Path

import bpy
import pytest

from support import clips, exports, hero, scenes
from support.command_line import listing, runner, save
from support.exports import Assimp
from tcb_splines.cli import files

pytestmark = pytest.mark.usefixtures("scene")
run = pytest.fixture(runner, name="run")
ALL = "--clips", "all"


def test_the_report_has_each_clips_name_and_length(run):
    hero.add_hero()
    printed = run(
        save("a.blend"),
        "-o",
        "a.glb",
        *ALL,
        "--splines=used",
        "--strict",
        "--json",
        "--report",
        "logs/a.json",
    )
    assert Path("logs/a.json").read_text() == printed.out
    (result,) = json.loads(printed.out)["files"]
    lengths = {name: (last - first) / 24 for name, (first, last) in hero.RANGES.items()}
    assert {clip["name"]: clip["length"] for clip in result["clips"]} == pytest.approx(lengths)
    assert {baked["source"] for baked in result["report"]["baked"]} == {"Idle-loop", "Walk"}


@pytest.mark.parametrize("out", ["a.glb", "b.blend"])
def test_a_warning_fails_a_file_under_strict(run, out):
    hero.set_interpolation(scenes.add_walker(), "BOUNCE")
    Path(out).write_text("old")
    arguments = save("a.blend"), "-o", out, *ALL, "--overwrite", "--report", "report.json"
    assert "--strict fails it" in run(*arguments, "--strict", status=1).err
    (result,) = json.loads(Path("report.json").read_text())["files"]
    assert (result["ok"], result["output"]) == (False, None) and result["report"]["warnings"]
    assert listing() == sorted(["a.blend", out, "report.json"]) and Path(out).read_text() == "old"
    assert "Warning" in run(*arguments).err


def test_a_pattern_for_all_folders_below(run):
    scenes.add_walker()
    for name in ("top", "a/one", "a/b/two"):
        save(f"{name}.blend")
    for _ in range(2):
        run("**/*.blend", "-o", "out/", "--overwrite")
    assert sorted(os.listdir("out")) == ["one.blend", "top.blend", "two.blend"]  # noqa: PTH208
    save("a/two.blend")
    run("a/**/*.blend", "-o", "tree/", "--format", "glb")
    assert listing()[-3:] == ["tree/b/two.glb", "tree/one.glb", "tree/two.glb"]


@pytest.mark.parametrize("flags", [ALL, ("--one-clip",), ()])
def test_a_finer_step_takes_effect(run, scene, flags):
    scene.frame_end = 30
    scenes.add_walker()
    run(save("a.blend"), "-o", "a.glb", "--step", 0.5, *flags)
    ((_, tracks),) = exports.read_glb(Path("a.glb"))[1]
    assert len(tracks["Cube", "translation"]) == 59


def test_a_baked_scene_has_its_modifiers_and_the_true_frame_rate(run, scene):
    scene.render.fps, scene.render.fps_base, scene.frame_end = 6, 0.1, 30
    box = scenes.key(hero.add_box("Box", (1, 0, 0), (2, 1, 1)), "location", scenes.WALK)
    box.modifiers.new("Mirror", "MIRROR")
    run(save("a.blend"), "-o", "a.glb")
    file = Assimp(Path("a.glb"))
    assert file.seconds("Scene") == pytest.approx(0.5) and file.vertices()[:, 0].min() == -2


def test_a_prop_that_keys_hide_is_exported(run):
    clips.add_character()
    prop = hero.add_box("Prop")
    for switch in ("hide_render", "hide_viewport"):
        scenes.key(prop, switch, {9: False, 1: True})
    run(save("a.blend"), "-o", "a.glb", *ALL)
    assert "Prop" in Assimp(Path("a.glb")).rest


def test_the_exporters_own_options(run):
    clips.add_character()["speed"] = 3
    arguments = save("a.blend"), "-o", "a.fbx", *ALL, "--overwrite", "--exporter"
    run(*arguments, "use_custom_props=true", "--exporter", "object_types=ARMATURE,EMPTY")
    assert b"speed" in Path("a.fbx").read_bytes()
    assert "bake_anim=False would break" in run(*arguments, '{"bake_anim": false}', status=1).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.blend -o b.glb --exporter extras", "not like"),
        ("a.blend -o b.glb --splines used", "need --clips all"),
        ("a.blend -o b.glb --one-clip --clips all", "does not go with"),
        ("a.blend -o b.blend --one-clip", "need a .glb or .fbx"),
        ("a.blend --report a.blend", "--report would replace"),
    ],
)
def test_a_wrong_command_line(run, arguments, cause):
    assert cause in run(*arguments.split(), status=2).err


@pytest.mark.parametrize("out", ["blend", "glb", "fbx"])
def test_a_signal_as_it_writes_leaves_no_file(run, monkeypatch, out):
    scenes.add_walker()
    inputs, handler = [save("a.blend"), save("b.blend")], signal.getsignal(signal.SIGTERM)
    check = files.check_target

    def signal_once_written(target, overwrite):
        if any(Path("out").glob(".tcb-*")):
            signal.raise_signal(signal.SIGTERM)
        check(target, overwrite)

    monkeypatch.setattr(files, "check_target", signal_once_written)
    run(*inputs, "-o", "out/", "--format", out, "--report", "report.json", status=143)
    assert listing() == ["a.blend", "b.blend", "report.json"]
    assert json.loads(Path("report.json").read_text()) == {"ok": False, "files": []}
    assert signal.getsignal(signal.SIGTERM) == handler


def test_a_signal_that_blender_drops_still_stops_the_batch(run):
    @bpy.app.handlers.persistent
    def on_save(*_):
        signal.raise_signal(signal.SIGTERM)

    scenes.add_walker()
    inputs = [save("a.blend"), save("b.blend")]
    bpy.app.handlers.save_pre.append(on_save)
    try:
        run(*inputs, "-o", "out/", status=143, traceback=True)
    finally:
        bpy.app.handlers.save_pre.remove(on_save)
    assert listing() == ["a.blend", "b.blend", "out/a.blend"]
