"""The drag of a dot or a tangent handle: it bends the path, and leaves each key's pose alone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from bpy.types import FCurve

from ...interp import beziers
from ...interp.dragging.levers import Lever, joined, linear_lever
from ...interp.dragging.reaching import Handled, Reach, sight_of
from ..bindings import require_binding
from ..blender import nla
from ..blender.curves import CONSTANT, LINEAR, SAME_FRAME
from ..blender.undo import Undo
from ..errors import TCBError
from ..reading.tracks import Array
from ..storage.record_table import SETTINGS
from . import limbs, tracing
from .controls import Control
from .drags import SEEN, AimedDrag, Grip, Means, Pull, Told
from .linkage import Linkage
from .shapes import Shapes
from .trajectory import Indices, Trajectory

# Where a change to a segment is weighed. That near its ends counts for more, so that a small
# change is one of small tangents.
_WEIGHED = np.array([0.1, 0.5, 0.9])
_WEIGHTS = 0.25 / (_WEIGHED * (1 - _WEIGHED))
# How much more a change counts in the segments around, and behind a handle that is dragged alone.
_BESIDE, _BEHIND = 6.0, 100.0


class Grasp(NamedTuple):
    """One or both handles of a key on one curve. The first is the one that is dragged."""

    fcurve: FCurve
    key: int
    sides: tuple[int, ...]

    @property
    def segments(self) -> list[int]:
        return [self.key - 1 + side for side in self.sides]


class _Part(NamedTuple):
    """Some unknowns, and their putting into the records and the segments of `Shapes`."""

    lever: Lever
    put: Callable[[Array, Array, Array], None]


Finder = Callable[[Shapes, FCurve, float], list[Grasp]]


def around_dot(shapes: Shapes, fcurve: FCurve, time: float) -> list[Grasp]:
    segment = shapes.segment_around(fcurve, time)
    if segment is None or not shapes.can_bend[segment]:
        return []
    return [Grasp(fcurve, segment, (1,)), Grasp(fcurve, segment + 1, (0,))]


def _on_key(side: int, alone: bool, shapes: Shapes, fcurve: FCurve, time: float) -> list[Grasp]:
    key = shapes.key_on(fcurve, time)
    if key is None or not shapes.can_bend[key - 1 + side]:
        return []
    is_aligned = not alone and shapes.can_bend[key - side] and shapes.kinds[key - side] != LINEAR
    return [Grasp(fcurve, key, (side, 1 - side) if is_aligned else (side,))]


def shapes_of(controls: Sequence[Control], undo: Undo) -> dict[Control, Shapes]:
    """Controls of one object share theirs, and so are written as one."""
    paths = defaultdict(set)
    for control in controls:
        paths[control.link.obj].add(control.path)
    found = {obj: Shapes(require_binding(obj), own, undo) for obj, own in paths.items()}
    return {control: found[control.link.obj] for control in controls}


class Bendable:
    """The controls that have something to bend on a frame, and by which handles."""

    def __init__(self, grip: Grip, frame: float, find: Finder) -> None:
        path, name = grip.path, grip.subject.link.struct.name
        controls = limbs.controls_for(grip.subject, path.offset, path.turns, whole_limb=True)
        keyed = [control for control in controls if control.curves()]
        self.shapes = shapes_of(keyed, grip.undo)
        self.times = {control: control.times_of(np.array([frame])).item() for control in keyed}
        self.grasps = {}
        for control, shapes in self.shapes.items():
            own = [at for c in control.curves() for at in find(shapes, c, self.times[control])]
            if {grasp.fcurve.array_index for grasp in own}.intersection(control.free()):
                self.grasps[control] = own
        if not self.grasps:
            raise TCBError(self._why_not(name))

    def _why_not(self, name: str) -> str:
        for control, shapes in self.shapes.items():
            for fcurve in control.curves():
                segment = shapes.segment_around(fcurve, self.times[control])
                if segment is not None:
                    is_held = shapes.kinds[segment] == CONSTANT
                    return f"the key before it {'is Constant' if is_held else 'has an easing'}"
        return f"it is not between two keys of {name}. Ctrl-click adds one"


def _handle_part(shapes: Shapes, grasp: Grasp, times: Array, width: int) -> _Part:
    """Its unknown is the height that the first handle gains. The other keeps in line with it."""
    runs = [
        shapes.controls[2 - side, segment, 0] - shapes.times[grasp.key]
        for side, segment in zip(grasp.sides, grasp.segments, strict=True)
    ]
    scales = [1.0, *(run / runs[0] if runs[0] else 0.0 for run in runs[1:])]
    handles = list(zip(grasp.sides, grasp.segments, scales, strict=True))
    effects = np.zeros((1, len(times), width))
    for side, segment, scale in handles:
        weights = beziers.weights(shapes.parameters(segment, times))
        effects[0, :, grasp.fcurve.array_index] += scale * weights[2 - side]

    def put(unknowns: Array, _records: Array, controls: Array) -> None:
        for side, segment, scale in handles:
            controls[2 - side, segment, 1] += scale * unknowns[0]

    return _Part(linear_lever(effects), put)


def _weighed(
    control: Control, shapes: Shapes, grasps: list[Grasp], beside: float
) -> tuple[Array, Array]:
    """The times on which a change to the track counts, and how much."""
    ends = np.array([shapes.controls[[0, 3], at, 0] for grasp in grasps for at in grasp.segments])
    knots = control.key_times()
    first, last = knots.searchsorted([ends.min() - SAME_FRAME, ends.max() - SAME_FRAME])
    knots = knots[max(first - 2, 0) : last + 3]
    times = knots[:-1, None] + np.diff(knots)[:, None] * _WEIGHED
    is_own = (times > ends.min()) & (times < ends.max())
    return times.ravel(), (_WEIGHTS * np.where(is_own, 1, beside)).ravel()


class _Bend(AimedDrag):
    """It drags the sum of `shares` of the points on these `rows` of the path."""

    _breaks: bool  # Whether it may change the continuity.

    def _take(
        self, grip: Grip, found: Bendable, rows: Indices, shares: Array, beside: float
    ) -> None:
        self._rows, self._shares, self._found, self._snaps = rows, shares, found, False
        self._settings: dict[str, float] = {}
        self._linkage = linkage = Linkage(
            grip.scene, grip.subject, grip.path, [*found.grasps], rows
        )
        self.path = linkage.first
        self.start = self._seen(self.path)[0]
        self._plain = self._means(beside, by_settings=False)
        self._tuned = self._means(beside, by_settings=True) if self._tunable() else None

    def _tunable(self) -> bool:
        found = self._found
        return any(
            found.shapes[control].is_tunable[grasp.key]
            for control in self._linkage.controls
            for grasp in found.grasps[control]
        )

    def _settings_parts(self, control: Control, times: Array) -> tuple[list[_Part], set[int]]:
        """Also the keys that they shape."""
        shapes, grasps = self._found.shapes[control], self._found.grasps[control]
        parts, taken = [], set()
        for motion in (one for one in shapes.motions if one.track.path == control.path):
            own = [grasp for grasp in grasps if grasp.fcurve.array_index in motion.indices]
            for time, grasp in {float(shapes.times[grasp.key]): grasp for grasp in own}.items():
                keys = shapes.keys_in(motion, time)
                if shapes.is_tunable[keys].all() and LINEAR not in shapes.kinds[grasp.segments]:
                    lever, old = shapes.settings_lever(motion, time, times, self._breaks)
                    parts.append(_Part(lever, partial(self._put_settings, keys, old)))
                    taken.update(keys)
        return parts, taken

    def _put_settings(
        self, keys: list[int], old: Array, unknowns: Array, records: Array, _: Array
    ) -> None:
        new = np.where(unknowns == 0, old, (old + unknowns).round(1 if self._snaps else 4))
        records[keys, :3] = new.clip(-1, 1) + 0.0
        self._settings = self._settings or dict(
            zip(SETTINGS, records[keys[0], :3].tolist(), strict=False)
        )

    def _means(self, beside: float, by_settings: bool) -> Means:
        linkage, handled, puts = self._linkage, [], []
        for number, control in enumerate(linkage.controls):
            shapes, grasps = self._found.shapes[control], self._found.grasps[control]
            weighed, weights = _weighed(control, shapes, grasps, beside)
            times = np.append(control.times_of(self.path.frames[self._rows]), weighed)
            parts, taken = self._settings_parts(control, times) if by_settings else ([], set())
            parts += [
                _handle_part(shapes, grasp, times, control.width)
                for grasp in grasps
                if grasp.key not in taken and grasp.fcurve.array_index in control.free()
            ]
            joint, lever = (
                linkage.joints[number].at(self._rows[None]),
                joined([p.lever for p in parts]),
            )
            handled.append(Handled(joint, lever, weights, linkage.fixed(number)))
            puts += [(shapes, part) for part in parts]
        reach = Reach(handled, self.path.points[self._rows][None], self._shares)
        return Means(reach, partial(self._write, puts))

    def _write(self, puts: list[tuple[Shapes, _Part]], unknowns: Array) -> None:
        drafts = {shapes: (shapes.records.copy(), shapes.controls.copy()) for shapes, _ in puts}
        cuts, self._settings = np.cumsum([len(part.lever.low) for _, part in puts])[:-1], {}
        for (shapes, part), own in zip(puts, np.split(unknowns[0], cuts), strict=True):
            part.put(own, *drafts[shapes])
        for shapes, draft in drafts.items():
            shapes.write(*draft)

    def _seen(self, path: Trajectory) -> Array:
        frames = self._linkage.first.frames[self._rows]
        return np.array(
            [
                self._shares
                @ path.points[path.frames.searchsorted(frames).clip(max=len(path.frames) - 1)]
            ]
        )

    def _asked(self) -> Array:
        return np.array(
            [self._shares @ self._linkage.asked(self._linkage.first.frames[self._rows])]
        )

    def _shaping(self) -> Hashable:
        assert self._used is not None and self._used.solution is not None
        return self._used is self._tuned, (np.abs(self._used.solution.unknowns) > 1e-4).tobytes()

    def step(self, pull: Pull) -> Told:
        target, self._snaps = pull.view.under(pull.pixel, self.start)[None], pull.snap
        self._aim(target, sight_of(pull.view.directions(target)), pull.view)
        # Live's handles, Clamp and the smooth style do not quite follow the model of the settings.
        if (
            self._used is self._tuned
            and not self._snaps
            and self._learn(self._seen(self.path)) > 2 * SEEN
        ):
            self._solve()
            self._correct(self._follow, SEEN)
            self._follow()
        names = ", ".join(control.link.struct.name for control in self._linkage.controls)
        header = f"Bend {names}" + ("" if self._settings else "     Freed: by Bézier handles")
        return Told(header, self._settings, "Out of reach" * self._is_short())

    def finish(self) -> bool:
        return (self._snaps and self._used is self._tuned) or super().finish()


class BendArc(_Bend):
    _breaks = True

    def __init__(self, grip: Grip, frame: float) -> None:
        rows = grip.path.sample_at(frame)
        self._take(grip, Bendable(grip, frame, around_dot), rows, np.ones(1), _BESIDE)


class BendTangent(_Bend):
    def __init__(self, grip: Grip, frame: float, side: int, alone: bool) -> None:
        self._grip, self._breaks, path = grip, alone, grip.path
        reached = float(path.frames[path.keys[path.key_at(frame)]])
        # In a reversed strip, the handle that is later in the scene is the earlier in the action.
        scale = nla.scene_time(grip.subject.link.obj)[0]
        found = Bendable(grip, reached, partial(_on_key, side if scale > 0 else 1 - side, alone))
        # The source may only now have got the handles that it plays.
        path = tracing.retraced(grip.scene, grip.subject, path)
        at = self._at = path.key_at(frame), side
        if not path.shares[at].any():
            raise TCBError("its segment is too short to bend")
        beside = _BEHIND if alone else _BESIDE
        self._take(grip._replace(path=path), found, path.stencils[at], path.shares[at], beside)

    def _asked(self) -> Array:
        """Live may have given the handles other lengths, and so the tip other samples."""
        grip, (key, side) = self._grip, self._at
        path = tracing.retraced(grip.scene, grip.subject, self._linkage.path())
        points = self._linkage.asked(path.frames[path.stencils[key, side]])
        return np.array([path.shares[key, side] @ points])
