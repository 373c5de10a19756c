"""The tangents of Kochanek and Bartels (1984), for vectors and rotations alike."""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Indices, gather
from .clamping import allowed, clamp_keys
from .keys import Keys

# What a few operations in single precision can do to a number, as a part of its size or of 1.
_ROUNDING = 4e-6
# A track whose every step is that small is a minute motion, and no hold.
_OF_LONGEST_STEP = 0.01


class Beside(NamedTuple):
    """The segment on one side of each key, were every track a loop or mirrored."""

    segment: Indices
    # Whether the spline ends on that side: at a hold, or at the end of a track that does not go on.
    is_open: Bools
    # Whether it ends there at zero speed.
    rests: Bools


def equal_keys(keys: Keys, steps: Floats, values: Floats | None = None) -> Bools:
    """The segments whose keys differ by no more than rounding.

    `steps` is (d, n - 1), and `values` (d, n), or None for unit quaternions.
    """
    lengths = np.abs(steps).max(axis=0)
    sizes = 1.0 if values is None else np.abs(values[:, :-1]).max(axis=0, initial=1.0)
    longest = np.maximum.reduceat(np.append(lengths, 0.0), keys.firsts)
    longest = longest.repeat(keys.lasts - keys.firsts + 1)[:-1]
    equal: Bools = lengths <= np.minimum(_ROUNDING * sizes, _OF_LONGEST_STEP * longest)
    return equal


def tangents(
    keys: Keys,
    steps: Floats,
    flat: Bools | None,
    own_end_rule: str = "natural",
    joint: bool = False,
) -> tuple[Floats, Floats]:
    """The tangents with which each segment leaves its first key and arrives at its second.

    `steps` and both results are (d, n - 1), per unit of the segment's own parameter. Tangents are
    zero at both keys of a segment marked in `flat`, and within a held segment. `own_end_rule` is
    for "auto", and for the ends that a loop or a mirror does not join. With `joint`, a step is one
    turn and not d numbers.
    """
    if not keys.spans.size:
        return steps, steps
    before, after = neighbours(keys)
    leaving, arriving = _looped_tangents(keys, steps, before.segment, after.segment, joint)
    if flat is not None:
        stopped = stopped_keys(flat, before, after)
        leaving[:, stopped[:-1]] = 0.0
        arriving[:, stopped[1:]] = 0.0
    rule = end_rule(keys, own_end_rule)
    _apply_end_rule(
        rule, keys.tcb, steps, leaving, arriving, before.is_open[:-1], after.is_open[1:]
    )
    leaving[:, before.rests[:-1]] = arriving[:, after.rests[1:]] = 0.0
    if keys.clamp:
        leaving *= allowed(leaving, steps, joint)
        arriving *= allowed(arriving, steps, joint)
    if keys.holds is not None:
        held = np.flatnonzero(keys.holds)
        leaving[:, held] = arriving[:, held] = 0.0
    return leaving, arriving


def end_rule(keys: Keys, own_end_rule: str = "natural") -> str:
    """The rule at the open ends that do not rest."""
    return own_end_rule if keys.ends in ("auto", "rest", "loop", "mirror") else keys.ends


def stopped_keys(flat: Bools, before: Beside, after: Beside) -> Bools:
    """The keys beside a segment that is marked in `flat`."""
    return (flat[before.segment] & ~before.is_open) | (flat[after.segment] & ~after.is_open)


def neighbours(keys: Keys) -> tuple[Beside, Beside]:
    """What is before each key, and what is after it."""
    count, mirrored = len(keys.times), keys.ends == "mirror"

    def beside(segment: Indices, ends: Indices, across: Indices) -> Beside:
        # A track of one key has no segment of its own, and gets a held one next to it.
        segment[ends] = np.minimum(np.maximum(across, 0), count - 2)
        is_open = np.zeros(count, np.bool_) if keys.holds is None else keys.holds[segment]
        rests = is_open & (keys.rest_at_holds or keys.ends == "rest")
        if not (keys.loop or mirrored):
            is_open[ends], rests[ends] = True, keys.ends == "rest"
        return Beside(segment, is_open, rests)

    first, last = keys.firsts, keys.lasts - 1
    return (
        beside(np.arange(-1, count - 1), keys.firsts, first if mirrored else last),
        beside(np.arange(count), keys.lasts, last if mirrored else first),
    )


def _looped_tangents(
    keys: Keys, steps: Floats, before: Indices, after: Indices, joint: bool
) -> tuple[Floats, Floats]:
    """Gives every key two neighbours, as in a loop. The end rule then replaces the free ends."""
    tension, continuity, bias = keys.tcb[0], keys.tcb[1], keys.tcb[2]
    step_before, step_after = gather(steps, before), gather(steps, after)
    if keys.ends == "mirror":
        step_before[:, keys.firsts] *= -1.0
        step_after[:, keys.lasts] *= -1.0
    behind, ahead = step_before * (1.0 + bias), step_after * (1.0 - bias)
    # The paper's two formulas are this sum plus and minus this difference.
    smooth = behind + ahead
    corner = (behind - ahead) * continuity

    # Half of the factor for uneven spacing, on the way in; the way out has the rest of 1.
    share: Floats | float = 0.5
    if keys.style != "uniform":
        span = keys.spans[before]
        share = span / (span + keys.spans[after])
    if keys.style == "3ds":
        share = share + np.abs(continuity) * (0.5 - share)
    slack = 1.0 - tension
    incoming = (smooth - corner) * (slack * share)
    outgoing = (smooth + corner) * (slack * (1.0 - share))
    if keys.clamp:
        clamp_keys(incoming, outgoing, step_before, step_after, np.abs(continuity), joint)
    return outgoing[:, :-1], incoming[:, 1:]


def _apply_end_rule(
    rule: str,
    tcb: Floats,
    steps: Floats,
    leaving: Floats,
    arriving: Floats,
    starts_run: Bools,
    ends_run: Bools,
) -> None:
    """Sets, in place, the tangents at the free ends of each run of segments between holds."""
    first, last = starts_run.nonzero()[0], ends_run.nonzero()[0]
    # With no inner key to lean on, a natural end follows the chord.
    alone = first[ends_run[first]]
    leaving[:, alone] = arriving[:, alone] = steps[:, alone]
    start = _end_tangent(rule, steps[:, first], arriving[:, first], tcb[:, first], 1.0)
    stop = _end_tangent(rule, steps[:, last], leaving[:, last], tcb[:, last + 1], -1.0)
    leaving[:, first], arriving[:, last] = start, stop


def _end_tangent(rule: str, step: Floats, inner: Floats, tcb: Floats, mirror: float) -> Floats:
    """`inner` is the tangent at the segment's other key. A last key mirrors a first one's bias."""
    slack, continuity, bias = 1.0 - tcb[0], tcb[1], mirror * tcb[2]
    if rule == "natural":
        step, scale = 3.0 * step - inner, 0.5
    elif rule == "repeated":
        scale = 0.5 * (1.0 - continuity) * (1.0 - bias)
    elif rule == "chord":
        scale = 1.0 + continuity * bias
    else:
        scale = 2.0
    tangent: Floats = step * (scale * slack)
    return tangent
