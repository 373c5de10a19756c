"""The drag of keys along their path, which moves them in time."""

import numpy as np

from ..bindings import require_binding
from ..blender import nla
from ..blender.curves import SAME_FRAME
from ..keys import moving
from ..reading.tracks import Array, Category
from . import marks, tracing
from .drags import Drag, Grip, Pull, Told
from .view import View

# Pixels for one frame, where the path gives no measure.
_FRAME = 10
_MOST_FRAMES = 1000


class RetimeKeys(Drag):
    """The key takes the frame on which the path, as it was, passes the pointer."""

    def __init__(
        self, grip: Grip, frames: Array, grabbed: float, category: Category | None
    ) -> None:
        self._grip, self._frames, self._grabbed, self._category = grip, frames, grabbed, category
        self.path = path = grip.path
        link, at = grip.subject.link, path.keys[path.key_at(grabbed)]
        self.start = path.points[at]
        self._reached, self._shift = float(path.frames[at]), 0
        # A key stops short of its neighbours.
        picks = marks.picks_of(link, frames, category)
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
        path, origin = self._grip.path, view.pixels(self.start)
        sides, headings = [], []
        for way, room in zip((-1, 1), self._room, strict=True):
            frames = self._reached + way * np.arange(max(room, 1) + 1)
            points = np.transpose([np.interp(frames, path.frames, axis) for axis in path.points.T])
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

    def step(self, pull: Pull) -> Told:
        shifts, pixels = self._ruler(pull.view)
        at = (np.linalg.norm(pixels - pull.pixel, axis=1) + 1e-3 * np.abs(shifts)).argmin()
        shift, (scene, subject, first, undo) = int(shifts[at]), self._grip
        if shift != self._shift:
            obj = subject.link.obj
            picks = marks.picks_of(subject.link, self._frames + self._shift, self._category)
            by = (shift - self._shift) / nla.scene_time(obj)[0]
            moving.retime(require_binding(obj), picks, by, undo)
            self._shift, self.path = shift, tracing.retraced(scene, subject, first)
        frame = f"{self._grabbed + shift:g}"
        return Told(f"Frame: {frame} ({shift:+})", note=frame, mark=pixels[at], shift=shift)

    def finish(self) -> bool:
        return self._shift != 0
