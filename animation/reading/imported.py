"""Tells the tracks that still have the keys which 3D Studio gave them.

Their swings and drifts are the motion that their author saw, and so deserve no warning.
"""

import zlib
from collections.abc import Iterable, Sequence

from bpy.types import Action, FCurve

from ..blender.curves import key_array
from ..storage.stored_options import store_switch, switch_of


def _name(fcurves: Iterable[FCurve]) -> str:
    checksum = 0
    for fcurve in fcurves:
        checksum = zlib.crc32(key_array(fcurve.keyframe_points, "co").data, checksum)
    return f"imported_{checksum:08x}"


def mark(action: Action, fcurves: Sequence[FCurve]) -> None:
    """`fcurves` are one track's, in the order of their channels."""
    store_switch(action, _name(fcurves), True)


def is_marked(action: Action, fcurves: Iterable[FCurve]) -> bool:
    return switch_of(action, _name(fcurves))
