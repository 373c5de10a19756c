"""Shortens tangents so that a spline does not overshoot its keys.

A cubic stays between its two keys while each tangent is from 0 to 3 times its step (Fritsch and
Carlson, 1980). Arrays are (d, n). Each row is clamped alone, or with `joint` each column whole.
"""

import numpy as np

from .arrays import Floats, dot

_STEEPEST = 3.0
# A rotation keeps its speed through a key at which its axis swings by up to 60°.
_GENTLE_COSINE = 0.5


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0.0)


def allowed(tangent: Floats, step: Floats, joint: bool) -> Floats:
    """The part of a tangent, from 0 to 1, that its own segment can take."""
    if not joint:
        # The limit comes first, since the quotient could overflow.
        return _ratio(np.clip(_STEEPEST * step * np.sign(tangent), 0.0, abs(tangent)), abs(tangent))
    length = np.sqrt(dot(tangent, tangent))
    part = _ratio(np.minimum(_STEEPEST * np.sqrt(dot(step, step)), length), length)
    onward: Floats = part * (dot(tangent, step) > 0.0)
    return onward


def clamp_keys(
    incoming: Floats, outgoing: Floats, behind: Floats, ahead: Floats, corner: Floats, joint: bool
) -> None:
    """Clamps, in place, both tangents of each key, given the steps behind it and ahead of it.

    At a `corner` of 0 they shrink alike, which keeps the velocity continuous. At 1 each has only
    its own segment to heed, so a bounce stays a bounce.
    """
    own = allowed(incoming, behind, joint), allowed(outgoing, ahead, joint)
    common = np.minimum(*own)
    if joint:
        cosine = _ratio(dot(behind, ahead), np.sqrt(dot(behind, behind) * dot(ahead, ahead)))
        common *= np.clip(cosine / _GENTLE_COSINE, 0.0, 1.0)
    incoming *= common + corner * (own[0] - common)
    outgoing *= common + corner * (own[1] - common)
