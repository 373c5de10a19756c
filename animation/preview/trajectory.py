"""The path of an object or a bone through the world, as plain numbers for the viewport."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..blender import nla
from ..blender.curves import key_array
from ..reading.tracks import Array
from . import transforms
from .chain import Chain, Link

# The most frames that get a dot, and the most keys that get a mark.
MOST_DOTS = 2000
# The line between the dots is cut into about this many pieces, and at most 8 to a frame.
_PIECES = 1500
# A jump is sampled this long before and after it.
_INSTANT = 1e-3

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Trajectory:
    frames: Array  # (m,), ascending, in the scene's time.
    points: Array  # (m, 3)
    axes: Array  # (m, 3, 3), each column a unit axis.
    joined: NDArray[np.bool_]  # (m - 1,): false where the motion jumps to the next sample.
    dots: Indices  # The samples on whole frames.
    keys: Indices  # The samples on the object's or bone's own keys.
    stride: int  # Frames from one dot to the next.
    is_clipped: bool  # Whether the keys go on beyond it.

    def point_at(self, frame: float) -> Array | None:
        if not self.frames[0] <= frame <= self.frames[-1]:
            return None
        return np.array([np.interp(frame, self.frames, column) for column in self.points.T])


def _keyed_frames(chain: Chain, link: Link) -> Array:
    """The scene's frames on which one link passes its keys."""
    tracks = chain.tracks[link.obj]
    found = [np.zeros(0)]
    for path in link.paths:
        found += [playback.motion.times for playback in tracks.playbacks[path]]
        for fcurve in tracks.copied[path]:
            points = fcurve.keyframe_points or fcurve.sampled_points
            found.append(key_array(points, "co")[:, 0].astype(np.float64))
    scale, offset = nla.scene_time(link.obj)
    frames = np.concatenate(found)
    return np.unique(frames[np.isfinite(frames)]) * scale + offset


def _goes_on(chain: Chain) -> bool:
    for obj, tracks in chain.tracks.items():
        strip = nla.mapping_strip(obj)
        copied = (fcurve for each in tracks.copied.values() for fcurve in each)
        if (
            (strip is not None and strip.repeat > 1)
            or any(playback.goes_on for each in tracks.playbacks.values() for playback in each)
            or any(fcurve.modifiers or fcurve.extrapolation == "LINEAR" for fcurve in copied)
        ):
            return True
    return False


def _corners(chain: Chain, start: float, end: float) -> tuple[Array, Array]:
    """The scene's frames on which any link passes a key, and those on which one jumps."""
    keys, jumps = [np.zeros(0)], [np.zeros(0)]
    for obj, tracks in chain.tracks.items():
        scale, offset = nla.scene_time(obj)
        span = sorted(((start - offset) / scale, (end - offset) / scale))
        for playback in (each for listed in tracks.playbacks.values() for each in listed):
            passed, jumped = playback.corners(*span)
            keys.append(passed * scale + offset)
            jumps.append(jumped * scale + offset)
    return _thinned(np.concatenate(keys)), _thinned(np.concatenate(jumps))


def _thinned(frames: Array) -> Array:
    frames = np.unique(frames)
    return frames[:: len(frames) // MOST_DOTS + 1]


def _multiples(step: float, start: float, end: float) -> Array:
    multiples: Array = np.arange(np.ceil(start / step), np.floor(end / step) + 1) * float(step)
    return multiples


def trajectory_of(
    chain: Chain, scene_range: tuple[float, float], at_tail: bool = False
) -> Trajectory | None:
    """The path from the first key in the chain to the last, or None if there is no key.

    A motion that goes on beyond its keys covers the scene's range too. A very long one is cut to
    that range, and then given fewer dots.
    """
    keyed = [_keyed_frames(chain, link) for link in chain.links]
    every = np.concatenate(keyed)
    if not len(every):
        return None
    start, end = float(every.min()), float(every.max())
    if _goes_on(chain):
        start, end = min(start, scene_range[0]), max(end, scene_range[1])
    if end - start > MOST_DOTS and start < scene_range[1] and end > scene_range[0]:
        start, end = max(start, scene_range[0]), min(end, scene_range[1])

    stride = max(math.ceil((end - start) / MOST_DOTS), 1)
    dots = _multiples(stride, start, end)
    piece = stride / 2 ** int(np.clip(np.log2(_PIECES * stride / max(end - start, 1)), 0, 3))
    line = _multiples(piece, start, end)
    own = _thinned(keyed[0][(keyed[0] >= start) & (keyed[0] <= end)])
    corners, jumps = _corners(chain, start, end)
    around = np.clip([jumps - _INSTANT, jumps + _INSTANT], start, end).ravel()
    frames = np.unique(np.concatenate([[start, end], dots, line, own, corners, around]))

    matrices = chain.matrices(frames)
    bone = chain.links[0].bone
    if bone is not None and at_tail:
        matrices = transforms.along_bone(matrices, bone.bone.length)
    joined = np.ones(len(frames) - 1, np.bool_)
    if len(jumps):
        middles = (frames[:-1] + frames[1:]) / 2
        joined = np.searchsorted(jumps - _INSTANT, middles) == np.searchsorted(
            jumps + _INSTANT, middles
        )
    return Trajectory(
        frames=frames,
        points=matrices[:, :3, 3].copy(),
        axes=transforms.unit_axes(matrices[:, :3, :3]),
        joined=joined,
        dots=np.searchsorted(frames, dots),
        keys=np.searchsorted(frames, own),
        stride=stride,
        is_clipped=bool(every.min() < start or every.max() > end),
    )
