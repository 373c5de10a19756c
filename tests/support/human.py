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
ARM = ("hand_fk.L", "forearm_fk.L", "upper_arm_fk.L")
DEFORMED_BY = {
    "hand_fk.L": "DEF-hand.L",
    "forearm_fk.L": "DEF-forearm.L.001",
    "upper_arm_fk.L": "DEF-upper_arm.L.001",
    "head": "DEF-spine.006",
}
_WAVE = {
    "upper_arm_fk.L": [(0.1, 0, -0.6), (0.3, 0.1, 0.1), (0.4, 0.3, 0.8), (0.1, 0.2, 1.5)],
    "forearm_fk.L": [(0.2, 0, 0), (0.6, 0, 0), (0.8, 0, 0), (0.4, 0, 0)],
    "hand_fk.L": [(0, 0, -0.3), (0.2, 0.1, -0.1), (0.3, 0, 0.3), (0, -0.1, 0.5)],
    "neck": [(0, 0, 0.2), (0.1, 0.1, 0.1), (0.15, 0, -0.1), (0, -0.1, -0.2)],
    "head": [(0, 0.3, 0.5), (0.4, 0.1, 0.2), (0.5, -0.1, -0.2), (0.1, -0.4, -0.5)],
}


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


def key_a_wave(rig):
    """The left arm in FK, and the head, while the torso sways. Locations are keyed too."""
    from support.path_drags import key_turns
    from support.scenes import key

    key(rig.pose.bones["upper_arm_parent.L"], '["IK_FK"]', {1: 1.0})
    for name, angles in _WAVE.items():
        key_turns(rig.pose.bones[name], dict(zip(STEPS, angles, strict=True)))
        key(rig.pose.bones[name], "location", dict.fromkeys(STEPS, (0, 0, 0)))
    key(rig.pose.bones["torso"], "location", {1: (-0.1, 0, 0), 30: (0.15, 0, -0.05)})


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
