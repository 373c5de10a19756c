"""Holds a fit to its distance, by what Blender plays of it."""

from collections.abc import Generator, Sequence

import bpy
import numpy as np

from ...interp.arrays import Indices, Numbers
from ...interp.fitting import HALF_FRAME_SLACK, Lever, World, worst_slide
from ..bindings import require_binding
from ..blender.undo import Undo
from ..output.bake import baking
from ..report import Note
from .jobs import Job
from .joints import Joints, joints_of
from .parts import Part
from .request import Request
from .results import FitReport, JointError
from .spans import repeats
from .world import Skeleton, contacts_in, limits_for

# The part of a limit that the splines may use, since Live's handles are a little off them. At first
# it is less, which leaves room around any key that has to be added.
_AT_FIRST, _LATER = 0.92, 0.97
# Handles that move a joint by this part of its limit get a key.
_FOR_HANDLES = 0.3
# A limit that was broken is drawn in by this much more than it was broken.
_MARGIN = 0.85
# In roundings of its place, how far a joint may seem to move that has not.
_NOISE = 4 * float(np.finfo(np.float32).eps)


class Guard:
    def __init__(
        self, before: list[Joints], jobs: Sequence[Job], parts: Sequence[Part], request: Request
    ) -> None:
        assert request.distance is not None
        render, skeleton = bpy.context.scene.render, Skeleton(before, jobs)
        self._before, self._jobs, self._parts = before, jobs, parts
        self._contacts = [contacts_in(joints, render.fps / render.fps_base) for joints in before]
        self._limits = np.hstack(
            [limits_for(contacts, request.distance, request.plant) for contacts in self._contacts]
        )
        self._places, self._levers = skeleton.places, [skeleton.lever(part) for part in parts]
        self._aims = _LATER * self._limits
        self._limits = np.maximum(self._limits, _NOISE * np.abs(self._places).max(axis=2))
        self._live = before
        self._moves = self._spline_moves = np.zeros_like(self._limits)

    def world(self, is_first: bool = False) -> World:
        aims = self._aims * (_AT_FIRST / _LATER if is_first else 1.0)
        limits = aims.repeat(2, axis=0)[:-1]
        limits[1::2] = HALF_FRAME_SLACK * np.maximum(aims[:-1], aims[1:])
        return World(self._places, limits, self._levers)

    @property
    def is_kept(self) -> bool:
        return bool((self._moves <= self._limits).all())

    def strictness(self, part: int) -> Numbers | float:
        """For each of a rotation's frames, 1 over the angle by which its handles may stray."""
        if (lever := self._levers[part]) is None:
            return 0.0
        limits = self._limits[lever.first :, lever.points][: self._parts[part].dense.count]
        shares: Numbers = (lever.longest_reach(self._places) / limits).max(axis=1)
        return shares / _FOR_HANDLES

    def _play(self) -> Generator[float, None, tuple[list[Joints], Numbers]]:
        first, figures = self._before[0].first, [joints.figure for joints in self._before]
        found = yield from joints_of(figures, first, first + len(self._places) - 1)
        return found, np.hstack(list(map(Joints.moves_to, self._before, found)))

    def measure(self) -> Generator[float, None, None]:
        """Plays the owners, which are Live, and then a bake of them, whose keys Exact has too."""
        self._live, live = yield from self._play()
        bindings = [require_binding(b.owner) for job in self._jobs for b in job.bindings]
        with Undo() as undo:
            yield from baking.read_sample_write(baking.read(bindings, {}), undo)
            _, self._spline_moves = yield from self._play()
        self._moves = np.maximum(live, self._spline_moves)

    def tighten(self) -> None:
        """Leaves the splines less room wherever a joint was over its limit, and beside there."""
        shares = _MARGIN * self._limits / np.maximum(self._moves, self._limits)
        used = np.clip(self._spline_moves, 0.5 * self._aims, self._aims)
        shares = np.where(self._moves > self._limits, shares * used / self._aims, 1.0)
        beside = np.pad(np.sqrt(shares), ((1, 1), (0, 0)), constant_values=1.0)
        self._aims *= np.maximum(np.minimum.reduce([shares, beside[:-2], beside[2:]]), 0.05)

    def distrust(self) -> None:
        """Counts no longer on errors to cancel at the joints that are over."""
        is_over = (self._moves > self._limits).any(axis=0)
        for number, lever in enumerate(self._levers):
            if lever is not None and is_over[lever.points].any():
                reaches = lever.longest_reach(self._places)
                self._levers[number] = Lever(lever.first, lever.points, reaches=reaches)

    def frames_to_key(self, margin: int) -> dict[int, Indices]:
        """By part, the frames near which it moves a joint that is over. Keys have no error."""
        is_over, found = self._moves > self._limits, {}
        for number, (part, lever) in enumerate(zip(self._parts, self._levers, strict=True)):
            if lever is not None:
                frames = np.flatnonzero(is_over[:, lever.points].any(axis=1)) - lever.first
                frames = np.unique(frames[:, None] + np.arange(-margin, margin + 1))
                if repeats(part.recording.track):
                    frames %= max(part.dense.count - 1, 1)
                found[number] = frames[(frames >= 0) & (frames < part.dense.count)]
        return found

    def report_to(self, report: FitReport) -> None:
        bounds = np.cumsum([joints.places.shape[1] for joints in self._before])[:-1]
        columns = (np.hsplit(rows, bounds) for rows in (self._moves, self._limits))
        rows = zip(self._before, self._live, self._contacts, *columns, strict=True)
        for before, after, contacts, moves, limits in rows:
            report.add_joint(before.worst(moves))
            if (moves > limits).any():
                report.warnings.append(_broken(before, moves, limits))
            if before.figure.simulation:
                text = f'it was measured apart from the simulation of "{before.figure.simulation}"'
                report.warnings.append(Note(before.figure.obj.name, "", text))
            slides = [worst_slide(joints.places, contacts) for joints in (before, after)]
            if before.figure.obj.pose and all(slides):
                report.add_slides(*(before.error(*slide) for slide in slides if slide))


def _broken(joints: Joints, moves: Numbers, limits: Numbers) -> Note:
    worst: JointError = joints.worst(moves, limits)
    limit = limits.flat[(moves / limits).argmax()]
    text = (
        f"it moves by {worst.distance:.2g} on frame {worst.frame:g}, where {limit:.2g} is allowed, "
        "and more keys do not help"
    )
    return Note(worst.owner, worst.bone and f'bone "{worst.bone}"', text, frame=worst.frame)
