"""Small drawings of what a key's settings do: an arch over the key, with a dot for each frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import bpy
import bpy.utils.previews
import numpy as np

from ..animation.caches import Cache, Reset, caches
from ..animation.reading.tracks import Array
from ..interp import VectorSpline

# Three keys, about a square of 1 that shows the middle one from close by.
_ARCH = np.array([(-0.3, -0.55), (0.5, 0.72), (1.3, -0.55)])
_PICTURE, _ICON = 128, 32
_FRAMES_BETWEEN_KEYS = 12


@dataclass
class _Drawings(Cache):
    dropped_by = Reset.UNREGISTER
    previews: Any = field(default_factory=bpy.utils.previews.new)
    # What each one shows now.
    shown: dict[str, object] = field(default_factory=dict)

    def close(self) -> None:
        bpy.utils.previews.remove(self.previews)


def _discs(points: Array, radius: float, size: int) -> Array:
    """How much of each pixel they cover. The radius is in pixels."""
    steps = np.arange(-int(radius) - 1, int(radius) + 2)
    centres = points[(np.abs(points - 0.5) < 0.47).all(axis=1), None] * size - 0.5
    pixels = np.rint(centres).astype(int) + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    cover = np.clip(radius + 0.5 - np.linalg.norm(pixels - centres, axis=-1), 0, 1)
    image, (x, y) = np.zeros((size, size)), np.clip(pixels, 0, size - 1).reshape(-1, 2).T
    np.maximum.at(image, (y, x), cover.ravel())
    return image


def _bounce(times: Array) -> Array:
    away = 2 * np.abs(times - 1)
    return np.column_stack([times - 0.5, 0.15 + 0.7 * away * (2 - away)])


def pixels_of(settings: Mapping[str, float] | None, size: int, ink: Array, accent: Array) -> Array:
    """(size, size, 4), from the bottom up, with the alpha multiplied in."""
    given: dict[str, Any] = {name: [0, value, 0] for name, value in (settings or {}).items()}
    curve = _bounce if settings is None else VectorSpline([0, 1, 2], _ARCH, ends="chord", **given)
    is_icon = size <= _ICON
    line = _discs(curve(np.linspace(0, 2, 8 * size)), 1.2 if is_icon else 1.6, size)
    frames = np.linspace(0, 2, 2 * _FRAMES_BETWEEN_KEYS + 1)
    cover = line if is_icon else np.maximum(line * 0.6, _discs(curve(frames), 3.4, size))
    key = _discs(curve(np.ones(1)), 3.0 if is_icon else 5.5, size)[..., None]
    image: Array = cover[..., None] * (1 - key) * np.append(ink, 1) + key * np.append(accent, 1)
    return image


def icon_of(name: str, settings: Mapping[str, float] | None) -> int:
    """For `icon_value`. A name's icon is redrawn when its settings change. None is a bounce."""
    theme = bpy.context.preferences.themes[0]
    colours = theme.user_interface.wcol_regular.text[:3], theme.view_3d.object_active[:3]
    drawings, wanted = caches[_Drawings], (settings and tuple(settings.items()), colours)
    preview = drawings.previews.get(name) or drawings.previews.new(name)
    if drawings.shown.get(name) != wanted:
        drawings.shown[name] = wanted
        preview.image_size, preview.icon_size = (_PICTURE, _PICTURE), (_ICON, _ICON)
        targets = (_PICTURE, preview.image_pixels_float), (_ICON, preview.icon_pixels_float)
        for size, target in targets:
            image = pixels_of(settings, size, *map(np.array, colours))
            target.foreach_set(image.astype(np.float32).ravel())
    return int(preview.icon_id)
