"""The rigs and crowds that the benchmarks bake, and the bare writes that they are measured by."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).resolve().parents[1] / "tools" / "checkout.py"))

import bpy
import numpy as np

from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.curves import LINEAR
from tcb_splines.animation.blender.data_paths import Address, bone_path
from tcb_splines.animation.storage import records
from tcb_splines.animation.storage.record_table import WIDTH


def new_file() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)


def _link(name: str, data: bpy.types.ID | None) -> bpy.types.Object:
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def _key_transforms(
    obj: bpy.types.Object,
    bones: list[str],
    keys: int,
    frames: int,
    euler: bool = False,
    tuned: bool = False,
    staggered: bool = False,
) -> None:
    """Keys random location, rotation and scale on each bone, or on the object for a bone of ""."""
    random = np.random.default_rng(len(bpy.data.actions))
    channels = compat.new_action(obj, f"{obj.name}Action")
    times = np.linspace(1, frames, keys)
    fcurves, settings = [], []
    for bone in bones:
        if staggered:
            times[1:-1] = np.sort(random.choice(np.arange(2, frames), keys - 2, replace=False))
        wander = np.cumsum(random.normal(0, 0.25, (keys, 4)), axis=0)
        rotation = {"rotation_euler": wander[:, :3]}
        if not euler:
            wander += (2, 0, 0, 0)
            rotation = {"rotation_quaternion": wander / np.linalg.norm(wander, axis=1)[:, None]}
        location, scale = random.normal(0, 1, (keys, 3)), random.uniform(0.5, 2, (keys, 3))
        for name, values in {"location": location, **rotation, "scale": scale}.items():
            tuning = np.zeros((keys, WIDTH))
            tuning[:, :3] = random.uniform(-0.5, 0.5, (keys, 3))
            for index, column in enumerate(values.T):
                fcurve = channels.new(f"{bone_path(bone)}.{name}" if bone else name, index, bone)
                fcurve.keyframe_points.add(keys)
                fcurve.keyframe_points.foreach_set("co", np.column_stack([times, column]).ravel())
                fcurve.update()
                fcurves.append(fcurve)
                settings.append(tuning)
    if tuned:
        changes = zip(fcurves, [np.arange(keys)] * len(fcurves), settings, strict=True)
        records.store_records(channels.action, list(changes))


def build_rig(
    bones: int = 100, keys: int = 101, frames: int = 1001, **kind: bool
) -> bpy.types.Object:
    """`kind` may set `euler`, `tuned`, and `staggered`, which gives each bone its own frames."""
    rig = _link("Rig", bpy.data.armatures.new("Rig"))
    bpy.ops.object.mode_set(mode="EDIT")
    for number in range(bones):
        bone = rig.data.edit_bones.new(f"Bone {number}")
        bone.head, bone.tail = (number, 0, 0), (number, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in rig.pose.bones:
        bone.rotation_mode = "XYZ" if kind.get("euler") else "QUATERNION"
    _key_transforms(rig, rig.pose.bones.keys(), keys, frames, **kind)
    bpy.context.scene.frame_end = frames
    return rig


def build_crowd(objects: int, keys: int = 101, frames: int = 1001) -> list[bpy.types.Object]:
    crowd = [_link(f"Object {number}", None) for number in range(objects)]
    for obj in crowd:
        obj.rotation_mode = "QUATERNION"
        _key_transforms(obj, [""], keys, frames)
    return crowd


def write_bare(owner: bpy.types.ID, addresses: list[Address], frames: int) -> bpy.types.Action:
    """The least that any add-on does to write dense keys, with the values already in hand."""
    co = np.column_stack([np.arange(1, frames + 1), np.sin(np.arange(frames) / 9)])
    co, kinds = co.astype(np.float32).ravel(), np.full(frames, LINEAR, np.int32)
    channels = compat.new_slot(bpy.data.actions.new("Bare"), owner)
    channels.new(*addresses[0])
    fcurves = channels.fcurves
    fcurves.clear()
    for path, index in addresses:
        fcurve = fcurves.new(path, index=index)
        fcurve.keyframe_points.add(frames)
        fcurve.keyframe_points.foreach_set("co", co)
        fcurve.keyframe_points.foreach_set("interpolation", kinds)
        fcurve.update()
    return channels.action
