"""Names the keys that move some owners but are no part of their bake."""

from collections.abc import Iterator, Sequence

from bpy.types import ID, Object

from ..bindings import Binding, clips_in_strips, why_unanimated
from ..blender.compat import channels_of
from ..report import Note, Report, named
from ..storage import manifests
from ..storage.stored_options import options_of
from .dismissals import still_due
from .splines import PATH


def _targets(obj: Object) -> Iterator[Object]:
    """The objects that its constraints and its bones' refer to."""
    for holder in (obj, *obj.pose.bones) if obj.pose else (obj,):
        for constraint in holder.constraints:
            targets = [each.target for each in getattr(constraint, "targets", ())]
            targets += [getattr(constraint, name, None) for name in ("target", "pole_target")]
            if constraint.enabled:
                yield from (each for each in targets if each is not None and each != obj)


def _movers(owner: ID) -> Iterator[ID]:
    """What moves the owner directly."""
    if isinstance(owner, Object):
        modifiers = (each for each in owner.modifiers if each.type in ("ARMATURE", "HOOK"))
        for each in filter(None, (owner.parent, *_targets(owner), *(m.object for m in modifiers))):
            yield each
            if each.type == "CURVE":
                # Follow Path is timed by the curve's own keys.
                yield each.data
    animation = getattr(owner, "animation_data", None)
    for fcurve in animation.drivers if animation else ():
        for variable in () if fcurve.mute else fcurve.driver.variables:
            yield from filter(None, (target.id for target in variable.targets))


def _has_plain_keys(owner: ID) -> bool:
    channels = channels_of(owner)
    if channels is not None and why_unanimated(owner) is None:
        return manifests.entry_of(channels) is None
    animation = getattr(owner, "animation_data", None)
    return animation is not None and any(not manifests.entry_of(c) for c in clips_in_strips(owner))


def _clips(binding: Binding) -> Iterator[Note]:
    own = binding.source, binding.assigned
    clips = [
        c for c in clips_in_strips(binding.owner) if c not in own and not manifests.entry_of(c)
    ]
    if clips:
        names = named([f'"{name}"' for name in dict.fromkeys(c.action.name for c in clips)], None)
        text = f"its NLA strips are not baked: {names}"
        yield Note(binding.owner.name, "", text, topic="Clips that are not baked")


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
    for binding in bindings:
        report.left_out += _clips(binding)
        waiting = list(_movers(binding.owner))
        if waiting:
            manifest = manifests.manifest_of(channels_of(binding.owner) or binding.assigned)
            options = manifest.options if manifest else options_of(binding.source.action)
            report.warnings += still_due(binding, list(_out_of_step(binding, options.retimes)))
        while waiting:
            mover = waiting.pop()
            if mover not in seen:
                seen.add(mover)
                waiting += _movers(mover)
                if _has_plain_keys(mover):
                    text = f"its keys move {binding.owner.name}, and are not baked; bake it too"
                    report.left_out.append(Note(mover.name, "", text, topic="Not baked with it"))
    return report
