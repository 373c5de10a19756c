"""Turns a recording into tracks for the nodes that the exporter has written."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from bpy.types import ID, Object
from mathutils import Euler, Matrix, Quaternion

from ...formats.engine.model import Array, Kind, Node, Track
from ...interp.rotations import euler
from ...interp.rotations.branches import Anchors
from ..report import Note
from . import matrices
from .choosing import rigs_of
from .exporters import Written
from .matrices import Transforms
from .recording import Recording, shape_keys_of
from .timing import Timing

_UNSTRETCHED = (
    "its bones go out without their stretch, which would put the joints below them out of place "
    "in an engine. Keep Stretch exports it all the same"
)
_SHEARED = "it is turned below an uneven scale, and the file cannot hold that shear"
# Single precision leaves this much noise in a value of about 1 that does not change.
_NOISE = 2e-6
_VISIBLE = 1e-4


@dataclass(frozen=True)
class _Subject:
    """What a node stands for, and the turn by which the file's axes differ from its own."""

    obj: Object
    bone: int | None
    correction: Array


def _rest_matrix(node: Node) -> Array:
    rotation: Euler | Quaternion
    if len(node.rotation) == 3:
        rotation = Euler([*map(math.radians, node.rotation)])
    else:
        rotation = Quaternion((node.rotation[3], *node.rotation[:3]))
    return np.array(Matrix.LocRotScale(node.translation, rotation, node.scale))


def _differs(values: Array, other: Array) -> bool:
    return bool(np.abs(values - other).max() > _VISIBLE * max(1, np.abs(other).max()))


def _keys(node: int, kind: Kind, values: Array, times: Array, timing: Timing) -> Track:
    noise = _NOISE * max(1, np.abs(values).max())
    if np.ptp(values, axis=0).max() <= noise:
        return Track(node, kind, times[[0, -1]], values[[0, 0]])
    if not timing.is_before.any():
        return Track(node, kind, times, values)
    changes = np.abs(np.diff(values, axis=0))
    slides, leaps = changes[::2], changes[1::2]
    # In so short a time, nothing that moves smoothly covers a part of a frame's way.
    jumps = (leaps > np.maximum(slides / 8, 8 * noise)).any(axis=1)
    kept = ~timing.is_before
    kept[1::2] = jumps
    # An engine that rounds the time of a frame down must be past the jump, so it comes early too.
    landings = 2 * np.flatnonzero(jumps) + 2
    rows = np.append(np.flatnonzero(kept), landings)
    times = np.append(times[kept], (3 * times[landings] + times[landings - 1]) / 4)
    order = times.argsort()
    return Track(node, kind, times[order], values[rows[order]], steps=bool(slides.max() <= noise))


class NodeTracks:
    """`objects` are those that the file's names stand for. The `animated` ones get tracks in every
    clip, so that none is left as the clip before it ended."""

    def __init__(
        self,
        written: Written,
        objects: Mapping[str, Object],
        animated: Collection[ID],
        keep_stretch: bool,
    ) -> None:
        self._written, self._nodes = written, written.model.nodes
        self._objects, self._animated, self._keep_stretch = objects, set(animated), keep_stretch
        self._rests = [_rest_matrix(node) for node in self._nodes]
        self._subjects: dict[int, _Subject] = {}
        for number, node in enumerate(self._nodes):
            obj, rig = objects.get(node.name), self._rig_of(node)
            if obj is not None:
                self._subjects[number] = _Subject(obj, None, written.correction(obj))
            elif rig is not None and (bone := rig.pose.bones.find(node.name)) >= 0:
                self._subjects[number] = _Subject(rig, bone, written.correction(None))
        self._moving = [n for n in self._subjects if not self._nodes[n].is_skinned]
        joints = [n for n, subject in self._subjects.items() if subject.bone is not None]
        self._inner_joints = {self._nodes[number].parent for number in joints}

    def _rig_of(self, node: Node) -> Object | None:
        while not (node.rig or node.name in self._objects) and node.parent is not None:
            node = self._nodes[node.parent]
        rig = self._objects.get(node.rig or node.name)
        return rig if rig is not None and rig.pose else None

    def _world(self, number: int, recording: Recording, plain: Collection[Object]) -> Array:
        """Where the node is in the file's space. The `plain` rigs have no stretch."""
        subject, node = self._subjects.get(number), self._nodes[number]
        if subject is None or node.is_skinned:
            above = np.eye(4) if node.parent is None else self._world(node.parent, recording, plain)
            return (above @ self._rests[number]).reshape(-1, 4, 4)
        world = recording.world(subject.obj)
        if subject.bone is not None:
            pose = recording.pose(subject.obj, subject.bone)
            if subject.obj in plain:
                pose = matrices.unstretched(pose, is_uniform=number in self._inner_joints)
            world = world @ pose
        return self._written.space @ world @ subject.correction

    def _local(self, number: int, recording: Recording, plain: Collection[Object]) -> Array:
        world, parent = self._world(number, recording, plain), self._nodes[number].parent
        if parent is None:
            return world
        above = np.broadcast_to(self._world(parent, recording, plain), world.shape)
        return matrices.relative(world, above, self._rests[number])

    def _transforms(
        self, recording: Recording, plain: Collection[Object]
    ) -> Iterator[tuple[int, Transforms]]:
        for number in self._moving:
            subject, local = self._subjects[number], self._local(number, recording, plain)
            can_move = subject.obj in self._animated or subject.obj.constraints
            if subject.bone is not None or can_move or _differs(local, self._rests[number]):
                yield number, matrices.decomposed(local)

    def _rotations(self, node: Node, quaternions: Array) -> Array:
        if len(node.rotation) == 4:
            return np.roll(quaternions, -1, axis=1)
        start = Anchors(np.zeros(1, np.intp), np.radians([node.rotation]))
        return np.degrees(euler.from_quaternions(quaternions, "XYZ", start))

    def _values(self, recording: Recording, notes: list[Note]) -> Iterator[tuple[int, Kind, Array]]:
        found = dict(self._transforms(recording, ()))
        sheared = (self._subjects[number] for number, own in found.items() if own.is_sheared)
        plain = dict.fromkeys(subject.obj for subject in sheared if subject.bone is not None)
        if plain and not self._keep_stretch:
            found = dict(self._transforms(recording, plain))
            notes += [Note(rig.name, "", _UNSTRETCHED) for rig in plain]
        for number, own in found.items():
            yield number, "translation", own.translations
            yield number, "rotation", self._rotations(self._nodes[number], own.quaternions)
            yield number, "scale", own.scales
            if own.is_sheared and self._subjects[number].bone is None:
                notes.append(Note(self._subjects[number].obj.name, "", _SHEARED))
        for number, subject in self._subjects.items():
            keys, shapes = shape_keys_of(subject.obj), self._nodes[number].shapes
            if shapes and keys is not None and keys in self._animated:
                columns = [*map(keys.key_blocks.find, shapes)]
                yield number, "weights", recording.weights[keys][:, columns].astype(float)
            if subject.obj in recording.lenses and self._written.lens_units is not None:
                yield number, "lens", recording.lenses[subject.obj] * self._written.lens_units

    def _missing(self, recording: Recording) -> Iterator[Note]:
        """What moves in the recording, and has nothing in the file to move."""
        nodes = {s.obj: self._nodes[n] for n, s in self._subjects.items() if s.bone is None}
        rigs = {subject.obj for subject in self._subjects.values() if subject.bone is not None}
        for obj in self._objects.values():
            node, world, keys = nodes.get(obj), recording.world(obj), shape_keys_of(obj)
            if node is None and obj not in rigs and _differs(world, world[0]):
                yield Note(obj.name, "", "it moves, but the exporter has left it out")
            for rig in rigs.intersection(rigs_of(obj)) if node and node.is_skinned else ():
                place = matrices.relative(world, recording.world(rig), np.eye(4))
                if _differs(place, place[0]):
                    text = (
                        f"it moves against its rig {rig.name}, which a skin cannot do in the file"
                    )
                    yield Note(obj.name, "", text, topic="Moves against its rig")
            if keys is not None:
                ranges = np.ptp(recording.weights[keys], axis=0)
                for shape in np.flatnonzero(ranges > _VISIBLE).tolist():
                    name = keys.key_blocks[shape].name
                    if node is None or name not in node.shapes:
                        yield Note(obj.name, f'shape key "{name}"', "it is not in the file")

    def of(
        self, recording: Recording, times: Array, timing: Timing
    ) -> tuple[list[Track], list[Note]]:
        notes = list(self._missing(recording))
        values = list(self._values(recording, notes))
        if not values:
            # An animation without a track is no animation to either format.
            values = [
                (0, "translation", np.array([self._nodes[0].translation] * len(times), float))
            ]
        return [_keys(*own, times, timing) for own in values], notes
