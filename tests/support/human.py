"""A Rigify human whose left foot steps while its root walks off and turns."""

import subprocess
import sys

# Rigify cannot be switched off cleanly, and the bpy wheel then hangs as Python exits.
_GENERATE = """
import bpy, os
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.preferences.addon_enable(module="rigify")
bpy.ops.object.armature_human_metarig_add()
bpy.ops.pose.rigify_generate()
# With the script of its panel, a window would ask whether to trust the file.
bpy.data.batch_remove([*bpy.data.texts, bpy.data.objects["metarig"]])
bpy.ops.wm.save_as_mainfile(filepath={path!r})
os._exit(0)
"""
FOOT = "foot_ik.L"
STEPS = {1: (0, 0, 0), 10: (0.1, -0.2, 0.5), 20: (0, -0.5, 0.1), 30: (0.2, -0.6, 0.6)}


def generate(path, blender=None):
    """Saves it with no keys, by this executable or else by the bpy wheel."""
    command = [sys.executable, "-c"]
    if blender:
        command = [blender, "--background", "--factory-startup", "--python-expr"]
    script = _GENERATE.format(path=str(path))
    subprocess.run([*command, script], check=True, timeout=300, stdout=subprocess.DEVNULL)
    return str(path)


def once(tmp_path_factory):
    """The path of a file that this Blender makes once in a run."""
    import bpy

    path = tmp_path_factory.getbasetemp() / "human.blend"
    return str(path) if path.exists() else generate(path, bpy.app.binary_path)


def open_posing(path):
    """Returns the rig, in Pose mode with the foot active."""
    import bpy

    from tcb_splines.animation.blender import compat

    bpy.ops.wm.open_mainfile(filepath=path, load_ui=False, use_scripts=False)
    rig = bpy.context.view_layer.objects.active = bpy.data.objects["rig"]
    with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
        bpy.ops.object.mode_set(mode="POSE")
    for bone in rig.pose.bones:
        compat.select(bone, bone.name == FOOT)
    rig.data.bones.active = rig.data.bones[FOOT]
    return rig


def key_a_step(rig):
    from support.scenes import about, key

    root = key(rig.pose.bones["root"], "location", {1: (0, 0, 0), 30: (0, -1.2, 0)})
    key(root, "rotation_quaternion", {1: (1, 0, 0, 0), 30: about((0, 0, 1), 50)})
    return key(rig.pose.bones[FOOT], "location", STEPS)


def override(path):
    """Links the rig into the open file and overrides it. Returns that, in Pose mode."""
    import bpy

    context = bpy.context
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.objects = ["rig"]
    (linked,) = wanted.objects
    context.scene.collection.objects.link(linked)
    rig = linked.override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=True
    )
    if linked in context.scene.collection.objects[:]:
        context.scene.collection.objects.unlink(linked)
    context.view_layer.objects.active = rig
    rig.select_set(True)
    bpy.ops.object.mode_set(mode="POSE")
    return rig
