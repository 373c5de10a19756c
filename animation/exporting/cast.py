"""Which objects go into an export, and which clips they play."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

import bpy
from bpy.types import ID, Action, Object

from ..bindings import checked_owners, covered_by, leader_of
from ..errors import TCBError
from ..output.bake.clips import Clip, all_clips_of
from ..report import named


@dataclass(frozen=True)
class Take:
    """One clip of the exported file, with each owner's part in it."""

    name: str
    parts: tuple[Clip, ...]


def _rigs_of(obj: Object) -> list[Object]:
    return [each.object for each in obj.modifiers if each.type == "ARMATURE" and each.object]


def objects_of(owners: ID | Iterable[ID]) -> list[Object]:
    """The objects given and their rigs, with all that those carry and that renders."""
    scene, given = bpy.context.scene, []
    for owner in checked_owners(owners):
        obj = owner if isinstance(owner, Object) else leader_of(owner)
        if obj is None or obj not in scene.objects.values():
            raise TCBError(f'{owner.name} is no part of the scene "{scene.name}"')
        given += [obj, *_rigs_of(obj)]
    if not given:
        raise TCBError("Nothing to export. No object was given")
    carriers = set(given)
    shapes = {bone.custom_shape for obj in given if obj.pose for bone in obj.pose.bones}

    def is_carried(obj: Object) -> bool:
        holders = filter(None, (obj.parent, *_rigs_of(obj)))
        return any(
            each in carriers or (each == obj.parent and is_carried(each)) for each in holders
        )

    shown = (each for each in scene.objects if not each.hide_render and each not in shapes)
    return list(dict.fromkeys([*given, *filter(is_carried, shown)]))


def _exported_owners(objects: list[Object]) -> list[ID]:
    """Both formats take the clips of objects and of shape keys."""
    covered = (each for obj in objects for each, _ in covered_by(obj))
    return list(dict.fromkeys(each for each in covered if each.id_type in ("OBJECT", "KEY")))


def takes_of(objects: list[Object]) -> list[Take]:
    """One for each source action, by name."""
    parts: dict[Action, dict[ID, Clip]] = {}
    for owner in _exported_owners(objects):
        for clip in all_clips_of(owner):
            parts.setdefault(clip.source.action, {}).setdefault(owner, clip)
    takes = [Take(action.name, tuple(own.values())) for action, own in parts.items()]
    return sorted(takes, key=lambda take: take.name.casefold())


def matching(names: list[str], pattern: str) -> list[str]:
    """A name may itself hold [ or *."""
    return [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]


def chosen(takes: list[Take], patterns: Iterable[str] | None) -> list[Take]:
    names = [take.name for take in takes]
    if not names:
        raise TCBError("Nothing to export. These objects have no clips; insert some keys first")
    if patterns is not None and (isinstance(patterns, str) or not isinstance(patterns, Iterable)):
        patterns = [patterns]
    wanted = set(names) if patterns is None else set()
    for pattern in patterns or ():
        if not isinstance(pattern, str):
            raise TCBError(f"clips must be names or patterns, not {pattern!r}")
        if not matching(names, pattern):
            raise TCBError(f'No clip matches "{pattern}"; the clips are: {named(names, 8)}')
        wanted.update(matching(names, pattern))
    if not wanted:
        raise TCBError("Nothing to export. No clip was chosen")
    for name in wanted:
        if names.count(name) > 1:
            raise TCBError(f'Two clips from different files are called "{name}"; rename one')
    return [take for take in takes if take.name in wanted]
