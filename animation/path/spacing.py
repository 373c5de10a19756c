"""The drag of a dot along its path: it changes how far the segment has got on that frame."""

import numpy as np

from ...interp.dragging import spacing
from ...interp.dragging.joints import carried
from ..errors import TCBError
from ..reading.tracks import Array
from .bending import Bendable, around_dot
from .controls import Control
from .drags import MOST_CORRECTIONS, UNSEEN, Drag, Grip, Pull, Told
from .linkage import Linkage
from .view import View, nearest_on_pieces

_RAIL = np.linspace(0, 1, 97)
_EASE_TO, _EASE_FROM = 3, 4


class SpaceDots(Drag):
    """All the controls take, on the dot's frame, the values that they had on one other frame.

    A spline does that by its eases. Beside a freed key, the handles change their lengths.
    """

    def __init__(self, grip: Grip, frame: float) -> None:
        self._found = found = Bendable(grip, frame, around_dot)
        self._frame, self._rows = frame, grip.path.sample_at(frame)
        self._linkage = linkage = Linkage(
            grip.scene, grip.subject, grip.path, [*found.grasps], self._rows
        )
        if linkage.is_paced:
            raise TCBError("its speed is even; set Speed to As Keyed")
        self.path, self.start = linkage.first, linkage.first.points[self._rows[0]]
        # How fast each control's time runs, which is backwards in a mirrored cycle.
        self._rates = {
            control: np.diff(control.times_of(frame + np.array([-0.05, 0.05]))).item() / 0.1
            for control in linkage.controls
        }
        ends = np.sort([self._ends(control) for control in linkage.controls], axis=1)
        # The frames whose values it can take, from its own, and the points that those give.
        self._lags: Array = ends[:, 0].max() + (ends[:, 1].min() - ends[:, 0].max()) * _RAIL
        changes = []
        for control in linkage.controls:
            values = linkage.played(control, frame + np.append(self._lags, 0))
            changes.append(((values[:-1] - values[-1]) * self._counts(control))[:, None])
        joints = [joint.at(self._rows) for joint in linkage.joints]
        self._rail = carried(self.start[None], joints, changes)[:, 0]
        if np.ptp(self._rail, axis=0).max() < 1e-7:
            raise TCBError("it stands still between these keys")
        self._wanted = self._error = 0.0
        self._settings: dict[str, float] = {}
        self._view: View | None = None

    def _counts(self, control: Control) -> Array:
        """The channels of a rotation are one, and can only go together."""
        return np.where(control.turns, 1.0, np.isin(range(control.width), control.free()))

    def _ends(self, control: Control) -> Array:
        shapes, keys = self._found.shapes[control], self._found.grasps[control]
        times = shapes.times[[grasp.key for grasp in keys]].reshape(-1, 2)
        ends = np.array([times[:, 0].max(), times[:, 1].min()]) - self._found.times[control]
        lags: Array = ends / (self._rates[control] or 1.0)
        return lags

    def _write(self) -> None:
        found, self._settings = self._found, {}
        drafts = {
            s: (s.records.copy(), s.controls.copy())
            for s in map(found.shapes.get, self._rates)
            if s
        }
        for control, rate in self._rates.items():
            shapes, time = found.shapes[control], found.times[control]
            (records, controls), like = drafts[shapes], time + (self._wanted + self._error) * rate
            counts, grasps = self._counts(control), found.grasps[control][::2]
            segments = np.array([at.key for at in grasps if counts[at.fcurve.array_index]])
            is_eased = shapes.is_tunable[[segments, segments + 1]].all()
            for segment in segments.tolist():
                start, first, second, end = shapes.controls[:, segment, 0]
                u, u_like = (np.array([time, like]) - start).clip(0, end - start) / (end - start)
                if is_eased:
                    at = [segment, segment + 1], [_EASE_FROM, _EASE_TO]
                    records[at] = spacing.eases_for(shapes.records[at], u, u_like).round(4)
                    self._settings = self._settings or dict(
                        zip(("ease_from", "ease_to"), records[at].tolist(), strict=True)
                    )
                else:
                    parameter = shapes.parameters(segment, np.array([like])).item()
                    lengths = np.array([first - start, end - second]) / (end - start)
                    lengths = spacing.lengths_for(lengths, u, parameter) * (end - start)
                    controls[1:3, segment, 0] = start + lengths[0], end - lengths[1]
        for shapes, draft in drafts.items():
            shapes.write(*draft)
        self.path = self._linkage.path(shaping=abs(self._wanted) > 1e-3)

    def _lag_at(self, view: View, pixel: Array, near: float) -> float:
        """Where the rail goes over itself, the part that is nearer in time counts."""
        along, distances = nearest_on_pieces(view.pixels(self._rail), pixel)
        lags = self._lags[:-1] + along * np.diff(self._lags)
        return float(lags[(distances + 0.01 * np.abs(lags - near)).argmin()])

    def _on_rail(self, lag: float) -> Array:
        return np.array([np.interp(lag, self._lags, column) for column in self._rail.T])

    def _miss(self, view: View) -> tuple[float, float]:
        """How far along the rail the dot is from where it is wanted, in frames and in pixels."""
        got = self._lag_at(view, view.pixels(self.path.points[self._rows[0]]), self._wanted)
        apart = view.pixels(self._on_rail(got)) - view.pixels(self._on_rail(self._wanted))
        return self._wanted - got, float(np.linalg.norm(apart))

    def step(self, pull: Pull) -> Told:
        self._view, self._wanted = pull.view, self._lag_at(pull.view, pull.pixel, self._wanted)
        self._write()
        is_spent = self._miss(pull.view)[1] > 5 * pull.view.scale
        names = ", ".join(control.link.struct.name for control in self._linkage.controls)
        header = f"Space {names}" + ("" if self._settings else "     Freed: by Bézier handles")
        return Told(header, self._settings, "It eases no further" * is_spent, rail=self._rail)

    def finish(self) -> bool:
        """Live's handles are only near to an ease, so it aims off by what they miss."""
        best = np.inf, 0.0
        for _ in range(MOST_CORRECTIONS if self._view is not None else 0):
            assert self._view is not None
            frames, pixels = self._miss(self._view)
            if pixels < UNSEEN:
                break
            is_better, best = pixels < best[0], min(best, (pixels, self._error))
            self._error = self._error + frames if is_better else best[1]
            self._write()
            if not is_better:
                break
        return abs(self._wanted) > 1e-6
