"""Export Clips against Blender's own glTF export, on a skinned character with many clips."""

import tempfile
from pathlib import Path

import bpy
from bake import Row, at_most, ratio, seconds
from rig import build_rig, new_file

from tcb_splines import api
from tcb_splines.animation.blender import compat

CLIPS, BONES, FRAMES = 76, 41, 25


def build_character(keys: int) -> bpy.types.Object:
    """Chains of five bones, a skin of 2,000 vertices, and stashed clips that key all."""
    new_file()
    rig = build_rig(BONES, keys=keys, frames=FRAMES, tuned=keys < FRAMES)
    bpy.ops.object.mode_set(mode="EDIT")
    for number, bone in enumerate(rig.data.edit_bones):
        bone.parent = rig.data.edit_bones[number - 1] if number % 5 else None
    bpy.ops.object.mode_set(mode="OBJECT")
    animation, source = rig.animation_data, compat.assigned_slot(rig)
    animation.action = None
    for _ in range(CLIPS):
        clip = compat.channels_by_handle(source.action.copy(), source.handle)
        track = animation.nla_tracks.new()
        compat.hold(track.strips.new("Clip", 1, clip.action), clip)
        track.mute = True
    bpy.data.actions.remove(source.action)
    bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=32)
    skin = bpy.context.object
    for number, bone in enumerate(rig.pose.bones):
        vertices = range(number, len(skin.data.vertices), BONES)
        skin.vertex_groups.new(name=bone.name).add(vertices, 1, "REPLACE")
    skin.parent = skin.modifiers.new("Skin", "ARMATURE").object = rig
    return rig


def against_blender(keys: int) -> float:
    """Blender writes the plain keys. Export Clips bakes each clip as well."""
    rig = build_character(keys)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "hero.glb"))
        return ratio(
            lambda: seconds(lambda: api.export_clips(path, rig)),
            lambda: seconds(lambda: bpy.ops.export_scene.gltf(filepath=path)),
            rounds=3,
        )


def measure() -> list[Row]:
    return [
        at_most("Export Clips, 76 tuned clips / Blender's glTF export", against_blender(5), 1.2),
        at_most("The same with a key on every frame", against_blender(FRAMES), 1.2),
    ]
