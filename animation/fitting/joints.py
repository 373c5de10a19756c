"""Where the joints of figures are in the world, as Blender plays them, constraints included."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, cached_property

import bpy
import numpy as np
from bpy.types import ID, Object, Scene

from ...interp.arrays import Numbers
from ..blender import nla
from ..blender.undo import change
from ..blender.updates import take_in_edits
from ..output.bake.baking import between
from ..path.simulations import simulation_behind
from .figures import Figure
from .results import JointError

_NAME = ".TCB Fit"


@dataclass(frozen=True)
class Joints:
    """A figure on n frames of its action."""

    figure: Figure
    first: int
    places: Numbers  # (n, points, 3)
    # (n, 3, 3): the object's axes in the world, and those along which its location moves it.
    axes: Numbers
    space: Numbers
    # (n, bones, 4, 4), or no bones if they were not asked for: each in its rig's space, by column.
    poses: Numbers
    origins: Numbers  # (n, 3)

    @cached_property
    def size(self) -> float:
        """From corner to corner, when it is most spread out."""
        return float(np.linalg.norm(np.ptp(self.places, axis=1), axis=1).max())

    def moves_to(self, other: "Joints") -> Numbers:
        moves: Numbers = np.linalg.norm(self.places - other.places, axis=-1)
        return moves

    def error(self, frame: int, point: int, distance: float) -> JointError:
        figure = self.figure
        return JointError(figure.obj.name, figure.bones[point], float(self.first + frame), distance)

    def worst(self, moves: Numbers, limits: Numbers | float = 1.0) -> JointError:
        """The move that is the greatest part of its limit."""
        frame, point = map(int, np.unravel_index((moves / limits).argmax(), moves.shape))
        return self.error(frame, point, float(moves[frame, point]))


def _apart_from_simulations(obj: Object, stack: ExitStack) -> Object:
    """A copy that hangs on none. Playing one in another scene would fill its cache."""
    copy = obj.copy()
    stack.callback(bpy.data.objects.remove, copy)
    copy.modifiers.clear()

    @cache
    def is_simulated(data: ID | None) -> bool:
        return data not in (None, copy) and simulation_behind([data]) is not None

    if is_simulated(copy.parent):
        copy.parent = None
    for holder in (copy, *copy.pose.bones) if copy.pose else (copy,):
        for constraint in holder.constraints[:]:
            targets = [entry.target for entry in getattr(constraint, "targets", ())]
            targets += [getattr(constraint, name, None) for name in ("target", "pole_target")]
            if any(map(is_simulated, targets)):
                holder.constraints.remove(constraint)
    for driver in copy.animation_data.drivers[:] if copy.animation_data else ():
        if any(
            is_simulated(t.id) for variable in driver.driver.variables for t in variable.targets
        ):
            copy.animation_data.drivers.remove(driver)
    return copy


@contextmanager
def _stage(figure: Figure) -> Iterator[tuple[Scene, Object]]:
    """A scene with the figure alone, which spares meshes, the playhead and any unkeyed pose."""
    with ExitStack() as stack:
        obj = _apart_from_simulations(figure.obj, stack) if figure.simulation else figure.obj
        scene = bpy.data.scenes.new(_NAME)
        stack.callback(bpy.data.scenes.remove, scene)
        if obj.pose is None:
            follower = bpy.data.objects.new(_NAME, None)
            stack.callback(bpy.data.objects.remove, follower)
            follower.parent = obj
            scene.collection.objects.link(follower)
        else:
            scene.collection.objects.link(obj)
            change(stack, obj, "hide_viewport", False)
            change(stack, obj.data, "pose_position", "POSE")
        # Or else each change of frame would look for what has been edited.
        take_in_edits()
        yield scene, obj


def _played(
    figure: Figure, first: int, last: int, with_poses: bool
) -> Generator[float, None, Joints]:
    count, bones = last - first + 1, figure.obj.pose.bones if figure.obj.pose else ()
    # The last stands for the object itself.
    pose = np.tile(np.eye(4, dtype=np.float32), (len(bones) + 1, 1, 1))
    poses = np.empty((count, len(bones) * with_poses, 4, 4), np.float32)
    carriers = np.array([figure.obj.pose.bones.find(name) if name else -1 for name in figure.bones])
    offsets = np.column_stack([figure.offsets, np.ones(len(carriers))])[:, None]
    places, worlds = np.empty((count, len(carriers), 3)), np.empty((count, 2, 4, 4))
    scale, offset = nla.scene_time(figure.obj)
    with _stage(figure) as (scene, obj):
        for number in range(count):
            frame, subframe = divmod((first + number) * scale + offset, 1.0)
            scene.frame_set(int(frame), subframe=subframe)
            posed = obj.evaluated_get(scene.view_layers[0].depsgraph)
            if bones:
                posed.pose.bones.foreach_get("matrix", pose[:-1].ravel())
            world = posed.matrix_world
            worlds[number] = np.array([world, world @ posed.matrix_basis.inverted_safe()])
            poses[number] = pose[: poses.shape[1]]
            places[number] = (offsets @ pose[carriers])[:, 0] @ worlds[number, 0, :3].T
            yield number / count
    axes, space = worlds[..., :3, :3].swapaxes(0, 1)
    return Joints(figure, first, places, axes, space, poses, worlds[:, 0, :3, 3])


def joints_of(
    figures: Sequence[Figure], first: int, last: int, with_poses: bool = False
) -> Generator[float, None, list[Joints]]:
    found = []
    for number, figure in enumerate(figures):
        steps = _played(figure, first, last, with_poses)
        found.append(
            (yield from between(number / len(figures), (number + 1) / len(figures), steps))
        )
    return found
