"""How far each joint may move on each frame, and how the parts of a fit move the joints."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from bpy.types import ID

from ...interp.arrays import Indices, Numbers
from ...interp.fitting import Contacts, Lever, contacts_of
from ...interp.rotations import quaternion
from ..reading.tracks import category_of
from .jobs import Job
from .joints import Joints
from .linkage import Linkage, Node, node_of
from .parts import Part
from .request import PLANTED

_NUDGE, _UNEVEN = 1e-5, 0.05


def contacts_in(joints: Joints, fps: float) -> Contacts:
    return contacts_of(joints.places, fps, joints.size)


def limits_for(contacts: Contacts, distance: float, plant: bool) -> Numbers:
    """(frames, points)."""
    return distance * np.where(contacts.rests & plant, PLANTED, 1.0)


def _frame(joints: Joints, bone: str) -> tuple[Numbers, Numbers]:
    """The (n, 3, 3) axes and the (n, 3) origins in the world of a bone, or of the object."""
    if not bone:
        return joints.axes, joints.origins
    pose = joints.poses[:, joints.figure.obj.pose.bones.find(bone), :, :3]
    rows = pose @ joints.axes.swapaxes(1, 2)
    return rows[:, :3].swapaxes(1, 2), rows[:, 3] + joints.origins


def _spaces(joints: Joints, name: str) -> tuple[Numbers, Numbers]:
    """(n, 3, 3) each: the axes along which a location moves it, and those in which it turns."""
    if not name:
        return joints.space, joints.space
    bone = joints.figure.obj.data.bones[name]
    parent = _frame(joints, bone.parent.name if bone.parent else "")[0]
    rest = parent @ np.array(bone.matrix)
    is_free = not (bone.use_connect and bone.parent)
    return (rest if bone.use_local_location else parent) * is_free, rest


def _is_even(axes: Numbers) -> bool:
    """Whether they are scaled alike, so that a turn among them is a turn in the world."""
    squares = axes.swapaxes(1, 2) @ axes
    return bool(
        (np.abs(squares - squares[:, :1, :1] * np.eye(3)) <= _UNEVEN * squares[:, :1, :1]).all()
    )


def _turns(part: Part, axes: Numbers) -> Numbers:
    """(n, 3, d): the turn in the world that a unit of each of the part's errors makes."""
    units: Numbers = axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-30)
    # A mirror reverses every turn.
    units *= np.sign(np.linalg.det(units))[:, None, None]
    if part.dense.is_rotation:
        return units
    recording, values = part.recording, part.recording.values[::2]
    back = quaternion.conjugate(recording.orientations(values))
    nudged = (values + _NUDGE * np.eye(values.shape[1])[index] for index in part.indices)
    halves = [quaternion.log(quaternion.multiply(back, recording.orientations(v))) for v in nudged]
    turns: Numbers = units @ np.stack(halves, axis=-1) * (2 / _NUDGE)
    return turns


class Skeleton:
    """The points of all figures, numbered through."""

    def __init__(self, figures: Sequence[Joints], jobs: Sequence[Job]) -> None:
        self.first, self.places = figures[0].first, np.hstack([own.places for own in figures])
        self._joints: dict[ID, Joints] = {joints.figure.obj: joints for joints in figures}
        self._size = max(joints.size for joints in figures) or 1.0
        self._owners = {job.binding.source: [b.owner for b in job.bindings] for job in jobs}
        self._linkage = Linkage(list(self._joints))
        self._points: dict[Node, list[int]] = defaultdict(list)
        nodes = [(obj, bone) for obj, own in self._joints.items() for bone in own.figure.bones]
        for point, node in enumerate(nodes):
            self._points[node].append(point)
        self._lengths = np.concatenate([self._flesh(joints) for joints in figures])

    @staticmethod
    def _flesh(joints: Joints) -> Numbers:
        """How far each point is from the head of its bone."""
        scale = np.linalg.norm(joints.axes, axis=1).max()
        lengths: Numbers = scale * np.linalg.norm(joints.figure.offsets, axis=1)
        return lengths

    def _on(self, nodes: set[Node]) -> Indices:
        return np.sort([point for node in nodes for point in self._points.get(node, ())]).astype(
            int
        )

    def lever(self, part: Part) -> Lever | None:
        """Of several owners that play the part, each has another, so only its reach is given."""
        owners = self._owners[part.recording.source]
        levers = list(filter(None, (self._lever(owner, part) for owner in owners)))
        if len(levers) < 2:
            return levers[0] if levers else None
        reaches = np.zeros(self.places.shape[1])
        for lever in levers:
            np.maximum.at(reaches, lever.points, lever.longest_reach(self.places))
        points = np.flatnonzero(reaches)
        return Lever(levers[0].first, points, reaches=reaches[points])

    def _lever(self, owner: ID, part: Part) -> Lever | None:
        path, first = part.recording.track.path, part.span.first - self.first
        node, category = node_of(owner, path), category_of(path)
        points = self._on(self._linkage.moved_by(node))
        if not len(points):
            return None
        if category == "other":
            return Lever(first, points, reaches=np.full(len(points), self._size))
        joints, frames = self._joints[owner], slice(first, first + part.dense.count)
        axes, pivots = (rows[frames] for rows in _frame(joints, node[1]))
        shifts, turns = (rows[frames] for rows in _spaces(joints, node[1]))
        is_plain = category == "location"
        if category == "location":
            lever = Lever(first, points, shifts[..., part.indices])
        elif category == "rotation":
            # Its own scale comes before its rotation.
            struct = joints.figure.obj.pose.bones[node[1]] if node[1] else joints.figure.obj
            lever = Lever(
                first, points, _turns(part, axes * np.copysign(1, struct.scale[:])), pivots
            )
            is_plain = _is_even(turns) and not path.startswith("delta_")
        else:
            smallest = max(np.median(np.abs(part.dense.values), axis=0).min(), 1e-3)
            lever = Lever(first, points, np.ones_like(axes) / (3**0.5 * smallest), pivots)
        if is_plain and len(self._on(self._linkage.rigid_with(node))) == len(points):
            return lever
        reaches = lever.longest_reach(self.places)
        if category == "rotation":
            # A constraint can hand a turn to a bone that is anywhere.
            reaches = np.maximum(np.minimum(reaches, self._size), self._lengths[points])
        return Lever(first, points, reaches=reaches)
