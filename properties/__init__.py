"""The panel's fields, the preferences, and cached state."""

from . import choice, clips, overlays, paths, preferences, scene, status, typed_key

_MODULES = (preferences, choice, status, clips, scene, overlays, paths, typed_key)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
