"""What a fit takes and gives for one track, and the checks of what it takes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Indices, as_floats, dot, norms
from ..batch import Recipe, SplineOptions
from ..keys import check_flags
from ..rotations.quaternion import angle_between
from ..rotations.spline import RotationSpline
from ..vector import VectorSpline

# Half frames may be this many tolerances off.
HALF_FRAME_SLACK = 1.5
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Dense:
    """Motion over n frames, which are counted from 0."""

    # (2n - 1, d): on every frame and half frame. Rotations are quaternions, w first.
    values: Floats
    # A distance, or for rotations an angle in radians.
    tolerance: float
    is_rotation: bool = False
    # (n - 1,): the frames that keep their value until the next one, and then jump.
    cuts: Bools | None = None
    # Whether the keys will be played with `ends="loop"`.
    loop: bool = False
    # Frames that must get a key with their very value, as the first and last always do.
    pinned: tuple[int, ...] = ()
    # The size of the numbers that the values were stored as, if larger than the values themselves.
    size: float = 0.0
    # The motion begins this far after its first frame, and ends this far before its last. Its end
    # keys go there, and the values beyond them are theirs.
    insets: tuple[float, float] = (0.0, 0.0)
    # Whether the end will be played into the start, so that the speed there must stay as it is.
    closes: bool = False

    @property
    def count(self) -> int:
        return (len(self.values) + 1) // 2

    @property
    def on_frames(self) -> Floats:
        return self.values[::2]

    @property
    def cut_flags(self) -> Bools:
        return np.zeros(self.count - 1, np.bool_) if self.cuts is None else self.cuts

    @cached_property
    def rounding(self) -> float:
        """How far single precision can move a value, in the unit of the tolerance."""
        size = 2.0 if self.is_rotation else float(norms(self.values).max())
        return _SINGLE_PRECISION * max(size, self.size, 1e-30)

    def distances(self, these: Floats, those: Floats) -> Floats:
        return angle_between(these, those) if self.is_rotation else norms(these - those)

    def midpoints(self) -> Floats:
        """(n - 1, d): half way from each frame to the next. Quaternions are not normalised."""
        return 0.5 * (self.on_frames[:-1] + self.on_frames[1:])


@dataclass(frozen=True)
class Fitted:
    """k keys, for a spline with the default style and method."""

    frames: Indices  # (k,)
    values: Floats  # (k, d)
    tcb: Floats  # (k, 3): tension, continuity and bias
    holds: Bools  # (k - 1,): the segments that keep their first key's value, and then jump

    @classmethod
    def still(cls, value: Floats, frame: int = 0) -> "Fitted":
        return cls(np.array([frame]), value[None], np.zeros((1, 3)), np.zeros(0, np.bool_))

    def times(self, track: Dense) -> Floats:
        """The frames, but for the first and last of a track that has insets."""
        times: Floats = np.clip(self.frames, track.insets[0], track.count - 1.0 - track.insets[1])
        return times

    def spline(self, track: Dense, flat_holds: bool = False) -> VectorSpline | RotationSpline:
        """The spline of these keys, which were fitted to this track."""
        method = "squad" if track.is_rotation else "spline"
        options = SplineOptions(
            track.is_rotation, "kb", "loop" if track.loop else "auto", method, flat_holds
        )
        settings = np.pad(self.tcb, ((0, 0), (0, 2)))
        return Recipe(self.times(track), self.values, settings, self.holds, options).build()


def checked(track: Dense, number: int) -> Dense:
    """The track with arrays of the right types, and unit quaternions whose sign does not flip."""
    name = f"track {number}"
    values = as_floats(f"{name}: values", track.values)
    if values.ndim != 2 or not len(values) % 2 or not values.size:
        raise ValueError(f"{name}: values must have shape (2n - 1, d), not {values.shape}")
    finite = np.isfinite(values).all(axis=1)
    if not finite.all():
        raise ValueError(f"{name}: the value on frame {finite.argmin() / 2:g} is not finite")
    if not 0.0 < track.tolerance < np.inf:
        raise ValueError(f"{name}: the tolerance must be above 0, not {track.tolerance}")
    count = len(values) // 2 + 1
    if not all(0 <= frame < count for frame in track.pinned):
        raise ValueError(f"{name}: pinned frames must be from 0 to {count - 1}")
    if not all(0.0 <= inset < 1.0 for inset in track.insets) or sum(track.insets) > count - 1:
        raise ValueError(f"{name}: insets must be parts of its first and last frame")
    cuts = track.cuts
    if cuts is not None:
        cuts = check_flags(f"{name}: cuts", cuts, count - 1, "frame but the last")
    if track.is_rotation:
        values = _continuous(values, name)
    return replace(track, values=values, cuts=cuts)


def _continuous(quaternions: Floats, name: str) -> Floats:
    if quaternions.shape[1] != 4:
        raise ValueError(f"{name}: quaternions have 4 numbers, not {quaternions.shape[1]}")
    lengths = norms(quaternions)
    if not lengths.all():
        raise ValueError(f"{name}: the quaternion on frame {lengths.argmin() / 2:g} is zero")
    units: Floats = quaternions / lengths[:, None]
    whole, halves = units[::2].T, units[1::2].T
    whole[:, 1:] *= np.copysign(1.0, dot(whole[:, :-1], whole[:, 1:])).cumprod()
    halves *= np.copysign(1.0, dot(halves, whole[:, :-1] + whole[:, 1:]))
    return units
