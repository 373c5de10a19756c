"""What a fit is asked to do, checked. This needs no Blender, so the command line can use it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

from ..errors import TCBError
from ..options import LAST_FRAME, MIN_TOLERANCE, checked

TOLERANCE, ANGLE_TOLERANCE = 0.005, math.radians(1)
# Beside a distance, an angle has only to bound what moves no joint far: a twist, or a finger.
ANGLE_BESIDE_DISTANCE = math.radians(3)
# The part of the distance within which a joint that rests is held.
PLANTED = 0.3
# The frames of all tracks together. Their samples then take about 2 GB.
MOST_FRAMES = 10_000_000
# The arguments that a fit has in common with a bake, and checks as a bake does.
SHARED = ("tolerance", "angle_tolerance", "frame_range", "only_selected_bones")
_HANDLES = math.radians(0.04)
_FLAGS = ("corners", "plant", "take_name", "only_selected_bones")


@dataclass(frozen=True, kw_only=True)
class Request:
    # Without one it is TOLERANCE, and for a location that much in the world.
    tolerance: float | None = None
    angle_tolerance: float = ANGLE_TOLERANCE
    distance: float | None = None
    plant: bool = True
    poses: int | Literal["auto"] | None = None
    frames: tuple[int, ...] | Literal["markers"] | None = None
    frame_range: tuple[int, int] | None = None
    only_selected_bones: bool = False
    corners: bool = True
    clips: Literal["active", "all"] = "active"
    take_name: bool = False
    # Whether the result is Exact, or else baked, as scripts have it. If not, it is plain Live.
    exact: bool = True

    @property
    def shares_frames(self) -> bool:
        return self.poses is not None or self.frames is not None

    def aim(self, tolerance: float, is_rotation: bool) -> float:
        """What a spline may use of a tolerance. Live's handles are a little off a rotation's."""
        return (
            max(tolerance - _HANDLES, 0.9 * tolerance)
            if is_rotation and not self.exact
            else tolerance
        )


def request_from(**given: Any) -> Request:
    given = {name: value for name, value in given.items() if value is not None or name in _FLAGS}
    values = given | checked({name: given[name] for name in SHARED if name in given})
    for name in _FLAGS:
        if values.get(name, True) not in (True, False):
            raise TCBError(f"{name} must be True or False, not {values[name]!r}")
    if values.get("clips", "active") not in ("active", "all"):
        raise TCBError(f'clips must be "active" or "all", not {values["clips"]!r}')
    if "distance" in values:
        values["distance"] = _checked_distance(values)
        values.setdefault("angle_tolerance", ANGLE_BESIDE_DISTANCE)
    if "distance" in values or values.get("clips") == "all":
        values["exact"] = False
    if values.get("frame_range") is not None:
        start, end = values["frame_range"]
        values["frame_range"] = math.ceil(start), math.floor(end)
        if math.floor(end) <= math.ceil(start):
            raise TCBError(f"frame_range {start:g} to {end:g} must span at least two whole frames")
    poses, frames = values.get("poses"), values.get("frames")
    if poses is not None and frames is not None:
        raise TCBError(
            "Give poses or frames, not both: poses chooses frames, and frames names them"
        )
    if poses not in (None, "auto") and (not isinstance(poses, Integral) or int(poses) < 2):
        raise TCBError(f'poses must be a whole number from 2 up, or "auto", not {poses!r}')
    if frames is not None and not (isinstance(frames, str) and frames == "markers"):
        values["frames"] = _checked_frames(frames)
    return Request(**values)


def _checked_distance(values: dict[str, Any]) -> float:
    distance = values["distance"]
    if isinstance(distance, bool) or not isinstance(distance, Real) or not math.isfinite(distance):
        raise TCBError(f"distance needs a finite number, not {distance!r}")
    if float(distance) < MIN_TOLERANCE:
        raise TCBError(f"distance must be at least {MIN_TOLERANCE:g}, not {float(distance):g}")
    if "poses" in values or "frames" in values:
        raise TCBError("Give a distance, or poses or frames: shared frames can promise no distance")
    return float(distance)


def _checked_frames(frames: object) -> tuple[int, ...]:
    if isinstance(frames, str) or not isinstance(frames, Iterable):
        raise TCBError(f'frames must be a list of frames or "markers", not {frames!r}')
    found = set()
    for frame in frames:
        number = float(frame) if isinstance(frame, Real) else math.nan
        if not (abs(number) <= LAST_FRAME and number.is_integer()):
            raise TCBError(f"frames must be whole frames, not {frame!r}")
        found.add(int(number))
    if len(found) < 2:
        raise TCBError(f"frames must name at least two frames, not {len(found)}")
    return tuple(sorted(found))
