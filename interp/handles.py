"""The Bézier handles with which curves through a spline's own keys come nearest to it.

A segment of numbers without ease is itself such a curve. For any other, the heights of the handles
are fitted by least squares. Where that leaves a visible error, so are their lengths.
"""

from typing import NamedTuple

import numpy as np

from .arrays import BLOCK, Floats, Indices, dot, gather, norms
from .batch import Splines
from .ease import ease_of
from .rotations import axis_angle, euler
from .rotations.branches import Anchors
from .timeline import Place

# Each length is a whole number of these parts of its segment.
LENGTH_PARTS = 192
_SHORTEST = 4 / LENGTH_PARTS
# Errors that are left as they are: in radians, and as a part of how far a segment travels.
_FINE_ANGLE, _FINE_PART = np.radians(0.08), 0.005
# Radians. Angles that arrive this far from their key have taken another branch.
_ARRIVES = 1e-2
# How far a length may change in each round, and the nudge that shows the spline's slope.
_STRIDES, _NUDGE = (0.25, 0.2, 0.1, 0.1), 1e-4
_EVENING_ROUNDS = 8


class Handles(NamedTuple):
    """For each of n - 1 segments, the handle after its first key and the one before its second."""

    lengths: Floats  # (2, n - 1), as parts of the segment's time.
    heights: Floats  # (2, d, n - 1), above the handle's own key.
    # (n - 1,): how far the curves stray. Radians for a rotation, and else a distance.
    misses: Floats
    travels: Floats  # (n - 1,): about how far a segment of numbers goes.


class _Nodes:
    """The parameters of a Bézier curve at which it is compared with the spline."""

    def __init__(self, count: int, margin: float) -> None:
        s = self.s = np.linspace(margin, 1 - margin, count)
        # The weights of the two handles, and of the step from key to key.
        self.handles = np.array([3 * s * (1 - s) ** 2, 3 * s**2 * (1 - s)])
        self.step = s**2 * (3 - 2 * s)
        self.solver = np.linalg.pinv(self.handles)

    def times(self, lengths: Floats) -> Floats:
        """(k, m): the part of its time that each curve has used, for (2, k) lengths."""
        times: Floats = (lengths.T * (1, -1)) @ self.handles + self.step
        return times


_FEW, _MANY = _Nodes(5, 0.13), _Nodes(13, 0.05)


class _Fit(NamedTuple):
    heights: Floats  # (d, k, 2)
    misses: Floats  # (k,)
    aims: Floats  # (d, k, m): the spline, in the values of the channels.
    played: Floats


class _Target:
    """The splines, as the channels of their curves should have them."""

    def __init__(self, splines: Splines, values: Floats, form: str) -> None:
        self._splines, self._values, self._form = splines, values, form
        self._ease = ease_of(splines.keys.eases)

    def _raw(self, at: Indices, u: Floats) -> Floats:
        segments = at.repeat(u.shape[1])
        eased = u.ravel() if self._ease is None else self._ease(segments, u.ravel())
        return np.reshape(self._splines.curve(Place(segments, eased, None)), (-1, *u.shape))

    def _quaternions(self, values: Floats) -> Floats:
        rows = values.reshape(len(values), -1).T
        if self._form == "axis_angle":
            rows = axis_angle.to_quaternions(rows)
        elif self._form != "quaternion":
            rows = euler.to_quaternions(rows, self._form)
        return rows.T.reshape(4, *values.shape[1:])

    def _angles(self, turns: Floats, starts: Floats, stops: Floats, u: Floats) -> Floats:
        """The last of each segment's turns is on its key."""
        rows, anchors = turns.reshape(4, -1).T, Anchors(np.arange(len(u)) * u.shape[1], starts.T)
        if self._form == "axis_angle":
            angles = axis_angle.from_quaternions(rows, anchors).T.reshape(-1, *u.shape)
            # The keys' axes need not have length 1.
            angles[1:] *= norms(starts[1:].T)[:, None] * (1 - u) + norms(stops[1:].T)[:, None] * u
        else:
            angles = euler.from_quaternions(rows, self._form, anchors).T.reshape(-1, *u.shape)
        lost = np.abs(stops - angles[..., -1]).max(axis=0) > _ARRIVES
        angles[:, lost] = starts[:, lost, None] + (stops - starts)[:, lost, None] * u[lost]
        return angles

    def fit(self, at: Indices, u: Floats, nodes: _Nodes, rounds: int = 0) -> _Fit:
        """For k segments, whose curves are at the (k, m) parts `u` of their time on the nodes."""
        starts, stops = gather(self._values, at), gather(self._values, at + 1)
        flat = starts[..., None] + (stops - starts)[..., None] * nodes.step
        if self._form in ("numbers", "quaternion"):
            aims = raw = self._raw(at, u)
        else:
            u = np.column_stack([u, np.ones(len(at))])
            raw = self._raw(at, u)
            raw, aims = raw[..., :-1], self._angles(raw, starts, stops, u)[..., :-1]
        if self._form == "quaternion":
            # Blender normalises what it plays, so each sample may have any length.
            raw = raw * np.sign(dot(raw[..., 0], starts))[:, None]
            sizes = np.sqrt([dot(starts, starts), dot(stops, stops)]).T @ [1 - nodes.s, nodes.s]
            played = flat + (raw * sizes - flat) @ (nodes.solver @ nodes.handles)
            aims = raw * dot(played, raw)
        heights = (aims - flat) @ nodes.solver
        played, weights = flat + heights @ nodes.handles, np.ones(aims.shape[1:])
        for _ in range(rounds):
            # Lawson's way to the least worst error: weigh each sample by how far it was missed.
            weights *= np.sqrt(dot(played - aims, played - aims)) + 1e-100
            weights = weights / weights.max(axis=1, keepdims=True) + 1e-6
            weighed = nodes.handles * weights[:, None]
            solver = np.linalg.solve(weighed @ nodes.handles.T, weighed)
            heights = np.einsum("kam,dkm->dka", solver, aims - flat)
            played = flat + heights @ nodes.handles
        if self._form == "numbers":
            return _Fit(
                heights, np.sqrt(dot(played - aims, played - aims).max(axis=1)), aims, played
            )
        turns = self._quaternions(played)
        cosines = (dot(turns, raw) ** 2 / np.maximum(dot(turns, turns), 1e-200)).min(axis=1)
        return _Fit(heights, 2 * np.arcsin(np.sqrt(np.clip(1 - cosines, 0, 1))), aims, played)


def _snapped(lengths: Floats) -> Floats:
    snapped: Floats = np.rint(np.clip(lengths, _SHORTEST, 1) * LENGTH_PARTS) / LENGTH_PARTS
    return snapped


def _longer(target: _Target, at: Indices, u: Floats, fit: _Fit) -> Floats:
    """(2, k): Gauss and Newton's change to the lengths, given that the heights follow them."""
    slopes = (target.fit(at, u + _NUDGE, _MANY).aims - fit.aims) / _NUDGE
    effects = slopes * (_MANY.handles * [[1], [-1]])[:, None, None]
    effects -= effects @ (_MANY.solver @ _MANY.handles)
    normal = np.einsum("adkm,bdkm->kab", effects, effects)
    normal += np.eye(2) * (1e-3 * normal.trace(axis1=1, axis2=2) + 1e-200)[:, None, None]
    wanted = np.einsum("adkm,dkm->ka", effects, fit.played - fit.aims)
    change: Floats = np.linalg.solve(normal, wanted[..., None])[..., 0].T
    return change


def _fit_lengths(target: _Target, at: Indices, handles: Handles, fine: Floats) -> None:
    """Starts from the lengths that the handles have, and keeps the best that it meets."""
    lengths, handles.misses[at] = handles.lengths[:, at], np.inf
    for stride in (*_STRIDES, 0.0):
        u = _MANY.times(lengths := lengths if stride else handles.lengths[:, at])
        fit = target.fit(at, u, _MANY, 0 if stride else _EVENING_ROUNDS)
        better = fit.misses < handles.misses[at]
        handles.lengths[:, at[better]], handles.misses[at[better]] = (
            lengths[:, better],
            fit.misses[better],
        )
        handles.heights[:, :, at[better]] = fit.heights[:, better].transpose(2, 0, 1)
        going = handles.misses[at] > fine[at]
        if not stride or not going.any():
            return
        fit = _Fit(fit.heights, fit.misses, fit.aims[:, going], fit.played[:, going])
        at, change = at[going], _longer(target, at[going], u[going], fit)
        change *= stride / np.maximum(np.abs(change).max(axis=0), stride)
        lengths = _snapped(lengths[:, going] + change)


def _blocks(chosen: Indices, nodes: _Nodes) -> list[Indices]:
    size = BLOCK // len(nodes.s)
    return [chosen[start : start + size] for start in range(0, len(chosen), size)]


def fit_handles(splines: Splines, keyed: Floats, form: str = "numbers") -> Handles:
    """`keyed` has the (n, d) values of the curves' keys.

    For splines of rotations, `form` says what those are: "quaternion", "axis_angle", or an Euler
    order such as "XYZ". Each quaternion must have the sign with which the spline arrives at it.
    """
    keys, values = splines.keys, np.ascontiguousarray(keyed.T)
    steps, eases = np.diff(values), np.array([keys.eases[1, :-1], keys.eases[0, 1:]])
    moves = np.ones(len(keys.spans), np.bool_) if keys.holds is None else ~keys.holds
    heights, is_eased = np.zeros((2, *steps.shape)), eases.any(axis=0) & moves
    if form == "numbers":
        leaving, arriving = splines.curve.tangents
        heights[0], heights[1] = leaving / 3, arriving / -3
    sides = *heights, steps + heights[1] - heights[0]
    travels = (np.sqrt(dot(steps, steps)) + sum(np.sqrt(dot(side, side)) for side in sides)) / 2
    lengths = _snapped(1 / 3 + 0.6 * moves * eases / np.maximum(eases.sum(axis=0), 1.0))
    handles, target = (
        Handles(lengths, heights, 0.0 * travels, travels),
        _Target(splines, values, form),
    )
    for at in _blocks(np.flatnonzero(moves & ~is_eased & (form != "numbers")), _FEW):
        fit = target.fit(at, np.tile(_FEW.s, (len(at), 1)), _FEW)
        heights[:, :, at], handles.misses[at] = fit.heights.transpose(2, 0, 1), fit.misses
    fine = _FINE_PART * travels if form == "numbers" else np.full(len(moves), _FINE_ANGLE)
    for at in _blocks(np.flatnonzero(is_eased | (handles.misses > fine)), _MANY):
        _fit_lengths(target, at, handles, fine)
    return handles
