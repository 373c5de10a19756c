"""What the tool draws during a drag: the box, the axes that a key keeps to, and its new frame."""

import bpy
import numpy as np
from bpy.types import Context

from ...animation.reading.tracks import Array
from ...state.path_picking import View, feedback
from ..overlays import pen
from .hover import draw_ring


def _in_space(pixels: Array) -> Array:
    return np.concatenate([pixels, np.zeros((*pixels.shape[:-1], 1))], axis=-1)


def _draw_box(box: Array) -> None:
    (left, bottom), (right, top) = box
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    sides = _in_space(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1))
    pen.Lines(sides, (0, 0, 0, 0.5), 3).draw()
    pen.Lines(sides, (1, 1, 1, 1), 1).draw()


def _draw_guide(context: Context, axis: int, point: Array, direction: Array) -> None:
    view, interface = View.of(context), context.preferences.themes[0].user_interface
    start, near = view.pixels(np.array([point, point + direction * view.pixel_sizes(point)]))
    run = (near - start) / max(np.linalg.norm(near - start), 1e-6) * view.size.sum()
    colour = (interface.axis_x, interface.axis_y, interface.axis_z)[axis]
    pen.Lines(_in_space(np.array([[start - run, start + run]])), pen.rgba(colour), 1.5).draw()


def draw() -> None:
    context = bpy.context
    if feedback.region != context.region.as_pointer():
        return
    with pen.on_top():
        if feedback.box is not None:
            _draw_box(feedback.box)
        for guide in feedback.guides:
            _draw_guide(context, *guide)
        if feedback.mark is not None:
            draw_ring(context, *feedback.mark)
