"""What a fit is asked to do, checked. This needs no Blender, so the command line can use it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

from ..errors import TCBError
from ..options import LAST_FRAME, checked

TOLERANCE, ANGLE_TOLERANCE = 0.005, math.radians(1)
# The frames of all tracks together. Their samples then take about 2 GB.
MOST_FRAMES = 10_000_000
# The arguments that a fit has in common with a bake, and checks as a bake does.
SHARED = ("tolerance", "angle_tolerance", "frame_range", "only_selected_bones")


@dataclass(frozen=True, kw_only=True)
class Request:
    tolerance: float = TOLERANCE
    angle_tolerance: float = ANGLE_TOLERANCE
    poses: int | None = None
    frames: tuple[int, ...] | Literal["markers"] | None = None
    frame_range: tuple[int, int] | None = None
    only_selected_bones: bool = False
    corners: bool = True

    @property
    def shares_frames(self) -> bool:
        return self.poses is not None or self.frames is not None


def request_from(**given: Any) -> Request:
    values = given | checked({name: given[name] for name in SHARED if name in given})
    if values.get("corners", True) not in (True, False):
        raise TCBError(f"corners must be True or False, not {values['corners']!r}")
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
    if poses is not None and (not isinstance(poses, Integral) or int(poses) < 2):
        raise TCBError(f"poses must be a whole number from 2 up, not {poses!r}")
    if frames is not None and not (isinstance(frames, str) and frames == "markers"):
        values["frames"] = _checked_frames(frames)
    return Request(**values)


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
