"""A generated Rigify human."""

import subprocess
import sys

import bpy

# Rigify cannot be switched off cleanly, and the bpy wheel then hangs as Python exits.
RIGIFY_SCRIPT = """
import bpy, os
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.preferences.addon_enable(module="rigify")
bpy.ops.object.armature_human_metarig_add()
bpy.ops.pose.rigify_generate()
bpy.ops.wm.save_as_mainfile(filepath={path!r})
os._exit(0)
"""


def human(tmp_path_factory):
    """The path of its file, which is made once in a run."""
    path = tmp_path_factory.getbasetemp() / "human.blend"
    if not path.exists():
        blender = [bpy.app.binary_path, "--background", "--factory-startup", "--python-expr"]
        command = blender if bpy.app.binary_path else [sys.executable, "-c"]
        subprocess.run([*command, RIGIFY_SCRIPT.format(path=str(path))], check=True, timeout=300)
    return str(path)
