"""The keys behind the marks on a path: finding and selecting them."""

import numpy as np
from bpy.types import FCurve

from ..bindings import require_binding
from ..blender import nla
from ..errors import TCBError
from ..keys import moving
from ..keys.tuning import Pick
from ..reading.tracks import Array, Category, category_of
from .links import Link

_SELECT = ("select_control_point", "select_left_handle", "select_right_handle")


def editable_curves(link: Link, category: Category | None = None) -> list[FCurve]:
    """The source's curves that place it and are not locked, of one category or of all."""
    paths = {path for path in link.paths if category in (None, category_of(path))}
    fcurves = require_binding(link.obj).source.fcurves
    return [
        fcurve for fcurve in fcurves if fcurve.data_path in paths and moving.is_editable(fcurve)
    ]


def in_action(link: Link, frames: Array) -> Array:
    scale, offset = nla.scene_time(link.obj)
    return (frames - offset) / scale


def picks_of(link: Link, frames: Array, category: Category | None) -> list[Pick]:
    """Its keys on these frames of the scene, of which there must be one that can be changed."""
    picks = moving.picks_on(editable_curves(link, category), in_action(link, frames))
    if not picks:
        what = "key" if category is None else f"{category} key"
        raise TCBError(f"{link.struct.name} has no {what} there that is not locked")
    return picks


def select(link: Link, frames: Array) -> None:
    """Selects its keys on these frames of the scene, and deselects its others."""
    for fcurve in editable_curves(link):
        chosen = np.zeros(len(fcurve.keyframe_points), np.bool_)
        chosen[moving.keys_on(fcurve, in_action(link, frames))] = True
        for name in _SELECT:
            fcurve.keyframe_points.foreach_set(name, chosen)
