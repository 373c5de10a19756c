"""From the world to the pixels of a 3D view, and back."""

from dataclasses import dataclass

import numpy as np
from bpy.types import Context

from ..reading.tracks import Array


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

    def under(self, pixel: Array, near: Array) -> Array:
        """The point under a pixel that is as deep as `near`."""
        planes = self.matrix[:2] - (2 * pixel / self.size - 1)[:, None] * self.matrix[3]
        ahead = self.matrix[2, :3]
        point: Array = np.linalg.solve([*planes[:, :3], ahead], [*-planes[:, 3], ahead @ near])
        return point

    def directions(self, points: Array) -> Array:
        """The unit lines of sight through these points."""
        eye = np.linalg.svd(self.matrix[[0, 1, 3]])[2][3]
        lines = eye[3] * points - eye[:3]
        units: Array = lines / np.maximum(np.linalg.norm(lines, axis=-1, keepdims=True), 1e-30)
        return units

    def pixel_sizes(self, points: Array) -> Array:
        """How long one pixel is in the world, at each of these points."""
        sizes: Array = (
            2 * np.abs(self.depths(points)) / np.linalg.norm(self.matrix[1, :3]) / self.size[1]
        )
        return sizes


def distances(pixels: Array, pixel: Array) -> Array:
    """What is behind the eye is endlessly far."""
    found: Array = np.nan_to_num(np.linalg.norm(pixels - pixel, axis=-1), nan=np.inf)
    return found


def nearest_on_pieces(pixels: Array, pixel: Array) -> tuple[Array, Array]:
    """For each piece of a line: how far along it the pixel is nearest, and how near."""
    starts, runs = pixels[:-1], np.diff(pixels, axis=0)
    along = ((pixel - starts) * runs).sum(axis=1) / np.maximum((runs**2).sum(axis=1), 1e-12)
    along = np.clip(along, 0, 1)
    return along, distances(starts + along[:, None] * runs, pixel)
