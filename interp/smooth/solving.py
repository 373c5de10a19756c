"""Finds the tangents of the smooth style.

For cubics the equations are linear. A rotation's curve and the clamp make them not so, and the
linear ones are then solved again and again for what is still amiss.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, cross, dot, gather, norms
from ..clamping import clamp_keys
from ..keys import Keys
from . import tridiagonal
from .equations import Equations, equations_of

# From (3, n) steps and the tangents that leave and arrive, to the (3, 2, n) that a curve of
# rotations adds to a cubic's acceleration at the start and the stop of each segment.
Twists = Callable[[Floats, Floats, Floats], Floats]

_ROUNDS = 36
# As a part of the track's longest step.
_SETTLED = 1e-5
# A rotation without a clamp can run away. It is given up once it could not settle in the rounds
# that are left, even at this rate.
_HOPED_RATE = 0.7
# After this round a clamped tangent stays as it is, since two could take turns for ever.
_CLAMP_STAYS = 10
# Beyond 120° there is often no solution, so such a segment counts as a cubic. A step is half of it.
_WIDEST_STEP = np.radians(120.001) / 2
# If a track does not settle, so do the segments with a tangent over each of these in turn.
_WIDEST_TANGENTS = (np.radians(90) / 2, 0.0)
# A jump of acceleration is not worth a word below this part of its segment's step.
_SLIGHT = 1e-3


class Smoothed(NamedTuple):
    leaving: Floats  # (d, n - 1), as `tangents` gives them
    arriving: Floats
    # (n - 1,): the segments of a rotation beside which the acceleration jumps after all.
    too_wide: Bools


def smooth_tangents(
    keys: Keys, steps: Floats, flat: Bools | None, twists: Twists | None = None
) -> Smoothed:
    """The arguments are those of `tangents`. With `twists`, the steps are those of a rotation."""
    if not keys.spans.size:
        return Smoothed(steps, steps, np.zeros(0, np.bool_))
    untuned = _untuned_velocities(keys, steps, flat, twists) if keys.tcb.any() else None
    equations = equations_of(keys, steps, flat, untuned)
    (incoming, outgoing), too_wide = _solve(equations, twists, keys.clamp)
    moves = np.True_ if keys.holds is None else ~keys.holds
    return Smoothed(outgoing[:, :-1] * moves, incoming[:, 1:] * moves, too_wide[:-1] & moves)


def _untuned_velocities(
    keys: Keys, steps: Floats, flat: Bools | None, twists: Twists | None
) -> Floats:
    """(d, n): those that the keys would have with no settings. Zero on a track that has none."""
    equations = equations_of(keys._replace(tcb=np.zeros_like(keys.tcb)), steps, flat)
    equations, at = equations.take(equations.longest(keys.tcb) > 0.0)
    tangents, _ = _solve(equations, twists, clamp=False)
    velocities = np.zeros((len(steps), len(keys.times)))
    spans = equations.spans.sum(axis=0)
    velocities[:, at] = tangents.sum(axis=0) / np.where(spans, spans, 1.0)
    return velocities


def _solve(equations: Equations, twists: Twists | None, clamp: bool) -> tuple[Floats, Bools]:
    """The (2, d, n) tangents, and the keys after which a segment was too wide."""
    fixed, gains = equations.fixed, equations.gains
    cubic = fixed + _response(equations, gains * _balances(equations, fixed), gains)
    if twists is None:
        none = np.zeros(len(gains), np.bool_)
        return _settle(equations, cubic, None, none, clamp)[0] if clamp else cubic, none

    twisted = norms(equations.steps[1].T) < _WIDEST_STEP
    found, failed = _settle(equations, cubic, twists, twisted, clamp)
    for widest in _WIDEST_TANGENTS:
        if failed.any():
            rest, at = equations.take(failed)
            _, leaving, arriving = _segments(rest, cubic[..., at])
            twisted[at] &= np.maximum(norms(leaving.T), norms(arriving.T)) < widest
            found[..., at], failed[failed.copy()] = _settle(
                rest, cubic[..., at], twists, twisted[at], clamp
            )
    return found, _shows(equations, found, twists, ~twisted)


def _segments(equations: Equations, tangents: Floats) -> tuple[Floats, Floats, Floats]:
    """The step of the segment after each key, and the tangents with which it leaves and arrives."""
    return equations.steps[1], tangents[1], gather(tangents[0], equations.beside[1])


def _shows(equations: Equations, tangents: Floats, twists: Twists, left_out: Bools) -> Bools:
    """Which of the twists that were left out make a difference. About one axis none does."""
    shows, at = np.zeros_like(left_out), np.flatnonzero(left_out & (equations.spans[1] > 0.0))
    if len(at):
        steps, leaving, arriving = (each[:, at] for each in _segments(equations, tangents))
        gains = equations.gains[np.array([at, equations.beside[1, at]])]
        jumps = twists(steps, leaving, arriving) * gains
        shows[at] = dot(jumps, jumps).max(axis=0) > _SLIGHT**2 * dot(steps, steps)
    return shows


def _balances(equations: Equations, tangents: Floats, twists: Floats | None = None) -> Floats:
    steps, leaving, arriving = _segments(equations, tangents)
    steps = 6.0 * steps
    on_start, on_stop = steps - 2.0 * arriving, steps - 2.0 * leaving
    if twists is not None:
        on_start += twists[:, 0]
        on_stop -= twists[:, 1]
    behind, ahead = equations.weights
    balances: Floats = behind * gather(on_stop, equations.beside[0]) + ahead * on_start
    return balances


def _response(
    equations: Equations, pushes: Floats, gains: Floats, steps: int = tridiagonal.EXACT
) -> Floats:
    """The (2, d, n) change of the tangents, once the keys have passed on pushes to their speed."""
    behind, ahead = -2.0 * equations.weights * equations.spans
    previous, following = equations.beside
    change = tridiagonal.solve(pushes, gains * behind, gains * ahead, previous, following, steps)
    return change * equations.spans[:, None]


def _settle(
    equations: Equations, tangents: Floats, twists: Twists | None, twisted: Bools, clamp: bool
) -> tuple[Floats, Bools]:
    """Improves the tangents in rounds, and tells which tracks did not settle.

    A track leaves as soon as it has settled, so that no other has a say in its result.
    """
    found, failed = np.empty_like(tangents), np.zeros(len(equations.counts), np.bool_)
    keys, tracks = np.arange(len(twisted)), np.arange(len(failed))
    stays = np.zeros(tangents.shape[1:], np.bool_)
    # The answer to the last misses mends most of them, but could undo the clamp.
    settled = _SETTLED * (1.0 if clamp else 10.0) * equations.longest(equations.steps[1])
    for number in range(_ROUNDS):
        gains = equations.gains
        added = None if twists is None else twists(*_segments(equations, tangents)) * twisted
        velocities = gains * _balances(equations, tangents, added)
        wanted = equations.fixed + velocities * equations.spans[:, None]
        if clamp:
            free, (behind, ahead) = wanted.copy(), equations.steps
            clamp_keys(wanted[0], wanted[1], behind, ahead, equations.corners, twists is not None)
            is_clamped = (wanted != free).any(axis=0) | stays
            wanted, gains = np.where(stays, tangents, wanted), gains * ~is_clamped
            stays = is_clamped & (number >= _CLAMP_STAYS)
        misses = wanted - tangents
        worst = equations.longest(misses)
        tangents = wanted + _answer(equations, misses, gains, None if twists is None else twisted)
        failed[tracks] = goes_on = worst > settled[tracks]
        goes_on &= number < _ROUNDS - 1
        if twists is not None and not clamp:
            goes_on &= worst * _HOPED_RATE ** (_ROUNDS - number) < settled[tracks]
        if not goes_on.all():
            found[..., keys] = wanted if clamp else tangents
            if not goes_on.any():
                break
            equations, kept = equations.take(goes_on)
            keys, tracks, twisted = keys[kept], tracks[goes_on], twisted[kept]
            tangents, stays = gather(tangents, kept), stays[:, kept]
    return found, failed


def _answer(equations: Equations, moves: Floats, gains: Floats, twisted: Bools | None) -> Floats:
    """How the (2, d, n) tangents change when each key gives way to these moves of the others."""
    (behind, ahead), (previous, following) = equations.weights, equations.beside
    from_behind, from_ahead, steps = moves[1], gather(moves[0], following), tridiagonal.EXACT
    if twisted is not None:
        # A tangent is felt at the far end of its segment as if it had turned with half the step.
        halves = equations.steps[1] * twisted
        from_behind = from_behind - cross(halves, from_behind)
        from_ahead += cross(halves, from_ahead)
        # The twists leave more amiss than a rough solution does, and the next round mends both.
        steps = 1
    pulls = behind * gather(from_behind, previous) + ahead * from_ahead
    return _response(equations, -2.0 * gains * pulls, gains, steps)
