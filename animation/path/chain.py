"""Where the curves that play put an object or a bone, with all that carries it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from bpy.types import ID, Camera, FCurve

from ...interp.arrays import Indices
from ...interp.dragging.joints import inverted
from ...interp.rotations import quaternion
from ..blender import compat, nla, transforms
from ..blender.curves import is_muted
from ..blender.slot_keys import track_curves
from ..reading.keyed import played
from ..reading.tracks import Array
from ..storage import live_track
from .links import Link, Subject

# Where `Poses.channels` has each property. Three angles leave a column over.
LOCATION, ROTATION, SCALE, CHANNELS = 0, 3, 7, 10
LENS = ("lens", "sensor_width", "ortho_scale", "shift_x", "shift_y")


class Poses(NamedTuple):
    """A subject's l links on m frames, in the space of its reference."""

    matrices: Array  # (m, l, 4, 4)
    channels: Array  # (m, l, CHANNELS): their values, with all layers blended.
    # (m, 3, 3): each column is how far one unit of a channel of its location moves the first.
    spaces: Array

    def at(self, rows: slice | Indices) -> "Poses":
        return Poses(*(values[rows] for values in self))

    def seen_from(self, references: Array) -> "Poses":
        inward = inverted(references)
        return Poses(
            inward[:, None] @ self.matrices, self.channels, inward[:, :3, :3] @ self.spaces
        )


def framing(camera: Camera, values: Iterable[Array]) -> Array:
    """(m, 4, 4): from a space in which the picture stays put to the camera's, by its `LENS`."""
    lens, sensor, ortho_scale, *shifts = values
    is_flat = camera.type == "ORTHO"
    width = ortho_scale if is_flat else sensor / lens
    matrices = np.tile(np.eye(4), (len(width), 1, 1))
    for axis, shift in enumerate(shifts):
        matrices[:, axis, axis] = width
        matrices[:, axis, 3 if is_flat else 2] = width * shift * (1 if is_flat else -1)
    return matrices


def curves_by_track(
    slot: compat.SlotCurves | None, paths: Iterable[str]
) -> dict[str, list[FCurve]]:
    """Those that have something to play."""
    found: dict[str, list[FCurve]] = {path: [] for path in paths}
    for fcurve in () if slot is None else track_curves(slot, found):
        if (fcurve.keyframe_points or fcurve.sampled_points) and not is_muted(fcurve):
            found[fcurve.data_path].append(fcurve)
    return found


class Tracks:
    """Some tracks of one owner, as its topmost layer plays them, be it Live, Exact or baked."""

    def __init__(self, owner: ID, paths: Iterable[str]) -> None:
        self.owner, self.slot = owner, compat.assigned_slot(owner)
        if live_track.is_solo(owner):
            self.slot = live_track.played_by(live_track.track_of(owner))
        self.curves = curves_by_track(self.slot, paths)

    def present(self, path: str) -> Array:
        return np.ravel(np.array(self.owner.path_resolve(path), np.float64))

    def values(self, path: str, frames: Array, still: Array | None = None) -> Array:
        """(m, channels) on frames of the scene. A channel without a curve is `still`, or as now."""
        row = self.present(path) if still is None else still
        # One channel after another, since numpy is slow along a short last axis.
        values = row[:, None].repeat(len(frames), axis=1).T
        times = nla.played_frames(self.owner, frames) if self.curves[path] else frames
        for fcurve in self.curves[path]:
            if 0 <= fcurve.array_index < len(row):
                values[:, fcurve.array_index] = played(fcurve, times)
        return values


class Chain:
    """A subject with all that its path hangs on. It refers to Blender's data, so is not kept."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.links = subject.all_links
        paths: dict[ID, set[str]] = {}
        for link in self.links:
            paths.setdefault(link.obj, set()).update(link.paths)
        if subject.reference is not None and subject.through_lens:
            paths[subject.reference.obj.data] = set(LENS)
        self.tracks = {owner: Tracks(owner, wanted) for owner, wanted in paths.items()}

    def poses(self, frames: Array) -> Poses:
        """On frames of the scene, if nothing but curves and parents moves it."""
        reference, poses = self.subject.reference, self._in_world(self.subject.link, frames)
        kept = slice(len(self.subject.links))
        poses = Poses(poses.matrices[:, kept], poses.channels[:, kept], poses.spaces)
        if reference is None:
            return poses
        matrices = self._in_world(reference, frames).matrices[:, 0]
        if self.subject.through_lens:
            tracks = self.tracks[reference.obj.data]
            lens = (tracks.values(path, frames)[:, 0] for path in LENS)
            matrices = np.matmul(matrices, framing(reference.obj.data, lens))
        return poses.seen_from(matrices)

    def unkeyed(self) -> list[tuple[int, str, int]]:
        """The channels that no curve sets, each as its link's number, its track and its index."""
        found = []
        for number, link in enumerate(self.links):
            for path in link.paths:
                keyed = {fcurve.array_index for fcurve in self.tracks[link.obj].curves[path]}
                indices = range(len(link.obj.path_resolve(path)))
                found += [(number, path, index) for index in indices if index not in keyed]
        return found

    def _in_world(self, end: Link, frames: Array) -> Poses:
        links = list(end.lineage())
        matrices = np.empty((len(frames), len(links), 4, 4))
        channels = np.zeros((len(frames), len(links), CHANNELS))
        world: Array = np.eye(4)[None]
        pose: Array | None = None
        for level, link in reversed(list(enumerate(links))):
            # A link that has no keys is placed once for all frames.
            moves = any(map(self.tracks[link.obj].curves.get, link.paths))
            basis, channels[:, level] = self._basis(link, frames if moves else frames[:1])
            if link.bone is None:
                carrier = world @ _attachment(link, pose)
                world, pose, space = carrier @ basis, None, carrier[:, :3, :3]
            elif link.obj.data.pose_position == "REST":
                pose, space = np.array(link.bone.bone.matrix_local)[None], np.zeros((1, 3, 3))
            else:
                pose, space = transforms.posed(link.bone.bone, basis, pose)
                space = world[:, :3, :3] @ space
            matrices[:, level] = world if pose is None else world @ pose
        return Poses(matrices, channels, np.broadcast_to(space, (len(frames), 3, 3)))

    def _basis(self, link: Link, frames: Array) -> tuple[Array, Array]:
        """Its own matrices, and its channels."""
        mode = link.struct.rotation_mode
        location, angles, scale, *deltas = (
            self.tracks[link.obj].values(path, frames) for path in link.paths
        )
        place, rotation = location, transforms.orientations(angles, mode)
        if deltas:
            place, scale = location + deltas[0], scale * deltas[-1]
        if len(deltas) == 3:
            rotation = quaternion.multiply(transforms.orientations(deltas[1], mode), rotation)
        spare = np.zeros((len(frames), 4 - angles.shape[1]))
        channels = np.hstack([location, angles, spare, scale])
        return transforms.composed(place, rotation, scale), channels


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
