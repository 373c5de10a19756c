"""Changes how far along a segment is at one time, and leaves its shape alone."""

import numpy as np

from ..arrays import Floats
from ..beziers import weights
from ..ease import Ease

# One end of the segment gains what the other loses, until each has no more room.
_SHIFTS = np.linspace(-1, 1, 401)
_SHORTEST = 0.01


def _shifted(pair: Floats, low: float) -> Floats:
    shifted: Floats = np.clip(pair + _SHIFTS[:, None] * (1, -1), low, 1)
    return shifted


def _nearest(pairs: Floats, results: Floats, wanted: float) -> Floats:
    """`results` never fall."""
    return np.array([np.interp(wanted, results + 1e-9 * _SHIFTS, column) for column in pairs.T])


def _eased(pairs: Floats, u: float) -> Floats:
    eases = np.array([np.append(0, pairs[:, 1]), np.append(pairs[:, 0], 0)])
    return Ease(eases)(np.arange(len(pairs)), np.full(len(pairs), u))


def eases_for(eases: Floats, u: float, like: float) -> Floats:
    """The two eases of a segment with which it is at `u` of its time where it was at `like`.

    They are its first key's Ease From and its second key's Ease To.
    """
    pairs = _shifted(eases, 0)
    return _nearest(pairs, -_eased(pairs, u), -_eased(eases[None], like)[0])


def lengths_for(lengths: Floats, u: float, s: float) -> Floats:
    """The lengths of a Bézier segment's handles with which it has the parameter s at `u`.

    Both they and `u` are parts of its time.
    """
    pairs, (_, first, second, last) = _shifted(lengths, _SHORTEST), weights(np.array(s))
    return _nearest(pairs, first * pairs[:, 0] + second * (1 - pairs[:, 1]) + last, u)
