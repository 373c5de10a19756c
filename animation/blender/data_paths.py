"""Data paths: the names in them, and how they read in a message."""

import re

import bpy

_QUOTED = re.compile(r'\["((?:[^"\\]|\\.)*)"\]')
_SUBSCRIPT = re.compile(_QUOTED.pattern + r"|\[\d+\]")
ROTATION_MODES = ("euler", "quaternion", "axis_angle")
_BONE = re.compile(r"pose\.bones" + _QUOTED.pattern + r"\.?")

# One curve among an owner's: its data path and its array index.
Address = tuple[str, int]


def bone_path(name: str) -> str:
    return f'pose.bones["{bpy.utils.escape_identifier(name)}"]'


def split_bone(path: str) -> tuple[str | None, str]:
    """The bone that a path leads through, if any, and the rest of the path."""
    match = _BONE.match(path)
    if match is None:
        return None, path
    return bpy.utils.unescape_identifier(match[1]), path[match.end() :]


def label_of(path: str) -> str:
    bone, rest = split_bone(path)
    return rest if bone is None else f'bone "{bone}" {rest}'


def without_names(path: str) -> str:
    """The path without what a renaming or an upgrade changes: its names and its numbers."""
    return _SUBSCRIPT.sub("[]", path)


def rotation_holder(path: str) -> str | None:
    """For a rotation, the path up to the word for its mode. For any other track, None."""
    for mode in ROTATION_MODES:
        if path.endswith(f"rotation_{mode}"):
            return path.removesuffix(mode)
    return None


def split_property(path: str) -> tuple[str, str, bool]:
    """The path of what has the property, the property's name, and whether it is a custom one."""
    if path.endswith('"]'):
        last = list(_QUOTED.finditer(path))[-1]
        return path[: last.start()], bpy.utils.unescape_identifier(last[1]), True
    holder, _, name = path.rpartition(".")
    return holder, name, False
