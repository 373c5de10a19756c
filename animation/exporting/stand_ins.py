"""Exports a plain copy of a rig in its place, where its stretch would move joints in an engine.

An engine's joint is a location, a rotation and a scale in its parent's space. A bone that is turned
below a stretched one, and does not inherit that stretch, would need a shear as well. The exporters
drop the shear, which puts a Rigify human's hands and feet off by degrees. So the copy follows the
rig's joints, and only its last bones stretch.
"""

from collections.abc import Iterable
from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Collection, Object

from ..blender.undo import change

# The cosine between two axes of a joint, which is about the error in radians.
_MOST_SHEAR = 2e-4


def _pairs(rig: Object, deform_only: bool) -> set[tuple[int, int]]:
    """The numbers of each exported joint and its parent, in either format."""
    bones = rig.pose.bones
    pairs: set[tuple[int, int]] = set()
    numbers = {bone.name: number for number, bone in enumerate(bones)}
    for bone in bones:
        if bone.bone.use_deform or not deform_only:
            above = bone.parent_recursive
            deforming = [each for each in above if deform_only and each.bone.use_deform]
            links = *zip([bone, *above], above, strict=False), *((bone, b) for b in deforming[:1])
            pairs.update((numbers[child.name], numbers[parent.name]) for child, parent in links)
    return pairs


def _is_sheared(rig: Object, pairs: list[tuple[int, int]]) -> bool:
    bones = rig.evaluated_get(bpy.context.view_layer.depsgraph).pose.bones
    matrices = np.empty(len(bones) * 16, np.float32)
    bones.foreach_get("matrix", matrices)
    # Blender stores a matrix by columns, so each row here is an axis.
    child, parent = matrices.reshape(-1, 4, 4)[:, :3, :3].astype(float)[np.transpose(pairs)]
    # A bone that is scaled to nothing has no axes.
    shown = np.abs(np.linalg.det(parent) * np.linalg.det(child)) > 1e-12
    axes = child[shown] @ np.linalg.inv(parent[shown])
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return bool((np.abs(axes @ axes.swapaxes(1, 2) - np.eye(3)) > _MOST_SHEAR).any())


def sheared_rigs(objects: list[Object], frames: Iterable[int], deform_only: bool) -> list[Object]:
    """Plays these frames to find them."""
    waiting = {
        obj: list(pairs) for obj in objects if obj.pose and (pairs := _pairs(obj, deform_only))
    }
    found: list[Object] = []
    for frame in frames:
        if len(found) == len(waiting):
            break
        bpy.context.scene.frame_set(frame)
        found += [rig for rig, own in waiting.items() if rig not in found and _is_sheared(rig, own)]
    return found


def _disconnect(copy: Object) -> None:
    """A connected bone could not follow its parent's stretched tail."""
    objects = bpy.context.view_layer.objects
    with ExitStack() as cleanup:
        # Other selected rigs would enter Edit Mode too.
        for each in list(objects.selected):
            cleanup.callback(each.select_set, True)
            each.select_set(False)
        change(cleanup, objects, "active", copy)
        with bpy.context.temp_override(active_object=copy, object=copy):
            bpy.ops.object.mode_set(mode="EDIT")
            for bone in copy.data.edit_bones:
                bone.use_connect, bone.use_inherit_rotation = False, True
                bone.inherit_scale = "FULL"
            bpy.ops.object.mode_set(mode="OBJECT")


def _follow(copy: Object, rig: Object) -> None:
    copy.parent, copy.parent_type, copy.parent_bone = rig.parent, rig.parent_type, rig.parent_bone
    copy.constraints.new("COPY_TRANSFORMS").target = rig
    for bone in copy.pose.bones:
        constraints = [bone.constraints.new("COPY_TRANSFORMS")]
        constraints[0].remove_target_shear = True
        if bone.bone.children:
            constraints.append(bone.constraints.new("COPY_SCALE"))
            constraints[1].use_make_uniform = True
        for each in constraints:
            each.target, each.subtarget = rig, bone.name
            each.owner_space = each.target_space = "POSE"


def _set_parent(obj: Object, parent: Object) -> None:
    kept = obj.parent_type, obj.parent_bone, obj.matrix_parent_inverse.copy()
    obj.parent = parent
    obj.parent_type, obj.parent_bone, obj.matrix_parent_inverse = kept


def stand_in(rig: Object, collection: Collection, cleanup: ExitStack) -> None:
    """Puts the copy into the collection in the rig's place, with its name and its load."""
    name, data = rig.name, rig.data.copy()
    cleanup.callback(bpy.data.armatures.remove, data)
    data.animation_data_clear()
    if rig.library is None:
        change(cleanup, rig, "name", ".TCB aside")
    copy = bpy.data.objects.new(name, data)
    cleanup.callback(bpy.data.objects.remove, copy)
    copy.animation_data_create()
    collection.objects.link(copy)
    _disconnect(copy)
    _follow(copy, rig)
    collection.objects.unlink(rig)
    for obj in collection.objects:
        if obj.parent == rig:
            cleanup.callback(_set_parent, obj, rig)
            _set_parent(obj, copy)
        for modifier in obj.modifiers:
            if modifier.type == "ARMATURE" and modifier.object == rig:
                change(cleanup, modifier, "object", copy)
