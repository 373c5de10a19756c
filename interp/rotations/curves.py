"""The curves that a rotation can follow from key to key, and which segment gets which.

A curve maps (m,) segments and parameters to (4, m) unit quaternions. It is built from arrays with
one row for each segment; `leaving` and `arriving` are the (n, 3) tangents at the segment's keys.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Bools, Floats, Indices, Numbers, dot, gather, norms
from ..keys import Keys
from ..smooth.solving import smooth_tangents
from ..tangents import equal_keys, neighbours, tangents
from ..timeline import Place
from .arcs import Arcs, slerp, turned
from .quaternion import conjugate, exp, log, multiply, product, short_signs
from .turns import WIDEST_POLYGON, Route
from .twists import twists

Curve = Callable[[Indices, Numbers], Numbers]

# 3D Studio's own threshold for treating a turn as a spin, as a half angle.
_FULL_TURN = np.pi - 0.5e-5


class Rotations:
    """Maps m places to (4, m) unit quaternions."""

    def __init__(self, keys: Keys, route: Route, method: str, flat_holds: bool) -> None:
        self._keys, self._poses, self.steps = keys, route.poses, route.steps
        self.tangents = route.steps, route.steps
        # (n - 1,): the segments beside which the smooth style's acceleration jumps after all.
        self.too_wide = np.zeros(len(keys.spans), np.bool_)
        if method != "linear" and keys.style == "smooth":
            steps = route.steps[:-1].T
            flat = equal_keys(keys, steps) if flat_holds else None
            found = smooth_tangents(keys, steps, flat, partial(twists, method))
            self.tangents, self.too_wide = _as_rows(found.leaving, found.arriving), found.too_wide
        elif method != "linear":
            self.tangents = _turn_tangents(keys, route.steps, flat_holds)
        self._curve = _build_curve(keys, route, method, flat_holds, *self.tangents)

    def __call__(self, place: Place) -> Numbers:
        segment, u, cycle = place
        points = self._curve(segment, u)
        if cycle is None:
            return points
        # Each cycle of a loop starts from the pose in which the one before ended.
        keys, poses = self._keys, self._poses
        offsets = log(multiply(poses[keys.lasts], conjugate(poses[keys.firsts])))
        return product(exp(cycle[:, None] * offsets[keys.track_of(segment)]), points.T).T


def _build_curve(
    keys: Keys, route: Route, method: str, flat_holds: bool, leaving: Floats, arriving: Floats
) -> Curve:
    """One curve for all segments: that of `method`, except where it cannot make the turn."""
    poses, steps = route.poses, route.steps
    if method == "linear":
        still = np.zeros_like(steps)
        return _except(Arcs(poses, steps), route.long, lambda: _wound(route, still, still))
    # 3D Studio's tangents take a long turn for a short one, so clamping them would not hold it.
    if method == "squad" and keys.style == "3ds" and route.long.any() and not keys.clamp:
        return _studio_curve(keys, route, flat_holds)

    lead, trail = leaving - steps, arriving - steps
    stops = _stops(keys, poses)
    if method == "squad":
        return _squad_or_wound(route, stops, lead, trail)
    wide = norms(steps) + (norms(leaving) + norms(arriving)) / 3.0 > WIDEST_POLYGON
    curve = _bezier(poses, stops, leaving, arriving)
    return _except(curve, wide | route.long, lambda: _wound(route, lead, trail))


def _turn_tangents(keys: Keys, steps: Floats, flat_holds: bool) -> tuple[Floats, Floats]:
    """The (n, 3) tangents with which each of a route's steps leaves and arrives."""
    flat = equal_keys(keys, steps[:-1].T) if flat_holds else None
    own_end_rule = "chord" if keys.style == "3ds" else "natural"
    return _as_rows(*tangents(keys, steps[:-1].T, flat, own_end_rule, joint=True))


def _as_rows(leaving: Floats, arriving: Floats) -> tuple[Floats, Floats]:
    """From (3, n - 1) to (n, 3), since a route also has the rest after its last key."""
    both = np.zeros((2, 3, leaving.shape[1] + 1))
    both[0, :, :-1], both[1, :, :-1] = leaving, arriving
    return both[0].T, both[1].T


def _stops(keys: Keys, poses: Floats) -> Floats:
    """The pose in which each segment ends."""
    stops = np.concatenate((poses[1:], poses[-1:]))
    if keys.holds is not None:
        held = np.flatnonzero(keys.holds)
        stops[held] = poses[held]
    return stops


def _except(usual: Curve, segments: Bools, build: Callable[[], Curve]) -> Curve:
    """`usual`, but in the marked segments another curve, which is built only if there are any."""
    if not segments.any():
        return usual
    other = build()

    def curve(segment: Indices, u: Numbers) -> Numbers:
        points = np.empty((4, len(u)), dtype=u.dtype)
        marked = segments[segment]
        for part, chosen in ((usual, ~marked), (other, marked)):
            points[:, chosen] = part(segment[chosen], u[chosen])
        return points

    return curve


def _squad_points(
    starts: Floats, stops: Floats, lead: Floats, trail: Floats
) -> tuple[Floats, Floats]:
    """The two inner points. `lead` and `trail` are the tangents less the step."""
    return multiply(starts, exp(0.5 * lead)), multiply(stops, exp(-0.5 * trail))


def _squad_is_wide(steps: Floats, lead: Floats, trail: Floats) -> Bools:
    return norms(steps) + 0.5 * (norms(lead) + norms(trail)) > WIDEST_POLYGON


def _squad(starts: Floats, steps: Floats, a: Floats, b: Floats) -> Curve:
    """Shoemake's spherical quadrangle (1987)."""
    chord, inner = Arcs(starts, steps), Arcs.between(a, b)
    return lambda segment, u: slerp(chord(segment, u), inner(segment, u), 2.0 * u * (1.0 - u))


def _squad_or_wound(route: Route, stops: Floats, lead: Floats, trail: Floats) -> Curve:
    curve = _squad(route.poses, route.steps, *_squad_points(route.poses, stops, lead, trail))
    unfit = route.long | _squad_is_wide(route.steps, lead, trail)
    return _except(curve, unfit, lambda: _wound(route, lead, trail))


def _bezier(starts: Floats, stops: Floats, leaving: Floats, arriving: Floats) -> Curve:
    """De Casteljau's construction with slerp (Shoemake, 1985)."""
    a, b = multiply(starts, exp(leaving / 3.0)), multiply(stops, exp(arriving / -3.0))
    sides = Arcs(starts, leaving / 3.0), Arcs.between(a, b), Arcs(b, arriving / 3.0)

    def curve(segment: Indices, u: Numbers) -> Numbers:
        first, middle, last = (side(segment, u) for side in sides)
        return slerp(slerp(first, middle, u), slerp(middle, last, u), u)

    return curve


def _wound(route: Route, lead: Floats, trail: Floats) -> Curve:
    """The steady turn, times a cubic that supplies the tangents. It can wind any number of times.

    The cubic also makes up what the turn misses its key by.
    """
    steady = Arcs(route.poses, route.steps)
    table = np.stack((lead.T, trail.T, route.misses.T))

    def curve(segment: Indices, u: Numbers) -> Numbers:
        start, stop, miss = gather(table, segment)
        rest = 1.0 - u
        cubic = u * (start * (rest * rest) - stop * (u * rest) + miss * (u * (3.0 - 2.0 * u)))
        return turned(steady(segment, u), cubic)

    return curve


def _studio_curve(keys: Keys, route: Route, flat_holds: bool) -> Curve:
    """Squad as 3D Studio played it on a track with long turns.

    Its tangents see the short way between the keys, or half a turn of a spin, while the segment
    itself goes the long way.
    """
    poses, stops = route.poses, _stops(keys, route.poses)
    relative = multiply(conjugate(poses), stops)
    angles = norms(route.steps)
    # Keys too nearly opposite to show the way, given what the turn misses by, make a spin too.
    spins = angles + 2.0 * norms(route.misses) >= _FULL_TURN
    seen = np.where(
        route.long[:, None], log(relative * short_signs(relative)[:, None]), route.steps
    )
    seen[spins] = route.steps[spins] * (0.5 * np.pi / angles[spins, None])
    leaving, arriving = _turn_tangents(keys, seen, flat_holds)
    lead, trail = leaving - seen, arriving - seen
    # 3D Studio had no rest. To stop, a long turn must cancel its true step and not the one seen.
    before, after = neighbours(keys)
    from_rest, to_rest = before.rests & ~spins, np.roll(after.rests, -1) & ~spins
    lead[from_rest], trail[to_rest] = -route.steps[from_rest], -route.steps[to_rest]

    a, b = _squad_points(poses, stops, lead, trail)
    steps = log(relative)
    jumps = np.where(
        route.long,
        _pass_opposite(Arcs(poses, steps), Arcs.between(a, b), len(poses))
        # No one arc joins opposite inner points, which `double` ends give a track of two keys.
        | (norms(a + b) < 1e-6)
        | from_rest
        | to_rest,
        _squad_is_wide(seen, lead, trail),
    )
    curve = _except(_squad(poses, steps, a, b), jumps, lambda: _wound(route, lead, trail))
    return _except(curve, spins, lambda: _spin(route, seen, lead, trail))


def _pass_opposite(chord: Arcs, inner: Arcs, count: int) -> Bools:
    """Whether the two arcs of each squad come close to opposite points."""
    # They close in by at most 2π over a segment, so one of these samples is within 0.1 of the
    # worst place, and the cosine of π - 0.1 is below the threshold.
    samples = np.linspace(0.0, 1.0, 33)
    segment, u = np.arange(count).repeat(len(samples)), np.tile(samples, count)
    cosines = dot(chord(segment, u), inner(segment, u)).reshape(count, -1)
    near: Bools = cosines.min(axis=1) < -0.99
    return near


def _spin(route: Route, half_turns: Floats, lead: Floats, trail: Floats) -> Curve:
    """3D Studio's spin: squad for the first and last half turn, and steady between them."""
    poses, steps = route.poses, route.steps
    ends = multiply(poses, exp(steps))
    second, last_but_one = multiply(poses, exp(half_turns)), multiply(ends, exp(-half_turns))
    zero, short = np.zeros_like(steps), np.zeros_like(route.long)
    depart = _squad_or_wound(Route(poses, half_turns, zero, short), second, lead, zero)
    arrive = _squad_or_wound(Route(last_but_one, half_turns, zero, short), ends, zero, trail)
    steady = Arcs(poses, steps)
    counts = norms(steps) / (0.5 * np.pi)

    def curve(segment: Indices, u: Numbers) -> Numbers:
        points = steady(segment, u)
        done = u * counts[segment]
        into_last = done - counts[segment] + 1.0
        early, late = done.real < 1.0, into_last.real > 0.0
        points[:, early] = depart(segment[early], done[early])
        points[:, late] = arrive(segment[late], into_last[late])
        return turned(points, route.misses[segment].T * u)

    return curve
