"""The marks in a key's record: what Live must know of the key, and what it must give back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..blender.curves import AUTO_CLAMPED, BEZIER

Marks = NDArray[np.int32]

# Its track has been chosen as a spline, or has been left to Blender in spite of its settings.
CHOSEN, UNCHOSEN = 1, 2
# The animator has shaped it, and did so before Live began.
FREED, SHAPED_BEFORE = 4, 8
# Its handles were the spline's before Live began, and stay when Live ends.
HANDED_ON = 16
# Live has changed the sign of all its rotation's channels, which leaves the pose as it is.
FLIPPED = 32
# Its record has the places of its handles.
PLACED = 64
# Four bits each for what it had before Live, counted from 1. Without them, it had the default.
_SHIFTS = {"handle_left_type": 8, "handle_right_type": 12, "interpolation": 16}
_DEFAULTS = {
    "handle_left_type": AUTO_CLAMPED,
    "handle_right_type": AUTO_CLAMPED,
    "interpolation": BEZIER,
}
OUTLASTING_LIVE = CHOSEN | UNCHOSEN | HANDED_ON | FREED


def has(marks: Marks, mark: int) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = marks & mark != 0
    return found


def former(marks: Marks, name: str) -> NDArray[np.uint8]:
    """The type of a handle, or the interpolation, that each key had before Live."""
    code = marks >> _SHIFTS[name] & 15
    return np.where(code == 0, _DEFAULTS[name], code - 1).astype(np.uint8)


def with_former(marks: Marks, name: str, values: Any) -> Marks:
    code = np.where(values == _DEFAULTS[name], 0, values + 1).astype(np.int32)
    changed: Marks = marks & ~(15 << _SHIFTS[name]) | code << _SHIFTS[name]
    return changed
