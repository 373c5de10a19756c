"""The one solver behind every drag: the least work on some levers that reaches a target."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, norms
from .joints import LOCATION, Joint, applied, carried
from .least_squares import least_squares
from .levers import Lever, joined

# How much more than a change it counts to miss the target, or to move what must stay.
_MISSING, _STAYING = 300.0, 1e5
# How much it counts that an unknown is not 0, which decides where it makes no difference.
_INERTIA = 0.01
# A track is a hinge if it strays from one axis by less than this part of how far it turns.
_HINGE, _LEAST_TURN = 0.002, 0.01


class Handled(NamedTuple):
    """A joint, on the (k, a) frames that k targets are taken from, and the means to change it.

    Its lever's effects are on a frames like those, and then on c that should change little.
    """

    joint: Joint
    lever: Lever
    weights: Floats  # (c,): how much each of the latter counts.
    fixed: Floats  # (r, d): the mixtures of its channels that must stay.


class Solution(NamedTuple):
    unknowns: Floats  # (k, p)
    points: Floats  # (k, 3): where they bring what is dragged.
    work: float


def sight_of(directions: Floats) -> Floats:
    """(..., 3, 3): the projections that see nothing along these unit directions."""
    across: Floats = np.eye(3) - directions[..., :, None] * directions[..., None, :]
    return across


def off_hinge(values: Floats, form: str) -> Floats:
    """(r, d): what a rotation with these (m, d) values leaves alone, if it has only one axis."""
    width = values.shape[1]
    if width == 3:
        still = np.ptp(values, axis=0) <= _HINGE * max(np.ptp(values, axis=0).max(), _LEAST_TURN)
        rows: Floats = np.eye(3)[still & (still.sum() == 2)]
        return rows
    vectors = values[:, 1:] * (values[:, :1] if form == "AXIS_ANGLE" else 1)
    sizes, axes = np.linalg.eigh(vectors.T @ vectors / len(vectors))
    is_hinge = sizes[2] > _LEAST_TURN**2 and sizes[1] < _HINGE**2 * sizes[2]
    return np.pad(axes.T[: 2 * int(is_hinge)], ((0, 0), (1, 0)))


class Reach:
    """What is dragged is a weighted sum of where one point is on a frames: the point itself, or
    the tip of a tangent. There are k of these, and each has unknowns of its own.
    """

    def __init__(self, handled: Sequence[Handled], points: Floats, shares: Floats) -> None:
        """`points` is (k, a, 3), and `shares` (a,). Each joint comes before its carriers."""
        self._joints, self._points, self._shares = [part.joint for part in handled], points, shares
        self._size = max(*(_size(joint, points) for joint in self._joints), 1e-12)
        # The channels of all joints lie side by side.
        self._cuts = np.cumsum([0, *(joint.values.shape[-1] for joint in self._joints)])
        aimed, levers, works = len(shares), [], []
        for part, start, stop in zip(handled, self._cuts, self._cuts[1:], strict=False):
            effects = part.lever.effects
            beside = (0, 0), (0, 0), (start, self._cuts[-1] - stop)
            levers.append(part.lever._replace(effects=np.pad(effects[:, :aimed], beside)))
            metric = np.vstack([_metric(part.joint, self._size), _STAYING * part.fixed])
            work = (effects[:, aimed:] * part.weights[:, None]) @ metric.T
            works.append(np.linalg.qr(work.reshape(len(work), -1).T)[1].T)
        self._lever = joined(levers)
        self._effects = self._lever.effects.reshape(len(self._lever.effects), -1)
        self._work = np.zeros(np.sum([work.shape for work in works], axis=0))
        row = column = 0
        for work in works:
            self._work[row : row + work.shape[0], column : column + work.shape[1]] = work
            row, column = row + work.shape[0], column + work.shape[1]
        self.rest = Solution(np.zeros((len(points), len(self._lever.low))), shares @ points, 0.0)

    def _reached(self, amounts: Floats) -> Floats:
        every = (amounts @ self._effects).reshape(*amounts.shape[:-1], len(self._shares), -1)
        changes = [every[..., start:stop] for start, stop in pairwise(self._cuts)]
        return self._shares @ carried(self._points, self._joints, changes)

    def solve(self, targets: Floats, sights: Floats, near: Solution | None = None) -> Solution:
        """For (k, 3) targets, of which a miss counts as far as (k, 3, 3) `sights` see it."""
        lever = self._lever

        def residuals(unknowns: Floats) -> Floats:
            amounts = lever.amounts(unknowns)
            misses = applied(sights, self._reached(amounts) - targets) * (_MISSING / self._size)
            return np.concatenate([misses, amounts @ self._work, _INERTIA * unknowns], axis=2)

        starts = np.array([self.rest.unknowns, (near or self.rest).unknowns])
        unknowns = least_squares(residuals, starts, lever.low, lever.high)
        amounts = lever.amounts(unknowns)
        return Solution(
            unknowns, self._reached(amounts), float(np.linalg.norm(amounts @ self._work))
        )


def _size(joint: Joint, points: Floats) -> float:
    """About how far one unit of a location, or one radian, moves the points."""
    arms = joint.axes.swapaxes(-1, -2) if joint.form == LOCATION else points - joint.pivots
    return float(norms(arms).max())


def _metric(joint: Joint, size: float) -> Floats:
    """From a change of its channels to a distance in the world, or to about an angle."""
    if joint.form == LOCATION:
        return np.vstack([joint.axes.reshape(-1, 3, 3)[0] / size, 1e-3 * np.eye(3)])
    return np.eye(joint.values.shape[-1]) * (2 if joint.form == "QUATERNION" else 1)
