"""Puts back what playing clips, and Blender's exporters, change in the open file."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

import bpy
from bpy.types import ID, Collection, Object

from ..bindings import held_clips
from ..blender import compat
from ..blender.compat import SlotCurves
from ..blender.data_paths import split_property
from ..blender.undo import change

# The glTF exporter sets each object's matrix again, which rounds these and unwinds the angles.
_TRANSFORM = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")


def _value(owner: ID, path: str) -> Any:
    """None for a curve that leads nowhere."""
    try:
        value = owner.path_resolve(path)
    except ValueError:
        return None
    if hasattr(value, "__len__") and not isinstance(value, str | set):
        value = tuple(value)
        return value if all(isinstance(each, int | float) for each in value) else None
    return value if isinstance(value, int | float | str) else None


def _put_back(owner: ID, path: str, value: Any) -> None:
    holder, name, is_custom = split_property(path)
    struct = owner.path_resolve(holder) if holder else owner
    if isinstance(value, tuple):
        owner.path_resolve(path)[:] = value
    elif is_custom:
        struct[name] = value
    elif name.endswith("]"):
        name, _, index = name[:-1].rpartition("[")
        getattr(struct, name)[int(index)] = value
    else:
        setattr(struct, name, value)


def keep_pose(
    objects: list[Object], clips: Iterable[tuple[ID, SlotCurves]], cleanup: ExitStack
) -> None:
    """Has the frame put back, and each animated value, be it keyed or not."""
    scene = bpy.context.scene
    frame, subframe = scene.frame_current, scene.frame_subframe
    paths = {(obj, path) for obj in objects for path in _TRANSFORM}
    played = ((owner, clip) for owner in compat.all_owners() for clip in held_clips(owner))
    for owner, clip in {*clips, *played}:
        paths.update((owner, fcurve.data_path) for fcurve in clip.fcurves)
    # A bake may have filled in a rotation's other channels, but those are of the same property.
    pose = {at: value for at in paths if (value := _value(*at)) is not None}

    def restore() -> None:
        scene.frame_set(frame, subframe=subframe)
        for at, value in pose.items():
            if _value(*at) != value:
                _put_back(*at, value)
        bpy.context.view_layer.update()

    cleanup.callback(restore)


def in_object_mode(cleanup: ExitStack) -> None:
    active = bpy.context.view_layer.objects.active
    if active is not None and active.mode != "OBJECT" and bpy.ops.object.mode_set.poll():
        cleanup.callback(bpy.ops.object.mode_set, mode=active.mode)
        bpy.ops.object.mode_set(mode="OBJECT")


def gather(objects: list[Object], cleanup: ExitStack) -> Collection:
    """A collection that names these objects to an exporter, and has the hidden ones played too."""
    collection = bpy.data.collections.new("Clips")
    cleanup.callback(bpy.data.collections.remove, collection)
    for obj in objects:
        collection.objects.link(obj)
        change(cleanup, obj, "hide_viewport", False)
    bpy.context.scene.collection.children.link(collection)
    return collection
