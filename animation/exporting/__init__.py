"""Clips on their way to a game engine, through Blender's own exporters."""
