"""What each bone or object can move: as a parent, or by way of constraints and drivers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bpy.types import ID, Object

from ..blender.data_paths import split_bone
from ..reading.tracks import category_of
from ..reading.unbaked import movers_of, reached

# A bone of an object, or with "" the object itself. For any other property, its data path.
Node = tuple[ID, str]


def node_of(owner: ID, path: str) -> Node:
    """What a change to this property changes first."""
    bone, rest = split_bone(path)
    places = category_of(path) != "other" or rest.startswith(("constraints[", "matrix", "ik_"))
    return owner, (bone or "") if places else path


def _targets(constraint: Any) -> Iterator[Node]:
    for holder in (constraint, *getattr(constraint, "targets", ())):
        for prefix in ("", "pole_"):
            if (target := getattr(holder, f"{prefix}target", None)) is not None:
                yield target, getattr(holder, f"{prefix}subtarget", "") if target.pose else ""


def _solved(bone: Any, constraint: Any) -> list[Any]:
    """IK moves bones above the one that has the constraint."""
    if constraint.type not in ("IK", "SPLINE_IK"):
        return [bone]
    chain = [bone, *bone.parent_recursive][constraint.type == "IK" and not constraint.use_tail :]
    return chain[: constraint.chain_count or None]


class Linkage:
    """Among these objects and all that moves them."""

    def __init__(self, objects: Sequence[ID]) -> None:
        self._children: dict[Node, list[Node]] = defaultdict(list)
        self._steered: dict[Node, list[Node]] = defaultdict(list)
        # Those that do not simply follow their keys and their parents.
        self._bent: set[Node] = set()
        for owner in dict.fromkeys([*objects, *reached(objects, movers_of)]):
            if isinstance(owner, Object):
                self._add_object(owner)
            self._add_drivers(owner)

    def _add_object(self, obj: Object) -> None:
        if obj.parent is not None:
            carrier = obj.parent_bone if obj.parent_type == "BONE" else ""
            self._children[obj.parent, carrier].append((obj, ""))
            if obj.parent_type in ("VERTEX", "VERTEX_3"):
                self._steer(reached([(obj.parent, "")], self._next), [(obj, "")])
        for constraint in obj.constraints:
            if not constraint.mute:
                self._steer(_targets(constraint), [(obj, "")])
        for bone in obj.pose.bones if obj.pose else ():
            self._children[obj, bone.parent.name if bone.parent else ""].append((obj, bone.name))
            if bone.parent and not bone.bone.use_inherit_rotation:
                self._bent.add((obj, bone.name))
            for constraint in bone.constraints:
                if not constraint.mute:
                    chain: list[Node] = [(obj, link.name) for link in _solved(bone, constraint)]
                    self._steer([*_targets(constraint), (obj, bone.name), *chain], chain)

    def _add_drivers(self, owner: ID) -> None:
        animation = getattr(owner, "animation_data", None)
        for fcurve in animation.drivers if animation else ():
            inputs = []
            for variable in () if fcurve.mute else fcurve.driver.variables:
                for target in (target for target in variable.targets if target.id):
                    path = target.data_path
                    if variable.type != "SINGLE_PROP":
                        inputs.append((target.id, target.bone_target))
                    else:
                        # Without the name or number of one channel.
                        paths = path, path.rpartition("[")[0], path.rpartition(".")[0]
                        inputs += [node_of(target.id, whole) for whole in paths if whole]
            self._steer(inputs, [node_of(owner, fcurve.data_path)])

    def _steer(self, inputs: Iterable[Node], nodes: list[Node]) -> None:
        self._bent.update(nodes)
        for node in inputs:
            self._steered[node] += nodes

    def _next(self, node: Node) -> list[Node]:
        return self._children[node] + self._steered[node]

    def moved_by(self, node: Node) -> set[Node]:
        return {node, *reached([node], self._next)}

    def rigid_with(self, node: Node) -> set[Node]:
        """Those that it moves as one body, and in no other way."""
        carried = {node, *reached([node], self._children.__getitem__)}
        steered = (other for link in self.moved_by(node) for other in self._steered[link])
        loose = (carried & self._bent).union(steered)
        return carried - loose.union(reached(loose, self._next))
