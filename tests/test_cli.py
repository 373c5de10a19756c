"""The command line, run in this process. tests/packaging runs it as installed."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import scenes, studio_files
from support.command_line import listing, runner, save
from tcb_splines import api, cli
from tcb_splines.animation.options import OPTIONS
from tcb_splines.cli import files

pytestmark = pytest.mark.usefixtures("scene")


run = pytest.fixture(runner, name="run")


def empty_file():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def shot(path="shot.blend", names=("Cube",)):
    """With these corners, the 3ds style goes straight from key to key."""
    empty_file()
    for name in names:
        walker = scenes.add_walker(name)
        api.set_options(walker, style="3ds")
        for frame in scenes.WALK:
            api.set_key(walker, "location", frame, continuity=-1)
    return save(path)


def straight(frames):
    channels = np.transpose(list(scenes.WALK.values()))
    return np.transpose([np.interp(frames, list(scenes.WALK), each) for each in channels])


def baked_in(path):
    bpy.ops.wm.open_mainfile(filepath=str(Path(path).absolute()))
    animated = (each for each in bpy.data.objects if each.animation_data)
    return sorted(each.name for each in animated if ".baked" in scenes.action_of(each).name)


def test_it_bakes_with_stored_settings_and_leaves_the_input_alone(run):
    before = shot("mes plans/plan été.blend").read_bytes()
    printed = run("mes plans/plan été.blend", "-o", "là bas/cuit é.blend")
    assert printed.out == "" and "Baked 1 track to 90 keys" in printed.err
    assert listing() == ["là bas/cuit é.blend", "mes plans/plan été.blend"]
    assert Path("mes plans/plan été.blend").read_bytes() == before
    assert baked_in("là bas/cuit é.blend") == ["Cube"]
    frames = scenes.halves(1, 30)
    assert_allclose(
        scenes.played(bpy.data.objects[0], "location", frames), straight(frames), atol=1e-5
    )


@pytest.mark.parametrize(
    ("arguments", "written"),
    [([], "a/shot.baked.blend"), (["-o", "b"], "b/shot.blend"), (["--in-place"], "a/shot.blend")],
)
def test_where_it_writes(run, arguments, written):
    assert run(shot("a/shot.blend"), "--quiet", *arguments) == ("", "")
    assert set(listing()) == {"a/shot.blend", written}
    assert baked_in(written) == ["Cube"]


def test_a_pattern_that_the_shell_did_not_expand(run):
    shot("a[1].blend"), shot("a1.blend")
    run("a[1].blend", "-o", "one/")
    run("*.blend", "-o", "all/")
    assert [name for name in listing() if "/" in name] == [
        "all/a1.blend",
        "all/a[1].blend",
        "one/a[1].blend",
    ]


def test_an_existing_file_is_replaced_only_when_told(run):
    Path("out.blend").write_text("precious")
    Path("out.blend").chmod(0o640)
    assert "--overwrite" in run(shot(), "-o", "out.blend", status=1).err
    assert Path("out.blend").read_text() == "precious"
    run("shot.blend", "-o", "out.blend", "--overwrite")
    assert baked_in("out.blend") == ["Cube"]
    assert os.name == "nt" or Path("out.blend").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_write_that_breaks_off_loses_nothing(run, monkeypatch, fault, status):
    def write_half(path):
        Path(path).write_text("half")
        raise fault

    before = shot().read_bytes()
    monkeypatch.setattr(files, "_save", write_half)
    run("shot.blend", "--in-place", status=status)
    assert listing() == ["shot.blend"] and Path("shot.blend").read_bytes() == before


@pytest.mark.parametrize("place", [["--in-place"], ["-o", "shot.blend", "--overwrite"]])
def test_a_write_protected_file_is_refused(run, place):
    before = shot().read_bytes()
    Path("shot.blend").chmod(0o444)
    source = "shot.blend" if "--in-place" in place else shot("other.blend")
    assert "shot.blend is write-protected" in run(source, *place, status=1).err
    assert set(listing()) == {"shot.blend", str(source)}
    assert Path("shot.blend").read_bytes() == before


def test_bad_files_do_not_stop_a_batch(run):
    Path("noise.blend").write_text("not a blend file")
    Path("cut.3ds").write_bytes(studio_files.everything()[:50])
    Path("folder").mkdir()
    shot("still.blend", names=())
    inputs = ["noise.blend", "cut.3ds", "gone.blend", "folder", "still.blend", shot()]
    printed = run(*inputs, "-o", "out/", "--json", status=1)
    report = json.loads(printed.out)
    *bad, good = report["files"]
    causes = ["cannot open", "truncated", "no such file", "a folder", "Nothing to bake"]
    for entry, cause in zip(bad, causes, strict=True):
        assert cause in entry["error"] and (entry["ok"], entry["output"]) == (False, None)
        assert f"error: {entry['input']}: " in printed.err
    assert not report["ok"] and good["ok"] and good["report"]["keys"] == 90
    assert list(Path("out").iterdir()) == [Path(good["output"])]
    assert "5 of 6 files failed" in printed.err


def test_a_fault_of_our_own_is_shown_and_the_batch_goes_on(run, monkeypatch):
    monkeypatch.setattr(files, "_save", lambda path: 1 / 0)
    printed = run(shot("a.blend"), shot("b.blend"), status=1, traceback=True)
    assert "error: b.blend: ZeroDivisionError" in printed.err


@pytest.mark.parametrize(
    ("patterns", "baked"),
    [(["Hero*"], ["Hero", "Hero.001"]), (["Hero", "Prop[1]"], ["Hero", "Prop[1]"])],
)
def test_objects_by_name_or_pattern(run, patterns, baked):
    shot(names=("Hero", "Hero.001", "Prop[1]", "Prop1"))
    run("shot.blend", *(f"--object={pattern}" for pattern in patterns))
    assert baked_in("shot.baked.blend") == baked


def test_a_name_that_matches_nothing_lists_the_choices(run):
    assert '"Cueb"; the animated ones are: Cube' in run(shot(), "--object=Cueb", status=1).err
    assert listing() == ["shot.blend"]


def test_flags_overrule_stored_options(run):
    run(shot(), "--step", 5, "--frame-range", 10, 20, "--no-keep-steps", "--style", "uniform")
    assert baked_in("shot.baked.blend") == ["Cube"]
    assert scenes.points(bpy.data.objects["Cube"], "location")[:, 0].tolist() == [10, 15, 20]


def test_help_and_the_manual_name_every_flag(run):
    manual = (Path(__file__).parents[1] / "docs" / "command-line.md").read_text(encoding="utf-8")
    text = run("--help").out
    for option in OPTIONS:
        flag = f"--{option.name.replace('_', '-')}"
        assert flag in text and flag in manual


@pytest.mark.parametrize(("text", "radians"), [("0.25", 0.25), ("2deg", math.radians(2))])
def test_an_angle_in_either_unit(text, radians):
    request = cli.arguments._parser("tcb-bake").parse_args(["a.blend", "--angle-tolerance", text])
    assert request.angle_tolerance == radians


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required"),
        ("a.blend --step 0", "step must be at least"),
        ("a.blend --step nan", "finite"),
        ("a.blend --style max", "kb, 3ds, uniform"),
        ("a.blend --frame-range 9 1", "empty"),
        ("a.blend --angle-tolerance wide", "not an angle"),
        ("a.blend --output b.blend", "use -o"),
        ("a.blend --scale 0", "above 0"),
        ("a.blend -o b.obj", "cannot write .obj"),
        ("a.blend -o b.fbx --format glb", "does not agree"),
        ("a.blend b.blend -o c.blend", "give -o a folder"),
        ("a/x.blend b/x.blend -o c/ --overwrite", "both use"),
        ("x.3ds x.blend -o . --overwrite", "both use"),
        ("a.3ds --in-place", "only .blend"),
    ],
)
def test_a_wrong_command_line(run, arguments, cause):
    assert cause in run(*arguments.split(), status=2).err
    assert listing() == []


def test_scripts_in_a_file_are_not_run_even_where_blender_would(run):
    shot()
    script = bpy.data.texts.new("on_load.py")
    script.write(f"open({str(Path('ran').absolute())!r}, 'w').close()")
    script.use_module = True
    save("scripted.blend")
    preferences = bpy.context.preferences.filepaths
    trusted, preferences.use_scripts_auto_execute = preferences.use_scripts_auto_execute, True
    try:
        run("scripted.blend")
        assert not Path("ran").exists()
        bpy.ops.wm.open_mainfile(filepath=str(Path("scripted.blend").absolute()), use_scripts=True)
        assert Path("ran").exists(), "the script should be one that can run"
    finally:
        preferences.use_scripts_auto_execute = trusted


def test_relative_links_survive_and_linked_objects_are_left_out(run):
    library = shot("assets/props.blend", names=("Prop",)).absolute()
    picture = bpy.data.images.new("wood", 1, 1)
    picture.save(filepath=str(library.with_name("wood.png")))
    shot("shots/shot.blend")
    with bpy.data.libraries.load(str(library), link=True, relative=True) as (_, linked):
        linked.objects = ["Prop"]
    bpy.context.scene.collection.objects.link(linked.objects[0])
    bpy.data.images.load("//../assets/wood.png").use_fake_user = True
    save("shots/shot.blend")

    assert "Left out: Prop: it is linked" in run("shots/shot.blend", "-o", "far/away/").err
    assert baked_in("far/away/shot.blend") == ["Cube"]
    for link in (bpy.data.libraries[0], bpy.data.images["wood.png"]):
        assert link.filepath.startswith("//") and Path(bpy.path.abspath(link.filepath)).is_file()
    assert "linked" in run("shots/shot.blend", "--object", "Prop", status=1).err


def test_a_3d_studio_file_takes_the_flags_too(run):
    Path("old.PRJ").write_bytes(studio_files.everything())
    printed = run("old.PRJ", "--scale", 2, "--object", "Root", "--step", 5, "--json")
    report = json.loads(printed.out)["files"][0]["report"]
    assert [note["text"] for note in report["left_out"]] == ["materials"]
    assert {"Root", "Box"} <= set(baked_in("old.baked.blend"))
    root, box = (scenes.points(bpy.data.objects[name], "location") for name in ("Root", "Box"))
    assert root[:, 0].tolist() == [0, 5, 9, 10, 15, 20] and root[-1, 1] == 10 and len(box) == 21


def test_verbose_shows_blenders_messages_and_an_import_causes_no_complaint(run):
    Path("old.3ds").write_bytes(studio_files.everything())
    printed = run("old.3ds", "--verbose", "--json")
    assert json.loads(printed.out)["ok"] and "Saved" in printed.err
    assert "cycle" not in printed.err.lower() and "error" not in printed.err.lower()


def import_exported(path):
    rate = bpy.context.scene.render.fps
    empty_file()
    bpy.context.scene.render.fps = rate
    if path.endswith("glb"):
        bpy.ops.import_scene.gltf(filepath=str(Path(path).absolute()))
    else:
        bpy.ops.import_scene.fbx(filepath=str(Path(path).absolute()), anim_offset=0)


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_an_export_plays_the_bake_and_holds_no_source(run, suffix):
    run(shot(), "--format", suffix)
    assert listing() == sorted(["shot.blend", f"shot.baked.{suffix}"])
    import_exported(f"shot.baked.{suffix}")
    assert len(bpy.data.actions) == 1
    frames = scenes.halves(1, 30)
    played = scenes.played(bpy.data.objects["Cube"], "matrix_world", frames)[:, :3, 3]
    assert_allclose(played, straight(frames), atol=1e-4)


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_an_exported_3d_studio_camera_still_follows_its_target(run, suffix):
    Path("old.3ds").write_bytes(studio_files.everything())
    run("old.3ds", "-o", f"old.{suffix}")
    import_exported(f"old.{suffix}")
    matrices = scenes.played(bpy.data.objects["Eye"], "matrix_world", [0, 9, 20])
    ahead = np.array([(0, 0, 0), (4, 1, 0), (5, 5, 2)]) - (0, -10, 0)
    ahead = ahead / np.linalg.norm(ahead, axis=1, keepdims=True)
    assert_allclose(-matrices[:, :3, 2], ahead, atol=1e-4)


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_an_exported_rig_plays_the_bake_even_if_saved_in_pose_mode(run, suffix):
    rig = scenes.add_rig("Arm")
    scenes.key(rig.pose.bones["Arm"], "location", scenes.WALK)
    api.set_options(rig, position="linear")
    bpy.ops.object.mode_set(mode="POSE")
    run(save("rig.blend"), "-o", f"rig.{suffix}")
    import_exported(f"rig.{suffix}")
    rig = bpy.data.objects["Rig"]
    assert len(bpy.data.actions) == 1
    for frame, expected in enumerate(straight(range(1, 31)), 1):
        scenes.go_to(frame)
        assert_allclose(rig.matrix_world @ rig.pose.bones["Arm"].head, expected, atol=1e-4)


def test_an_export_warns_of_a_driver_that_needs_python(run):
    shot()
    bpy.data.objects["Cube"].driver_add("scale", 0).driver.expression = "len(bpy.data.objects)"
    assert "without running scripts" in run(save("driven.blend"), "-o", "a.glb").err
    assert "Warning" not in run("driven.blend", "-o", "a.blend").err
    assert "Warning" not in run("shot.blend", "-o", "b.glb").err


@pytest.mark.parametrize("compress", [False, True])
def test_compression_is_kept(run, compress):
    bpy.ops.wm.save_as_mainfile(filepath=str(shot().absolute()), compress=compress)
    run("shot.blend")
    assert Path("shot.baked.blend").read_bytes().startswith(b"BLENDER") != compress


def test_a_place_that_cannot_be_written(run):
    Path("taken").write_text("a file")
    assert "cannot write" in run(shot(), "-o", "taken/out.blend", status=1).err


@pytest.mark.parametrize("place", [[], ["--in-place"], ["-o", "home/me/show/out/"]])
def test_relative_links_survive_a_folder_that_is_a_symbolic_link(run, place):
    Path("nas/show").mkdir(parents=True)
    Path("home/me").mkdir(parents=True)
    Path("home/me/show").symlink_to(Path("nas/show").absolute())
    shot("home/me/show/shot.blend")
    image = bpy.data.images.new("Skin", 1, 1)
    image.source, image.filepath, image.use_fake_user = "FILE", "//skin.png", True
    printed = run(save("home/me/show/shot.blend"), *place, "--json")
    baked_in(json.loads(printed.out)["files"][0]["output"])
    expected = "//../skin.png" if "-o" in place else "//skin.png"
    assert bpy.data.images["Skin"].filepath == expected


def test_a_batch_can_be_run_again(run):
    shot()
    run("*.blend")
    run("*.blend", "--overwrite")
    assert listing() == ["shot.baked.blend", "shot.blend"]


def test_animation_that_is_not_baked_is_named(run):
    shot()
    world = scenes.key(bpy.data.worlds.new("Sky"), "color", {1: (0, 0, 0), 9: (1, 1, 1)})
    bpy.context.scene.world = world
    lens = scenes.key(bpy.data.cameras.new("Lens"), "lens", {1: 20, 9: 50})
    scenes.add_object("Camera", lens)
    lens.animation_data.nla_tracks.new().strips.new("Zoom", 1, scenes.action_of(lens))
    lens.animation_data.action = None
    printed = run(save("other.blend"))
    assert "Sky: it is no part of an object" in printed.err
    assert "Lens: it has only NLA strips" in printed.err


if not bpy.app.binary_path:

    def program(ending):
        checkout = Path(cli.__file__).parents[1] / "tools" / "checkout.py"
        start = f"import runpy; runpy.run_path({str(checkout)!r}); from tcb_splines import cli"
        return [sys.executable, "-c", f"{start}\n{ending}"]

    def test_the_program_exits_with_its_own_status_after_an_export(tmp_path):
        command = [*program("cli.console()"), shot(tmp_path / "shot.blend"), "--format", "glb"]
        done = subprocess.run([*command, "--json"], capture_output=True, timeout=120, check=True)
        assert json.loads(done.stdout)["ok"]

    def test_what_c_prints_as_late_as_the_exit_stays_out_of_the_report(tmp_path):
        script = """
import bpy, ctypes, os, sys
c = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
bpy.app.handlers.save_pre.append(bpy.app.handlers.persistent(lambda *_: c.puts(b"held back")))
status = cli._as_blender_command(sys.argv[1:])
print("Blender quit", flush=True)
c.fflush(None)
os._exit(status)"""
        command = [*program(script), shot(tmp_path / "shot.blend"), "--json"]
        # Blender would name this one's colour settings as it starts, before any command runs.
        clean = {name: value for name, value in os.environ.items() if name != "OCIO"}
        done = subprocess.run(command, capture_output=True, timeout=120, check=True, env=clean)
        assert json.loads(done.stdout)["ok"]
