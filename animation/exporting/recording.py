"""Plays some frames, and notes where each object and bone is, and each shape key and lens."""

import math
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import ID, Object
from numpy.typing import NDArray

from ...formats.engine.model import Array


def shape_keys_of(obj: Object) -> ID | None:
    return getattr(obj.data, "shape_keys", None)


@dataclass(frozen=True)
class Recording:
    """Each array has a row for each frame. Blender stores a matrix by columns."""

    worlds: dict[Object, NDArray[np.float32]]
    poses: dict[Object, NDArray[np.float32]]
    weights: dict[ID, NDArray[np.float32]]
    lenses: dict[Object, NDArray[np.float32]]

    def world(self, obj: Object) -> Array:
        return self.worlds[obj].astype(float)

    def pose(self, rig: Object, bone: int) -> Array:
        return self.poses[rig][:, bone].swapaxes(1, 2).astype(float)


def go_to(frame: float) -> None:
    whole = math.floor(frame)
    bpy.context.scene.frame_set(whole, subframe=frame - whole)


def record(objects: list[Object], frames: Array) -> Recording:
    def rows(*shape: int) -> NDArray[np.float32]:
        return np.empty((len(frames), *shape), np.float32)

    found = Recording(
        {obj: rows(4, 4) for obj in objects},
        {obj: rows(len(obj.pose.bones), 4, 4) for obj in objects if obj.pose},
        {keys: rows(len(keys.key_blocks)) for keys in map(shape_keys_of, objects) if keys},
        {obj: rows(2) for obj in objects if obj.type == "CAMERA"},
    )
    muted = {keys: np.empty(weights.shape, bool) for keys, weights in found.weights.items()}
    # Where two bones depend on each other, one of them sees the frame that was played before.
    go_to(float(frames[0]))
    for row, frame in enumerate(frames.tolist()):
        go_to(frame)
        for obj, worlds in found.worlds.items():
            worlds[row] = np.array(obj.matrix_world)
        for rig, poses in found.poses.items():
            rig.pose.bones.foreach_get("matrix", poses[row].ravel())
        for keys, weights in found.weights.items():
            keys.key_blocks.foreach_get("value", weights[row])
            keys.key_blocks.foreach_get("mute", muted[keys][row])
        for camera, lenses in found.lenses.items():
            lenses[row] = camera.data.lens, camera.data.dof.focus_distance
    for keys, weights in found.weights.items():
        weights[muted[keys]] = 0
    return found
