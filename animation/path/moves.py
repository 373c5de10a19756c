"""Moves a path's keys through the world, each by way of its parent's space on its own frame."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from bpy.types import FCurve

from ..bindings import Binding, require_binding
from ..blender.compat import group_of
from ..blender.curves import SAME_FRAME, key_array
from ..blender.undo import Undo
from ..errors import TCBError
from ..keys import moving
from ..keys.tuning import Pick
from ..reading.tracks import Array
from . import marks
from .chain import Link
from .trajectory import Indices, Trajectory

# A direction in which a channel moves the key less than this part of the most, it does not.
_WEAKEST = 1e-3
_MOST_CORRECTIONS = 6

# Where Blender now puts the keys that are being moved, (k, 3).
Measure = Callable[[], Array]


def free_channels(link: Link) -> list[int]:
    source = require_binding(link.obj).source
    fcurves = (source.find(link.location_path, index) for index in range(3))
    return [
        index
        for index, fcurve in enumerate(fcurves)
        if not link.struct.lock_location[index] and (fcurve is None or moving.is_editable(fcurve))
    ]


def why_fixed(link: Link) -> str | None:
    """Why none of its keys can be moved, as far as that is known without trying."""
    name = link.struct.name
    if link.bone is not None and link.obj.data.pose_position == "REST":
        return f"{link.obj.name} is in its rest position"
    if link.bone is not None and link.bone.bone.use_connect and link.bone.parent:
        return f"{name} is connected to its parent, so it can only turn"
    return None if free_channels(link) else f"the location of {name} is locked"


class _Channel(NamedTuple):
    axis: int
    pick: Pick
    keys: Indices  # For each of the pick's keys, the key of the move that it goes with.
    values: Array


@dataclass(frozen=True)
class Move:
    """k keys in the hand. It refers to Blender's data, so it lasts for one drag."""

    binding: Binding
    path: str
    channels: list[_Channel]
    points: Array  # (k, 3): where they were.
    spaces: Array  # (k, 3, 3), with zeros for a channel that must stay.

    def steps_for(self, shifts: Array) -> Array:
        """(k, 3): the changes of location that come nearest to these shifts in the world."""
        steps: Array = (np.linalg.pinv(self.spaces, _WEAKEST) @ shifts[..., None])[..., 0]
        return steps

    def freedom(self, key: int) -> Array:
        """(3, n): square unit directions that span all the ways in which one key can go."""
        directions, sizes, _ = np.linalg.svd(self.spaces[key])
        return directions[:, sizes > _WEAKEST * sizes[0]]

    def apply(self, steps: Array, undo: Undo) -> None:
        for index, pick, keys, values in self.channels:
            moving.place(pick, 1, values + steps[keys, index])
        moving.follow(self.binding, {self.path}, undo)

    def correct(self, steps: Array, measure: Measure, undo: Undo) -> None:
        """Brings the keys to where these steps aim, when the way there is not straight."""
        aims = self.points + (self.spaces @ steps[..., None])[..., 0]
        misses = aims - measure()
        for _ in range(_MOST_CORRECTIONS):
            more = self.steps_for(misses)
            if np.abs(more).max() <= 1e-4 * np.abs(steps).max():
                return
            self.apply(steps + more, undo)
            left = aims - measure()
            if np.linalg.norm(left) > 0.9 * np.linalg.norm(misses):
                # A limit holds it back, and pushing on would only run the keys up.
                self.apply(steps, undo)
                return
            steps, misses = steps + more, left


def _ensure_keys(link: Link, times: Array, every: Array, undo: Undo) -> list[FCurve]:
    """The location's free curves, each with keys at these times. A new one is keyed at `every`."""
    binding, path, free = require_binding(link.obj), link.location_path, free_channels(link)
    moving.restore_curves_on_failure(binding, [(path, index) for index in free], undo)
    others = marks.editable_curves(link)
    keyed = [
        moving.frames_of(each) for each in others if each.data_path == path and each.keyframe_points
    ]
    fcurves = []
    for index in free:
        fcurve = binding.source.find(path, index)
        fcurve = fcurve or binding.source.new(path, index, group_of(others[0]) if others else "")
        if not fcurve.keyframe_points:
            for time in np.unique(np.concatenate(keyed or [every])).tolist():
                moving.insert(fcurve, time, link.struct.location[index])
        fcurves.append(fcurve)
    if any(len(moving.keys_on(fcurve, times)) < len(times) for fcurve in fcurves):
        for time in times.tolist():
            marks.insert_gently(binding, path, time, undo)
    return fcurves


def _channel(fcurve: FCurve, times: Array) -> _Channel:
    points, positions = fcurve.keyframe_points, moving.keys_on(fcurve, times)
    co = key_array(points, "co").astype(np.float64)
    order = np.argsort(times)
    keys = order[np.searchsorted(times[order], co[positions, 0] - SAME_FRAME)]
    ends = np.isin([0, len(co) - 1], positions)
    cycles = any(each.type == "CYCLES" and not each.mute for each in fcurve.modifiers)
    if cycles and ends.sum() == 1 and co[0, 1] == co[-1, 1]:
        # The two ends of a closed cycle are one pose.
        positions = np.append(positions, len(co) - 1 if ends[0] else 0)
        keys = np.append(keys, keys[0 if ends[0] else -1])
    return _Channel(fcurve.array_index, Pick(fcurve, positions), keys, co[positions, 1])


def _measured(move: Move, measure: Measure, undo: Undo) -> Move:
    """With the spaces that nudging each channel shows, whatever stands in between."""
    size = max(float(np.abs(move.spaces).max()), 1e-6)
    nudge = 0.01 * max(1.0, float(np.abs(move.points).max()) / 10) / size
    spaces = np.zeros_like(move.spaces)
    still = np.zeros_like(move.points)
    move.apply(still, undo)
    points = measure()
    for channel in move.channels:
        move.apply(still + nudge * np.eye(3)[channel.axis], undo)
        spaces[..., channel.axis] = (measure() - points) / nudge
    move.apply(still, undo)
    spaces[np.abs(spaces) < _WEAKEST * size] = 0
    return replace(move, points=points, spaces=spaces)


def take_up(
    link: Link, path: Trajectory, keys: Indices, grabbed: int, measure: Measure, undo: Undo
) -> Move:
    """Readies these keys of the path for a move. `grabbed` counts among them."""
    refusal = f"The key on frame {path.key_frames[keys[grabbed]]:g} cannot be dragged"
    reason = why_fixed(link)
    if reason is not None:
        raise TCBError(f"{refusal}: {reason}")
    every = marks.in_action(link, path.key_frames)
    fcurves = _ensure_keys(link, every[keys], every, undo)
    at = path.keys[keys]
    move = Move(
        require_binding(link.obj),
        link.location_path,
        [_channel(fcurve, every[keys]) for fcurve in fcurves],
        path.points[at],
        path.poses.spaces[at] * np.isin(range(3), [each.array_index for each in fcurves]),
    )
    if path.overriders:
        move = _measured(move, measure, undo)
    if not move.spaces[grabbed].any():
        cause = " or ".join(path.overriders) or "a parent that is scaled to nothing"
        raise TCBError(f"{refusal}: {cause} sets the position of {link.struct.name}")
    return move
