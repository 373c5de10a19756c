"""Files as plain data and arrays. This knows nothing of Blender."""
