"""Asks Blender where objects and bones are on other frames.

A scratch scene is played in place of the user's, whose frame and unkeyed pose stay as they are. It
holds only an empty child of each, so Blender works out no mesh that they do not hang on.
It never outlives the call, so no save, undo step or export can meet it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Scene
from mathutils import Matrix

from ..blender.nla import time_stretch
from ..blender.transforms import rotation_property
from ..blender.updates import edits_ignored
from ..reading.tracks import Array
from .chain import LENS, Chain, Poses, framing
from .links import Link, Subject
from .other_movers import is_plain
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
_STEPS = [Matrix.Translation(step).freeze() for step in np.eye(4, 3, -1).tolist()]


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
    if any(one.type in _CARRYING and not one.mute for one in struct.constraints):
        return (world @ struct.matrix_basis.inverted_safe()).to_3x3()
    if link.bone is not None:
        spaces: dict[str, Any] = {
            "pose_bone": link.bone,
            "from_space": "LOCAL",
            "to_space": "WORLD",
        }
        places = np.array([obj.convert_space(matrix=at, **spaces).translation for at in _STEPS])
        return (places[1:] - places[0]).T
    if obj.parent is None:
        return np.eye(3)
    return (world @ obj.matrix_local.inverted_safe() @ obj.matrix_parent_inverse).to_3x3()


def _channels(link: Link) -> list[float]:
    struct = link.struct
    angles = getattr(struct, rotation_property(struct.rotation_mode))[:]
    scale = struct.scale if link.bone is not None else struct.scale * struct.delta_scale
    return [*struct.location, *(*angles, 0.0)[:4], *scale]


def reference_matrix(subject: Subject) -> Array:
    """From the space of its path to the world, as that now is."""
    if subject.reference is None:
        return np.eye(4)
    matrix = np.array(subject.reference.matrix, np.float64)
    if subject.through_lens:
        camera = subject.reference.obj.data
        matrix = matrix @ framing(camera, np.array([[getattr(camera, name)] for name in LENS]))[0]
    return matrix


def present_pose(subject: Subject) -> Poses:
    links = subject.links
    parts = (
        [link.matrix for link in links],
        list(map(_channels, links)),
        _space(links[0], links[0].matrix),
    )
    poses = Poses(*(np.array([part], np.float64) for part in parts))
    return poses.seen_from(reference_matrix(subject)[None])


def _evaluated(link: Link, depsgraph: Depsgraph) -> Link:
    obj = link.obj.evaluated_get(depsgraph)
    return Link(obj, link.bone and obj.pose.bones[link.bone.name])


def _by_keys(scene: Scene, subject: Subject, frames: Array) -> Poses:
    """Shifted so that it passes through where the link is now."""
    poses = Chain(subject).poses(np.append(frames, scene.frame_current_final))
    shift = present_pose(subject).matrices[0, 0, :3, 3] - poses.matrices[-1, 0, :3, 3]
    poses.matrices[:, :, :3, 3] += shift
    return poses.at(slice(-1))


@dataclass
class Probe:
    scene: Scene
    subjects: Sequence[Subject]
    scratch: Scene | None
    # With a simulation in the way, Blender is not asked, and only keys and parents count.
    simulated: str | None = None

    def poses(self, frames: Array, has_time: Callable[[], bool] = lambda: True) -> list[Poses]:
        """Plays these frames in order: at least one, and more for as long as it `has_time`."""
        if self.scratch is None:
            return [_by_keys(self.scene, subject, frames) for subject in self.subjects]
        rows = []
        for frame in (frames * time_stretch(self.scene)).tolist():
            self.scratch.frame_set(int(frame // 1), subframe=frame % 1)
            rows.append([self._read(subject) for subject in self.subjects])
            if not has_time():
                break
        columns = zip(*rows, strict=True)
        return [Poses(*map(np.concatenate, zip(*own, strict=True))) for own in columns]

    def _read(self, subject: Subject) -> Poses:
        assert self.scratch is not None
        depsgraph = self.scratch.view_layers[0].depsgraph
        link, *reference = (_evaluated(end, depsgraph) for end in subject.ends)
        return present_pose(subject._replace(link=link, reference=next(iter(reference), None)))

    def uids(self) -> set[int]:
        """The `session_uid` of all that the subjects depend on, once a frame has been played."""
        data = () if self.scratch is None else self.scratch.view_layers[0].depsgraph.ids
        return {block.original.session_uid for block in data}


def simulation_under(subject: Subject) -> str | None:
    return simulation_behind(link.obj for link in subject.ends)


@contextmanager
def probing(scene: Scene, subjects: Sequence[Subject]) -> Iterator[Probe]:
    """The add-on hears of no edit in the block, so each must be taken back."""
    simulated = next(filter(None, map(simulation_under, subjects)), None)
    with edits_ignored():
        if simulated is not None:
            yield Probe(scene, subjects, None, simulated)
            return
        with _scratch(scene, [link for subject in subjects for link in subject.ends]) as scratch:
            yield Probe(scene, subjects, scratch)


def exact_poses(scene: Scene, subject: Subject, frames: Array) -> Poses:
    chain = Chain(subject)
    if is_plain(chain):
        return chain.poses(frames)
    with probing(scene, [subject]) as probe:
        return probe.poses(frames)[0]
