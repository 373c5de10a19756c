"""An object or a bone with all that carries it, and where their splines put it in the world."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from bpy.types import FCurve, Object, PoseBone

from ...interp.rotations import quaternion
from ..bindings import Binding, binding_of
from ..blender import compat, nla, transforms
from ..blender.curves import address_of, is_muted
from ..blender.data_paths import bone_path
from ..blender.slot_keys import track_curves
from ..reading.keyed import evaluated
from ..reading.splines import rest_of
from ..reading.tracks import Array
from .playback import Playback, playbacks_of


class Poses(NamedTuple):
    """An object or a bone on m frames."""

    points: Array  # (m, 3), in the world.
    axes: Array  # (m, 3, 3), each column a unit axis.
    spaces: Array  # (m, 3, 3): each column is how far one unit of a location channel moves it.
    locations: Array  # (m, 3): the values of those channels.

    def moved_to(self, locations: Array) -> "Poses":
        shifts = (self.spaces @ (locations - self.locations)[..., None])[..., 0]
        return self._replace(points=self.points + shifts, locations=locations)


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
    def location_path(self) -> str:
        return f"{self.prefix}location"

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

    def poses(self, matrices: Array, spaces: Array, locations: Array, at_tail: bool) -> Poses:
        """From its (m, 4, 4) world matrices."""
        if self.bone is not None and at_tail:
            matrices = transforms.along_bone(matrices, self.bone.bone.length)
        axes = transforms.unit_axes(matrices[:, :3, :3])
        return Poses(matrices[:, :3, 3].copy(), axes, spaces, locations)


def plays_splines(binding: Binding | None) -> bool:
    return binding is not None and (binding.is_baked or binding.is_live)


class Tracks:
    """Some tracks of one object, as they play. With `foretell`, as its bake would play them."""

    def __init__(self, obj: Object, paths: set[str], foretell: bool = True) -> None:
        self.obj = obj
        self.binding = binding = binding_of(obj)
        self.playbacks: dict[str, list[Playback]] = {path: [] for path in paths}
        # The curves that play by Blender's own interpolation.
        self.copied: dict[str, list[FCurve]] = {path: [] for path in paths}
        self._rest = {} if binding is None else rest_of(binding)
        if binding is None:
            return
        playbacks = playbacks_of(binding, paths) if foretell or plays_splines(binding) else []
        fcurves = {address_of(each): each for each in track_curves(binding.source, paths)}
        for playback in playbacks:
            path = playback.motion.track.path
            self.playbacks[path].append(playback)
            for index in playback.motion.indices:
                fcurves.pop((path, index), None)
        for (path, index), fcurve in fcurves.items():
            exists = 0 <= index < len(obj.path_resolve(path))
            if exists and not (fcurve.is_empty or is_muted(fcurve)):
                self.copied[path].append(fcurve)

    def is_keyed(self, path: str) -> bool:
        return bool(self.playbacks[path] or self.copied[path])

    def values(self, path: str, frames: Array) -> Array:
        """A property's (m, channels) values at frames of the scene."""
        still = enumerate(self.obj.path_resolve(path))
        row = [self._rest.get((path, index), value) for index, value in still]
        # One channel after another, since numpy is slow along a short last axis.
        values = np.array(row, np.float64)[:, None].repeat(len(frames), axis=1).T
        if self.is_keyed(path):
            frames = nla.played_frames(self.obj, frames)
        for playback in self.playbacks[path]:
            values[:, list(playback.motion.indices)] = playback(frames)
        for fcurve in self.copied[path]:
            values[:, fcurve.array_index] = evaluated(fcurve, frames)
        return values


class Chain:
    """It refers to Blender's data, so it must not be kept.

    The link's own object follows its splines in every state, and any other object what it plays.
    """

    def __init__(self, link: Link) -> None:
        self.links = list(link.lineage())
        paths: dict[Object, set[str]] = {}
        for each in self.links:
            paths.setdefault(each.obj, set()).update(each.paths)
        self.tracks = {obj: Tracks(obj, wanted, obj == link.obj) for obj, wanted in paths.items()}

    @property
    def own(self) -> Tracks:
        return self.tracks[self.links[0].obj]

    def poses(self, frames: Array, at_tail: bool = False) -> Poses:
        """The first link at frames of the scene, if nothing but keys and parents moves it."""
        world: Array = np.eye(4)[None]
        pose: Array | None = None
        for link in reversed(self.links):
            # A carrier that has no keys is placed once for all frames.
            moves = link is self.links[0] or any(map(self.tracks[link.obj].is_keyed, link.paths))
            basis, locations = self._basis(link, frames if moves else frames[:1])
            if link.bone is None:
                carrier = world @ _attachment(link, pose)
                world, pose, space = carrier @ basis, None, carrier[:, :3, :3]
            elif link.obj.data.pose_position == "REST":
                pose, space = np.array(link.bone.bone.matrix_local)[None], np.zeros((1, 3, 3))
            else:
                pose, space = transforms.posed(link.bone.bone, basis, pose)
                space = world[:, :3, :3] @ space
        spaces = np.broadcast_to(space, (len(frames), 3, 3))
        return self.links[0].poses(
            world if pose is None else world @ pose, spaces, locations, at_tail
        )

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

    def _basis(self, link: Link, frames: Array) -> tuple[Array, Array]:
        """Its own matrices, and the values of its location."""
        mode = link.struct.rotation_mode
        location, rotation, scale, *deltas = (
            self.tracks[link.obj].values(path, frames) for path in link.paths
        )
        rotation = transforms.orientations(rotation, mode)
        place = location
        if deltas:
            place, scale = location + deltas[0], scale * deltas[-1]
        if len(deltas) == 3:
            rotation = quaternion.multiply(transforms.orientations(deltas[1], mode), rotation)
        return transforms.composed(place, rotation, scale), location


def _attachment(link: Link, pose: Array | None) -> Array:
    """From the space of an object's parent object to the space that its own transform is in."""
    obj, parent = link.obj, link.parent
    if parent is None:
        return np.eye(4)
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
