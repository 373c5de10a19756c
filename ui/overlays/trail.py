"""How a path looks: its line, dots, keys, handles and numbers, ready to be drawn many times."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...animation.blender import compat
from ...animation.path.key_kinds import FREED, PLAIN, TUNED
from ...animation.path.trajectory import Indices, Mask, Trajectory
from ...animation.path.view import View
from ...animation.reading.tracks import Array
from ...state.path_picking import handles_shown
from . import pen
from .numbers import Number
from .pen import Colour, Dots, Lines, Plates, rgba

# The most axes on keys, about how many stand between them, and the most numbers.
_KEY_AXES, _OTHER_AXES, _MOST_NUMBERS = 100, 20, 40
# The opacity of what is out of date.
_DIM = 0.2
_SLOW_TO_FAST = np.array(
    [(0.15, 0.3, 1), (0.1, 0.8, 0.9), (0.3, 0.9, 0.2), (1, 0.85, 0.1), (1, 0.15, 0.1)]
)
_EDGE = (0.0, 0.0, 0.0)
# A plain key is a square, a tuned one a disc, and a freed one a triangle.
KEY_CORNERS = {PLAIN: 4, TUNED: 16, FREED: 3}
KEY_COLOURS = {TUNED: (0.3, 0.85, 1.0), FREED: (1.0, 0.45, 0.9)}
# The radius of each, and how much its dark edge adds.
_KEY_RADII = {PLAIN: (5.7, 1.4), TUNED: (5.2, 1.2), FREED: (7.5, 2.4)}


class Style(NamedTuple):
    past: Colour
    future: Colour
    plain: Colour
    chosen: Colour
    playhead: Colour
    axes: tuple[Colour, ...]  # Empty if they are not shown.
    by_speed: bool
    has_numbers: bool

    @classmethod
    def of(cls, theme: Any, settings: Any, pinned: Colour | None) -> "Style":
        (past, future), interface = compat.path_colours(theme), theme.user_interface
        if pinned is not None:
            past, future = tuple(0.65 * part for part in pinned), pinned
        axes = (interface.axis_x, interface.axis_y, interface.axis_z) if settings.show_axes else ()
        return cls(
            past[:],
            future[:],
            theme.view_3d.space.text_hi[:],
            compat.key_colour(theme)[:],
            compat.playhead_colour(theme)[:],
            tuple(axis[:] for axis in axes),
            settings.path_colour == "SPEED",
            settings.show_numbers,
        )


@dataclass(frozen=True)
class Trail:
    strokes: list[Lines | Dots]  # In the world.
    keys: list[Plates]  # In pixels.
    numbers: list[Number]


def _colours(path: Trajectory, style: Style, now: float) -> Array:
    """(m - 1, 3), one for each piece of the line."""
    if not style.by_speed:
        is_past = (path.frames[:-1] + path.frames[1:] < 2 * now)[:, None]
        return np.where(is_past, style.past[:3], style.future[:3])
    speeds = np.linalg.norm(np.diff(path.points, axis=0), axis=1) / np.diff(path.frames)
    # A snap of a frame or two must not make all the rest look slow.
    top = np.percentile(speeds[path.joined], 98) if path.joined.any() else 0.0
    stops = np.linspace(0, max(top, 1e-9), len(_SLOW_TO_FAST))
    return np.transpose([np.interp(speeds, stops, part) for part in _SLOW_TO_FAST.T])


def _line(path: Trajectory, style: Style, now: float, seen: Mask) -> list[Lines]:
    drawn = path.joined & seen[:-1] & seen[1:]
    pieces = np.stack([path.points[:-1], path.points[1:]], axis=1)[drawn]
    alphas = np.where(path.is_sure[:-1] & path.is_sure[1:], 1, _DIM)
    colours = np.column_stack([_colours(path, style, now), alphas])[drawn, None]
    return [Lines(pieces, colours * (0, 0, 0, 0.35), 4), Lines(pieces, colours, 2)]


def _axes(
    path: Trajectory, style: Style, view: View, samples: Indices, pixels: float, alpha: float
) -> Lines:
    origins = path.points[samples][:, None]
    lengths = view.pixel_sizes(origins)[..., None] * pixels * view.scale
    tips = origins + lengths * path.axes(samples)
    ends = np.stack([np.broadcast_to(origins, tips.shape), tips], axis=2)
    colours = np.tile([rgba(axis, alpha) for axis in style.axes], (len(samples), 1, 1))
    colours[~path.is_sure[samples], :, 3] *= _DIM
    return Lines(ends.reshape(-1, 2, 3), colours.reshape(-1, 1, 4), 1.5)


def _dots(path: Trajectory, samples: Indices, colour: Colour) -> list[Dots]:
    is_sure = path.is_sure[samples]
    parts = (_DIM + 0.15, samples[~is_sure]), (1.0, samples[is_sure])
    return [Dots(path.points[some], rgba(colour, alpha), 3) for alpha, some in parts]


def _numbers(
    path: Trajectory, style: Style, view: View, seen: Mask, chosen: Mask, now: float
) -> list[Number]:
    """Chosen keys and those near the playhead come first."""
    pixels = view.pixels(path.points[path.keys])
    keys = np.flatnonzero(seen[path.keys] & ((pixels >= 0) & (pixels <= view.size)).all(axis=1))
    keys = keys[np.lexsort((np.abs(path.key_frames[keys] - now), ~chosen[keys]))]
    beside = np.clip(path.keys + np.array([[-1], [1]]), 0, len(path.frames) - 1)
    run, rise = np.diff(view.pixels(path.points[beside]), axis=0)[0].T
    rises = run * rise > 0.3 * run**2
    numbers: list[Number] = []
    while len(keys) and len(numbers) < _MOST_NUMBERS:
        key, apart = keys[0], np.abs(pixels[keys] - pixels[keys[0]]).max(axis=1) / view.scale
        pile = np.sort(keys[apart <= 1])
        frames = [f"{round(frame, 2):g}" for frame in path.key_frames[pile[:3]].tolist()]
        text = ", ".join(frames) + "…" * (len(pile) > 3)
        colour = rgba(style.chosen if chosen[key] else style.plain)
        numbers.append(Number(pixels[key], text, colour, bool(rises[key])))
        keys = keys[apart > pen.TEXT_SIZE]
    return numbers


def _keys(path: Trajectory, style: Style, view: View, seen: Mask, chosen: Mask) -> list[Plates]:
    pixels, plates = view.pixels(path.points[path.keys]).round(), []
    looks = np.column_stack([chosen, path.kinds, path.is_sure[path.keys]])
    drawn = seen[path.keys] & np.isfinite(pixels).all(axis=1)
    for look in sorted(set(map(tuple, looks[drawn].tolist()))):
        (is_chosen, kind, is_sure), own = look, pixels[drawn & (looks == look).all(axis=1)]
        colour = style.chosen if is_chosen else KEY_COLOURS.get(kind, style.plain)
        (radius, edge), alpha = _KEY_RADII[kind], 1.0 if is_sure else _DIM + 0.15
        radius *= 1.25 if is_chosen else 1
        plates.append(Plates(own, KEY_CORNERS[kind], radius + edge, rgba(_EDGE, 0.8 * alpha)))
        plates.append(Plates(own, KEY_CORNERS[kind], radius, rgba(colour, alpha)))
    return plates


def trail_of(
    path: Trajectory,
    style: Style,
    view: View,
    now: float,
    seen: Mask,
    chosen: Mask,
    has_handles: bool,
) -> Trail:
    """`seen` marks the samples that are shown, and `chosen` the keys that the sliders change."""
    strokes: list[Lines | Dots] = [*_line(path, style, now, seen)]
    dots, keys = path.dots[seen[path.dots]], path.keys[seen[path.keys]]
    if style.axes:
        some = path.dots[:: len(path.dots) // _OTHER_AXES + 1]
        strokes.append(_axes(path, style, view, some[seen[some]], 13, 0.7))
        strokes.append(_axes(path, style, view, keys[:: len(keys) // _KEY_AXES + 1], 26, 1.0))
    strokes += _dots(path, dots, style.plain)
    if has_handles:
        owners, _, tips = handles_shown(path, chosen, seen)
        arms = np.stack([path.points[path.keys[owners]], tips], axis=1)
        strokes += [Lines(arms, rgba(_EDGE, 0.5), 3), Lines(arms, rgba(style.chosen), 1.5)]
        strokes += [Dots(tips, rgba(style.chosen), 9), Dots(tips, rgba(_EDGE), 5)]
    plates, here = _keys(path, style, view, seen, chosen), path.point_at(now)
    if here is not None and view.depths(here) > 0:
        centre = view.pixels(here[None]).round()
        plates += [
            Plates(centre, 12, 4, rgba(style.plain)),
            Plates(centre, 12, 3, rgba(style.playhead)),
        ]
    numbers = _numbers(path, style, view, seen, chosen, now) if style.has_numbers else []
    return Trail(strokes, plates, numbers)
