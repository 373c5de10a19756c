"""Makes an object for each of 3D Studio's nodes, with its parent, its aim and its keys."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.types import ID, Collection, Object

from ...formats.studio import Mesh, Node, Track
from ..errors import TCBError
from ..options import LAST_FRAME
from ..report import Report
from .data import new_camera, new_light, new_mesh
from .keys import Keyed, write_source

# The square of a length must still fit in single precision.
_LARGEST = 1e15
_PATHS = {"position": "location", "rotation": "rotation_quaternion", "scale": "scale"}


def check_fits(nodes: list[Node], scale: float) -> None:
    """Refuses what the file can hold but Blender cannot."""
    for node in nodes:
        for name, track in node.tracks.items():
            factor = scale if name == "position" else 1.0
            wrong = np.abs(track.values).max(axis=1) > _LARGEST / factor
            if track.animated:
                wrong |= np.abs(track.frames) > LAST_FRAME
            if wrong.any():
                raise TCBError(
                    f"{node.label}, {name}, frame {track.frames[wrong][0]:.0f}: "
                    "the key is beyond Blender's range"
                )
        if _radius(node) > _LARGEST / scale:
            raise TCBError(f"{node.label}: a vertex is beyond Blender's range")


def new_objects(
    nodes: list[Node], collection: Collection, scale: float, report: Report
) -> list[Object]:
    meshes = [node for node in nodes if node.mesh is not None]
    reach = scale * max(1.0, *(_reach(node) for node in nodes))
    shared: dict[tuple[Mesh, tuple[float, ...]], ID] = {}
    objects: dict[Node, Object] = {}
    for node in nodes:
        data = None
        if node.mesh is not None:
            if (node.mesh, node.pivot) not in shared:
                shared[node.mesh, node.pivot] = new_mesh(node, scale)
            data = shared[node.mesh, node.pivot]
        elif node.kind == "camera":
            data = new_camera(node, reach, report)
        elif node.kind in ("light", "spot"):
            lit = [node.target] if node.target else meshes
            data = new_light(node, scale * _distance(node, lit), report)
        objects[node] = bpy.data.objects.new(node.label, data)
        objects[node].empty_display_size = reach / 100
        collection.objects.link(objects[node])

    for node, made in objects.items():
        if node.parent is not None:
            made.parent = objects[node.parent]
        properties = _place(made, node, scale)
        if node.target is not None:
            properties += _aim(made, objects[node.target], node.tracks["roll"])
        write_source(made, properties, report)
    return list(objects.values())


def _place(made: Object, node: Node, scale: float) -> list[Keyed]:
    made.rotation_mode = "QUATERNION"
    properties = []
    for name, path in _PATHS.items():
        if track := node.tracks.get(name):
            if name == "position":
                track = replace(track, values=track.values * scale)
            setattr(made, path, track.values[0])
            properties.append(Keyed(path, track))
    if hide := node.tracks.get("hide"):
        for path in ("hide_viewport", "hide_render"):
            setattr(made, path, bool(hide.values[0, 0]))
            properties.append(Keyed(path, hide, is_switch=True))
    return properties


def _aim(made: Object, target: Object, roll: Track) -> list[Keyed]:
    aim = made.constraints.new("TRACK_TO")
    aim.name, aim.target = "Aim", target
    aim.track_axis, aim.up_axis = "TRACK_NEGATIVE_Z", "UP_Y"
    if not roll.values.any():
        return []
    # Track To discards the object's own rotation, so the roll has to come after it. With an empty
    # range to map from, a Transformation adds its minimum wherever its target is.
    turn = made.constraints.new("TRANSFORM")
    turn.name, turn.target = "Roll", target
    turn.map_to, turn.mix_mode_rot, turn.to_min_z_rot = "ROTATION", "AFTER", roll.values[0, 0]
    return [Keyed(turn.path_from_id("to_min_z_rot"), roll)]


def _radius(node: Node) -> float:
    if node.mesh is None:
        return 0.0
    return float(np.abs(node.mesh.vertices - node.pivot).max(initial=0.0))


def _reach(node: Node) -> float:
    """Roughly how far from the origin a node gets. Parents are not counted."""
    position, scale = node.tracks.get("position"), node.tracks.get("scale")
    travel = float(np.abs(position.values).max()) if position else 0.0
    return travel + _radius(node) * (float(np.abs(scale.values).max()) if scale else 1.0)


def _distance(light: Node, lit: list[Node]) -> float:
    """Roughly how far a light starts from what it lights."""
    start = light.tracks["position"].values[0]
    places = np.reshape([node.tracks["position"].values[0] for node in lit], (-1, 3))
    return max(1.0, float(np.median(np.linalg.norm(places - start, axis=1)))) if lit else 1.0
