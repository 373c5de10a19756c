"""The panel's fields, the preferences, and cached state."""

from . import choice, overlays, paths, preferences, scene, status, typed_key

_MODULES = (preferences, choice, status, scene, overlays, paths, typed_key)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
