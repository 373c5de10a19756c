"""Films the path tool for its page of the manual, in the Blender that BLENDER names."""

import os
import shutil
import sys
from contextlib import nullcontext
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from window.harness import Window, open_window

FILM = Path(__file__).with_name("pictures") / "path-tool.gif"

STAGE = """
from mathutils import Euler
from support import path_stage as stage
bpy.ops.mesh.primitive_uv_sphere_add(radius=0.3)
bpy.ops.object.shade_smooth()
scenes.key(bpy.context.object, "location", {
    1: (-5, 0, 0.3), 14: (-2.5, 0, 2), 28: (0.5, 0, 0.3), 48: (5, 0, 3.2)
})
scenes.go_to(6)
api.live(bpy.context.object)
bpy.ops.tcb.deselect_keys()
bpy.context.scene.tcb_overlays.show_axes = False
space = area().spaces.active
space.show_gizmo_navigate = space.overlay.show_cursor = space.overlay.show_text = False
space.region_3d.view_rotation = Euler((1.4, 0, 0)).to_quaternion()
space.region_3d.view_location, space.region_3d.view_distance = (-0.3, 0, 1.9), 9.5
bpy.ops.wm.tool_set_by_id(name="tcb.path")
"""
_POINTER = np.array([(0, 0), (0, 17), (4, 13), (7, 19), (10, 18), (7, 12), (12, 12)])


class Film:
    def __init__(self, window: Window) -> None:
        self.window, self.pointer, self.caption = window, np.array(window.middle()), ""
        self.shots: list[tuple[Image.Image, int]] = []

    def shoot(self, milliseconds: int) -> None:
        """A screenshot has no pointer, so one is drawn."""
        image, (width, height) = self.window.picture(), self.window.size
        pen = ImageDraw.Draw(image)
        pen.polygon((self.pointer + _POINTER).ravel().tolist(), "white", "black")
        font = ImageFont.load_default(20)
        pen.text((width / 2, height - 50), self.caption, "white", font, anchor="mm")
        self.shots.append((image.crop((0, self.window.box()[1], width, height)), milliseconds))

    def glide(self, end: np.ndarray, steps: int) -> None:
        for point in np.linspace(self.pointer, end, steps + 1)[1:]:
            self.pointer = point.round()
            self.window.move(self.pointer)
            self.shoot(60)

    def go_to(self, expression: str, caption: str) -> None:
        self.caption = caption
        self.glide(np.array(self.window.get(expression)), 4)
        self.shoot(600)

    def drag(self, end: np.ndarray, key: str | None = None) -> None:
        with self.window.holding(key) if key else nullcontext(), self.window.dragging(self.pointer):
            self.glide(end, 9)
            self.shoot(700)

    def save(self) -> None:
        """With one palette, only what changes from shot to shot is stored."""
        images, durations = zip(*self.shots, strict=True)
        sample = Image.fromarray(np.vstack(images[::12]))
        palette = sample.quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=2)
        first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in images)
        first.save(FILM, save_all=True, append_images=rest, duration=list(durations), loop=0)
        print(FILM)


def _spot(frame: int) -> str:
    return f"stage.on_screen(stage.trajectory().point_at({frame}))"


def act(film: Film) -> None:
    window = film.window
    film.go_to(_spot(14), "Drag a key")
    film.drag(film.pointer + np.array([10, -90]))
    film.go_to("stage.handle(14, 1)", "Drag a handle")
    film.drag(film.pointer + np.array([35, -35]))
    film.go_to(_spot(28), "Click a key")
    window.click(film.pointer)
    film.go_to("stage.handle(28, 1)", "Alt-drag a handle: one side")
    film.drag(film.pointer + np.array([60, -60]), "alt")
    film.go_to(_spot(38), "Ctrl-click: add a key")
    with window.holding("ctrl"):
        window.click(film.pointer)
    film.shoot(900)
    film.caption = "Alt-drag a key: retime it"
    film.drag(np.array(window.get(_spot(43))), "alt")
    film.shoot(1200)


def main() -> int:
    blender = shutil.which(os.environ.get("BLENDER", "blender"))
    if blender is None:
        sys.exit("Set BLENDER to the path of a Blender executable")
    with open_window(Path(blender).absolute(), size=(860, 530)) as window:
        window.run(STAGE)
        film = Film(window)
        act(film)
        film.save()
    return 0


if __name__ == "__main__":
    sys.exit(main())
