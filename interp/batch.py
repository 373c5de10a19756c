"""Builds and samples many splines as one.

A rig has hundreds of short tracks, and for each alone numpy's calls would cost more than the maths.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .arrays import BLOCK, Bools, Floats
from .cubics import Cubics
from .ease import ease_of
from .keys import Keys
from .rotations.curves import Rotations
from .rotations.spline import RotationSpline
from .rotations.turns import find_route
from .timeline import Place, Side, Timeline
from .vector import VectorSpline


class SplineOptions(NamedTuple):
    """The arguments of a spline that are the same for all its keys."""

    is_rotation: bool
    style: str
    ends: str
    method: str
    flat_holds: bool
    clamp: bool = False
    rest_at_holds: bool = False


class Recipe(NamedTuple):
    """What one spline is built from. Only `build` checks it."""

    times: Floats  # (n,)
    values: Floats  # (n, d)
    settings: Floats  # (n, 5), in the order of SETTINGS
    holds: Bools  # (n - 1,)
    options: SplineOptions
    turns: Floats | None = None

    def build(self) -> VectorSpline | RotationSpline:
        given: tuple[Any, ...] = (self.times, self.values, *self.settings.T)
        options: dict[str, Any] = self.options._asdict() | {"holds": self.holds}
        if options.pop("is_rotation"):
            return RotationSpline(*given, turns=self.turns, **options)
        return VectorSpline(*given, **options)


def kind_of(recipe: Recipe) -> Hashable:
    """Equal for recipes that can be joined end to end."""
    # One long turn can change the curve of its whole track, so such a track goes alone.
    alone = None if recipe.turns is None else object()
    return recipe.options, recipe.values.shape[1], alone


def alike(recipes: Sequence[Recipe]) -> list[list[int]]:
    """The numbers of the recipes, in groups of one kind."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for number, recipe in enumerate(recipes):
        groups[kind_of(recipe)].append(number)
    return list(groups.values())


def sample_all(recipes: Sequence[Recipe], times: Sequence[Floats]) -> list[Floats]:
    """For each recipe and its (m,) finite times, the (m, d) values of `recipe.build()(times)`."""
    found = {}
    for numbers in alike(recipes):
        values = Splines([recipes[n] for n in numbers])([times[n] for n in numbers])
        start = 0
        for number in numbers:
            stop = start + len(times[number])
            found[number], start = values[start:stop], stop
    return [found[number] for number in range(len(recipes))]


class Splines:
    """The splines of recipes of one kind, built as one."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        (keys, values), options = _joined(recipes), recipes[0].options
        self.keys, self.values = keys, values
        self.curve: Rotations | Cubics
        if options.is_rotation:
            route = find_route(keys, values, recipes[0].turns)
            self.curve = Rotations(keys, route, options.method, options.flat_holds)
        else:
            self.curve = Cubics(keys, values, options.method, options.flat_holds)
        self._ease, self._firsts, self._width = ease_of(keys.eases), keys.firsts, values.shape[1]
        # The tracks of a rig are mostly keyed on the same frames.
        timeline = cache(lambda times: Timeline(np.frombuffer(times), keys.loop))
        self._timelines = [
            timeline(np.asarray(recipe.times, float).tobytes()) for recipe in recipes
        ]

    def __call__(self, times: Sequence[Floats], side: Side = "right") -> Floats:
        """The (m, d) values at each spline's finite times, end to end."""
        result = np.empty((self._width, sum(map(len, times))))
        if result.size:
            segment, u, cycle = self._places(times, side)
            for start in range(0, len(u), BLOCK):
                block = slice(start, start + BLOCK)
                eased = self._ease(segment[block], u[block]) if self._ease else u[block]
                cycles = None if cycle is None else cycle[block]
                result[:, block] = self.curve(Place(segment[block], eased, cycles))
        return result.T

    def _places(self, times: Sequence[Floats], side: Side) -> Place:
        """Without ease. Tracks with the same keys and the very same samples are looked up once."""
        known: dict[tuple[Timeline, int], Place] = {}
        places, segments = [], []
        for timeline, first, t in zip(self._timelines, self._firsts, times, strict=True):
            if len(t):
                same = timeline, id(t)
                if same not in known:
                    known[same] = timeline.place(t, side)
                places.append(known[same])
                segments.append(known[same].segment + first)
        cycle = None
        if any(place.cycle is not None for place in places):
            cycles = [np.zeros_like(p.u) if p.cycle is None else p.cycle for p in places]
            cycle = np.concatenate(cycles)
        return Place(np.concatenate(segments), np.concatenate([p.u for p in places]), cycle)


def _joined(recipes: Sequence[Recipe]) -> tuple[Keys, Floats]:
    """The keys and the (n, d) values of recipes that are alike."""
    counts = np.array([len(recipe.times) for recipe in recipes], np.intp)
    lasts, seam = counts.cumsum() - 1, np.ones(1, np.bool_)
    times = np.concatenate([recipe.times for recipe in recipes])
    spans = times[1:] - times[:-1]
    spans[lasts[:-1]] = 1.0
    settings = np.concatenate([recipe.settings for recipe in recipes]).T.copy()
    holds = np.concatenate([part for recipe in recipes for part in (recipe.holds, seam)])[:-1]
    options = recipes[0].options
    tcb, eases, firsts = settings[:3], settings[3:], lasts - counts + 1
    shape = options.style, options.ends, options.clamp, options.rest_at_holds
    values = np.concatenate([recipe.values.T for recipe in recipes], axis=1).T
    return Keys(times, spans, tcb, eases, holds, firsts, lasts, *shape), values
