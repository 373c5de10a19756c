"""Puts the playhead on a key."""

import math

from bpy.types import Context

from ..animation.blender.curves import SAME_FRAME
from ..animation.blender.nla import time_stretch
from ..animation.keys import choosing
from . import choice, status
from .context import chosen_objects, redraw_editors


def go_to_key(context: Context, frame: float) -> None:
    """Puts the playhead on a key, and drops the selection so that the sliders follow it."""
    choosing.deselect(chosen_objects(context))
    place = frame * time_stretch(context.scene)
    # The time of an NLA strip comes back in single precision.
    if abs(place - round(place)) < SAME_FRAME / 2:
        place = round(place)
    context.scene.frame_set(math.floor(place), subframe=place % 1)
    choice.went_to(frame)
    status.forget()
    redraw_editors(context)
