"""Lines, dots and text whose size follows the interface scale, on every GPU backend."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import blf
import bpy
import gpu
import numpy as np
from mathutils import Matrix
from numpy.typing import NDArray

from ...animation.blender.compat import HAS_POINT_SHADER

Colour = Sequence[float]
Vertices = NDArray[np.floating[Any]]
# The pixel at its bottom left, its text and its colour.
Label = tuple[float, float, str, Colour]

TEXT_SIZE = 11
# Blender's numbers for its default font, and for the shadow that is an outline.
_FONT, _OUTLINE = 0, 6


def interface_scale() -> float:
    # Without a window it is 0.
    return float(bpy.context.preferences.system.ui_scale or 1)


def rgba(colour: Colour, alpha: float = 1.0) -> Colour:
    return (*colour[:3], alpha)


@contextmanager
def on_top() -> Iterator[None]:
    """Draws over all else, and leaves the GPU's state as it was."""
    state = gpu.state
    blend, depth = state.blend_get(), state.depth_test_get()
    state.blend_set("ALPHA")
    state.depth_test_set("NONE")
    try:
        yield
    finally:
        state.blend_set(blend)
        state.depth_test_set(depth)
        state.point_size_set(1.0)


@contextmanager
def in_pixels(width: float, height: float) -> Iterator[None]:
    """Takes vertices as pixels of a region of this size."""
    with gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        gpu.matrix.load_identity()
        stretch = Matrix.Diagonal((2 / width, 2 / height, 1, 1))
        gpu.matrix.load_projection_matrix(Matrix.Translation((-1, -1, 0)) @ stretch)
        yield


def _batch(kind: str, **columns: Vertices) -> Any:
    layout = gpu.types.GPUVertFormat()
    for name, values in columns.items():
        layout.attr_add(id=name, comp_type="F32", len=values.shape[1], fetch_mode="FLOAT")
    buffer = gpu.types.GPUVertBuf(layout, len(columns["pos"]))
    for name, values in columns.items():
        buffer.attr_fill(name, np.ascontiguousarray(values, np.float32))
    return gpu.types.GPUBatch(type=kind, buf=buffer)


@dataclass(eq=False)
class Lines:
    """(n, 2, 3) separate pieces, with one colour or (n, 2, 4). It can be drawn again cheaply."""

    ends: Vertices
    colours: Colour | Vertices
    width: float

    @cached_property
    def _batch(self) -> Any:
        colours = np.broadcast_to(self.colours, (len(self.ends), 2, 4))
        return _batch("LINES", pos=self.ends.reshape(-1, 3), color=colours.reshape(-1, 4))

    def draw(self) -> None:
        if len(self.ends):
            # Only OpenGL has wide lines without this shader.
            shader = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
            shader.bind()
            shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
            shader.uniform_float("lineWidth", self.width * interface_scale())
            self._batch.draw(shader)


@dataclass(eq=False)
class Dots:
    points: Vertices
    colour: Colour
    size: float

    @cached_property
    def _batch(self) -> Any:
        return _batch("POINTS", pos=self.points)

    def draw(self) -> None:
        if len(self.points):
            name = "POINT_UNIFORM_COLOR" if HAS_POINT_SHADER else "UNIFORM_COLOR"
            shader, pixels = gpu.shader.from_builtin(name), self.size * interface_scale()
            shader.bind()
            shader.uniform_float("color", self.colour)
            if HAS_POINT_SHADER:
                shader.uniform_float("size", pixels)
            gpu.state.point_size_set(pixels)
            self._batch.draw(shader)


def outlines(centres: Vertices, corners: int, radius: float) -> Vertices:
    """(n * corners, 2, 3): the sides of a regular shape around each of (n, 2) pixels."""
    # It stands on one of its sides.
    turns = (2 * np.arange(corners + 1) + 1) * np.pi / corners
    rim = np.column_stack([np.sin(turns), -np.cos(turns)]) * radius * interface_scale()
    sides = centres[:, None, None] + np.stack([rim[:-1], rim[1:]], axis=1)
    return in_space(sides.reshape(-1, 2, 2))


def in_space(pixels: Vertices) -> Vertices:
    return np.concatenate([pixels, np.zeros((*pixels.shape[:-1], 1))], axis=-1)


@dataclass(eq=False)
class Plates:
    """Filled `outlines`."""

    centres: Vertices
    corners: int
    radius: float
    colour: Colour

    @cached_property
    def _batch(self) -> Any:
        hubs = in_space(self.centres).repeat(self.corners, axis=0)[:, None]
        sides = outlines(self.centres, self.corners, self.radius)
        return _batch("TRIS", pos=np.hstack([hubs, sides]).reshape(-1, 3))

    def draw(self) -> None:
        if len(self.centres):
            shader = gpu.shader.from_builtin("UNIFORM_COLOR")
            shader.bind()
            shader.uniform_float("color", self.colour)
            self._batch.draw(shader)


def width_of(text: str) -> float:
    blf.size(_FONT, TEXT_SIZE * interface_scale())
    return float(blf.dimensions(_FONT, text)[0])


def write(labels: Sequence[Label]) -> None:
    """Text with a dark edge, which can be read on any ground."""
    blf.size(_FONT, TEXT_SIZE * interface_scale())
    blf.enable(_FONT, blf.SHADOW)
    blf.shadow(_FONT, _OUTLINE, 0, 0, 0, 0.8)
    blf.shadow_offset(_FONT, 0, 0)
    for x, y, text, colour in labels:
        blf.position(_FONT, x, y, 0)
        blf.color(_FONT, *colour)
        blf.draw(_FONT, text)
    blf.disable(_FONT, blf.SHADOW)
