"""Panels, overlays, menus and the path tool. They draw, and leave every edit to others."""

from . import clip_list, key_list, menus, overlays, panels, path_tool, presets

_MODULES = (overlays, clip_list, key_list, presets, menus, panels, path_tool)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
