"""Finds what moves an object or a bone besides its splines, so that its real path differs."""

from collections.abc import Iterator
from typing import Any

from bpy.types import Object

from ..blender import nla
from ..blender.compat import held_by
from .chain import VERTEX_PARENTS, Chain, Link, Tracks, is_muted


def other_movers_of(chain: Chain) -> list[str]:
    """Each cause as a phrase, such as `constraint "Track To" on Camera`."""
    found = [cause for link in chain.links for cause in _of_link(link, chain.tracks[link.obj])]
    for obj in chain.tracks:
        bones = {link.bone.name for link in chain.links if link.obj == obj and link.bone}
        found += [*_of_solvers(obj, bones), *_of_nla(obj)]
    return list(dict.fromkeys(found))


def _acts(constraint: Any, obj: Object) -> bool:
    if constraint.mute or not constraint.is_valid:
        return False
    animation = obj.animation_data
    if constraint.influence > 0 or animation is None:
        return bool(constraint.influence > 0)
    # It may be switched on at another frame.
    path = constraint.path_from_id("influence")
    channels = held_by(animation)
    return bool(animation.drivers.find(path) or (channels and channels.find(path, 0)))


def _of_link(link: Link, tracks: Tracks) -> Iterator[str]:
    obj, name, paths = link.obj, link.struct.name, link.paths
    for constraint in link.struct.constraints:
        if _acts(constraint, obj):
            yield f'constraint "{constraint.name}" on {name}'
    drivers = obj.animation_data.drivers if obj.animation_data else ()
    if any(driver.data_path in paths and not driver.mute for driver in drivers):
        yield f"a driver on {name}"
    for playback in (each for path in paths for each in tracks.playbacks[path]):
        for curve in playback.motion.track.curves:
            for number, modifier in enumerate(curve.fcurve.modifiers):
                plain = not (modifier.use_restricted_range or modifier.use_influence)
                if not (modifier.mute or (number == 0 and modifier.type == "CYCLES" and plain)):
                    kind = modifier.bl_rna.properties["type"].enum_items[modifier.type].name
                    yield f"a {kind} modifier on the curves of {name}"
    mode = tracks.binding and tracks.binding.source.find(f"{link.prefix}rotation_mode", 0)
    if mode and not is_muted(mode) and len({key.co.y for key in mode.keyframe_points}) > 1:
        yield f"the animated rotation mode of {name}"
    if link.bone is None:
        yield from _of_object(obj)


def _of_object(obj: Object) -> Iterator[str]:
    body, parent = obj.rigid_body, obj.parent
    if body is not None and body.type == "ACTIVE" and body.enabled and not body.kinematic:
        yield f"the rigid body of {obj.name}"
    if parent is not None and obj.parent_type in VERTEX_PARENTS:
        yield f"the vertex parent of {obj.name}"
    elif parent is not None and parent.type == "CURVE" and parent.data.use_path:
        yield f"the path animation of {parent.name}"


def _of_solvers(obj: Object, bones: set[str]) -> Iterator[str]:
    """IK moves bones above the one that has the constraint."""
    for bone in obj.pose.bones if bones else ():
        for constraint in bone.constraints:
            if constraint.type in ("IK", "SPLINE_IK") and _acts(constraint, obj):
                reach = [bone, *bone.parent_recursive]
                if constraint.type == "IK" and not constraint.use_tail:
                    del reach[0]
                if any(each.name in bones for each in reach[: constraint.chain_count or None]):
                    yield f'constraint "{constraint.name}" on {bone.name}'


def _of_nla(obj: Object) -> Iterator[str]:
    animation = obj.animation_data
    if animation is None or not animation.use_nla:
        return
    tracks = [track for track in animation.nla_tracks if not track.mute]
    strips = [strip for track in tracks for strip in track.strips if not strip.mute]
    if animation.use_tweak_mode:
        strip = nla.tweaked_strip(animation)
        strips = [each for each in strips if each != strip]
        animated = strip.use_animated_time or strip.use_animated_influence
        blended = strip.blend_type != "REPLACE" or strip.blend_in or strip.blend_out or animated
    else:
        blended = animation.action_influence < 1 or animation.action_blend_type != "REPLACE"
    if strips:
        yield f"the NLA strips of {obj.name}"
    elif blended:
        yield f"the NLA blending of {obj.name}"
