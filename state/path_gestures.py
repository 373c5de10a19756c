"""What a drag does to a path: it moves keys, retimes them, or bends a tangent."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from bpy.types import Context

from ..animation.bindings import require_binding
from ..animation.blender import nla
from ..animation.blender.curves import SAME_FRAME
from ..animation.blender.undo import Undo
from ..animation.keys import moving
from ..animation.path import marks, moves, tangent_drags
from ..animation.path.chain import Link
from ..animation.path.trajectory import Trajectory
from ..animation.reading.tracks import Array
from . import settings, shown_paths
from .path_picking import View, category_of, feedback

Hints = tuple[tuple[str, str], ...]

# A direction that is nearer than this sine to the line of sight cannot be steered.
_GRAZING = 0.03
# Pixels: the finest grid to snap to, and one frame where the path gives no measure.
_GRID, _FRAME = 12, 10
_MOST_FRAMES = 1000


@dataclass(frozen=True)
class Pull:
    """The pointer and the keyboard at one step."""

    view: View
    pixel: Array
    snap: bool = False
    alone: bool = False
    # The axes that the keys may move along, and whether those are their location's own.
    axes: tuple[int, ...] = ()
    local: bool = False


def _follow(context: Context, link: Link, path: Trajectory) -> None:
    shown_paths.hold(context, link, None if path.is_paced else path.following_location(link))


def _key_points(context: Context, link: Link, frames: Array) -> Array:
    path = shown_paths.exact(context, link, frames)
    points: Array = path.points[path.keys[path.keys_on(frames)]]
    return points


def _with_space(path: Trajectory, key: int, measured: Array) -> Trajectory:
    """So that a key is drawn where it will be, whatever weakens or turns its channels."""
    spaces = path.poses.spaces
    spaces = spaces @ np.linalg.pinv(spaces[path.keys[key]]) @ measured
    return replace(path, poses=path.poses._replace(spaces=spaces))


class MoveKeys:
    hints: Hints = (
        ("EVENT_X", ""),
        ("EVENT_Y", ""),
        ("EVENT_Z", "Axis"),
        ("EVENT_SHIFT", "Fine"),
        ("EVENT_CTRL", "Snap"),
        ("EVENT_ALT", "Retime"),
    )

    def __init__(
        self, context: Context, link: Link, frames: Array, grabbed: float, undo: Undo
    ) -> None:
        self._link, self._frames, self._undo = link, frames, undo
        self._path = path = shown_paths.exact(context, link, frames)
        shown_paths.hold(context, link, path)
        keys = np.flatnonzero(path.keys_on(frames))
        self._key = key = int(np.abs(path.key_frames[keys] - grabbed).argmin())
        measure = partial(_key_points, context, link, frames)
        self._move = moves.take_up(link, path, keys, key, measure, undo)
        self._steps = np.zeros((len(keys), 3))
        self._space = path.poses.spaces[path.keys[keys[key]]]
        self.start: Array = self._move.points[key]
        if path.overriders:
            self._path = _with_space(path, keys[key], self._move.spaces[key])
        _follow(context, link, self._path)

    def _directions(self, pull: Pull) -> Array:
        """(3, n): unit directions that the key may take."""
        if not pull.axes:
            return self._move.freedom(self._key)
        directions = (self._space if pull.local else np.eye(3))[:, list(pull.axes)]
        units: Array = directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-30)
        return units

    def _shift(self, pull: Pull, directions: Array) -> Array:
        point, sight = pull.view.sight(pull.pixel, self.start)
        shift = point - self.start
        if directions.shape[1] < 3:
            across = np.eye(3) - np.outer(sight, sight)
            left, sizes, right = np.linalg.svd(across @ directions, full_matrices=False)
            amounts = (left.T @ shift) / np.where(sizes > _GRAZING, sizes, np.inf)
            shift = directions @ right.T @ amounts
        if pull.snap:
            finest = _GRID * pull.view.scale * pull.view.pixel_sizes(self.start)
            grid = 10 ** np.ceil(np.log10(finest))
            snapped = np.round((self.start + shift) / grid) * grid - self.start
            shift = directions @ np.linalg.pinv(directions) @ snapped
        return shift

    def step(self, context: Context, pull: Pull) -> str:
        directions = self._directions(pull)
        feedback.guides = tuple(zip(pull.axes, [self.start] * 3, directions.T, strict=False))
        shift = self._shift(pull, directions)
        # Beyond the horizon of a plane, the line of sight meets it behind the eye.
        if pull.view.depths(self.start + shift) > 0:
            self._steps = self._move.steps_for(shift)
            self._move.apply(self._steps, self._undo)
            _follow(context, self._link, self._path)
        moved = self._move.spaces[self._key] @ self._steps[self._key]
        parts = [f"{name}: {value:z.4f}" for name, value in zip("XYZ", moved, strict=True)]
        if pull.axes:
            names = " and ".join("XYZ"[axis] for axis in pull.axes)
            parts.append(f"along {'local' if pull.local else 'global'} {names}")
        free = len(self._move.channels)
        if self._move.freedom(self._key).shape[1] < free:
            parts.append(f"held back by {' or '.join(self._path.overriders) or 'its parent'}")
        elif free < 3:
            parts.append("locked channels stay")
        return "     ".join(parts)

    def finish(self, context: Context) -> bool:
        """Whether anything has changed."""
        if self._steps.any() and (self._path.overriders or self._path.is_paced):
            measure = partial(_key_points, context, self._link, self._frames)
            self._move.correct(self._steps, measure, self._undo)
            shown_paths.hold(context, self._link, None)
        return bool(self._steps.any())


class RetimeKeys:
    """The key takes the frame on which the path, as it was, passes the pointer."""

    hints: Hints = (("EVENT_SHIFT", "Fine"),)

    def __init__(
        self, context: Context, link: Link, frames: Array, grabbed: float, undo: Undo
    ) -> None:
        self._link, self._frames, self._grabbed, self._undo = link, frames, grabbed, undo
        self._path = path = shown_paths.exact(context, link, frames)
        shown_paths.hold(context, link, path)
        at = path.keys[np.abs(path.key_frames - grabbed).argmin()]
        self.start: Array = path.points[at]
        self._reached, self._shift = float(path.frames[at]), 0
        # A key stops short of its neighbours.
        picks = marks.picks_of(link, frames, category_of(context))
        scale = nla.scene_time(link.obj)[0]
        gaps = [np.array([-_MOST_FRAMES, _MOST_FRAMES])]
        for fcurve, positions in picks:
            moves = np.isin(np.arange(len(fcurve.keyframe_points)), positions)
            ways = np.diff(moves.astype(int))
            gaps.append((-ways * np.diff(moving.frames_of(fcurve)) * scale)[ways != 0])
        every = np.concatenate(gaps)
        self._room = [
            int(np.ceil((way * every)[way * every > 0].min() - 2 * SAME_FRAME)) - 1
            for way in (-1, 1)
        ]

    def _ruler(self, view: View) -> tuple[Array, Array]:
        """Each shift that is allowed, and its pixel. Where the path ends, these go straight on."""
        path, origin = self._path, view.pixels(self.start)
        sides, headings = [], []
        for way, room in zip((-1, 1), self._room, strict=True):
            frames = self._reached + way * np.arange(max(room, 1) + 1)
            points = np.transpose([np.interp(frames, path.frames, each) for each in path.points.T])
            pixels = np.nan_to_num(view.pixels(points), nan=1e9)
            # It ends where the path stands still for good.
            goes = np.linalg.norm(pixels - pixels[-1], axis=1) > 1
            pixels = pixels[: len(goes) - goes[::-1].argmax() + 1] if goes.any() else pixels[:1]
            away = pixels[min(3, len(pixels) - 1)] - origin
            sides.append(pixels)
            headings.append(away / np.linalg.norm(away) if away.any() else None)
        shifts, rulers = [], []
        for way, room, pixels, other in zip(
            (-1, 1), self._room, sides, headings[::-1], strict=True
        ):
            onward = np.array([way, 0.0]) if other is None else -other
            if len(pixels) > 1:
                onward = (pixels[-1] - pixels[-2]) / np.linalg.norm(pixels[-1] - pixels[-2])
            more = np.arange(1, room + 2 - len(pixels))[:, None] * onward * _FRAME * view.scale
            rulers.append(np.vstack([pixels, pixels[-1] + more])[: room + 1])
            shifts.append(way * np.arange(len(rulers[-1])))
        return np.concatenate(shifts), np.vstack(rulers)

    def step(self, context: Context, pull: Pull) -> str:
        shifts, pixels = self._ruler(pull.view)
        at = (np.linalg.norm(pixels - pull.pixel, axis=1) + 1e-3 * np.abs(shifts)).argmin()
        shift, link = int(shifts[at]), self._link
        if shift != self._shift:
            picks = marks.picks_of(link, self._frames + self._shift, category_of(context))
            by = (shift - self._shift) / nla.scene_time(link.obj)[0]
            moving.retime(require_binding(link.obj), picks, by, self._undo)
            self._shift, feedback.chosen = shift, self._frames + shift
            shown_paths.hold(context, link, None)
        feedback.mark = pixels[at], f"{self._grabbed + shift:g}"
        return f"Frame: {self._grabbed + shift:g} ({shift:+})"

    def finish(self, _context: Context) -> bool:
        return self._shift != 0


class BendTangent:
    hints: Hints = (("EVENT_SHIFT", "Fine"), ("EVENT_CTRL", "Snap"), ("EVENT_ALT", "One Side"))

    def __init__(self, context: Context, link: Link, frame: float, side: int, undo: Undo) -> None:
        self._link, self._undo = link, undo
        frames = np.array([frame])
        path = shown_paths.exact(context, link, frames)
        shown_paths.hold(context, link, path)
        key = int(np.abs(path.key_frames - frame).argmin())
        if path.overriders and len(moves.free_channels(link)) == 3:
            # A trial move shows how much of the location gets through, and refuses if none does.
            measure = partial(_key_points, context, link, frames)
            with closing(Undo()) as trial:
                move = moves.take_up(link, path, np.array([key]), 0, measure, trial)
            path = _with_space(path, key, move.spaces[0])
        self._path, self._tangent = path, tangent_drags.take_up(link, path, key, side)
        self._settings: dict[str, float] = {}
        self.start: Array = self._tangent.tips[side]

    def step(self, context: Context, pull: Pull) -> str:
        found = self._tangent.settings_for(*pull.view.sight(pull.pixel, self.start), pull.alone)
        if pull.snap:
            found = {name: round(value, 1) + 0.0 for name, value in found.items()}
        if found != self._settings:
            self._settings = found
            self._tangent.apply(found, self._undo)
            _follow(context, self._link, self._path)
        max_scale = context.scene.tcb.use_max_scale
        changed = (each for each in settings.ALL if each.name in found)
        return "     ".join(
            f"{each.label}: {each.text(found[each.name], max_scale)}" for each in changed
        )

    def finish(self, _context: Context) -> bool:
        return bool(self._settings)


Gesture = MoveKeys | RetimeKeys | BendTangent
