"""The panel's fields, the preferences, and cached state."""

from . import changes, choice, overlays, paths, preferences, scene, typed_key

_MODULES = (preferences, choice, changes, scene, overlays, typed_key)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    paths.forget()
    for module in reversed(_MODULES):
        module.unregister()
