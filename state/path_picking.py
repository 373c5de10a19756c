"""What of the active path is under the pointer, and which of its keys are chosen."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from bpy.types import Context, Event

from ..animation.bindings import Binding, require_binding
from ..animation.blender import compat
from ..animation.blender.undo import Undo
from ..animation.blender.updates import edits_ignored
from ..animation.keys import choosing
from ..animation.keys.using_splines import choose_tracks
from ..animation.output.bake.reconciling import reconcile
from ..animation.path import marks
from ..animation.path.chain import Link
from ..animation.path.trajectory import Indices, Mask, Trajectory
from ..animation.reading.tracks import Array, Category
from . import shown_paths, status
from .context import chosen_objects, redraw_editors
from .path_subjects import frames_shown, subject_of, subjects_in_view
from .preparing import prepare_setting

# Pixels at an interface scale of 1: how near is on a key or a handle, and on the line.
_MARK, _LINE = 10, 6
# Keys this near each other cannot be told apart.
_PILE = 2
# With more keys chosen, their handles would hide the path.
_MOST_WITH_HANDLES = 12
_CATEGORIES: dict[str, Category] = {
    "LOCATION": "location",
    "ROTATION": "rotation",
    "SCALE": "scale",
}


@dataclass(frozen=True)
class View:
    """From the world to the pixels of a 3D view, and back."""

    matrix: Array
    size: Array
    scale: float

    @classmethod
    def of(cls, context: Context) -> "View":
        size = np.array([context.region.width, context.region.height])
        scale = context.preferences.system.ui_scale or 1.0
        return cls(np.array(context.region_data.perspective_matrix), size, scale)

    def depths(self, points: Array) -> Array:
        depths: Array = points @ self.matrix[3, :3] + self.matrix[3, 3]
        return depths

    def pixels(self, points: Array) -> Array:
        """(..., 2), with NaN for what is behind the eye."""
        depths = self.depths(points)[..., None]
        flat = (points @ self.matrix[:2, :3].T + self.matrix[:2, 3]) / np.where(
            depths > 0, depths, np.nan
        )
        pixels: Array = (flat + 1) / 2 * self.size
        return pixels

    def sight(self, pixel: Array, near: Array) -> tuple[Array, Array]:
        """The point under a pixel that is as deep as `near`, and the unit direction through it."""
        planes = self.matrix[:2] - (2 * pixel / self.size - 1)[:, None] * self.matrix[3]
        ahead = self.matrix[2, :3]
        point = np.linalg.solve([*planes[:, :3], ahead], [*-planes[:, 3], ahead @ near])
        direction = np.cross(planes[0, :3], planes[1, :3])
        return point, direction / np.linalg.norm(direction)

    def pixel_sizes(self, points: Array) -> Array:
        """How long one pixel is in the world, at each of these points."""
        sizes: Array = (
            2 * np.abs(self.depths(points)) / np.linalg.norm(self.matrix[1, :3]) / self.size[1]
        )
        return sizes


class Hit(NamedTuple):
    kind: Literal["key", "handle", "line"]
    point: Array
    frame: float
    # The keys that lie there, the likeliest first, and the side of a handle.
    keys: tuple[int, ...] = ()
    side: int = 0


@dataclass
class Feedback:
    """What a drag has the viewport draw."""

    region: int = 0
    box: Array | None = None  # Two corners, in pixels.
    guides: tuple[tuple[int, Array, Array], ...] = ()  # Each an axis, a point and a direction.
    mark: tuple[Array, str] | None = None
    # The frames of the chosen keys, which would be slow to read at each step.
    chosen: Array | None = None

    def clear(self) -> None:
        vars(self).update(vars(Feedback()))


feedback = Feedback()


def pointer(context: Context, event: Event, at_press: bool = False) -> Array:
    """The middle of the pixel under the pointer."""
    x, y = event.mouse_x, event.mouse_y
    if at_press:
        x, y = event.mouse_prev_press_x, event.mouse_prev_press_y
    return np.array([x - context.region.x + 0.5, y - context.region.y + 0.5])


def active_path(context: Context) -> tuple[Link, Trajectory] | None:
    """The path that the tool works on. A pinned one is only looked at."""
    link = subject_of(context)
    in_view = context.region_data is not None and context.space_data.type == "VIEW_3D"
    if link is None or not in_view or link not in subjects_in_view(context):
        return None
    path = shown_paths.shown(context, link).trajectory
    return None if path is None else (link, path)


def category_of(context: Context) -> Category | None:
    return _CATEGORIES.get(context.scene.tcb.tracks)


def samples_shown(context: Context, path: Trajectory) -> Mask:
    start, end = frames_shown(context.scene)
    return (path.frames >= start) & (path.frames <= end)


def _is_selected(context: Context, link: Link) -> bool:
    return compat.is_selected(link.bone) if link.bone else link.obj in chosen_objects(context)


def chosen_keys(context: Context, link: Link, path: Trajectory) -> Mask:
    """The keys of the active path that the sliders would change."""
    if feedback.chosen is not None:
        return path.keys_on(feedback.chosen)
    frames = status.summary(context).frames if _is_selected(context, link) else ()
    return path.keys_on(np.array(frames))


def choose(context: Context, link: Link, frames: Array, extend: bool = False) -> None:
    """Chooses its keys on just these frames. With `extend`, other bones and objects keep theirs."""
    is_afresh = not (extend and status.summary(context).by_selection)
    with edits_ignored():
        if is_afresh:
            choosing.deselect(chosen_objects(context))
        if link.bone is None:
            link.obj.select_set(True)
        elif not compat.is_selected(link.bone):
            compat.select(link.bone, True)
        marks.select(link, frames)
    status.selection_was_made()
    redraw_editors(context)


def begin_edit(context: Context, link: Link, undo: Undo) -> Binding:
    reconcile([link.obj], undo)
    binding = require_binding(link.obj)
    prepare_setting(context, [binding], undo)
    if binding.options.tracks == "chosen":
        choose_tracks(binding, link.paths, True, undo)
    return binding


def handles_shown(path: Trajectory, chosen: Mask, seen: Mask) -> tuple[Indices, Indices, Array]:
    """Each handle's key, its side and its tip."""
    keys = np.flatnonzero(chosen & seen[path.keys])
    keys = keys if len(keys) <= _MOST_WITH_HANDLES else keys[:0]
    rows, sides = np.nonzero(path.reaches[keys])
    return keys[rows], sides, path.handle_tips(keys)[rows, sides]


def _distances(pixels: Array, pixel: Array) -> Array:
    distances: Array = np.nan_to_num(np.linalg.norm(pixels - pixel, axis=-1), nan=np.inf)
    return distances


def _on_line(path: Trajectory, pixels: Array, pixel: Array, now: float, scale: float) -> Hit | None:
    starts, runs = pixels[:-1], np.diff(pixels, axis=0)
    along = ((pixel - starts) * runs).sum(axis=1) / np.maximum((runs**2).sum(axis=1), 1e-12)
    along = np.clip(along, 0, 1)
    distances = np.where(path.joined, _distances(starts + along[:, None] * runs, pixel), np.inf)
    if distances.min(initial=np.inf) > _LINE * scale:
        return None
    frames = path.frames[:-1] + along * np.diff(path.frames)
    # Where the path goes over itself, as a cycle does, the playhead decides.
    frame = frames[(distances + 1e-4 * np.abs(frames - now)).argmin()]
    frame = float(np.clip(round(frame), path.frames[0], path.frames[-1]))
    point = path.point_at(frame)
    assert point is not None
    return Hit("line", point, frame)


def hit_at(
    context: Context, link: Link, path: Trajectory, pixel: Array, with_handles: bool = True
) -> Hit | None:
    view, seen, now = View.of(context), samples_shown(context, path), context.scene.frame_float
    pixels = np.where(seen[:, None], view.pixels(path.points), np.nan)
    chosen = chosen_keys(context, link, path)
    keys, sides, tips = handles_shown(path, chosen & with_handles, seen)
    to_keys, to_tips = _distances(pixels[path.keys], pixel), _distances(view.pixels(tips), pixel)
    to_key, reach = to_keys.min(initial=np.inf), _MARK * view.scale
    if to_tips.min(initial=np.inf) < min(to_key - 1, reach):
        at = to_tips.argmin()
        key = int(keys[at])
        return Hit("handle", tips[at], float(path.key_frames[key]), (key,), int(sides[at]))
    if to_key > reach:
        return _on_line(path, pixels, pixel, now, view.scale)
    near = _distances(pixels[path.keys], pixels[path.keys[to_keys.argmin()]])
    pile = np.flatnonzero(near <= _PILE * view.scale)
    first = np.lexsort((np.abs(path.key_frames[pile] - now), ~chosen[pile]))[0]
    pile = np.roll(pile, -first)
    at = path.keys[pile[0]]
    return Hit("key", path.points[at], float(path.frames[at]), tuple(pile.tolist()))
