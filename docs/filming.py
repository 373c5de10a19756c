"""What the picture scripts share: a window of the Blender that BLENDER names, and a film of it."""

import os
import shutil
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont
from window.harness import Window, open_window

PICTURES = Path(__file__).with_name("pictures")

_LOOK = """
from mathutils import Euler
space = area().spaces.active
space.show_gizmo_navigate = space.overlay.show_cursor = space.overlay.show_text = False
space.region_3d.view_rotation = Euler({angles}).to_quaternion()
space.region_3d.view_location, space.region_3d.view_distance = {at}, {distance}
"""
_POINTER = np.array([(0, 0), (0, 17), (4, 13), (7, 19), (10, 18), (7, 12), (12, 12)])

Triple = tuple[float, float, float]


def blender() -> Path:
    found = shutil.which(os.environ.get("BLENDER", "blender"))
    if found is None:
        sys.exit("Set BLENDER to the path of a Blender executable")
    return Path(found).absolute()


def blender_window(width: int, height: int) -> AbstractContextManager[Window]:
    return open_window(blender(), size=(width, height))


def look(window: Window, at: Triple, distance: float, angles: Triple = (1.4, 0, 0)) -> None:
    """Aims the 3D view, and clears it of all that is not the scene."""
    window.run(_LOOK.format(at=at, distance=distance, angles=angles))


def on_path(frame: int) -> str:
    """An expression for where this frame is on the screen. It needs `path_stage` as `stage`."""
    return f"stage.on_screen(stage.trajectory().point_at({frame}))"


class Film:
    def __init__(self, window: Window) -> None:
        self.window, self.pointer, self.caption = window, np.array(window.middle()), ""
        self.shots: list[tuple[Image.Image, int]] = []

    def shoot(self, milliseconds: int) -> None:
        """A screenshot has no pointer, so one is drawn."""
        image, (width, height) = self.window.picture(), self.window.size
        left, _, right, _ = self.window.box("WINDOW")
        pen = ImageDraw.Draw(image)
        pen.polygon((self.pointer + _POINTER).ravel().tolist(), "white", "black")
        font = ImageFont.load_default(20)
        pen.text(((left + right) / 2, height - 50), self.caption, "white", font, anchor="mm")
        self.shots.append((image.crop((0, self.window.box()[1], width, height)), milliseconds))

    def glide(self, end: np.ndarray, steps: int) -> None:
        for point in np.linspace(self.pointer, end, steps + 1)[1:]:
            self.pointer = point.round()
            self.window.move(self.pointer)
            self.shoot(60)

    def go_to(self, point: ArrayLike, caption: str) -> None:
        self.caption = caption
        self.glide(np.array(point), 4)
        self.shoot(600)

    def drag(self, end: np.ndarray, key: str | None = None) -> None:
        with self.window.holding(key) if key else nullcontext(), self.window.dragging(self.pointer):
            self.glide(end, 9)
            self.shoot(700)

    def save(self, name: str) -> None:
        """With one palette, only what changes from shot to shot is stored."""
        images, durations = zip(*self.shots, strict=True)
        sample = Image.fromarray(np.vstack(images[::12]))
        palette = sample.quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=2)
        first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in images)
        path = PICTURES / f"{name}.gif"
        first.save(path, save_all=True, append_images=rest, duration=list(durations), loop=0)
        print(path)
