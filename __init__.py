"""TCB Splines: Kochanek-Bartels splines and squad for Blender's keys.

Importing this package does not import bpy, so `interp` and `formats` work in any Python.
"""

import atexit
from importlib import import_module
from types import ModuleType

# Each of these modules has its own register() and unregister().
_PARTS = ("animation.sync.events", "properties", "operators", "ui", "cli")
_registered: list[ModuleType] = []


def register() -> None:
    """Adds the operators, panels and handlers to Blender. A second call does nothing."""
    if not _registered and not import_module("bpy").app.binary_path:
        # The bpy wheel crashes or hangs as Python exits if anything is still registered.
        atexit.register(unregister)
    for name in _PARTS[len(_registered) :]:
        part = import_module(f".{name}", __package__)
        part.register()
        _registered.append(part)


def unregister() -> None:
    atexit.unregister(unregister)
    while _registered:
        _registered.pop().unregister()


# The glTF exporter looks for this name.
def glTF2ExportUserExtension() -> object:
    """The hooks with which a baked or Live clip goes out once, under its source's name."""
    return import_module(".animation.exporting.gltf_hooks", __package__).ClipHooks()
