"""Tells when more than keys and parents moves an object or a bone, so that Blender is asked."""

from collections.abc import Collection, Iterator
from typing import Any

from bpy.types import ID, Object

from ..blender import nla
from ..blender.compat import held_by
from ..blender.curves import is_muted
from .chain import Chain, Tracks
from .links import Link

_SOLVERS = ("IK", "SPLINE_IK")
# The constraints that can leave a location, or a rotation, without any say.
_PLACING = ("COPY_TRANSFORMS", "COPY_LOCATION")
_AIMING = ("COPY_TRANSFORMS", "COPY_ROTATION", "DAMPED_TRACK", "STRETCH_TO", "TRACK_TO")
# Those of their settings that must be so for that.
_OUTRIGHT = {
    "use_x": True,
    "use_y": True,
    "use_z": True,
    "use_offset": False,
    "mix_mode": "REPLACE",
}


def is_plain(chain: Chain) -> bool:
    """Whether `Chain.poses` is exact."""
    return not (
        any(_is_odd(link, chain.tracks[link.obj]) for link in chain.links)
        or any(
            nla.is_layered(owner)
            or _driven(owner, tracks.curves)
            or any(_solvers(owner, chain.links))
            for owner, tracks in chain.tracks.items()
        )
    )


def overriders_of(link: Link, path: str) -> list[str]:
    """What may stand between one of its tracks and its place, as `constraint "Floor"`."""
    found = [f'constraint "{constraint.name}"' for constraint in _constraints(link)]
    found += _solvers(link.obj, [link])
    if _driven(link.obj, [path]):
        found.append("a driver")
    if nla.is_layered(link.obj):
        found.append("the NLA")
    return list(dict.fromkeys(found))


def sole_setter_of(link: Link, path: str, turns: bool) -> str | None:
    """The one of those that is sure to leave the track without any effect, on every frame."""
    if len(_driven(link.obj, [path])) >= len(link.obj.path_resolve(path)):
        return "a driver"
    for constraint in _constraints(link):
        if (
            constraint.type in (_AIMING if turns else _PLACING)
            and constraint.influence == 1
            and all(getattr(constraint, name, so) == so for name, so in _OUTRIGHT.items())
            and not _is_switched(constraint, link.obj)
        ):
            return f'constraint "{constraint.name}"'
    return None


def simulated_in(chain: Chain) -> str | None:
    """The name of a rigid body in the chain. Only playing the scene itself moves one."""
    for obj in (link.obj for link in chain.links):
        body = obj.rigid_body
        if body is not None and body.type == "ACTIVE" and body.enabled and not body.kinematic:
            return str(obj.name)
    return None


def _is_odd(link: Link, tracks: Tracks) -> bool:
    return bool(_constraints(link) or _hangs_oddly(link) or _changes_mode(link, tracks))


def _is_switched(constraint: Any, obj: Object) -> bool:
    """Whether it may be on at one frame, and off at another."""
    paths = [constraint.path_from_id(name) for name in ("influence", "mute", "enabled")]
    channels = held_by(obj.animation_data)
    return bool(_driven(obj, paths) or (channels and any(channels.find(at, 0) for at in paths)))


def _acts(constraint: Any, obj: Object) -> bool:
    is_on = constraint.influence > 0 and not constraint.mute
    return bool(constraint.is_valid and (is_on or _is_switched(constraint, obj)))


def _constraints(link: Link) -> list[Any]:
    return [constraint for constraint in link.struct.constraints if _acts(constraint, link.obj)]


def _solvers(obj: Object, links: list[Link]) -> Iterator[str]:
    """IK moves bones above the one that has the constraint."""
    names = {link.bone.name for link in links if link.obj == obj and link.bone}
    for bone in obj.pose.bones if names else ():
        for constraint in bone.constraints:
            if constraint.type in _SOLVERS and _acts(constraint, obj):
                reach = [bone, *bone.parent_recursive]
                if constraint.type == "IK" and not constraint.use_tail:
                    del reach[0]
                if any(moved.name in names for moved in reach[: constraint.chain_count or None]):
                    yield f'constraint "{constraint.name}" on {bone.name}'


def _driven(owner: ID, paths: Collection[str]) -> list[Any]:
    drivers = owner.animation_data.drivers if owner.animation_data else ()
    return [driver for driver in drivers if driver.data_path in paths and not driver.mute]


def _changes_mode(link: Link, tracks: Tracks) -> bool:
    mode = tracks.slot and tracks.slot.find(f"{link.prefix}rotation_mode", 0)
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
