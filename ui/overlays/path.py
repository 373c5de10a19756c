"""The path of the active object or bone in the 3D viewport."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Scene

from ...animation.blender import compat
from ...animation.errors import TCBError
from ...animation.preview.chain import Chain, Link
from ...animation.preview.other_movers import other_movers_of
from ...animation.preview.trajectory import Indices, Trajectory, trajectory_of
from ...animation.reading.tracks import Array
from . import pen
from .changes import Watch, is_transforming

# The most axes on keys, and about how many stand between them.
_KEY_AXES, _OTHER_AXES = 100, 20
# Each window can have an active object of its own.
_MOST_KEPT = 4


@dataclass(frozen=True)
class Shown:
    """All that the viewport and the panel need, with no reference to Blender's data."""

    trajectory: Trajectory | None = None
    other_movers: tuple[str, ...] = ()
    problem: str | None = None


@dataclass(frozen=True)
class _Kept:
    shown: Shown
    uids: set[int]
    # The channels that no key sets, and the values that they had.
    unkeyed: Sequence[tuple[int, str, int]] = ()
    values: list[float] = field(default_factory=list)
    # It was carried through a drag, and is computed again when that ends.
    is_provisional: bool = False


_watch = Watch()
_kept: dict[tuple[Any, ...], _Kept] = {}


def subject_of(context: Context) -> Link | None:
    obj = context.view_layer.objects.active
    if obj is None:
        return None
    bone = obj.data.bones.active if obj.mode == "POSE" else None
    return Link(obj, None if bone is None else obj.pose.bones.get(bone.name))


def _scene_range(scene: Scene) -> tuple[float, float]:
    if scene.use_preview_range:
        return scene.frame_preview_start, scene.frame_preview_end
    return scene.frame_start, scene.frame_end


def _values(link: Link, channels: Sequence[tuple[int, str, int]]) -> list[float]:
    links = list(link.lineage())
    return [links[number].obj.path_resolve(path)[index] for number, path, index in channels]


def _computed(link: Link, scene_range: tuple[float, float], at_tail: bool) -> _Kept:
    objects = {each.obj for each in link.lineage()}
    uids = {data.session_uid for data in (*objects, *(obj.data for obj in objects if obj.pose))}
    try:
        chain = Chain(link)
        trajectory = trajectory_of(chain, scene_range, at_tail)
    except TCBError as error:
        return _Kept(Shown(problem=str(error)), uids)
    other_movers = tuple(other_movers_of(chain)) if trajectory else ()
    unkeyed = chain.unkeyed() if trajectory else []
    return _Kept(Shown(trajectory, other_movers), uids, unkeyed, _values(link, unkeyed))


def shown(context: Context) -> Shown:
    """The path for this context, computed again only after an edit."""
    link = subject_of(context)
    if link is None:
        return Shown()
    view = _scene_range(context.scene), context.scene.tcb_overlays.bone_end == "TAIL"
    key = link.obj.session_uid, link.prefix, view
    kept = _kept.get(key)
    if _watch.is_stale or (kept is None and len(_kept) >= _MOST_KEPT):
        _kept.clear()
        # Posing keyed channels leaves the path alone, and must stay quick on a long chain.
        posing = is_transforming(context) and not _watch.keys_changed
        if posing and kept is not None and _values(link, kept.unkeyed) == kept.values:
            _kept[key] = replace(kept, is_provisional=True)
    elif kept is not None and kept.is_provisional and not is_transforming(context):
        del _kept[key]
    if key not in _kept:
        _kept[key] = _computed(link, *view)
    _watch.renew({uid for each in _kept.values() for uid in each.uids})
    return _kept[key].shown


def _is_visible(context: Context) -> bool:
    obj = context.view_layer.objects.active
    return bool(
        context.scene.tcb_overlays.show_path
        and context.space_data.overlay.show_overlays
        and obj is not None
        and obj.mode in ("OBJECT", "POSE")
        and obj.visible_get(viewport=context.space_data)
    )


def _pixel_sizes(context: Context, points: Array) -> Array:
    """How long one pixel is in the world, at each of these points."""
    view = context.region_data
    depths = np.abs(np.c_[points, np.ones(len(points))] @ np.array(view.perspective_matrix[3]))
    sizes: Array = 2 * depths / (view.window_matrix[1][1] * context.region.height)
    return sizes


def _draw_axes(
    context: Context, path: Trajectory, samples: Indices, pixels: float, alpha: float
) -> None:
    origins, colours = path.points[samples], context.preferences.themes[0].user_interface
    lengths = _pixel_sizes(context, origins)[:, None] * pixels * pen.interface_scale()
    for axis, colour in enumerate((colours.axis_x, colours.axis_y, colours.axis_z)):
        tips = origins + lengths * path.axes[samples, :, axis]
        pen.lines(np.stack([origins, tips], axis=1), pen.rgba(colour, alpha), 1.5)


def draw() -> None:
    context = bpy.context
    path = shown(context).trajectory if _is_visible(context) else None
    if path is None:
        return
    theme, points = context.preferences.themes[0], path.points
    outline = pen.rgba(theme.view_3d.wire, 0.7)
    pieces = np.stack([points[:-1], points[1:]], axis=1)[path.joined]
    now = path.point_at(context.scene.frame_current_final)
    with pen.on_top():
        pen.lines(pieces, pen.rgba(theme.view_3d.wire, 0.35), 3.5)
        pen.lines(pieces, pen.rgba(theme.view_3d.object_active), 1.5)
        if context.scene.tcb_overlays.show_axes:
            _draw_axes(context, path, path.dots[:: len(path.dots) // _OTHER_AXES + 1], 13, 0.7)
            _draw_axes(context, path, path.keys[:: len(path.keys) // _KEY_AXES + 1], 26, 1.0)
        pen.dots(points[path.dots], pen.rgba(theme.view_3d.space.text_hi), 3)
        pen.dots(points[path.keys], outline, 10)
        pen.dots(points[path.keys], pen.rgba(compat.key_colour(theme)), 8)
        if now is not None:
            pen.dots(now[None], pen.rgba(theme.view_3d.space.text_hi), 8)
            pen.dots(now[None], pen.rgba(compat.playhead_colour(theme)), 6)
