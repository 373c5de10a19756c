"""Blender's operators. Each gathers its context, calls `animation`, and reports."""

from . import (
    bake,
    examples,
    export_clips,
    fit,
    handles,
    import_3ds,
    lifecycle,
    live,
    navigation,
    path_choosing,
    path_dragging,
    path_keys,
    path_pins,
    path_points,
    presets,
    report,
    tuning,
    tweak,
)

_MODULES = (
    bake,
    fit,
    examples,
    export_clips,
    handles,
    import_3ds,
    lifecycle,
    live,
    navigation,
    path_choosing,
    path_dragging,
    path_keys,
    path_pins,
    path_points,
    presets,
    report,
    tuning,
    tweak,
)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
