"""Adds animations to a .glb or .fbx file that Blender's exporter has written at rest."""
