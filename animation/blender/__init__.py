"""Thin helpers over Blender's data, which know nothing of splines."""
