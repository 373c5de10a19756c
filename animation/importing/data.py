"""Makes the meshes, cameras and lights that 3D Studio's nodes stand for."""

import math

import bpy
import numpy as np
from bpy.types import ID, Camera, Light, Mesh

from ...formats.studio import Node, Track
from ..report import Report
from .keys import Keyed, write_source

_SENSOR_WIDTH = 36.0
# A lens needs a field of view between nothing and half a turn.
_NARROWEST, _WIDEST = 0.001, 3.14


def new_mesh(node: Node, scale: float) -> Mesh:
    """The node's mesh, with its origin at the pivot."""
    assert node.mesh is not None
    vertices, faces = (node.mesh.vertices - node.pivot) * scale, node.mesh.faces
    mesh = bpy.data.meshes.new(node.name)
    mesh.vertices.add(len(vertices))
    mesh.vertices.foreach_set("co", vertices.astype(np.float32).ravel())
    mesh.loops.add(faces.size)
    mesh.loops.foreach_set("vertex_index", faces.ravel())
    mesh.polygons.add(len(faces))
    mesh.polygons.foreach_set("loop_start", np.arange(0, faces.size, 3, dtype=np.int32))
    mesh.shade_flat()
    mesh.update(calc_edges=True)
    # Two-sided walls are the same face twice, which Blender's meshes may not have.
    mesh.validate()
    return mesh


def new_camera(node: Node, reach: float, report: Report) -> Camera:
    """`reach` is how far from the origin the scene extends."""
    camera = bpy.data.cameras.new(node.label)
    camera.sensor_fit, camera.sensor_width = "HORIZONTAL", _SENSOR_WIDTH
    camera.clip_start, camera.clip_end = reach / 1e4, reach * 4
    camera.display_size = reach / 50
    fov = node.tracks["fov"]
    camera.angle = min(max(fov.values[0, 0], _NARROWEST), _WIDEST)
    if fov.animated:
        # Blender can key only the lens, and a spline of that is not the spline of the angle.
        path = _add_angle(camera, "fov", fov, "Horizontal field of view")
        lens = f"{_SENSOR_WIDTH / 2:g} / tan(clamp(fov, {_NARROWEST}, {_WIDEST}) / 2)"
        _drive(camera, "lens", lens, fov=path)
        write_source(camera, [Keyed(path, fov)], report)
    return camera


def new_light(node: Node, distance: float, report: Report) -> Light:
    """`distance` is how far away the things are that it shines on."""
    light = bpy.data.lights.new(node.label, "SPOT" if node.kind == "spot" else "POINT")
    light.color = node.tracks["color"].values[0]
    # 3D Studio's light does not fade. This many watts are as bright, at that distance.
    light.energy = node.brightness * (2 * math.pi * distance) ** 2
    # There, only a spot can cast shadows, so scenes have lights behind walls.
    light.use_shadow = node.kind == "spot"
    properties = [Keyed("color", node.tracks["color"])]
    if node.kind == "spot":
        hotspot, falloff = node.tracks["hotspot"], node.tracks["falloff"]
        light.spot_size = falloff.values[0, 0]
        light.spot_blend = 1 - hotspot.values[0, 0] / light.spot_size
        if hotspot.animated or falloff.animated:
            # A driver of the blend that read the size itself would be a dependency cycle.
            inner = _add_angle(light, "hotspot", hotspot, "The cone in which the light is full")
            outer = _add_angle(light, "falloff", falloff, "The cone outside which it is dark")
            _drive(light, "spot_size", "falloff", falloff=outer)
            blend = f"1 - hotspot / max(falloff, {_NARROWEST})"
            _drive(light, "spot_blend", blend, hotspot=inner, falloff=outer)
            properties += [Keyed(inner, hotspot), Keyed(outer, falloff)]
    write_source(light, properties, report)
    return light


def _add_angle(owner: ID, name: str, track: Track, description: str) -> str:
    """Adds a custom property, and returns its data path."""
    owner[name] = float(track.values[0, 0])
    owner.id_properties_ui(name).update(
        subtype="ANGLE", soft_min=0.0, soft_max=math.pi, description=description
    )
    return f'["{name}"]'


def _drive(owner: ID, path: str, expression: str, **variables: str) -> None:
    """The expression must be one that Blender evaluates itself, so that it runs in any file."""
    fcurve = owner.driver_add(path)
    assert isinstance(fcurve, bpy.types.FCurve)
    fcurve.keyframe_points.clear()
    for name, source in variables.items():
        variable = fcurve.driver.variables.new()
        variable.name = name
        target = variable.targets[0]
        target.id_type, target.id, target.data_path = owner.id_type, owner, source
    fcurve.driver.expression = expression
