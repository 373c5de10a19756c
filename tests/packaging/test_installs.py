"""Installs the wheel, the git URL and the zip, and does the main job with each."""

import json
import shutil
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

from support import captures, studio_files

WITHOUT_BLENDER = """
import importlib.metadata as metadata, pathlib, sys
import tcb_splines, tcb_splines.formats.studio
from tcb_splines.interp import VectorSpline
assert abs(VectorSpline([0, 2], [1, 5])(1) - 3) < 1e-12
folder = pathlib.Path(tcb_splines.__file__).parent
assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists()
names = {each.name for each in metadata.distributions()} - {"pip", "setuptools"}
assert names == {"numpy", "tcb-splines"}, names
print(metadata.version("tcb-splines"))
"""


@pytest.fixture(scope="module")
def version(project):
    return tomllib.loads((project / "blender_manifest.toml").read_text(encoding="utf-8"))["version"]


@pytest.fixture(scope="module")
def wheel(project, call):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", "dist", ".", cwd=project)
    return next((project / "dist").glob("*.whl"))


@pytest.fixture(scope="module")
def extension(project, call):
    return Path(call(sys.executable, "tools/build_zip.py", cwd=project).stdout.strip())


def files_in(archive):
    with zipfile.ZipFile(archive) as opened:
        return {name for name in opened.namelist() if not name.endswith("/")}


def do_the_main_job(call, folder, python, command, package, **variables):
    """Bakes by the operator and by the command, and plays both results."""
    script = shutil.copy(Path(__file__).with_name("main_job.py"), folder)

    def run(*arguments, status=0):
        return call(*arguments, cwd=folder, status=status, **variables)

    assert (
        "is done" in run(*python, script, "--", package, "make", folder / "plan été.blend").stdout
    )
    report = json.loads(run(*command, "plan été.blend", "-o", "out/b.blend", "--json").stdout)
    assert report["ok"] and report["files"][0]["report"]["keys"] == 3 * 41
    assert "is done" in run(*python, script, "--", package, "check", folder / "out/b.blend").stdout

    (folder / "old.3ds").write_bytes(studio_files.everything())
    batch = run(*command, "gone.blend", "old.3ds", "--format", "glb", "--json", status=1)
    assert [each["ok"] for each in json.loads(batch.stdout)["files"]] == [False, True]
    assert (folder / "old.baked.glb").read_bytes().startswith(b"glTF")
    captures.write_bvh(folder / "Walk.BVH")
    for source, result in [("Walk.BVH", "a.fbx"), ("a.fbx", "b.glb"), ("b.glb", "c.glb")]:
        flags = "--fit", "--distance", "0.01", "--clips", "all", "--verbose", "--json"
        done = run(*command, source, "-o", result, *flags)
        assert json.loads(done.stdout)["files"][0]["clips"] == [{"name": "Walk", "length": 1}]
    assert "step must be" in run(*command, "old.3ds", "--step", "0", status=2).stderr
    assert "--flat-holds" in run(*command, "--help").stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip(source, project, wheel, version, call, tmp_path):
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/tcb-bake"
    address = wheel.as_uri() if source == "wheel" else f"git+{project.as_uri()}"
    install = (python, "-m", "pip", "install")
    call(*install, address, f"numpy=={np.__version__}", cwd=tmp_path)
    assert call(python, "-c", WITHOUT_BLENDER, cwd=tmp_path).stdout.strip() == version
    assert version in call(command, "--version", cwd=tmp_path).stdout
    assert "pip install bpy" in call(command, "a.blend", cwd=tmp_path, status=1).stderr

    # Borrowing this environment's bpy saves a download of hundreds of megabytes.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("platlib"))
    extra = call(*install, "--no-index", "tcb-splines[blender]", cwd=tmp_path)
    assert "already satisfied: bpy" in extra.stdout
    do_the_main_job(call, tmp_path, [python], [command], "tcb_splines")


def test_the_zip_in_a_new_profile(extension, version, blender, call, tmp_path):
    assert extension.name == f"tcb_splines-{version}.zip"
    archive = shutil.copy(extension, tmp_path)
    profile = {"BLENDER_USER_RESOURCES": tmp_path / "profile"}
    (tmp_path / "profile").mkdir()
    for step in (["validate"], ["install-file", "--repo", "user_default", "--enable"]):
        call(blender, "--command", "extension", *step, archive, cwd=tmp_path, **profile)
    python = [blender, "--background", "--python-exit-code", "1", "--python"]
    command = [blender, "--command", "tcb_bake"]
    do_the_main_job(call, tmp_path, python, command, "bl_ext.user_default.tcb_splines", **profile)


def test_the_wheel_and_the_zip_hold_the_same_files_and_no_tooling(extension, wheel):
    shipped = files_in(extension)
    assert {"blender_manifest.toml", "LICENSE", "cli/files.py", "interp/__init__.py"} <= shipped
    tops = {name.partition("/")[0] for name in shipped}
    assert not tops & {"tests", "tools", "docs", "examples", "benchmarks", ".ci", "Makefile"}
    in_wheel = {name for name in files_in(wheel) if ".dist-info/" not in name}
    assert in_wheel == {f"tcb_splines/{name}" for name in (*shipped, "py.typed")}


def test_blenders_own_builder_packs_the_same_files(extension, project, blender, call):
    built = project / "dist" / "by-blender.zip"
    call(blender, "--command", "extension", "build", "--output-filepath", built, cwd=project)
    assert files_in(built) == files_in(extension)
