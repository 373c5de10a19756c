"""The panel's fields, the preferences, and cached state."""

from . import choice, overlays, preferences, scene, status

_MODULES = (preferences, choice, status, scene, overlays)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
