"""What a track's numbers mean to its owner, so far as that bears on a warning."""

import math
import re
from typing import Any

import bpy
from bpy.types import ID, ShapeKey

Limits = tuple[float, float]

NO_LIMITS = -math.inf, math.inf
# A scale that passes through 0 turns its object inside out.
ONE_SIGN = 0.0, math.inf
_CUSTOM = re.compile(r'(.*)\["((?:[^"\\]|\\.)*)"\]')
_MODES = {"QUATERNION": "quaternion", "AXIS_ANGLE": "axis_angle"}


def limits_of(owner: ID, path: str) -> Limits:
    """The ends of the slider of a float property that exists."""
    head, _, name = path.rpartition(".")
    if name in ("location", "delta_location"):
        return NO_LIMITS
    if name in ("scale", "delta_scale"):
        return ONE_SIGN
    custom = _CUSTOM.fullmatch(path)
    if custom is not None:
        head, name = custom[1], bpy.utils.unescape_identifier(custom[2])
    holder = owner.path_resolve(head) if head and (custom or name.isidentifier()) else owner
    if not isinstance(holder, bpy.types.bpy_struct):
        return NO_LIMITS
    if custom is not None:
        about = holder.id_properties_ui(name).as_dict()
        return about.get("soft_min", -math.inf), about.get("soft_max", math.inf)
    if isinstance(holder, ShapeKey) and name == "value":
        return holder.slider_min, holder.slider_max
    prop: Any = holder.bl_rna.properties.get(name)
    return (prop.soft_min, prop.soft_max) if prop and prop.type == "FLOAT" else NO_LIMITS


def ignoring_mode(owner: ID, path: str, kind: str) -> str | None:
    """The name of the rotation mode under which this rotation track does nothing, if it is so."""
    head, _, name = path.rpartition(".")
    if name.removeprefix("delta_") != f"rotation_{kind}":
        return None
    holder = owner.path_resolve(head) if head else owner
    mode = getattr(holder, "rotation_mode", None)
    if mode is None or _MODES.get(mode, "euler") == kind:
        return None
    return str(bpy.types.UILayout.enum_item_name(holder, "rotation_mode", mode))
