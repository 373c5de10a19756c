"""What the tool draws at the pointer: a box, the axes that a key keeps to, and its remarks."""

import bpy
import numpy as np
from bpy.types import Context

from ...animation.caches import caches
from ...animation.path.drags import Told
from ...animation.path.view import View
from ...animation.reading.tracks import Array
from ...state.path_picking import Feedback
from . import pen


def draw_note(context: Context, pixel: Array, text: str) -> None:
    """Beside a pixel, within the region, and on a plate that hides any number under it."""
    scale, width = pen.interface_scale(), pen.width_of(text)
    sidebars = (r for r in context.area.regions if r.type == "UI" and r.x > context.region.x)
    right = min([context.region.width, *(bar.x - context.region.x for bar in sidebars)])
    x = max(min(pixel[0] + 18 * scale, right - width - 12 * scale), 8 * scale)
    y = max(pixel[1] - 28 * scale, 8 * scale)
    middle = np.array([[(x - 5 * scale, y + 4 * scale), (x + width + 5 * scale, y + 4 * scale)]])
    pen.Lines(pen.in_space(middle), (0.08, 0.08, 0.08, 1), 19).draw()
    pen.write([(round(x), round(y), text, (1, 1, 1, 1))])


def draw_ring(context: Context, pixel: Array) -> None:
    sides = pen.outlines(pixel[None], 24, 10)
    pen.Lines(sides, (0, 0, 0, 0.6), 4).draw()
    pen.Lines(sides, pen.rgba(context.preferences.themes[0].view_3d.space.text_hi), 2).draw()


def _draw_box(box: Array) -> None:
    (left, bottom), (right, top) = box
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    sides = pen.in_space(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1))
    pen.Lines(sides, (0, 0, 0, 0.5), 3).draw()
    pen.Lines(sides, (1, 1, 1, 1), 1).draw()


def _draw_guide(context: Context, axis: int, point: Array, direction: Array) -> None:
    view, interface = View.of(context), context.preferences.themes[0].user_interface
    start, near = view.pixels(np.array([point, point + direction * view.pixel_sizes(point)]))
    run = (near - start) / max(np.linalg.norm(near - start), 1e-6) * view.size.sum()
    colour = (interface.axis_x, interface.axis_y, interface.axis_z)[axis]
    pen.Lines(pen.in_space(np.array([[start - run, start + run]])), pen.rgba(colour), 1.5).draw()


def _draw_told(context: Context, told: Told, pointer: Array) -> None:
    for guide in told.guides:
        _draw_guide(context, *guide)
    if told.rail is not None:
        pixels = pen.in_space(View.of(context).pixels(told.rail))
        pen.Lines(np.stack([pixels[:-1], pixels[1:]], axis=1), (1, 1, 1, 0.5), 1).draw()
    if told.mark is not None:
        draw_ring(context, told.mark)
    if told.note:
        draw_note(context, pointer if told.mark is None else told.mark, told.note)


def draw() -> None:
    context, feedback = bpy.context, caches[Feedback]
    if feedback.region != context.region.as_pointer():
        return
    with pen.on_top():
        if feedback.box is not None:
            _draw_box(feedback.box)
        if feedback.told is not None and feedback.pointer is not None:
            _draw_told(context, feedback.told, feedback.pointer)
