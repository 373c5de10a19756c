"""Solves x = given + behind · x[previous] + ahead · x[following], along chains and rings.

This is parallel cyclic reduction (Hockney and Jesshope): each step puts the equations of a row's
two neighbours into its own, which doubles its reach and squares its two factors. A spline's factors
add up to at most a half, so a fixed number of steps leaves nothing of them. The time is then linear
in the rows, and no row's rounding depends on the chains that lie beside its own.
"""

from ..arrays import Floats, Indices, gather

# 0.5 ** 2 ** 6 is 5e-20.
EXACT = 6


def solve(
    given: Floats,
    behind: Floats,
    ahead: Floats,
    previous: Indices,
    following: Indices,
    steps: int = EXACT,
) -> Floats:
    """`given` is (d, n), and the factors (n,) or (d, n). A chain ends where a factor is zero."""
    for steps_left in reversed(range(steps)):
        scale = 1.0 / (1.0 - behind * gather(ahead, previous) - ahead * gather(behind, following))
        given = given + behind * gather(given, previous) + ahead * gather(given, following)
        given *= scale
        if steps_left:
            behind = behind * gather(behind, previous) * scale
            ahead = ahead * gather(ahead, following) * scale
            previous, following = previous[previous], following[following]
    return given
