"""What all drags of a path share, and the bringing of a point to the pointer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from bpy.types import Scene

from ...interp.arrays import norms
from ...interp.dragging.joints import applied
from ...interp.dragging.reaching import Reach, Solution
from ..blender.undo import Undo
from ..reading.tracks import Array
from .linkage import Linkage
from .links import Subject
from .trajectory import Trajectory
from .view import View

# Pixels: a miss that nobody sees, and one that is worth a word.
UNSEEN, SEEN = 0.3, 1.5
MOST_CORRECTIONS = 8
# Settings are preferred to freed keys until they take this many times the work.
_DETOUR = 3.0


class Grip(NamedTuple):
    """What a drag begins with."""

    scene: Scene
    subject: Subject
    path: Trajectory
    undo: Undo


@dataclass(frozen=True)
class Pull:
    """The pointer and the keyboard at one step."""

    view: View
    pixel: Array
    snap: bool = False
    # The axes that keys may move along, and whether those are their own.
    axes: tuple[int, ...] = ()
    local: bool = False


class Told(NamedTuple):
    """What a step has to say, and to show."""

    header: str
    settings: Mapping[str, float] = {}
    note: str = ""  # For beside the pointer.
    guides: tuple[tuple[int, Array, Array], ...] = ()  # Each an axis, a point and a direction.
    rail: Array | None = None  # (m, 3): all that the point can reach, if that is a line.
    mark: Array | None = None  # The pixel that the note is about, if not the pointer's.
    shift: int = 0  # By how many frames the keys have moved.


class Drag(ABC):
    """It refers to Blender's data, so it lasts for one edit."""

    start: Array  # The point that was taken hold of.
    path: Trajectory  # As it now is.

    @abstractmethod
    def step(self, pull: Pull) -> Told: ...

    @abstractmethod
    def finish(self) -> bool:
        """Whether anything has changed."""


@dataclass
class Means:
    """One set of levers, with the writing of its unknowns into the keys."""

    reach: Reach
    write: Callable[[Array], None]
    solution: Solution | None = None
    aims: Array | float = 0.0  # What that was solved for.
    # How far from the model's points those of the real curves, or of Blender, have turned out.
    error: Array | float = 0.0


class AimedDrag(Drag):
    """It brings k points to their targets: by settings where those will do, else by `_plain`."""

    _linkage: Linkage
    _plain: Means
    _tuned: Means | None = None
    _used: Means | None = None

    @abstractmethod
    def _seen(self, path: Trajectory) -> Array:
        """(k, 3): the points on this path."""

    @abstractmethod
    def _asked(self) -> Array:
        """(k, 3): the points as Blender now plays them."""

    def _shaping(self) -> Hashable:
        """It changes whenever keys may have been tuned or freed."""
        return None

    def _aim(self, targets: Array, sights: Array, view: View) -> None:
        self._targets, self._sights = targets, sights
        self._pixel = view.pixel_sizes(targets)
        self._solve()
        self._follow()

    def _follow(self) -> Array:
        """Brings the path up to date, and returns the points on it."""
        self.path = self._linkage.path(self._shaping())
        return self._seen(self.path)

    def _pixels(self, shifts: Array) -> Array:
        pixels: Array = norms(applied(self._sights, shifts)) / self._pixel
        return pixels

    def _expected(self, means: Means) -> Array:
        return (means.solution or means.reach.rest).points + means.error

    def _miss(self, means: Means) -> Array:
        """(k,) pixels."""
        return self._pixels(self._expected(means) - self._targets)

    def _solved(self, means: Means) -> Solution:
        means.aims = self._targets - means.error
        means.solution = means.reach.solve(means.aims, self._sights, means.solution)
        return means.solution

    def _may_reach(self, means: Means) -> bool:
        """Not if the targets have since moved by less than it last missed them."""
        if means.solution is None:
            return True
        missed = self._pixels(means.solution.points - means.aims)
        return bool((missed < self._pixels(self._targets - means.error - means.aims) + SEEN).all())

    def _choose(self) -> Means:
        """Each is solved only if that can change the choice."""
        plain, tuned = self._plain, self._tuned
        if tuned is None or (self._used is plain and not self._may_reach(tuned)):
            self._solved(plain)
            return plain
        work, miss = self._solved(tuned).work - 1e-4, self._miss(tuned)
        if (miss < UNSEEN).all() and work <= _DETOUR * (plain.solution or plain.reach.rest).work:
            return tuned
        is_direct = work <= _DETOUR * self._solved(plain).work
        return tuned if is_direct and (miss < self._miss(plain) + UNSEEN).all() else plain

    def _solve(self) -> None:
        self._used = used = self._choose()
        used.write((used.solution or used.reach.rest).unknowns)

    def _learn(self, points: Array) -> float:
        """Takes note of where the points really are. Returns by how many pixels that is news."""
        assert self._used is not None
        news = points - self._expected(self._used)
        self._used.error = self._used.error + news
        return float(self._pixels(news).max())

    def _correct(self, measure: Callable[[], Array], near: float) -> None:
        """Aims off by the model's error until that is no news, or helps no more."""
        best: tuple[float, Means, Solution | None, Array | float] | None = None
        for _ in range(MOST_CORRECTIONS):
            assert self._used is not None
            news, miss = self._learn(measure()), float(self._miss(self._used).sum())
            if best is not None and best[1] is self._used and miss >= best[0]:
                break
            best = miss, self._used, self._used.solution, self._used.error
            if news < near:
                return
            self._solve()
        assert best is not None
        # A limit holds it back, and pushing on would only run the keys up.
        miss, used, solution, error = best
        self._used, used.solution, used.error = used, solution, error
        if used is self._tuned and miss > SEEN:
            self._tuned = None
            self._solve()
            self._correct(measure, near)
        elif self._used.solution is not None:
            self._used.write(self._used.solution.unknowns)

    def _is_short(self, number: int = 0) -> bool:
        return self._used is not None and bool(self._miss(self._used)[number] > SEEN)

    def finish(self) -> bool:
        if self._used is None:
            return False
        self._correct(self._asked, UNSEEN)
        self._follow()
        solution = self._used.solution
        return solution is not None and bool(np.abs(solution.unknowns).max() > 1e-6)
