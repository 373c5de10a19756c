"""Draws the paths in the 3D viewport."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ...animation.caches import Cache, caches
from ...animation.path.trajectory import Trajectory
from ...animation.path.view import View
from ...state.path_picking import chosen_keys, paths_in_view, samples_shown
from ...state.path_subjects import frames_shown, links_in_view, tool_is_in_use
from . import pen
from .numbers import labels_for
from .trail import Style, Trail, trail_of

_MOST_VIEWS = 16


@dataclass(eq=False)
class _Made:
    """A trail, with all that it was made from."""

    path: Trajectory
    stamp: Any
    trail: Trail


@dataclass
class _Picture:
    # By object and bone.
    made: dict[Hashable, _Made] = field(default_factory=dict)
    labels: list[pen.Label] = field(default_factory=list)


@dataclass
class _Drawn(Cache):
    # By region.
    pictures: dict[int, _Picture] = field(default_factory=dict)
    # By area: how many paths it was last asked to draw.
    counts: dict[int, int] = field(default_factory=dict)


def _trails(context: Context, old: _Picture) -> Iterator[tuple[Hashable, _Made]]:
    scene = context.scene
    for link, path in paths_in_view(context):
        view, now, settings = View.of(context), scene.frame_current_final, scene.tcb_overlays
        colour = next((pin.colour[:] for pin in settings.pins if pin.link() == link), None)
        style = Style.of(context.preferences.themes[0], settings, colour)
        chosen, has_handles = chosen_keys(context, link, path), tool_is_in_use(context)
        looks = style, now, frames_shown(scene), chosen.tobytes(), has_handles
        stamp = looks, view.matrix.tobytes(), view.size.tobytes(), view.scale
        made = old.made.get(link.name)
        if made is None or made.path is not path or made.stamp != stamp:
            seen = samples_shown(context, path)
            made = _Made(path, stamp, trail_of(path, style, view, now, seen, chosen, has_handles))
        yield link.name, made


def picture(context: Context) -> tuple[list[Trail], list[pen.Label]]:
    """What this view shows, the active path first. An idle redraw finds it all made."""
    drawn, region = caches[_Drawn], context.region.as_pointer()
    if len(drawn.pictures) > _MOST_VIEWS or len(drawn.counts) > _MOST_VIEWS:
        drawn.pictures, drawn.counts = {}, {}
    drawn.counts[context.area.as_pointer()] = len(links_in_view(context))
    kept = drawn.pictures.setdefault(region, _Picture())
    made = dict(_trails(context, kept))
    trails = [one.trail for one in made.values()]
    if made != kept.made:
        keys = np.vstack([np.zeros((0, 2)), *(marks.centres for t in trails for marks in t.keys)])
        numbers = [number for trail in trails for number in trail.numbers]
        kept.made, kept.labels = made, labels_for(numbers, keys, pen.interface_scale())
    return trails, kept.labels


def draw() -> None:
    context = bpy.context
    trails, labels = picture(context)
    if not trails:
        return
    with pen.on_top():
        for stroke in (stroke for trail in reversed(trails) for stroke in trail.strokes):
            stroke.draw()
        with pen.in_pixels(context.region.width, context.region.height):
            for plates in (plates for trail in reversed(trails) for plates in trail.keys):
                plates.draw()
            pen.write(labels)


def follow_tab() -> None:
    """A change of the sidebar's tab redraws only the sidebar, though it may show or hide a path."""
    context = bpy.context
    area, count = context.area, len(links_in_view(context))
    drawn = caches[_Drawn]
    if drawn.counts.setdefault(area.as_pointer(), count) != count:
        drawn.counts[area.as_pointer()] = count
        for region in area.regions:
            if region.type == "WINDOW":
                region.tag_redraw()
