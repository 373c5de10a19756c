"""Where a Cycles modifier repeats a curve's frames."""

from typing import Any, NamedTuple

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from ..reading.repeats import cycles_of
from ..reading.tracks import Array

# Cycles beyond this many are too small to make out, so their keys are not looked for.
_MOST_CYCLES = 200


def _within(frames: Array, start: float, end: float) -> Array:
    inside: Array = frames[(frames >= start) & (frames <= end)]
    return inside


class Cycle(NamedTuple):
    """A curve, which need not repeat, with its first and last frame."""

    fcurve: FCurve
    first: float
    last: float

    @classmethod
    def of(cls, fcurve: FCurve) -> "Cycle":
        points = fcurve.keyframe_points or fcurve.sampled_points
        return cls(fcurve, points[0].co[0], points[-1].co[0])

    def _rounds(self, start: float, end: float) -> tuple[Array, NDArray[Any]]:
        """The number and the mode of each round in this range, besides the curve's own."""
        modes, length = cycles_of(self.fcurve), self.last - self.first
        if modes is None or not 0 < end - start < _MOST_CYCLES * length:
            return np.zeros(0), np.zeros(0, str)
        rounds = np.arange((start - self.first) // length, (end - self.first) // length + 1)
        rounds = rounds[(rounds != 0) & (np.where(rounds < 0, *modes) != "NONE")]
        return rounds, np.where(rounds < 0, *modes)

    def repeated(self, frames: Array, start: float, end: float) -> Array:
        """The frames in this range on which it plays any of these of its own."""
        rounds, modes = self._rounds(start, end)
        mirrored = np.array([mode == "MIRROR" for mode in modes], np.bool_) & (rounds % 2 == 1)
        spread = np.where(mirrored[:, None], self.first + self.last - frames, frames)
        spread += rounds[:, None] * (self.last - self.first)
        return _within(np.append(frames, spread), start, end)

    def seams(self, start: float, end: float) -> Array:
        """The frames in this range on which it goes from its last value back to its first."""
        rounds, modes = self._rounds(start, end)
        rounds = rounds[[mode == "REPEAT" for mode in modes]]
        return _within(self.first + (rounds + (rounds < 0)) * (self.last - self.first), start, end)

    def folded(self, frames: Array) -> tuple[Array, Array]:
        """The frames as the modifier moves them, and how many offsets each has gathered."""
        modes, first, last = cycles_of(self.fcurve), self.first, self.last
        folded, offsets = frames.copy(), np.zeros(len(frames))
        if modes is None or first == last:
            return folded, offsets
        modifier = self.fcurve.modifiers[0]
        limits = modifier.cycles_before, modifier.cycles_after
        sides = zip(modes, limits, ((first, last, -1), (last, first, 1)), strict=True)
        for mode, limit, (near, far, way) in sides:
            gone = way * (frames - near) / (last - first)
            cycling = (gone > 0) & (gone <= (limit or np.inf)) & (mode != "NONE")
            cycle = np.ceil(gone[cycling])
            share = gone[cycling] - cycle + 1
            if mode == "MIRROR":
                share = np.where(cycle % 2, 1 - share, share)
            folded[cycling] = far * (1 - share) + near * share
            offsets[cycling] = way * cycle * (mode == "REPEAT_OFFSET")
        return folded, offsets
