"""Brings a 3D Studio file into Blender as editable keys, already baked."""

from .importer import Imported, import_3ds

__all__ = ["Imported", "import_3ds"]
