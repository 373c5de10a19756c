"""How the errors of tracks move points in the world, and how far those may move."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Indices, Numbers

# The frames on which a reach is measured.
_LOOKS = 32


@dataclass(frozen=True)
class Lever:
    """For a track of n frames, whose errors have d numbers. A rotation's are a turn, in radians
    about its own axes.
    """

    # The frame of the world that is the track's first, and the p points that it moves.
    first: int
    points: Indices
    # (n, 3, d): how far a unit of each number shifts all those points.
    axes: Numbers | None = None
    # (n, 3). With these, it turns them about the axes through here instead.
    pivots: Numbers | None = None
    # (p,). In place of both: only how far a unit can move each point, and not where to.
    reaches: Numbers | None = None

    def longest_reach(self, places: Numbers) -> Numbers:
        """(p,): about how far a unit of error can move each point."""
        if self.axes is None:
            assert self.reaches is not None
            return self.reaches
        frames = np.arange(0, len(self.axes), len(self.axes) // _LOOKS + 1)
        reach: Numbers = np.linalg.norm(self.axes[frames], axis=1).max(axis=1, keepdims=True)
        if self.pivots is not None:
            arms = places[self.first + frames[:, None], self.points] - self.pivots[frames, None]
            reach = reach * np.linalg.norm(arms, axis=-1)
        return np.broadcast_to(reach.max(axis=0), len(self.points))


@dataclass(frozen=True)
class World:
    places: Numbers  # (frames, points, 3)
    # (2 * frames - 1, points): how far each may move, on every frame and half frame.
    limits: Numbers
    # One for each track, or None if it moves no point.
    levers: Sequence[Lever | None]

    @cached_property
    def tightest(self) -> Numbers:
        """(points,)."""
        limits: Numbers = self.limits.min(axis=0)
        return limits
