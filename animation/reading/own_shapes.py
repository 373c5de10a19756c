"""Finds the segments that the animator shaped with Blender's own means, which a spline replaces."""

from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from ..blender.curves import AUTO_CLAMPED, AUTOMATIC, BEZIER, LINEAR, SAME_FRAME, curves_with

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class OwnShapes:
    """For each of a curve's keys, what shapes the segment that starts there."""

    # An easing such as Bounce, or Linear among Bézier keys.
    interpolations: Flags
    # A handle that was set by hand, among automatic ones.
    handles: Flags
    # Whether the curve can be worked out without its modifiers.
    can_keep: bool
    # Whether they are those of freed keys, which are kept whatever the options say.
    are_freed: bool = False

    @property
    def segments(self) -> Flags:
        return (self.interpolations | self.handles)[:-1]


def own_shapes(
    fcurves: list[FCurve],
    bounds: list[int],
    co: NDArray[np.float32],
    kinds: NDArray[np.uint8],
    handles: NDArray[np.uint8],
    rows: NDArray[np.intp],
) -> dict[int, OwnShapes]:
    """By the number of each curve that has any. The arrays have the curves' keys end to end.

    A curve that is Linear throughout, or has no automatic handle, came from an importer or another
    tool, and says nothing about any one key.
    """
    if kinds.tobytes().count(BEZIER) == handles.tobytes().count(AUTO_CLAMPED) == len(kinds):
        return {}
    automatic = (handles == AUTO_CLAMPED) | (handles == AUTOMATIC)
    curved = kinds == BEZIER
    starts, counts = bounds[:-1], np.diff(bounds)
    # Nothing shows between keys on neighbouring frames, or after a curve's last.
    spacious = np.append(np.diff(co[:, 0]) > 1 + SAME_FRAME, False)
    spacious[np.array(bounds[1:]) - 1] = False

    def among(flags: Flags) -> Flags:
        found: Flags = np.logical_or.reduceat(flags, starts).repeat(counts)
        return found

    moving = np.append(np.diff(co[:, 1]) != 0, False)
    eased = (kinds > BEZIER) & spacious & moving
    straight = (kinds == LINEAR) & among(curved & spacious) & spacious & moving
    # Whoever tunes a key has chosen its settings over its handles.
    by_hand = ~automatic & among(automatic) & (rows == 0)
    handled = (by_hand | np.roll(by_hand, -1)) & curved & spacious
    return _by_curve(fcurves, bounds, eased, straight, handled, are_freed=False)


def freed_shapes(
    fcurves: list[FCurve], bounds: list[int], kinds: NDArray[np.uint8], freed: Flags
) -> dict[int, OwnShapes]:
    """The segments beside each key that was freed in Live."""
    if not freed.any():
        return {}
    beside = freed | np.roll(freed, -1)
    beside[np.array(bounds[1:]) - 1] = False
    eased, straight = beside & (kinds > BEZIER), beside & (kinds == LINEAR)
    return _by_curve(fcurves, bounds, eased, straight, beside & (kinds == BEZIER), are_freed=True)


def _by_curve(
    fcurves: list[FCurve],
    bounds: list[int],
    eased: Flags,
    straight: Flags,
    handled: Flags,
    are_freed: bool,
) -> dict[int, OwnShapes]:
    found = {}
    for number in np.unique(
        curves_with(np.flatnonzero(eased | straight | handled), bounds)
    ).tolist():
        keys = slice(bounds[number], bounds[number + 1])
        plain = all(
            modifier.mute or modifier.type == "CYCLES" for modifier in fcurves[number].modifiers
        )
        can_keep = plain or not eased[keys].any()
        found[number] = OwnShapes(
            eased[keys] | straight[keys], handled[keys], can_keep or are_freed, are_freed
        )
    return found
