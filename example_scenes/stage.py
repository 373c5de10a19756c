"""The props that the examples share. They use no operator, which would heed the preferences."""

from typing import Any

import bmesh
import bpy
from bpy.types import Object, Scene
from mathutils import Euler, Vector

Point = tuple[float, float, float]


def add(scene: Scene, name: str, data: Any, location: Point = (0, 0, 0)) -> Object:
    obj = bpy.data.objects.new(name, data)
    obj.location = location
    scene.collection.objects.link(obj)
    return obj


def add_mesh(scene: Scene, name: str, shape: str, location: Point, **sizes: float) -> Object:
    """`shape` ends the name of one of bmesh's `create_` operators."""
    mesh, built = bpy.data.meshes.new(name), bmesh.new()
    getattr(bmesh.ops, f"create_{shape}")(built, **sizes)
    built.to_mesh(mesh)
    built.free()
    return add(scene, name, mesh, location)


def aim(location: Point, looking_at: Point) -> Euler:
    """The Euler angles of a level camera."""
    return (Vector(looking_at) - Vector(location)).to_track_quat("-Z", "Y").to_euler()


def set_up(scene: Scene, ground: float, camera_at: Point, looking_at: Point) -> Object:
    """Adds a ground of this width, a sun, and the camera, which it returns."""
    add_mesh(scene, "Ground", "grid", (0, 0, 0), size=ground / 2, x_segments=1, y_segments=1)
    sun = add(scene, "Sun", bpy.data.lights.new("Sun", "SUN"), (0, 0, ground / 2))
    sun.rotation_euler, sun.data.energy = (0.7, 0.2, 0.5), 3
    camera = scene.camera = add(scene, "Camera", bpy.data.cameras.new("Camera"), camera_at)
    camera.rotation_euler = aim(camera_at, looking_at)
    return camera


def key(owner: Any, data_path: str, frame: float, value: Any, index: int = -1) -> None:
    """Sets a property, or one channel of it, and inserts an ordinary key."""
    if index < 0:
        setattr(owner, data_path, value)
    else:
        getattr(owner, data_path)[index] = value
    owner.keyframe_insert(data_path, frame=frame, index=index)


def select(scene: Scene, obj: Object) -> Object:
    layer = scene.view_layers[0]
    layer.update()
    obj.select_set(True, view_layer=layer)
    layer.objects.active = obj
    return obj
