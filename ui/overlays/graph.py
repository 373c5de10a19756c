"""The true curve over each F-curve in the Graph Editor."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, Context, FCurve

from ...animation.blender import compat
from ...animation.caches import caches
from ...animation.reading.tracks import Array
from ...state.changes import Watch, is_transforming
from . import graph_view, pen
from .graph_cache import Graph, TrueCurve, Window, graph_of

# More curves than this cannot be told apart, and would slow the editor down.
MOST_CURVES = 120
_MOST_EDITORS = 8
# A dash and the gap after it, in pixels.
_DASH, _GAP = 6, 4


@dataclass
class _Editor:
    """What one Graph Editor last showed, as plain data."""

    key: Any = None
    graph: Graph = field(default_factory=Graph)
    notices: list[str] = field(default_factory=list)
    normalisations: dict[tuple[int, str, int], graph_view.Mapping] = field(default_factory=dict)
    normalised_for: Any = None
    view: Any = None
    # For each true curve, its dashes and the marks of its keys, in pixels.
    strokes: list[tuple[Array, Array]] = field(default_factory=list)


@dataclass
class _Editors(Watch):
    by_area: dict[int, _Editor] = field(default_factory=dict)


def notices(context: Context) -> list[str]:
    """Why this editor leaves out some curves."""
    editor = caches[_Editors].by_area.get(context.area.as_pointer())
    return [] if editor is None else editor.notices


def _editor_of(context: Context) -> _Editor:
    area, editors = context.area.as_pointer(), caches[_Editors].by_area
    if area not in editors and len(editors) >= _MOST_EDITORS:
        del editors[next(iter(editors))]
    if caches[_Editors].is_stale:
        for editor in editors.values():
            editor.key = None
    return editors.setdefault(area, _Editor())


def _chosen_curves(context: Context) -> tuple[list[FCurve], int]:
    """The F-curves to draw over, and how many the editor shows."""
    visible = dict.fromkeys(context.visible_fcurves or ())
    # An NLA strip's own curves belong to no action.
    fcurves = [fcurve for fcurve in visible if isinstance(fcurve.id_data, Action)]
    if len(fcurves) > MOST_CURVES:
        fcurves.sort(key=lambda fcurve: not fcurve.select)
    return fcurves[:MOST_CURVES], len(fcurves)


def _update(context: Context, editor: _Editor, fcurves: list[FCurve], window: Window) -> None:
    space = context.space_data
    only_selected = space.dopesheet.show_only_selected
    key = [fcurve.as_pointer() for fcurve in fcurves], window, only_selected
    # Without Realtime Updates, Blender tells nobody that keys are being moved.
    if key != editor.key or (not space.use_realtime_update and is_transforming(context)):
        editor.key, editor.graph = key, graph_of(fcurves, window, only_selected, editor.graph)
        editor.normalised_for = editor.view = None
        caches[_Editors].renew(
            {uid for each in caches[_Editors].by_area.values() for uid in each.graph.uids}
        )


def _mappings(context: Context, editor: _Editor, fcurves: list[FCurve]) -> list[graph_view.Mapping]:
    space, scene, curves = context.space_data, context.scene, editor.graph.curves
    if not space.use_normalization:
        return [graph_view.in_units(scene, curve.is_angle) for curve in curves]
    # While keys are dragged, Blender keeps each curve's normalisation as it was.
    frozen = not space.use_auto_normalization or is_transforming(context)
    preview = scene.frame_preview_start, scene.frame_preview_end
    limits = preview if scene.use_preview_range else None
    if editor.normalised_for != (frozen, limits):
        editor.normalised_for, kept = (frozen, limits), editor.normalisations if frozen else {}
        editor.normalisations = kept | {
            curve.name: graph_view.normalised(fcurves[curve.number], limits)
            for curve in curves
            if curve.name not in kept
        }
    return [editor.normalisations[curve.name] for curve in curves]


def _dashes(line: Array, size: Sequence[float]) -> Array:
    """The (n, 2, 3) dashes along an (m, 3) line in pixels, where it is within the region."""
    starts, ends = line[:-1, :2], line[1:, :2]
    overlaps = (np.maximum(starts, ends) >= 0) & (np.minimum(starts, ends) <= size)
    seen = overlaps[:, 0] & overlaps[:, 1]
    # A piece that shoots far out of the region must not make millions of dashes.
    lengths = np.minimum(np.hypot(*(ends - starts).T), 4 * sum(size))
    along = np.append(0, np.cumsum(np.where(seen, lengths, 1e-6)))
    scale = pen.interface_scale()
    period = max((_DASH + _GAP) * scale, along[-1] / 4000)
    cuts = np.arange(0, along[-1], period)[:, None] + np.array([0, _DASH * scale])
    pieces = np.minimum(np.searchsorted(along, cuts[:, 0], "right") - 1, len(seen) - 1)
    cuts = cuts[seen[pieces]]
    return np.stack([np.interp(cuts, along, column) for column in line.T], axis=2)


def _strokes(
    curve: TrueCurve, mapping: graph_view.Mapping, corners: Array, size: Sequence[float]
) -> tuple[Array, Array]:
    (scale, offset), (factor, shift) = curve.time, mapping

    def in_pixels(points: Array) -> Array:
        viewed = (points + np.array([0, shift])) * (scale, factor) + (offset, 0)
        return np.column_stack(
            [(viewed - corners[0]) / np.diff(corners, axis=0) * size, 0 * points[:, 0]]
        )

    keys = curve.trace.keys if curve.marks_keys else curve.trace.keys[:0]
    return _dashes(in_pixels(curve.trace.line), size), in_pixels(keys)


def _tell_panel(context: Context, editor: _Editor, visible: int) -> None:
    found = list(editor.graph.problems)
    if visible > MOST_CURVES:
        found.append(f"The spline is drawn over {MOST_CURVES} of {visible} curves, selected first")
    if found != editor.notices:
        editor.notices = found
        for region in context.area.regions:
            if region.type == "UI":
                region.tag_redraw()


def draw() -> None:
    context = bpy.context
    if context.space_data.mode != "FCURVES" or not context.scene.tcb_overlays.show_curves:
        return
    region, editor = context.region, _editor_of(context)
    size = region.width, region.height
    corners = np.array([region.view2d.region_to_view(0, 0), region.view2d.region_to_view(*size)])
    fcurves, visible = _chosen_curves(context)
    _update(context, editor, fcurves, Window.around(*corners[:, 0]))
    _tell_panel(context, editor, visible)
    curves, mappings = editor.graph.curves, _mappings(context, editor, fcurves)
    view = corners.tolist(), size, mappings, pen.interface_scale()
    if view != editor.view:
        pairs = zip(curves, mappings, strict=True)
        editor.view, editor.strokes = view, [_strokes(*pair, corners, size) for pair in pairs]

    theme = context.preferences.themes[0]
    light = np.array(theme.graph_editor.space.text_hi)
    with pen.on_top(), pen.in_pixels(*size):
        for curve, (dashes, keys) in zip(curves, editor.strokes, strict=True):
            fcurve = fcurves[curve.number]
            tint = (0.6 * np.array(fcurve.color) + 0.4 * light).tolist()
            pen.Lines(dashes, pen.rgba(tint, 1.0 if fcurve.select else 0.6), 1.5).draw()
            pen.Dots(keys, pen.rgba(light.tolist()), 10).draw()
            pen.Dots(keys, pen.rgba(compat.key_colour(theme)), 6).draw()
