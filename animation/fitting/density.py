"""Tells a capture from a clip that was keyed by hand, or fitted."""

from itertools import islice

from ..blender.compat import SlotCurves

# Keys in a frame. A capture at 30 fps has half a key in a scene at 60.
_DENSE = 0.45
_FEWEST_KEYS, _CURVES_SEEN = 10, 24


def is_dense(source: SlotCurves) -> bool:
    """The first curves with many keys decide, since the panel asks after every edit."""
    busy = (fcurve for fcurve in source.fcurves if len(fcurve.keyframe_points) >= _FEWEST_KEYS)
    keys = frames = 0.0
    for fcurve in islice(busy, _CURVES_SEEN):
        first, last = fcurve.range()
        keys, frames = keys + len(fcurve.keyframe_points), frames + last - first
    return keys > _DENSE * frames
