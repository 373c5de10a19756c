"""A 32-bit tag on each key, in the low bits of three floats that Blender moves with the key.

Only Back and Elastic easing read these floats, and a tag changes them by at most 0.025%.
"""

from collections.abc import Sequence

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from ..blender.curves import BACK, ELASTIC, end_to_end
from ..blender.slot_keys import TAG_FIELDS, SlotKeys

# The floats of n keys: one row for each of TAG_FIELDS.
Floats = NDArray[np.float32]
Tags = NDArray[np.uint32]

# The period is a phase, whose error grows with each swing, so it gives the fewest bits.
_WIDTHS = np.array([[8], [12], [12]], np.uint32)
_SHIFTS = np.array([[0], [8], [20]], np.uint32)
_MASKS = (np.uint32(1) << _WIDTHS) - np.uint32(1)
_DEFAULTS = np.array([[4.1], [0.8], [1.70158]], np.float32)
DEFAULT_BACK = _DEFAULTS[2, 0]
# As good as zero, but not a denormal number, which a processor may flush.
_TINY = 1e-20


def floats_of(keys: SlotKeys) -> Floats:
    return np.array([keys[name] for name in TAG_FIELDS])


def write_floats(keys: SlotKeys, floats: Floats) -> None:
    for name, row in zip(TAG_FIELDS, floats, strict=True):
        keys.write(name, row)


def tags_in(floats: Floats) -> Tags:
    tags: Tags = np.bitwise_or.reduce((floats.view(np.uint32) & _MASKS) << _SHIFTS, axis=0)
    return tags


# What keys carry that were never tagged: those added by a script, and those inserted.
UNTAGGED = (0, int(tags_in(_DEFAULTS)[0]))


def _near_default(floats: Floats) -> NDArray[np.bool_]:
    distance = np.abs(floats.view(np.int32).astype(np.int64) - _DEFAULTS.view(np.int32))
    near: NDArray[np.bool_] = distance <= _MASKS
    return near


def _is_typed(floats: Floats) -> NDArray[np.bool_]:
    """Whether each float is a number of few decimals, such as someone would type."""
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(floats.astype(np.float64), 3).astype(np.float32)
    typed: NDArray[np.bool_] = rounded == floats
    return typed


def _is_pristine(floats: Floats) -> NDArray[np.bool_]:
    pristine: NDArray[np.bool_] = (floats == _DEFAULTS) | (floats == 0)
    return pristine


def is_pristine(floats: Floats) -> NDArray[np.bool_]:
    """Whether each key is as Blender or a script made it."""
    return np.asarray(_is_pristine(floats).all(axis=0))


def are_all_pristine(floats: Floats) -> bool:
    return bool(np.count_nonzero(_is_pristine(floats)) == floats.size)


def trusted_bits(floats: Floats) -> Tags:
    """A mask of the bits that can only be a tag's: their float is a hair off Blender's default.

    Editing a key's easing overwrites one or two floats, and the others still tell the tag.
    """
    trusted = _near_default(floats) & (floats != _DEFAULTS) & ~_is_typed(floats)
    # With two floats as Blender made them, the third was edited on a key that had no tag.
    trusted &= _is_pristine(floats).sum(axis=0) < 2
    masks: Tags = np.bitwise_or.reduce(trusted * (_MASKS << _SHIFTS), axis=0)
    return masks


def _carriers(fcurves: Sequence[FCurve], floats: Floats) -> Floats:
    """The floats with each zero, which has no bits to spare, swapped for one that plays alike."""
    zeros = np.abs(floats) < _TINY / 2
    if zeros.any():
        (kinds,), bounds = end_to_end(fcurves, "interpolation")
        stand_ins = np.repeat(_DEFAULTS, len(kinds), axis=1)
        stand_ins[2, kinds == BACK] = _TINY
        elastic = kinds == ELASTIC
        if elastic.any():
            (co, easings), _ = end_to_end(fcurves, "co", "easing")
            spans = np.append(np.diff(co[:, 0]), 1.0)
            spans[np.array(bounds[1:]) - 1] = 1.0
            # Blender reads a period of zero as 0.3 of the segment, or 0.45 when easing both ways.
            stand_ins[0, elastic] = (spans * np.where(easings == 3, 0.45, 0.3))[elastic]
            stand_ins[1, elastic] = _TINY
        floats = np.where(zeros, stand_ins, floats)
    return floats


def with_tags(
    fcurves: Sequence[FCurve], floats: Floats, keys: NDArray[np.intp], tags: Tags
) -> Floats:
    """The curves' floats, with these of their keys tagged. A tag of 0 takes the tag away."""
    carriers = _carriers(fcurves, floats)[:, keys]
    carriers = np.where(_near_default(carriers) & ~_is_typed(carriers), _DEFAULTS, carriers)
    bits = carriers.view(np.uint32).astype(np.int64)
    # The nearest float with these low bits, be it above or below.
    half = (_MASKS.astype(np.int64) + 1) // 2
    change = ((((tags >> _SHIFTS) & _MASKS) - bits + half) & _MASKS) - half
    untouched = (tags == 0) & (carriers == _DEFAULTS).all(axis=0)
    tagged = floats.copy()
    tagged[:, keys] = np.where(untouched, bits, bits + change).astype(np.uint32).view(np.float32)
    return tagged


def is_untagged(found: Tags) -> NDArray[np.bool_]:
    untagged: NDArray[np.bool_] = (found == UNTAGGED[0]) | (found == UNTAGGED[1])
    return untagged


def could_have_had(floats: Floats, old: Tags) -> NDArray[np.bool_]:
    """Whether an edit to each key's easing explains why it no longer has its old tag."""
    kept = ((tags_in(floats) ^ old) >> _SHIFTS) & _MASKS == 0
    return np.asarray((kept | ~_near_default(floats) | _is_typed(floats)).any(axis=0))
