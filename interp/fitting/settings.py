"""The tension, continuity and bias that give keys the tangents they are known to have."""

import numpy as np

from ..arrays import Bools, Floats, Indices, norms
from .tracks import Dense

# In roundings: how far a measured tangent can be off.
_NOISE = 60.0
# Where a key's two steps are parallel, many settings give its tangents, and these biases are tried.
_BIASES = np.linspace(-1.0, 1.0, 41)
# Along a line, tension and bias do the same. Tension is the more likely to have been meant.
_COSTS = np.array([1.0, 1.0, 1.3])


def settings_for(
    spans: Indices,
    steps: Floats,
    leaving: Floats,
    arriving: Floats,
    holds: Bools,
    track: Dense,
    corners: bool,
) -> Floats:
    """(k, 3) settings, from the (k - 1, d) steps and tangents of the segments.

    They are the nearest that the keys can come, which may be far off.
    """
    noise = _NOISE * track.rounding
    keys = np.arange(len(spans) + 1)
    before, after = (keys - 1) % len(spans), keys % len(spans)
    starts, ends = holds[before], holds[after]
    if not track.loop:
        starts[0] = ends[-1] = True
    share = (spans[before] / (spans[before] + spans[after]))[:, None]
    incoming, outgoing = arriving[before] / share, leaving[after] / (1.0 - share)
    tcb = _inner(steps[before], steps[after], incoming, outgoing, share, noise, corners)

    # At a natural end only the tension has a say.
    tcb[starts | ends] = 0.0
    for chosen, segment, own, other, is_alone in (
        (starts & ~ends, after, leaving, arriving, np.roll(ends, -1)),
        (ends & ~starts, before, arriving, leaving, np.roll(starts, 1)),
    ):
        at = segment[chosen]
        natural = np.where(is_alone[chosen, None], steps[at], 1.5 * steps[at] - 0.5 * other[at])
        is_default = norms(own[at] - natural) <= noise
        tcb[chosen, 0] = np.where(is_default, 0.0, 1.0 - _factor(natural, own[at]))
    # Settings were most likely typed, with few digits.
    rounded = tcb.round(3) + 0.0
    shortest = np.minimum(norms(steps[before]), norms(steps[after]))[:, None]
    blur = noise / np.maximum(np.maximum(shortest, norms(incoming + outgoing)[:, None]), noise)
    return np.clip(np.where(np.abs(rounded - tcb) < blur, rounded, tcb), -1.0, 1.0)


def _factor(base: Floats, wanted: Floats) -> Floats:
    """The multiple of `base` that is nearest to `wanted`, along the last axis."""
    factors: Floats = (base * wanted).sum(axis=-1) / np.maximum((base * base).sum(axis=-1), 1e-100)
    return factors


def _inner(
    behind: Floats,
    ahead: Floats,
    incoming: Floats,
    outgoing: Floats,
    share: Floats,
    noise: float,
    corners: bool,
) -> Floats:
    """For keys between two segments. Of all settings that serve, those with the most zeros win.

    With P = (1 - T)(1 + B) and Q = (1 - T)(1 - B), the mean of the two tangents is
    P·behind + Q·ahead, and half their difference is C(P·behind - Q·ahead).
    """
    mean, corner = 0.5 * (outgoing + incoming), 0.5 * (outgoing - incoming)
    both, apart = behind + ahead, behind - ahead
    across = apart - both * _factor(both, apart)[:, None]
    tilt = _factor(across, mean)
    exact = tilt / np.maximum(_factor(both, mean - apart * tilt[:, None]), 1e-9)
    # Rows are candidates: the bias if the steps are not parallel, that without tension, and others.
    grid = _BIASES[:, None].repeat(len(mean), axis=1)
    bias = np.clip(np.vstack([exact, _factor(apart, mean - both), grid]), -1.0, 1.0)
    slack = np.clip(_factor(both + apart * bias[..., None], mean), 0.0, 2.0)
    bias, slack = np.tile(bias, (2, 1)), np.vstack([slack, np.ones_like(slack)])
    smooth = slack[..., None] * (both + apart * bias[..., None])
    sharp = slack[..., None] * (apart + both * bias[..., None])
    continuity = np.clip(_factor(sharp, corner), -1.0, 1.0) * corners
    continuity[:, norms(corner) * np.minimum(share, 1.0 - share)[:, 0] <= 0.5 * noise] = 0.0

    off, bent = smooth - mean, sharp * continuity[..., None] - corner
    misses = np.maximum(norms((off - bent) * share), norms((off + bent) * (1.0 - share)))
    tcb = np.stack([1.0 - slack, continuity, bias], axis=-1)
    costs = (np.abs(tcb) > 1e-3) @ _COSTS + 0.1 * np.abs(tcb).sum(axis=-1)
    costs = np.where(misses <= noise, costs + 0.5 * misses / noise, 10.0 + misses / noise)
    chosen: Floats = tcb[costs.argmin(axis=0), np.arange(len(mean))]
    return chosen
