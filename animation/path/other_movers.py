"""Tells when more than keys and parents moves an object or a bone, so that Blender is asked."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from bpy.types import Object

from ..blender import nla
from ..blender.compat import held_by
from ..blender.curves import is_muted, key_array
from .chain import Chain, Link, Tracks, plays_splines
from .playback import Playback

# The constraints that leave an origin, or a bone's head, where it is.
_TURNING = {
    "COPY_ROTATION",
    "COPY_SCALE",
    "DAMPED_TRACK",
    "LIMIT_ROTATION",
    "LIMIT_SCALE",
    "LOCKED_TRACK",
    "MAINTAIN_VOLUME",
    "STRETCH_TO",
    "TRACK_TO",
}
_SOLVERS = ("IK", "SPLINE_IK")
# A baked key this near its spline is on it.
_ROUNDING = 1e-4


def is_plain(chain: Chain) -> bool:
    """Whether `Chain.poses` is exact."""
    plain = all(_is_plain(link, chain.tracks[link.obj]) for link in chain.links)
    return plain and not any(any(_solvers(obj, chain.links)) for obj in chain.tracks)


def overriders_of(chain: Chain, at_tail: bool = False) -> list[str]:
    """What stands between the first link's location and its place, as `constraint "Floor"`."""
    link, path = chain.links[0], chain.links[0].location_path
    harmless = () if at_tail and link.bone is not None else _TURNING
    found = [
        f'constraint "{each.name}"' for each in _constraints(link) if each.type not in harmless
    ]
    found += _solvers(link.obj, [link])
    if _is_driven(link.obj, [path]):
        found.append("a driver")
    if any(map(_is_modified, chain.own.playbacks[path])):
        found.append("a modifier on its curves")
    if nla.is_layered(link.obj):
        found.append("the NLA")
    return list(dict.fromkeys(found))


def simulated_in(chain: Chain) -> str | None:
    """The name of a rigid body in the chain. Only playing the scene itself moves one."""
    for obj in chain.tracks:
        body = obj.rigid_body
        if body is not None and body.type == "ACTIVE" and body.enabled and not body.kinematic:
            return str(obj.name)
    return None


def _is_plain(link: Link, tracks: Tracks) -> bool:
    playbacks = [each for path in link.paths for each in tracks.playbacks[path]]
    return not (
        _constraints(link)
        or _is_driven(link.obj, link.paths)
        or nla.is_layered(link.obj)
        or _hangs_oddly(link)
        or _changes_mode(link, tracks)
        or any(_is_modified(each) or _bake_differs(each, tracks) for each in playbacks)
    )


def _acts(constraint: Any, obj: Object) -> bool:
    if not constraint.is_valid:
        return False
    if constraint.influence > 0 and not constraint.mute:
        return True
    # It may be switched on at another frame.
    paths = [constraint.path_from_id(name) for name in ("influence", "mute", "enabled")]
    channels = held_by(obj.animation_data)
    return _is_driven(obj, paths) or bool(channels and any(channels.find(at, 0) for at in paths))


def _constraints(link: Link) -> list[Any]:
    return [each for each in link.struct.constraints if _acts(each, link.obj)]


def _solvers(obj: Object, links: list[Link]) -> Iterator[str]:
    """IK moves bones above the one that has the constraint."""
    names = {link.bone.name for link in links if link.obj == obj and link.bone}
    for bone in obj.pose.bones if names else ():
        for each in bone.constraints:
            if each.type in _SOLVERS and _acts(each, obj):
                reach = [bone, *bone.parent_recursive]
                if each.type == "IK" and not each.use_tail:
                    del reach[0]
                if any(moved.name in names for moved in reach[: each.chain_count or None]):
                    yield f'constraint "{each.name}" on {bone.name}'


def _is_driven(obj: Object, paths: list[str]) -> bool:
    drivers = obj.animation_data.drivers if obj.animation_data else ()
    return any(driver.data_path in paths and not driver.mute for driver in drivers)


def _is_modified(playback: Playback) -> bool:
    for curve in playback.motion.track.curves:
        for number, modifier in enumerate(curve.fcurve.modifiers):
            whole = not (modifier.use_restricted_range or modifier.use_influence)
            if not (modifier.mute or (number == 0 and modifier.type == "CYCLES" and whole)):
                return True
    return False


def _bake_differs(playback: Playback, tracks: Tracks) -> bool:
    """Whether what plays skips frames, was edited by hand, or is older than its source."""
    binding, motion = tracks.binding, playback.motion
    if binding is None or not plays_splines(binding):
        return False
    if playback.options.output == "dense" and playback.options.step > 1:
        return True
    if not binding.is_baked:
        return False
    frames = values = np.zeros(0)
    for column, index in enumerate(motion.indices):
        fcurve = binding.assigned.find(motion.track.path, index)
        if fcurve is None or is_muted(fcurve) or not fcurve.keyframe_points:
            return True
        times, baked = key_array(fcurve.keyframe_points, "co").T.astype(np.float64)
        if not np.array_equal(times, frames):
            frames, values = times, playback(times)
        if not np.allclose(baked, values[:, column], _ROUNDING, _ROUNDING):
            return True
    return False


def _changes_mode(link: Link, tracks: Tracks) -> bool:
    mode = tracks.binding and tracks.binding.source.find(f"{link.prefix}rotation_mode", 0)
    return bool(mode and not is_muted(mode) and len({k.co.y for k in mode.keyframe_points}) > 1)


def _hangs_oddly(link: Link) -> bool:
    if link.bone is not None:
        bone = link.bone.bone
        return bool(bone.parent and (bone.inherit_scale != "FULL" or not bone.use_inherit_rotation))
    parent = link.obj.parent
    if parent is None:
        return False
    on_curve = parent.type == "CURVE" and parent.data.use_path
    return bool(on_curve or link.obj.parent_type in ("VERTEX", "VERTEX_3"))
