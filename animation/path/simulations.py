"""Finds the simulations that an object hangs on. A scratch scene would fill their caches."""

from collections import defaultdict
from collections.abc import Iterable

import bpy
from bpy.types import ID, NodeTree, Object, Scene

_MODIFIERS = ("CLOTH", "SOFT_BODY", "PARTICLE_SYSTEM", "DYNAMIC_PAINT", "FLUID")
_NODES = ("GeometryNodeSimulationOutput", "GeometryNodeBake")


def _simulates(data: ID) -> bool:
    if isinstance(data, Object):
        return any(modifier.type in _MODIFIERS for modifier in data.modifiers)
    return isinstance(data, NodeTree) and any(node.bl_idname in _NODES for node in data.nodes)


def simulation_behind(objects: Iterable[Object]) -> str | None:
    """The name of one that these objects have or refer to, be it through others."""
    if not any(map(_simulates, (*bpy.data.objects, *bpy.data.node_groups))):
        return None
    used: dict[ID, list[ID]] = defaultdict(list)
    for data, users in bpy.data.user_map().items():
        # A driver that reads the scene does not hang on all that is in it.
        for user in () if isinstance(data, Scene) else users:
            used[user].append(data)
    waiting: list[ID] = list(objects)
    seen = set(waiting)
    while waiting:
        data = waiting.pop()
        if _simulates(data):
            return str(data.name)
        waiting += (other for other in used[data] if other not in seen)
        seen.update(used[data])
    return None
