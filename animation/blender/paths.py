"""Data paths: the names in them, and how they read in a message."""

import re

import bpy

_QUOTED = re.compile(r'\["((?:[^"\\]|\\.)*)"\]')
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
    return _QUOTED.sub("[]", path)


def renaming(old: str, new: str) -> tuple[str, str]:
    """The beginnings of two such paths, up to the last name in which they differ."""
    pairs = zip(_QUOTED.finditer(old), _QUOTED.finditer(new), strict=True)
    before, after = [pair for pair in pairs if pair[0][1] != pair[1][1]][-1]
    return old[: before.end()], new[: after.end()]
