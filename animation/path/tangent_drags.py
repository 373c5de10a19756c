"""Finds the settings that bring a key's tangent handle nearest to a line of sight.

At one continuity, a handle is p times what it is at bias 1 plus q times what it is at bias 0,
where p + q is 1 - tension, and likewise from bias 0 to -1. So all that tension and bias can reach
is two triangles of (p, q). Only in the smooth style are they not halves of one.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..bindings import Binding, require_binding
from ..blender import nla
from ..blender.curves import SAME_FRAME
from ..blender.undo import Undo
from ..keys import moving, tuning
from ..keys.tuning import Pick
from ..reading.motion import Motion
from ..reading.tracks import Array
from .chain import Link
from .key_handles import slopes_of
from .playback import playbacks_of
from .trajectory import Trajectory

_CORNERS = np.array([[0.0, 0.0], [2.0, 0.0], [0.0, 2.0]])
_BIASES = np.array([1.0, 0.0, -1.0])
# Each of those as a mix of the first and the last.
_MIXES = np.array([1 + _BIASES, 1 - _BIASES]) / 2
# The continuities at which the spline is built. Between them its handles are as good as straight.
_BUILT = np.linspace(-1, 1, 21)
_TRIED = np.linspace(-1, 1, 1001)
# How much more it counts that the other handle stays than that this one follows.
_STAYING = 100.0
# How much it counts that the settings stay, which decides where they make no difference.
_INERTIA = 1e-3


def nearest_in_triangle(effects: Array, wanted: Array) -> tuple[Array, Array]:
    """The (c, 2) weights whose (c, r, 2) effects come nearest to (r,), and the squared misses."""
    normal = effects.transpose(0, 2, 1) @ effects
    inner = np.linalg.solve(normal, (wanted @ effects)[..., None])[..., 0]
    inside = (inner >= 0).all(axis=1) & (inner.sum(axis=1) <= 2)
    found = [np.where(inside[:, None], inner, 0)]
    for start, end in zip(_CORNERS, np.roll(_CORNERS, 1, axis=0), strict=True):
        along, left = effects @ (end - start), wanted - effects @ start
        share = np.clip((along * left).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
        found.append(start + share[:, None] * (end - start))
    weights = np.array(found)
    misses = (((effects @ weights[..., None])[..., 0] - wanted) ** 2).sum(axis=2)
    best = misses.argmin(axis=0), np.arange(len(effects))
    return weights[best], misses[best]


@dataclass(frozen=True)
class Tangent:
    """One handle in the hand. It refers to Blender's data, so it lasts for one drag."""

    binding: Binding
    picks: list[Pick]
    side: int
    settings: Array  # The tension, continuity and bias that the key had.
    tips: Array  # (2, 3): where its handles were.
    roots: Array  # (2, 3): where they are at a tension of 1.
    # (2, 3, 3): for each side, what each of _BIASES adds. `broken` has this for each of _TRIED.
    effects: Array
    broken: Array

    def settings_for(self, point: Array, sight: Array, alone: bool) -> dict[str, float]:
        """For the line through a point along a unit direction. `alone` keeps the other handle."""
        side, other = self.side, 1 - self.side
        tension, continuity, bias = self.settings.tolist()
        effects = np.concatenate([self.effects[None], self.broken]) if alone else self.effects[None]
        across = np.eye(3) - np.outer(sight, sight)
        inertia = _INERTIA * np.abs(self.broken).max()
        rows = [
            across @ effects[:, side],
            np.broadcast_to(inertia * _MIXES, (len(effects), 2, 3)),
        ]
        was = (1 - tension) * np.array([1 + bias, 1 - bias]) / 2
        wanted = [across @ (point - self.roots[side]), inertia * was]
        if alone:
            rows.append(_STAYING * effects[:, other])
            wanted.append(_STAYING * (self.tips[other] - self.roots[other]))
        table = np.concatenate(rows, axis=1)
        triangles = np.concatenate([table[..., :2], table[..., 1:]])
        weights, misses = nearest_in_triangle(triangles, np.concatenate(wanted))
        continuities = np.tile(np.append(continuity, _TRIED)[: len(effects)], 2)
        best = int((misses + (inertia * (continuities - continuity)) ** 2).argmin())
        p, q = weights[best].tolist()
        lean = p if best < len(effects) else -q
        found = {"tension": 1 - p - q, "bias": lean / (p + q) if p + q > 1e-9 else bias}
        if alone:
            found["continuity"] = float(continuities[best])
        return {name: min(max(round(value, 4) + 0.0, -1.0), 1.0) for name, value in found.items()}

    def apply(self, settings: dict[str, float], undo: Undo) -> None:
        tuning.tune(self.binding, self.picks, settings, undo)


def _slopes(keyed: list[tuple[Motion, int]], continuity: float | None, bias: float) -> Array:
    """(2, 3), at a tension of 0. With None, each channel keeps its continuity."""
    total = np.zeros((2, 3))
    for motion, key in keyed:
        settings = motion.recipe.settings.copy()
        # Not at 0, where an untuned key of the smooth style would give way to its neighbours.
        settings[key, :3] = -1, settings[key, 1] if continuity is None else continuity, bias
        # Clamping only ever shortens a handle, and would spoil the sum of p and q.
        recipe = motion.recipe._replace(options=motion.recipe.options._replace(clamp=False))
        total += slopes_of(replace(motion, recipe=recipe), motion.recipe.times[[key]], settings)[0]
    return total / 2


def take_up(link: Link, path: Trajectory, key: int, side: int) -> Tangent:
    binding, frame = require_binding(link.obj), float(path.key_frames[key])
    time = nla.action_frame(link.obj, frame)
    keyed = [
        (playback.motion, int(at))
        for playback in playbacks_of(binding, {link.location_path})
        for at in np.flatnonzero(np.abs(playback.motion.recipe.times - time) < SAME_FRAME)
    ]
    reaches = path.reaches[key] / nla.scene_time(link.obj)[0]
    # (2, 3, 3): from a slope of the location on each side to that side's handle.
    spaces = path.poses.spaces[path.keys[key]] * reaches[:, None, None]

    def effects(continuity: float | None) -> Array:
        slopes = np.stack([_slopes(keyed, continuity, bias) for bias in _BIASES], axis=2)
        found: Array = spaces @ slopes
        return found

    built = np.array([effects(each) for each in _BUILT.tolist()])
    if not built[:, side].any():
        text = "this handle cannot be bent, since the key is at rest; see Flat Holds and Ends"
        raise binding.error(link.location_path, text, frame)
    columns = [np.interp(_TRIED, _BUILT, each) for each in built.reshape(len(_BUILT), -1).T]
    own = sum((slopes_of(each, np.array([time]))[0] for each, _ in keyed), np.zeros((2, 3)))
    tips = path.handle_tips(np.array([key]))[0]
    fcurves = (curve.fcurve for curve in keyed[0][0].track.curves)
    return Tangent(
        binding=binding,
        picks=moving.picks_on(fcurves, time),
        side=side,
        settings=keyed[0][0].recipe.settings[keyed[0][1], :3],
        tips=tips,
        roots=tips - (spaces @ own[..., None])[..., 0],
        effects=effects(None),
        broken=np.transpose(columns).reshape(-1, 2, 3, 3),
    )
