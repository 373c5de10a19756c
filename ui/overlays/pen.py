"""Lines and dots whose size follows the interface scale, on every GPU backend."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix
from numpy.typing import NDArray

from ...animation.blender.compat import HAS_POINT_SHADER

Colour = Sequence[float]
Vertices = NDArray[np.floating[Any]]


def interface_scale() -> float:
    return float(bpy.context.preferences.system.ui_scale)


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


def _batch(kind: str, vertices: Vertices) -> Any:
    layout = gpu.types.GPUVertFormat()
    layout.attr_add(id="pos", comp_type="F32", len=3, fetch_mode="FLOAT")
    buffer = gpu.types.GPUVertBuf(layout, len(vertices))
    buffer.attr_fill("pos", np.ascontiguousarray(vertices, np.float32))
    return gpu.types.GPUBatch(type=kind, buf=buffer)


def lines(ends: Vertices, colour: Colour, width: float) -> None:
    """Draws (n, 2, 3) separate pieces. Only OpenGL has wide lines without this shader."""
    if len(ends):
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.bind()
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", width * interface_scale())
        shader.uniform_float("color", colour)
        _batch("LINES", ends.reshape(-1, 3)).draw(shader)


def dots(points: Vertices, colour: Colour, size: float) -> None:
    if len(points):
        name = "POINT_UNIFORM_COLOR" if HAS_POINT_SHADER else "UNIFORM_COLOR"
        shader, pixels = gpu.shader.from_builtin(name), size * interface_scale()
        shader.bind()
        shader.uniform_float("color", colour)
        if HAS_POINT_SHADER:
            shader.uniform_float("size", pixels)
        gpu.state.point_size_set(pixels)
        _batch("POINTS", points).draw(shader)
