"""How the angular acceleration at the two ends of a segment differs from that of a cubic.

Vectors lie along the first axis. They are in half angles, in the rotation's own frame, and per unit
of the segment's u. About one axis every twist is zero.
"""

import numpy as np

from ..arrays import Floats, cross, dot
from .quaternion import log, product
from .turns import LONG_STEP, WIDEST_POLYGON

_SIGNS = np.array([[1.0], [-1.0]])
# The least angle at which 1 - angle / tan(angle) still has enough digits.
_SMALL = 1e-6


def twists(method: str, steps: Floats, leaving: Floats, arriving: Floats) -> Floats:
    """(3, 2, n): at the start and the stop of the curve that these (3, n) tangents would get."""
    # From the first inner point to its key, on to the next key, and on to the second inner point.
    legs = np.empty((4, 3, steps.shape[1]))
    if method == "squad":
        legs[1:, 0], legs[1:, 2], factor = 0.5 * (steps - leaving), 0.5 * (steps - arriving), 4.0
    else:
        legs[1:, 0], legs[1:, 2], factor = leaving / -3.0, arriving / -3.0, 6.0
    legs[1:, 1] = steps
    squares = np.maximum(dot(legs[1:], legs[1:]), _SMALL**2)
    angles = np.sqrt(squares)
    # This makes each leg its own exponential, but for a length that the logarithm ignores.
    legs[0] = angles / np.tan(angles)
    inner = log(product(product(legs[:, 0].T, legs[:, 1].T), legs[:, 2].T)).T

    # While exp(m) turns at the rate v, m changes at v + m × v + bends · m × (m × v).
    reaches, bends = legs[1:, ::2], (1.0 - legs[0, ::2]) / squares[::2]
    rate = (inner - steps if method == "squad" else inner)[:, None]
    found = (reaches * dot(reaches, rate) - rate * squares[::2]) * bends
    found += (inner - legs[1:, 0] - steps - legs[1:, 2])[:, None]
    found -= _SIGNS * cross(reaches, inner[:, None])
    found *= factor * _SIGNS

    wound = np.flatnonzero((angles.sum(axis=0) > WIDEST_POLYGON) | (angles[1] > LONG_STEP))
    if len(wound):
        tangents = np.stack((leaving[:, wound], arriving[:, wound]), axis=1)
        found[..., wound] = 2.0 * cross(steps[:, None, wound], tangents)
    return found
