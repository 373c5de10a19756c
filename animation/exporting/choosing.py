"""Which objects go into an export, and which clips they play."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

import bpy
from bpy.types import ID, Action, Object

from ..bindings import checked_owners, covered_by, leader_of
from ..errors import TCBError
from ..reading.unbaked import reached
from ..report import named
from .changes import Changes
from .splines import Clip, all_clips_of

_HOLDING = ("CHILD_OF", "ARMATURE", "COPY_TRANSFORMS")


@dataclass(frozen=True)
class Take:
    """One clip of the exported file, with each owner's part in it."""

    name: str
    parts: tuple[Clip, ...]


def rigs_of(obj: Object) -> list[Object]:
    return [mod.object for mod in obj.modifiers if mod.type == "ARMATURE" and mod.object]


def _holders(obj: Object) -> list[Object]:
    """What it is skinned by, or held by as a prop is. A bare empty is a rig's helper, no prop."""
    held = [constraint for constraint in obj.constraints if constraint.type in _HOLDING]
    if obj.type == "EMPTY" and not obj.is_instancer and held and not obj.children:
        held = []
    links = [link for constraint in held for link in getattr(constraint, "targets", [constraint])]
    return [*rigs_of(obj), *(link.target for link in links if link.target)]


def is_ever_shown(obj: Object, switch: str = "hide_render") -> bool:
    """An animated switch does not count, since the playhead would decide."""
    return not getattr(obj, switch) or Changes().reach(obj, switch)


def objects_of(owners: ID | Iterable[ID]) -> list[Object]:
    """The objects given and their rigs, with all that those carry and that renders."""
    scene, given = bpy.context.scene, []
    in_scene = set(scene.objects)
    for owner in checked_owners(owners):
        obj = owner if isinstance(owner, Object) else leader_of(owner)
        if obj is None or obj not in in_scene:
            raise TCBError(f'{owner.name} is no part of the scene "{scene.name}"')
        given += [obj, *rigs_of(obj)]
    if not given:
        raise TCBError("Nothing to export. No object was given")
    loads = defaultdict(list)
    for obj in scene.objects:
        for holder in (obj.parent, *_holders(obj)):
            loads[holder].append(obj)
    carried = set(reached(given, loads.__getitem__))
    carried -= {bone.custom_shape for obj in given if obj.pose for bone in obj.pose.bones}
    return sorted({*given, *filter(is_ever_shown, carried)}, key=lambda obj: obj.name_full)


def clip_owners(objects: list[Object], with_lenses: bool) -> list[ID]:
    """Both formats take the clips of objects and of shape keys, and FBX those of cameras too."""
    kinds = ("OBJECT", "KEY", "CAMERA") if with_lenses else ("OBJECT", "KEY")
    covered = (owner for obj in objects for owner, _ in covered_by(obj))
    return list(dict.fromkeys(owner for owner in covered if owner.id_type in kinds))


def takes_of(owners: list[ID]) -> list[Take]:
    """One for each source action, by name."""
    parts: dict[Action, dict[ID, Clip]] = {}
    for owner in owners:
        for clip in all_clips_of(owner):
            parts.setdefault(clip.source.action, {}).setdefault(owner, clip)
    takes = [Take(action.name, tuple(own.values())) for action, own in parts.items()]
    return sorted(takes, key=lambda take: take.name.casefold())


def matching(names: list[str], pattern: str) -> list[str]:
    """A name may itself hold [ or *."""
    return [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]


def chosen(takes: list[Take], patterns: Iterable[str] | None) -> list[Take]:
    names = [take.name for take in takes]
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
