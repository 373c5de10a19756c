"""The panel's fields, and the cached state that they show."""

from . import overlays, scene, status

_MODULES = (status, scene, overlays)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
