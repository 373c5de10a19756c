"""The spline of rotations."""

from numpy.typing import ArrayLike

from ..arrays import Floats, in_blocks
from ..ease import ease_of
from ..keys import check_keys, check_option
from ..timeline import Side, Timeline, check_side
from .curves import Rotations
from .quaternion import conjugate, multiply
from .turns import find_route

METHODS = ("squad", "bezier", "linear")
# The complex step: so small that its square is lost beside any real part.
_STEP = 1e-60


class RotationSpline:
    """A spline through `quaternions`, (n, 4) with w first, at `times`, (n,).

    The settings and options are those of `VectorSpline`. `method` is squad, spherical Bézier or
    slerp ("linear"). Each segment takes the short way, unless `turns` gives (n - 1, 3) rotation
    vectors, axis times angle in the frame of the segment's first key, which may be of any length.
    With `clamp`, it does not swing past a key at which it turns back.

    `too_wide` is (n - 1,) flags. It marks the segments that turn too far for the smooth style, so
    that only the speed is continuous at their keys.

    The results are unit quaternions whose sign is continuous in time, starting from that of the
    first key.
    """

    def __init__(
        self,
        times: ArrayLike,
        quaternions: ArrayLike,
        tension: ArrayLike = 0.0,
        continuity: ArrayLike = 0.0,
        bias: ArrayLike = 0.0,
        ease_to: ArrayLike = 0.0,
        ease_from: ArrayLike = 0.0,
        style: str = "kb",
        ends: str = "auto",
        method: str = "squad",
        flat_holds: bool = False,
        *,
        turns: ArrayLike | None = None,
        holds: ArrayLike | None = None,
        clamp: bool = False,
        rest_at_holds: bool = False,
    ) -> None:
        check_option("method", method, METHODS)
        settings = (tension, continuity, bias, ease_to, ease_from)
        keys = check_keys(times, settings, holds, style, ends, clamp, rest_at_holds)
        self.times = keys.times
        self._timeline = Timeline(keys.times, keys.loop, ease_of(keys.eases))
        self._rotations = Rotations(keys, find_route(keys, quaternions, turns), method, flat_holds)
        self.too_wide = self._rotations.too_wide

    def __call__(self, t: ArrayLike, *, side: Side = "right") -> Floats:
        check_side(side)
        return in_blocks(lambda block: self._rotations(self._timeline.place(block, side)), t, (4,))

    def angular_velocity(self, t: ArrayLike, *, side: Side = "right") -> Floats:
        """Axis times radians per unit of time, in the world's frame, ease included."""
        check_side(side)
        return in_blocks(lambda block: self._angular_velocities(block, side), t, (3,))

    def _angular_velocities(self, t: Floats, side: Side) -> Floats:
        place, rate, _ = self._timeline.motion(t, side)
        points = self._rotations(place._replace(u=place.u + 1j * _STEP)).T
        half = multiply(points.imag / _STEP, conjugate(points.real))
        return half[:, 1:].T * (2.0 * rate)
