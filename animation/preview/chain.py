"""An object or a bone with all that carries it, and where their splines put it in the world."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from bpy.types import FCurve, Object, PoseBone

from ...interp.rotations import quaternion
from ..bindings import binding_of
from ..blender import compat, nla
from ..blender.paths import bone_path
from ..reading.keyed import evaluated
from ..reading.splines import rest_of
from ..reading.tracks import Array
from . import transforms
from .playback import Playback, playbacks_of

VERTEX_PARENTS = ("VERTEX", "VERTEX_3")


class Link(NamedTuple):
    """An object, or one of its bones."""

    obj: Object
    bone: PoseBone | None = None

    @property
    def struct(self) -> Any:
        return self.obj if self.bone is None else self.bone

    @property
    def prefix(self) -> str:
        return "" if self.bone is None else f"{bone_path(self.bone.name)}."

    @property
    def paths(self) -> list[str]:
        """The tracks that place it."""
        names = ["location", transforms.rotation_property(self.struct.rotation_mode), "scale"]
        if self.bone is None:
            names += [f"delta_{name}" for name in names if name != "rotation_axis_angle"]
        return [self.prefix + name for name in names]

    @property
    def parent(self) -> "Link | None":
        if self.bone is not None:
            return Link(self.obj, self.bone.parent)
        parent = self.obj.parent
        if parent is not None and self.obj.parent_type == "BONE" and parent.pose is not None:
            return Link(parent, parent.pose.bones.get(self.obj.parent_bone))
        return None if parent is None else Link(parent)

    def lineage(self) -> Iterator["Link"]:
        """This link, and then each that carries it."""
        link: Link | None = self
        while link is not None:
            yield link
            link = link.parent


class Tracks:
    """Some tracks of one object, as its bake would play them."""

    def __init__(self, obj: Object, paths: set[str]) -> None:
        self.obj = obj
        self.binding = binding = binding_of(obj)
        self.playbacks: dict[str, list[Playback]] = {path: [] for path in paths}
        # The curves that a bake copies, which play by Blender's own interpolation.
        self.copied: dict[str, list[FCurve]] = {path: [] for path in paths}
        self._rest = {} if binding is None else rest_of(binding)
        if binding is None:
            return
        for playback in playbacks_of(binding, paths):
            self.playbacks[playback.motion.track.path].append(playback)
        for fcurve in binding.source.fcurves:
            path = fcurve.data_path
            if path in paths and not (fcurve.is_empty or is_muted(fcurve)):
                splined = (each.motion.indices for each in self.playbacks[path])
                if not any(fcurve.array_index in indices for indices in splined):
                    self.copied[path].append(fcurve)

    def values(self, path: str, frames: Array) -> Array:
        """A property's (m, channels) values at frames of the scene."""
        still = enumerate(self.obj.path_resolve(path))
        row = [self._rest.get((path, index), value) for index, value in still]
        values = np.tile(row, (len(frames), 1))
        if self.playbacks[path] or self.copied[path]:
            frames = nla.played_frames(self.obj, frames)
        for playback in self.playbacks[path]:
            values[:, list(playback.motion.indices)] = playback(frames)
        for fcurve in self.copied[path]:
            if 0 <= fcurve.array_index < len(row):
                values[:, fcurve.array_index] = evaluated(fcurve, frames)
        return values


def is_muted(fcurve: FCurve) -> bool:
    return bool(fcurve.mute or (fcurve.group is not None and fcurve.group.mute))


class Chain:
    """It refers to Blender's data, so it must not be kept."""

    def __init__(self, link: Link) -> None:
        self.links = list(link.lineage())
        paths: dict[Object, set[str]] = {}
        for each in self.links:
            paths.setdefault(each.obj, set()).update(each.paths)
        self.tracks = {obj: Tracks(obj, wanted) for obj, wanted in paths.items()}

    def matrices(self, frames: Array) -> Array:
        """The (m, 4, 4) world matrices of the first link at frames of the scene."""
        world: Array = np.eye(4)[None]
        pose: Array | None = None
        for link in reversed(self.links):
            if link.bone is None:
                world = world @ _attachment(link, pose) @ self._basis(link, frames)
                pose = None
            elif link.obj.data.pose_position == "REST":
                pose = np.array(link.bone.bone.matrix_local)[None]
            else:
                pose = transforms.posed(link.bone.bone, self._basis(link, frames), pose)
        return world if pose is None else world @ pose

    def unkeyed(self) -> list[tuple[int, str, int]]:
        """The channels that no curve sets, each as its link's number, its track and its index."""
        found = []
        for number, link in enumerate(self.links):
            tracks = self.tracks[link.obj]
            for path in link.paths:
                keyed = {curve.array_index for curve in tracks.copied[path]}
                for playback in tracks.playbacks[path]:
                    keyed.update(curve.index for curve in playback.motion.track.curves)
                indices = range(len(link.obj.path_resolve(path)))
                found += [(number, path, index) for index in indices if index not in keyed]
        return found

    def _basis(self, link: Link, frames: Array) -> Array:
        mode = link.struct.rotation_mode
        location, rotation, scale, *deltas = (
            self.tracks[link.obj].values(path, frames) for path in link.paths
        )
        rotation = transforms.orientations(rotation, mode)
        if deltas:
            location, scale = location + deltas[0], scale * deltas[-1]
        if len(deltas) == 3:
            rotation = quaternion.multiply(transforms.orientations(deltas[1], mode), rotation)
        return transforms.composed(location, rotation, scale)


def _attachment(link: Link, pose: Array | None) -> Array:
    """From the space of an object's parent object to the space that its own transform is in."""
    obj, parent = link.obj, link.parent
    if parent is None:
        return np.eye(4)
    if obj.parent_type in VERTEX_PARENTS:
        # Where the vertices are on other frames cannot be known without going there.
        now = obj.matrix_world @ obj.matrix_basis.inverted_safe()
        return np.array(parent.obj.matrix_world.inverted_safe() @ now)
    inverse = np.array(obj.matrix_parent_inverse)
    if parent.bone is None or pose is None:
        return inverse
    bone = parent.bone.bone
    if bone.use_relative_parent:
        pose = pose @ np.array(bone.matrix_local.inverted())
    else:
        pose = transforms.along_bone(pose, bone.length * compat.place_on_parent_bone(obj))
    attachment: Array = pose @ inverse
    return attachment
