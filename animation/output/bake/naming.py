"""The name of a baked action."""

import re
from contextlib import ExitStack

import bpy
from bpy.types import Action

from ...blender import compat
from ...blender.undo import change
from ...storage import manifests, stored

SUFFIX = ".baked"
# What a source is called once its finalised bake has taken its name.
_RETIRED = ".source"
_OUR_NAME = re.compile(re.escape(SUFFIX) + r"(\.\d+)?$")


def name_for(source: Action, suffix: str = SUFFIX) -> str:
    """`<source>.baked`, cut so that Blender can add a number without losing the ending."""
    room = compat.MAX_NAME_BYTES - len(suffix) - len(".001")
    return str(source.name.encode()[:room].decode(errors="ignore") + suffix)


def has_our_name(action: Action) -> bool:
    return _OUR_NAME.search(action.name) is not None


def claim_name(action: Action, source: Action, undo: ExitStack) -> None:
    """Names a baked action after its source, unless the animator has named it."""
    if has_our_name(action):
        if not action.name.startswith(name_for(source)):
            change(undo, action, "name", name_for(source))
        _stamp(action, action.name, undo)


def take_name(action: Action, source: Action, undo: ExitStack) -> None:
    """Gives a finalised bake its source's name, unless the animator has named it."""
    name = source.name
    if has_our_name(action) and not is_retired(source):
        if stored.is_local(source):
            retire_name(source, undo)
        change(undo, action, "name", name)


def retire_name(source: Action, undo: ExitStack) -> None:
    change(undo, source, "name", name_for(source, _RETIRED))


def is_retired(action: Action) -> bool:
    """Whether a finalised bake or a fit has taken this action's place."""
    stem, found, number = action.name.rpartition(_RETIRED)
    if not found or not re.fullmatch(r"(\.\d+)?", number):
        return False
    return any(each != action and each.name.startswith(stem) for each in bpy.data.actions)


def _stamp(action: Action, name: str, undo: ExitStack) -> None:
    # The mark is looked up each time, since taking a bake back may have replaced it.
    def write(value: str) -> None:
        manifests.mark_of(action)["name"] = value

    undo.callback(write, manifests.mark_of(action).get("name", ""))
    write(name)
