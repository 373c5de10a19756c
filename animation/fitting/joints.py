"""Where the joints of a rig are in the world, as Blender evaluates them, constraints included."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import ID, Object, Scene
from numpy.typing import NDArray

from ..blender import nla
from ..blender.undo import change
from .results import JointError


@dataclass(frozen=True)
class Joints:
    rig: Object
    first: int
    bones: list[str]
    places: NDArray[np.float32]  # (frames, 2, bones, 3): heads, then tails

    def worst_move(self, other: "Joints") -> JointError:
        distances = np.linalg.norm(self.places - other.places, axis=-1)
        frame, _, bone = map(int, np.unravel_index(distances.argmax(), distances.shape))
        distance = float(distances.max())
        return JointError(self.rig.name, self.bones[bone], float(self.first + frame), distance)


def is_rig(owner: ID) -> bool:
    return isinstance(owner, Object) and owner.pose is not None and bool(owner.pose.bones)


@contextmanager
def _stage(rig: Object) -> Iterator[Scene]:
    """A scene with the rig alone, which spares its meshes, the playhead and any unkeyed pose."""
    with ExitStack() as stack:
        scene = bpy.data.scenes.new(".TCB Fit")
        stack.callback(bpy.data.scenes.remove, scene)
        scene.collection.objects.link(rig)
        change(stack, rig, "hide_viewport", False)
        yield scene


def joints_of(rig: Object, first: int, last: int) -> Generator[float, None, Joints]:
    """On these frames of the rig's action. Only bones that deform count, if there are any."""
    bones = rig.pose.bones
    chosen = [at for at, bone in enumerate(bones) if bone.bone.use_deform] or [*range(len(bones))]
    places = np.empty((last - first + 1, 2, len(chosen), 3), np.float32)
    ends = np.empty((2, len(bones), 3), np.float32)
    scale, offset = nla.scene_time(rig)
    with _stage(rig) as scene:
        for number in range(len(places)):
            frame, subframe = divmod((first + number) * scale + offset, 1.0)
            scene.frame_set(int(frame), subframe=subframe)
            posed = rig.evaluated_get(scene.view_layers[0].depsgraph)
            posed.pose.bones.foreach_get("head", ends[0].ravel())
            posed.pose.bones.foreach_get("tail", ends[1].ravel())
            world = np.array(posed.matrix_world)
            places[number] = ends[:, chosen] @ world[:3, :3].T + world[:3, 3]
            yield number / len(places)
    return Joints(rig, first, [bones[at].name for at in chosen], places)
