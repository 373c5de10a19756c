"""The kinds of file that Blender's own importers read for the command line."""

from pathlib import Path


def is_gltf(path: Path) -> bool:
    return path.suffix.lower() in (".glb", ".gltf")


def is_capture(path: Path) -> bool:
    return is_gltf(path) or path.suffix.lower() in (".bvh", ".fbx")
