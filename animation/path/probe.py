"""Asks Blender where objects and bones are on other frames.

A scratch scene is played in place of the user's, whose frame and unkeyed pose stay as they are. It
holds only an empty child of each, so Blender works out no mesh that they do not hang on.
It never outlives the call, so no save, undo step or export can meet it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Scene
from mathutils import Matrix

from ..reading.tracks import Array
from .chain import Chain, Link, Poses
from .simulations import simulation_behind

_NAME = ".TCB Path"
_SETTINGS = (
    "fps",
    "fps_base",
    "frame_map_old",
    "frame_map_new",
    "use_simplify",
    "simplify_subdivision",
)
# The constraints that carry an object as a parent would.
_CARRYING = ("CHILD_OF", "ARMATURE", "FOLLOW_PATH")
_STEPS = [Matrix.Translation(step).freeze() for step in np.eye(4, 3, -1)]


class Answer(NamedTuple):
    frames: Array  # Those that there was time for.
    poses: list[Poses]  # For each link.
    uids: set[int]  # The session_uid of all that they depend on.
    # With a simulation in the way, Blender is not asked, and only keys and parents count.
    simulated: str | None = None


@contextmanager
def _scratch(scene: Scene, links: Sequence[Link]) -> Iterator[Scene]:
    scratch = bpy.data.scenes.new(_NAME)
    followers = [bpy.data.objects.new(_NAME, None) for _ in links]
    try:
        for name in _SETTINGS:
            setattr(scratch.render, name, getattr(scene.render, name))
        scratch.frame_end, scratch.frame_start = scene.frame_end, scene.frame_start
        # A driver may read a custom property of whichever scene is being played.
        for name, value in scene.items():
            if isinstance(value, int | float):
                scratch[name] = value
        for follower, link in zip(followers, links, strict=True):
            follower.parent = link.obj
            if link.bone is not None:
                follower.parent_type, follower.parent_bone = "BONE", link.bone.name
            scratch.collection.objects.link(follower)
        yield scratch
        # Another add-on's handler may have posed something for the last frame that it was told of.
        scratch.frame_set(scene.frame_current, subframe=scene.frame_subframe)
    finally:
        bpy.data.batch_remove([scratch, *followers])


def _space(link: Link, world: Matrix) -> Any:
    """The axes in the world along which its location moves it."""
    obj, struct = link.obj, link.struct
    if link.bone is not None and link.bone.bone.use_connect and link.bone.parent:
        return np.zeros((3, 3))
    if any(each.type in _CARRYING and not each.mute for each in struct.constraints):
        return (world @ struct.matrix_basis.inverted_safe()).to_3x3()
    if link.bone is not None:
        spaces = {"pose_bone": link.bone, "from_space": "LOCAL", "to_space": "WORLD"}
        places = np.array([obj.convert_space(matrix=at, **spaces).translation for at in _STEPS])
        return (places[1:] - places[0]).T
    if obj.parent is None:
        return np.eye(3)
    return (world @ obj.matrix_local.inverted_safe() @ obj.matrix_parent_inverse).to_3x3()


def _read(link: Link) -> tuple[Array, Array, Array]:
    world = link.obj.matrix_world
    if link.bone is not None:
        world = world @ link.bone.matrix
    return np.array(world), np.array(_space(link, world)), np.array(link.struct.location)


def _poses(link: Link, read: Sequence[tuple[Array, Array, Array]], at_tail: bool) -> Poses:
    matrices, spaces, locations = (np.array(each, np.float64) for each in zip(*read, strict=True))
    return link.poses(matrices, spaces, locations, at_tail)


def present_pose(link: Link, at_tail: bool) -> Poses:
    return _poses(link, [_read(link)], at_tail)


def _by_keys(scene: Scene, link: Link, frames: Array, at_tail: bool) -> Poses:
    """Shifted so that it passes through where the link is now."""
    poses = Chain(link).poses(np.append(frames, scene.frame_current_final), at_tail)
    points = poses.points + present_pose(link, at_tail).points - poses.points[-1]
    return Poses(*(values[:-1] for values in poses._replace(points=points)))


def ask(
    scene: Scene,
    links: Sequence[Link],
    frames: Array,
    at_tail: bool,
    has_time: Callable[[], bool] = lambda: True,
) -> Answer:
    """Plays these frames in their order: at least one, and more for as long as it `has_time`."""
    simulated = simulation_behind(link.obj for link in links)
    if simulated is not None:
        return Answer(
            frames, [_by_keys(scene, link, frames, at_tail) for link in links], set(), simulated
        )
    rows = []
    # The frame that the scene must be on for its animation to be on one of these.
    stretch = scene.render.frame_map_new / scene.render.frame_map_old
    with _scratch(scene, links) as scratch:
        for frame in (frames * stretch).tolist():
            scratch.frame_set(int(frame // 1), subframe=frame % 1)
            depsgraph = scratch.view_layers[0].depsgraph
            row = []
            for link in links:
                played = link.obj.evaluated_get(depsgraph)
                row.append(_read(Link(played, link.bone and played.pose.bones[link.bone.name])))
            rows.append(row)
            if not has_time():
                break
        uids = {each.original.session_uid for each in depsgraph.ids}
    columns = zip(links, zip(*rows, strict=True), strict=True)
    return Answer(frames[: len(rows)], [_poses(*each, at_tail) for each in columns], uids)
