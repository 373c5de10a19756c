"""Marks tuned and freed keys in the Dope Sheet, as the path does.

Blender does not tell where its rows are, but the Summary is always the first.
"""

import bpy
import numpy as np

from ...animation.path.key_kinds import FREED, TUNED
from ...state import key_marks
from . import pen
from .trail import KEY_COLOURS, KEY_CORNERS

# Pixels at an interface scale of 1, from the top of the list to the middle of its first row.
_FIRST_ROW = 33
_RADII = {TUNED: 8.0, FREED: 11.0}


def draw() -> None:
    context = bpy.context
    if context.space_data.mode not in ("DOPESHEET", "ACTION"):
        return
    if not context.scene.tcb_overlays.show_key_marks:
        return
    (frames, kinds), region, scale = key_marks.marks(context), context.region, pen.interface_scale()
    start, end = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
    heights = np.full(len(frames), region.height - _FIRST_ROW * scale)
    centres = np.column_stack([(frames - start) / (end - start) * region.width, heights])
    with pen.on_top(), pen.in_pixels(region.width, region.height):
        for kind, radius in _RADII.items():
            own = centres[(kinds == kind) & (frames >= start) & (frames <= end)]
            sides = pen.outlines(own, KEY_CORNERS[kind], radius)
            pen.Lines(sides, pen.rgba(KEY_COLOURS[kind]), 1.5).draw()
