"""The name of a baked action."""

import re
from contextlib import ExitStack

from bpy.types import Action

from ..blender import compat
from ..blender.undo import change
from ..storage import manifests

SUFFIX = ".baked"
_OUR_NAME = re.compile(re.escape(SUFFIX) + r"(\.\d+)?$")


def name_for(source: Action) -> str:
    """`<source>.baked`, cut so that Blender can add a number without losing the ending."""
    room = compat.MAX_NAME_BYTES - len(SUFFIX) - len(".001")
    return str(source.name.encode()[:room].decode(errors="ignore") + SUFFIX)


def has_our_name(action: Action) -> bool:
    return _OUR_NAME.search(action.name) is not None


def claim_name(action: Action, source: Action, undo: ExitStack) -> None:
    """Names a baked action after its source, unless the animator has named it."""
    if has_our_name(action):
        if not action.name.startswith(name_for(source)):
            change(undo, action, "name", name_for(source))
        _stamp(action, action.name, undo)


def _stamp(action: Action, name: str, undo: ExitStack) -> None:
    # The mark is looked up each time, since taking a bake back may have replaced it.
    def write(value: str) -> None:
        manifests.mark_of(action)["name"] = value

    undo.callback(write, manifests.mark_of(action).get("name", ""))
    write(name)
