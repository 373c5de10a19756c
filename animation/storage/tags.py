"""A 32-bit tag on each key, in the low bits of three floats that Blender moves with the key.

Only Back and Elastic easing read these floats, and a tag changes them by at most 0.025%.
"""

from collections.abc import Sequence

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from ..blender.curves import BACK, ELASTIC, end_to_end, key_array

# The floats of n keys: one row for each of FIELDS.
Floats = NDArray[np.float32]
Tags = NDArray[np.uint32]

FIELDS = ("period", "amplitude", "back")
# The period is a phase, whose error grows with each swing, so it gives the fewest bits.
_WIDTHS = np.array([[8], [12], [12]], np.uint32)
_SHIFTS = np.array([[0], [8], [20]], np.uint32)
_MASKS = (np.uint32(1) << _WIDTHS) - np.uint32(1)
_DEFAULTS = np.array([[4.1], [0.8], [1.70158]], np.float32)
# As good as zero, but not a denormal number, which a processor may flush.
_TINY = 1e-20


def read_floats(fcurves: Sequence[FCurve]) -> tuple[Floats, list[int]]:
    """The floats of all these curves' keys end to end, and where each curve starts and stops."""
    floats, bounds = end_to_end(fcurves, *FIELDS)
    return np.array(floats), bounds


def write_floats(fcurve: FCurve, floats: Floats) -> None:
    for name, row in zip(FIELDS, floats, strict=True):
        fcurve.keyframe_points.foreach_set(name, row)


def tags_in(floats: Floats) -> Tags:
    tags: Tags = np.bitwise_or.reduce((floats.view(np.uint32) & _MASKS) << _SHIFTS, axis=0)
    return tags


# What keys carry that were never tagged: those added by a script, and those inserted.
UNTAGGED = (0, int(tags_in(_DEFAULTS)[0]))


def _near_default(floats: Floats) -> NDArray[np.bool_]:
    distance = np.abs(floats.view(np.int32).astype(np.int64) - _DEFAULTS.view(np.int32))
    near: NDArray[np.bool_] = distance <= _MASKS
    return near


def trusted_bits(floats: Floats) -> Tags:
    """A mask of the bits that can only be a tag's: their float is a hair off Blender's default.

    Editing a key's easing overwrites one or two floats, and the others still tell the tag.
    """
    trusted = _near_default(floats) & (floats != _DEFAULTS)
    masks: Tags = np.bitwise_or.reduce(trusted * (_MASKS << _SHIFTS), axis=0)
    return masks


def _carriers(fcurve: FCurve, floats: Floats) -> Floats:
    """The floats with each zero, which has no bits to spare, swapped for one that plays alike."""
    points = fcurve.keyframe_points
    kinds = key_array(points, "interpolation")
    stand_ins = np.repeat(_DEFAULTS, len(points), axis=1)
    stand_ins[2, kinds == BACK] = _TINY
    elastic = kinds == ELASTIC
    if elastic.any():
        frames, easings = key_array(points, "co")[:, 0], key_array(points, "easing")
        # Blender reads a period of zero as 0.3 of the segment, or 0.45 when easing both ways.
        periods = np.append(np.diff(frames), 1.0) * np.where(easings == 3, 0.45, 0.3)
        stand_ins[0, elastic] = periods[elastic]
        stand_ins[1, elastic] = _TINY
    carriers = np.where(np.abs(floats) < _TINY / 2, stand_ins, floats)
    return np.where(_near_default(carriers), _DEFAULTS, carriers)


def write_tags(fcurve: FCurve, positions: NDArray[np.intp], tags: Tags) -> None:
    """Tags the keys at these positions in the curve. A tag of 0 takes the tag away."""
    floats, _ = read_floats([fcurve])
    carriers = _carriers(fcurve, floats)[:, positions]
    bits = carriers.view(np.uint32).astype(np.int64)
    # The nearest float with these low bits, be it above or below.
    half = (_MASKS.astype(np.int64) + 1) // 2
    change = ((((tags >> _SHIFTS) & _MASKS) - bits + half) & _MASKS) - half
    untouched = (tags == 0) & (carriers == _DEFAULTS).all(axis=0)
    floats[:, positions] = (
        np.where(untouched, bits, bits + change).astype(np.uint32).view(np.float32)
    )
    write_floats(fcurve, floats)
