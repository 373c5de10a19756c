"""Property groups and the preferences."""

from . import overlays, preferences, scene, shortcut, typed_key

_MODULES = (preferences, scene, overlays, typed_key, shortcut)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
