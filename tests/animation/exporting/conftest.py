import bpy
import pytest


@pytest.fixture(autouse=True)
def exporters(scene):
    for name in ("io_scene_gltf2", "io_scene_fbx"):
        bpy.ops.preferences.addon_enable(module=name)


@pytest.fixture(params=[".glb", ".fbx"])
def path(request, tmp_path):
    return tmp_path / f"hero{request.param}"


@pytest.fixture
def glb(tmp_path):
    """For what is the same in both formats, since they are made from the same tracks."""
    return tmp_path / "hero.glb"
