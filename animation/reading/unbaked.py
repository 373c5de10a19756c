"""Names the keys that move some owners but are no part of their bake."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from bpy.types import ID, NodeTree, Object

from ..bindings import BAKE_ALL, Binding, clips_in_strips, covered_by, is_bake, why_unanimated
from ..blender.compat import assigned_slot
from ..report import Note, Report, named
from ..storage import manifests
from .dismissals import still_due
from .splines import PATH

_T = TypeVar("_T")


def reached(start: Iterable[_T], following: Callable[[_T], Iterable[_T]]) -> list[_T]:
    """All that is one step or more from the start."""
    found: dict[_T, None] = {}
    waiting = list(start)
    while waiting:
        new = dict.fromkeys(item for item in following(waiting.pop()) if item not in found)
        found |= new
        waiting += new
    return list(found)


def _targets(obj: Object) -> Iterator[Object]:
    """The objects that its constraints and its bones' refer to."""
    for holder in (obj, *obj.pose.bones) if obj.pose else (obj,):
        for constraint in holder.constraints:
            targets = [each.target for each in getattr(constraint, "targets", ())]
            targets += [getattr(constraint, name, None) for name in ("target", "pole_target")]
            if constraint.enabled:
                yield from (target for target in targets if target is not None and target != obj)


def movers_of(owner: ID) -> Iterator[ID]:
    """What moves the owner directly."""
    if isinstance(owner, Object):
        modifiers = (
            modifier for modifier in owner.modifiers if modifier.type in ("ARMATURE", "HOOK")
        )
        for each in filter(None, (owner.parent, *_targets(owner), *(m.object for m in modifiers))):
            yield each
            if each.type == "CURVE":
                # Follow Path is timed by the curve's own keys.
                yield each.data
        yield from (system.settings for system in owner.particle_systems)
        # A bake covers these trees, but not the groups inside them.
        yield from (part for part, _ in covered_by(owner) if isinstance(part, NodeTree))
    elif isinstance(owner, NodeTree):
        yield from filter(None, (getattr(node, "node_tree", None) for node in owner.nodes))
    animation = getattr(owner, "animation_data", None)
    for fcurve in animation.drivers if animation else ():
        for variable in () if fcurve.mute else fcurve.driver.variables:
            yield from filter(None, (target.id for target in variable.targets))


def _has_plain_keys(owner: ID) -> bool:
    """Of the action that it plays, or without one of its strips."""
    channels = assigned_slot(owner) if why_unanimated(owner) is None else None
    playing = clips_in_strips(owner) if channels is None else [channels]
    return not all(is_bake(owner, each) for each in playing)


def _clips(binding: Binding) -> Iterator[Note]:
    owner = binding.owner
    clips = [c for c in clips_in_strips(owner) if c != binding.source and not is_bake(owner, c)]
    if clips:
        names = named([f'"{name}"' for name in dict.fromkeys(c.action.name for c in clips)], None)
        text = f"its NLA strips are not baked: {names}; {BAKE_ALL} bakes them"
        yield Note(binding.owner.name, "", text)


def _out_of_step(binding: Binding, is_retimed: bool) -> Iterator[Note]:
    owner = binding.owner
    if is_retimed and isinstance(owner, Object):
        keyed = [each for each in dict.fromkeys(_targets(owner)) if why_unanimated(each) is None]
        if keyed:
            names = named([each.name for each in keyed], None)
            text = (
                f"its even speed moves its keys in time, but not those of its target {names}; "
                "set Speed to Even Between Keys to keep them in step"
            )
            topic, cure = "Out of step with its target", ("speed", "even_segments")
            yield Note(owner.name, PATH, text, PATH, topic, cure=cure)


def unbaked_keys(bindings: Sequence[Binding]) -> Report:
    """It hangs on other objects, so it is found anew each time and not stored with a bake."""
    report, seen = Report(), {binding.owner for binding in bindings}
    # Of an owner's several clips, the first speaks for it.
    for binding in (next(own) for _, own in groupby(bindings, lambda each: each.owner)):
        report.left_out += () if binding.held else _clips(binding)
        waiting = list(movers_of(binding.owner))
        if waiting:
            manifest = manifests.manifest_of(assigned_slot(binding.owner) or binding.assigned)
            options = manifest.options if manifest else binding.options
            report.warnings += still_due(binding, list(_out_of_step(binding, options.retimes)))
        while waiting:
            mover = waiting.pop()
            if mover not in seen:
                seen.add(mover)
                waiting += movers_of(mover)
                if _has_plain_keys(mover):
                    text = f"its keys move {binding.owner.name}, and are not baked; bake it too"
                    report.left_out.append(Note(mover.name, "", text, topic="Moves a baked object"))
    return report
