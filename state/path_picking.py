"""What of the paths is under the pointer, and which of their keys are chosen."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from bpy.types import Context, Event

from ..animation.blender import compat
from ..animation.blender.curves import on_any
from ..animation.blender.updates import edits_ignored
from ..animation.caches import Cache, Reset, caches
from ..animation.keys import choosing
from ..animation.path import marks
from ..animation.path.drags import Told
from ..animation.path.links import Link
from ..animation.path.trajectory import Indices, Mask, Trajectory
from ..animation.path.view import View, distances, nearest_on_pieces
from ..animation.reading.tracks import Array, Category
from . import choice, shown_paths, status
from .context import chosen_objects, redraw_editors
from .path_subjects import active_link, frames_shown, links_in_view

# Pixels at an interface scale of 1: how near is on a key, on a handle, and on the line.
_KEY, _HANDLE, _LINE = 10, 7, 6
# Keys this near each other cannot be told apart.
_PILE = 2
# With more keys chosen, their handles would hide the path.
_MOST_WITH_HANDLES = 12
_CATEGORIES: dict[str, Category] = {
    "LOCATION": "location",
    "ROTATION": "rotation",
    "SCALE": "scale",
}


class Hit(NamedTuple):
    link: Link
    path: Trajectory
    kind: Literal["key", "handle", "dot"]
    point: Array
    frame: float
    # Pixels from the pointer.
    distance: float = 0.0
    # The keys that lie there, the likeliest first, and the side of a handle.
    keys: tuple[int, ...] = ()
    side: int = 0


@dataclass
class Feedback(Cache):
    """What a drag has the viewport draw."""

    dropped_by = Reset.LOAD
    region: int = 0
    box: Array | None = None  # Two corners, in pixels.
    told: Told | None = None
    pointer: Array | None = None
    # The frames of the chosen keys, which would be slow to read at each step.
    chosen: Array | None = None

    def clear(self) -> None:
        vars(self).update(vars(Feedback()))


@dataclass
class _InHand(Cache):
    """The pinned path on which keys were last chosen. It counts until another link is active."""

    dropped_by = Reset.LOAD
    link: tuple[int, str] | None = None
    active: tuple[int, str] | None = None
    frames: Array = field(default_factory=lambda: np.zeros(0))


def pointer(context: Context, event: Event, at_press: bool = False) -> Array:
    """The middle of the pixel under the pointer."""
    x, y = event.mouse_x, event.mouse_y
    if at_press:
        x, y = event.mouse_prev_press_x, event.mouse_prev_press_y
    return np.array([x - context.region.x + 0.5, y - context.region.y + 0.5])


def paths_in_view(context: Context) -> Iterator[tuple[Link, Trajectory]]:
    """The active one comes first."""
    if context.region_data is not None and context.space_data.type == "VIEW_3D":
        for link in reversed(links_in_view(context)):
            path = shown_paths.shown(context, link).trajectory
            # A constraint need not move anything.
            if path is not None and (len(path.keys) or path.moves):
                yield link, path


def _name_in_hand(context: Context) -> tuple[int, str] | None:
    held, active = caches[_InHand], active_link(context)
    name = active and active.name
    is_shown = held.link and any(link.name == held.link for link in links_in_view(context))
    return held.link if is_shown and held.active == name else name


def path_in_hand(context: Context) -> tuple[Link, Trajectory] | None:
    """The one whose keys are chosen."""
    name = _name_in_hand(context)
    return next((found for found in paths_in_view(context) if found[0].name == name), None)


def category_of(context: Context) -> Category | None:
    return _CATEGORIES.get(context.scene.tcb.tracks)


def samples_shown(context: Context, path: Trajectory) -> Mask:
    start, end = frames_shown(context.scene)
    return (path.frames >= start) & (path.frames <= end)


def _is_selected(context: Context, link: Link) -> bool:
    is_chosen = link.obj in chosen_objects(context)
    if link.bone is None:
        return is_chosen and link.obj.mode != "POSE"
    return is_chosen and link.obj.mode == "POSE" and compat.is_selected(link.bone)


def chosen_keys(context: Context, link: Link, path: Trajectory) -> Mask:
    """On a selected link's path, they are those that the sliders would change."""
    frames = caches[Feedback].chosen
    if link.name != _name_in_hand(context):
        frames = np.zeros(0)
    elif frames is None and _is_selected(context, link):
        frames = np.array(status.summary(context).frames)
    elif frames is None:
        frames = np.zeros(0) if link == active_link(context) else caches[_InHand].frames
    return path.keys_on(frames)


def meant_keys(context: Context, link: Link, path: Trajectory) -> Mask:
    """The chosen keys, unless the playhead chose them, or Blender as it inserted them."""
    chosen = chosen_keys(context, link, path)
    if not _is_selected(context, link):
        return chosen
    is_meant = on_any(path.key_frames, np.array([*choice.intent().frames]))
    return chosen & is_meant & status.summary(context).by_selection


def take_in_hand(context: Context, link: Link, frames: Array) -> None:
    held, active = caches[_InHand], active_link(context)
    held.link = None if link == active else link.name
    held.active, held.frames = active and active.name, frames


def choose(context: Context, link: Link, frames: Array, extend: bool = False) -> None:
    """Chooses its keys on just these frames. With `extend`, other bones and objects keep theirs.

    A pinned path's bone or object is not selected for that.
    """
    is_afresh = not (extend and status.summary(context).by_selection)
    with edits_ignored():
        if is_afresh:
            choosing.deselect(chosen_objects(context))
        if link == active_link(context) and not _is_selected(context, link):
            if link.bone is None:
                link.obj.select_set(True)
            else:
                compat.select(link.bone, True)
        marks.select(link, frames)
    take_in_hand(context, link, frames)
    status.selection_was_made()
    redraw_editors(context)


def handles_shown(path: Trajectory, chosen: Mask, seen: Mask) -> tuple[Indices, Indices, Array]:
    """Each handle's key, its side and its tip."""
    keys = np.flatnonzero(chosen & seen[path.keys])
    keys = keys if len(keys) <= _MOST_WITH_HANDLES else keys[:0]
    rows, sides = np.nonzero(path.shares[keys].any(axis=2))
    return keys[rows], sides, path.handle_tips(keys)[rows, sides]


def _dot_near(path: Trajectory, frame: float) -> float:
    """The nearest whole frame. A key's own counts only between keys that have none between."""
    whole = np.array([np.floor(frame), np.ceil(frame)]).clip(*path.frames[[0, -1]])
    is_key = on_any(whole, path.frames[path.keys])
    return float(whole[np.lexsort((np.abs(whole - frame), is_key))[0]])


def _hit_on(
    context: Context, link: Link, path: Trajectory, pixel: Array, with_handles: bool
) -> Hit | None:
    view, seen = View.of(context), samples_shown(context, path)
    now = context.scene.frame_current_final
    pixels = np.where(seen[:, None], view.pixels(path.points), np.nan)
    chosen = chosen_keys(context, link, path)
    keys, sides, tips = handles_shown(path, chosen & with_handles, seen)
    to_keys, to_tips = distances(pixels[path.keys], pixel), distances(view.pixels(tips), pixel)
    to_key = to_keys.min(initial=np.inf)
    if to_tips.min(initial=np.inf) < min(to_key - 1, _HANDLE * view.scale):
        at = to_tips.argmin()
        key, frame = int(keys[at]), float(path.key_frames[keys[at]])
        return Hit(link, path, "handle", tips[at], frame, to_tips[at], (key,), int(sides[at]))
    if to_key <= _KEY * view.scale:
        near = distances(pixels[path.keys], pixels[path.keys[to_keys.argmin()]])
        pile = np.flatnonzero(near <= _PILE * view.scale)
        first = np.lexsort((np.abs(path.key_frames[pile] - now), ~chosen[pile]))[0]
        pile = np.roll(pile, -first)
        at = path.keys[pile[0]]
        return Hit(link, path, "key", path.points[at], float(path.frames[at]), to_key, (*pile,))
    along, to_line = nearest_on_pieces(pixels, pixel)
    to_line[~path.joined] = np.inf
    if to_line.min(initial=np.inf) > _LINE * view.scale:
        return None
    frames = path.frames[:-1] + along * np.diff(path.frames)
    # Where the path goes over itself, as a cycle does, the playhead decides.
    frame = _dot_near(path, frames[(to_line + 1e-4 * np.abs(frames - now)).argmin()])
    point = path.point_at(frame)
    assert point is not None
    return Hit(link, path, "dot", point, frame, to_line.min())


def hit_at(context: Context, pixel: Array, with_handles: bool = True) -> Hit | None:
    """A key or a handle wins over any path's line, and the active path over one as near."""
    hits = (_hit_on(context, *found, pixel, with_handles) for found in paths_in_view(context))
    return min(filter(None, hits), key=lambda h: (h.kind == "dot", round(h.distance)), default=None)
