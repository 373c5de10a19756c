"""Makes the checkout importable as `tcb_splines`, and holds the fixtures that every folder uses."""

import atexit
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

runpy.run_path(str(Path(__file__).resolve().parents[1] / "tools" / "checkout.py"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keeps this Blender, and each that a test starts, out of the user's own profile."""
    profile, patch = tempfile.TemporaryDirectory(prefix="tcb-profile-"), pytest.MonkeyPatch()
    for name in ("CONFIG", "DATAFILES", "EXTENSIONS", "SCRIPTS"):
        patch.delenv(f"BLENDER_USER_{name}", raising=False)
    patch.setenv("BLENDER_USER_RESOURCES", profile.name)
    config.add_cleanup(profile.cleanup)
    config.add_cleanup(patch.undo)


def pytest_sessionfinish(session, exitstatus):
    """Leaves before the bpy wheel shuts down, which crashes or hangs after some exporters."""
    bpy = sys.modules.get("bpy")
    if bpy is not None and not bpy.app.binary_path:
        atexit.register(os._exit, int(exitstatus))
        atexit.register(sys.stdout.flush)


@pytest.fixture(scope="session")
def test_data():
    """The folder of outside test data."""
    if not os.environ.get("TCB_TEST_DATA"):
        pytest.skip("TCB_TEST_DATA does not name the folder of outside test data")
    return Path(os.environ["TCB_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def assimp_models():
    """The folder of Debian's assimp-testmodels, which has one folder for each format."""
    folder = Path(os.environ.get("TCB_TEST_MODELS") or "/usr/share/assimp/models")
    if not folder.is_dir():
        pytest.skip(f"{folder} is missing: install assimp-testmodels, or set TCB_TEST_MODELS")
    return folder.resolve()


@pytest.fixture(scope="session")
def blender():
    """The path of a real Blender's executable."""
    name = os.environ.get("BLENDER")
    if not name:
        pytest.skip("BLENDER does not name a Blender executable")
    found = shutil.which(name)
    if not found:
        pytest.fail(f"BLENDER names {name}, which is not an executable")
    return Path(found).absolute()


@pytest.fixture
def scene():
    """An empty file with the add-on registered."""
    import bpy

    import tcb_splines

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    tcb_splines.register()
    yield bpy.context.scene
    tcb_splines.unregister()


@pytest.fixture(scope="session")
def old_python():
    """Runs a script, with its arguments, on the 4.2 wheel or on another that a variable names."""
    # A running Blender leaves the paths of its own files in the environment.
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("BLENDER", "OCIO"))}

    def run(script, *arguments, variable="TCB_OLD_PYTHON"):
        python = os.environ.get(variable)
        if not python:
            pytest.skip(f"{variable} does not name a Python with an older bpy wheel")
        subprocess.run([python, "-c", script, *arguments], check=True, timeout=120, env=clean)

    return run
