"""Draws the paths in the 3D viewport."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ...animation.caches import Cache, caches
from ...animation.path.trajectory import Trajectory
from ...state import shown_paths
from ...state.path_picking import View, chosen_keys, samples_shown
from ...state.path_subjects import frames_shown, subject_of, subjects_in_view, tool_is_in_use
from . import pen
from .trail import Style, Trail, trail_of

_MOST_VIEWS = 16


@dataclass
class _Drawn(Cache):
    # By region, and then by object and bone: a trail, with all that it was made from.
    trails: dict[int, dict[Hashable, tuple[Trajectory, Any, Trail]]] = field(default_factory=dict)
    # By area: how many paths it was last asked to draw.
    counts: dict[int, int] = field(default_factory=dict)


def trails(context: Context) -> Iterator[Trail]:
    """What this view shows. An idle redraw finds it all made."""
    links, region = subjects_in_view(context), context.region.as_pointer()
    drawn = caches[_Drawn]
    if len(drawn.trails) > _MOST_VIEWS or len(drawn.counts) > _MOST_VIEWS:
        drawn.trails, drawn.counts = {}, {}
    old, drawn.counts[context.area.as_pointer()] = drawn.trails.pop(region, {}), len(links)
    for link in links:
        path, scene = shown_paths.shown(context, link).trajectory, context.scene
        # A constraint need not move anything.
        if path is None or not (len(path.keys) or np.ptp(path.points, axis=0).any()):
            continue
        view, now = View.of(context), scene.frame_current_final
        style = Style.of(context.preferences.themes[0], scene.tcb_overlays)
        is_active = link == subject_of(context)
        chosen = chosen_keys(context, link, path) if is_active else path.keys_on(np.zeros(0))
        has_handles = is_active and tool_is_in_use(context)
        looks = style, now, frames_shown(scene), chosen.tobytes(), has_handles
        stamp = looks, view.matrix.tobytes(), view.size.tobytes(), view.scale
        name = link.obj.session_uid, link.prefix
        kept = old.get(name)
        if kept is None or kept[0] is not path or kept[1] != stamp:
            seen = samples_shown(context, path)
            kept = path, stamp, trail_of(path, style, view, now, seen, chosen, has_handles)
        drawn.trails.setdefault(region, {})[name] = kept
        yield kept[2]


def draw() -> None:
    context = bpy.context
    for trail in trails(context):
        with pen.on_top():
            for stroke in trail.strokes:
                stroke.draw()
            with pen.in_pixels(context.region.width, context.region.height):
                pen.write(trail.labels)


def follow_tab() -> None:
    """A change of the sidebar's tab redraws only the sidebar, though it may show or hide a path."""
    context = bpy.context
    area, count = context.area, len(subjects_in_view(context))
    drawn = caches[_Drawn]
    if drawn.counts.setdefault(area.as_pointer(), count) != count:
        drawn.counts[area.as_pointer()] = count
        for region in area.regions:
            if region.type == "WINDOW":
                region.tag_redraw()
