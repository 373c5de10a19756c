"""Property groups and the preferences."""

from ..state import changes, choice, shown_paths
from . import overlays, preferences, scene, typed_key

_MODULES = (preferences, choice, changes, scene, overlays, typed_key)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    shown_paths.forget()
    for module in reversed(_MODULES):
        module.unregister()
