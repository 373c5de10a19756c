"""The frames that all tracks share in a fit by poses: named, marked, or chosen from the motion."""

from collections.abc import Generator, Sequence

import bpy
import numpy as np
from bpy.types import ID

from ...interp.arrays import Indices
from ...interp.fitting import choose_frames, cuts_of
from ..blender import nla
from ..blender.paths import split_bone
from ..errors import TCBError
from ..reading.tracks import Array, category_of
from ..report import listed
from .joints import Joints
from .parts import Part
from .request import Request


def named_frames(request: Request, owner: ID, first: int, last: int) -> Indices | None:
    """The frames that the request names for motion from `first` to `last`, if it names any."""
    where = f"the motion to fit runs from frame {first} to {last}"
    if request.poses is not None and request.poses > last - first + 1:
        raise TCBError(f"{request.poses:,} poses are more than there are frames: {where}")
    if request.frames is None:
        return None
    if isinstance(request.frames, tuple):
        frames = np.array(request.frames)
        outside = frames[(frames < first) | (frames > last)]
        if len(outside):
            raise TCBError(f"There can be no pose on {listed(outside.tolist())}: {where}")
        return frames
    markers = bpy.context.scene.timeline_markers
    frames = np.unique([round(nla.action_frame(owner, marker.frame)) for marker in markers])
    frames = frames[(frames >= first) & (frames <= last)]
    if len(frames) < 2:
        raise TCBError(f"Put markers on at least two frames (M in the Timeline): {where}")
    return frames


def chosen_frames(
    parts: Sequence[Part], rigs: Sequence[Joints], request: Request, first: int, last: int
) -> Generator[float, None, Indices]:
    """Bones count by how they move the joints in the world, and all else by its own values."""
    assert request.poses is not None
    frames = np.arange(first, last + 1)
    columns: list[Array] = [
        rig.places[frames - rig.first].reshape(len(frames), -1) / request.tolerance for rig in rigs
    ]
    cuts = [np.zeros(0, np.intp)]
    for part in parts:
        dense, path = part.dense, part.recording.track.path
        cuts.append(part.span.first + cuts_of(dense).ravel())
        if split_bone(path)[0] is None or category_of(path) == "other":
            values = dense.on_frames
            if dense.is_rotation:
                # A quaternion changes by half the angle, and its sign by chance.
                signs = np.copysign(1.0, (values[:-1] * values[1:]).sum(axis=1)).cumprod()
                values = values * np.append(2.0, 2.0 * signs)[:, None]
            columns.append(values.take(frames - part.span.first, 0, mode="clip") / dense.tolerance)
    required = np.union1d(np.concatenate(cuts).clip(first, last), [first, last]) - first
    if len(required) > request.poses:
        required = required[:0]
    return first + (yield from choose_frames(np.hstack(columns), request.poses, required))
