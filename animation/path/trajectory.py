"""The path of an object or a bone through the world, as plain numbers for the viewport."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..blender import nla
from ..blender.curves import key_array, on_any
from ..reading.tracks import Array
from . import key_handles, probe
from .chain import Chain, Link, Poses, Tracks, plays_splines
from .other_movers import is_plain, overriders_of

# The most frames that get a dot, and the most keys that get a mark.
MOST_DOTS = 2000
# The line between the dots is cut into about this many pieces, and at most 8 to a frame.
_PIECES = 1500
# A jump is sampled this long before and after it.
_INSTANT = 1e-3

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Trajectory:
    frames: Array  # (m,), ascending, in the scene's time.
    poses: Poses
    fresh: Mask  # (m,): false where it is a guess, until Blender has been asked.
    joined: Mask  # (m - 1,): false where the motion jumps to the next sample.
    dots: Indices  # The samples on whole frames.
    keys: Indices  # (n,): the samples on the object's or bone's own keys.
    # Where the Dope Sheet has those keys. An even speed reaches them on other frames.
    key_frames: Array
    reaches: Array  # (n, 2): the frames from each key to its handles, or 0 where it has none.
    handles: Array  # (n, 2, 3): how far the location is from the key's at each handle.
    stride: int  # Frames from one dot to the next.
    is_clipped: bool  # Whether the keys go on beyond it.
    is_asked: bool  # Whether it comes from Blender, and not from the splines alone.
    is_paced: bool  # Whether an edit to the location changes the timing of everything.
    # Whether the spline of its location is put in the place of the curves that Blender plays.
    is_foretold: bool
    overriders: tuple[str, ...]

    @property
    def points(self) -> Array:
        return self.poses.points

    def point_at(self, frame: float) -> Array | None:
        if not self.frames[0] <= frame <= self.frames[-1]:
            return None
        return np.array([np.interp(frame, self.frames, column) for column in self.points.T])

    def keys_on(self, frames: Array) -> Mask:
        """(n,): the keys that the Dope Sheet has on any of these frames."""
        return on_any(self.key_frames, frames)

    def handle_tips(self, keys: Indices) -> Array:
        """(k, 2, 3), in the world. They lie along the path, so they include the parent's motion."""
        (points, _, spaces, locations), reaches = self.poses, self.reaches[keys]
        at = self.keys[keys][:, None]
        beside = np.clip(at + np.sign(reaches).astype(np.intp), 0, len(self.frames) - 1)
        carried = Poses(*(each[beside] for each in self.poses)).moved_to(locations[at]).points
        gaps = self.frames[beside] - self.frames[at]
        shares = np.divide(reaches, gaps, out=np.zeros_like(gaps), where=gaps != 0)
        own = (spaces[at] @ self.handles[keys][..., None])[..., 0]
        tips: Array = points[at] + own + (carried - points[at]) * shares[..., None]
        return tips

    def invalidated(self) -> "Trajectory":
        return replace(self, fresh=np.zeros_like(self.fresh))

    def answered(self, frames: Array, played: Poses) -> "Trajectory":
        """With what Blender played on these frames."""
        rows = np.flatnonzero(np.isin(frames, self.frames))
        at = np.searchsorted(self.frames, frames[rows])
        played, locations = Poses(*(each[rows] for each in played)), self.poses.locations[at]
        if self.is_foretold:
            played = played.moved_to(locations)
        poses, fresh = Poses(*(each.copy() for each in self.poses)), self.fresh.copy()
        for whole, part in zip(poses[:3], played[:3], strict=True):
            whole[at] = part
        fresh[at] = True
        return replace(self, poses=poses, fresh=fresh)

    def following_location(self, link: Link) -> "Trajectory":
        """After a change to nothing but the values and settings of the location's keys."""
        tracks = Tracks(link.obj, {link.location_path})
        reaches, handles = _handles(link, tracks, self.key_frames)
        poses = self.poses.moved_to(tracks.values(link.location_path, self.frames))
        moved = replace(self, poses=poses, reaches=reaches, handles=handles)
        return moved.invalidated() if self.overriders else moved


def _handles(link: Link, tracks: Tracks, key_frames: Array) -> tuple[Array, Array]:
    motions = [each.motion for each in tracks.playbacks[link.location_path]]
    scale, offset = nla.scene_time(link.obj)
    times = (key_frames - offset) / scale
    reaches = key_handles.reaches_of(motions, times)
    slopes = sum((key_handles.slopes_of(each, times) for each in motions), np.zeros(3))
    return reaches * scale, slopes * reaches[..., None]


def _keyed_frames(chain: Chain, link: Link) -> Array:
    """(2, n): the scene's frames on which one link passes its keys, and those that they are on."""
    tracks = chain.tracks[link.obj]
    found = [np.zeros((2, 0))]
    for path in link.paths:
        motions = (playback.motion for playback in tracks.playbacks[path])
        found += [np.array([motion.times, motion.recipe.times]) for motion in motions]
        for fcurve in tracks.copied[path]:
            points = fcurve.keyframe_points or fcurve.sampled_points
            found.append(np.tile(key_array(points, "co")[:, 0].astype(np.float64), (2, 1)))
    scale, offset = nla.scene_time(link.obj)
    frames = np.hstack(found)
    frames = frames[:, np.isfinite(frames[0])] * scale + offset
    return frames[:, np.unique(frames[0], return_index=True)[1]]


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


def _span(keyed: Array, goes_on: bool, scene_range: tuple[float, float]) -> tuple[float, float]:
    ends = np.append(keyed, scene_range) if goes_on else keyed
    start, end = float(ends.min()), float(ends.max())
    if end - start > MOST_DOTS and start < scene_range[1] and end > scene_range[0]:
        return max(start, scene_range[0]), min(end, scene_range[1])
    return start, end


def _joined(frames: Array, jumps: Array) -> Mask:
    middles = (frames[:-1] + frames[1:]) / 2
    begun, ended = (np.searchsorted(jumps + d, middles) for d in (-_INSTANT, _INSTANT))
    joined: Mask = begun == ended
    return joined


def _guess(chain: Chain, frames: Array, at_tail: bool, old: Trajectory | None) -> Poses:
    """Until Blender is asked: the location's spline, carried as it last was, or as it is now."""
    link = chain.links[0]
    if old is None or not old.is_asked:
        known, at = probe.present_pose(link, at_tail), np.zeros(len(frames), np.intp)
    else:
        known, at = old.poses, np.searchsorted(old.frames[:-1], frames)
    locations = chain.own.values(link.location_path, frames)
    return Poses(*(each[at] for each in known)).moved_to(locations)


def trajectory_of(
    chain: Chain,
    scene_range: tuple[float, float],
    at_tail: bool = False,
    old: Trajectory | None = None,
) -> Trajectory | None:
    """The path from the first key in the chain to the last, or None if nothing can move it.

    A motion that may go on beyond those keys covers the scene's range too. A very long one is cut
    to that range, and then given fewer dots. `old` is the same path before an edit.
    """
    link, plain = chain.links[0], is_plain(chain)
    keyed = [_keyed_frames(chain, each) for each in chain.links]
    every = np.hstack(keyed)[0]
    if plain and not len(every):
        return None
    start, end = _span(every, not plain or _goes_on(chain), scene_range)
    stride = max(math.ceil((end - start) / MOST_DOTS), 1)
    line = dots = _multiples(stride, start, end)
    if plain:
        halvings = int(np.clip(np.log2(_PIECES * stride / max(end - start, 1)), 0, 3))
        line = _multiples(stride / 2**halvings, start, end)
    own = keyed[0][:, (keyed[0][0] >= start) & (keyed[0][0] <= end)]
    reached, key_frames = own[:, :: own.shape[1] // MOST_DOTS + 1]
    corners, jumps = _corners(chain, start, end)
    around = np.clip([jumps - _INSTANT, jumps + _INSTANT], start, end).ravel()
    frames = np.unique(np.concatenate([[start, end], dots, line, reached, corners, around]))
    reaches, handles = _handles(link, chain.own, key_frames)
    overriders = () if plain else tuple(overriders_of(chain, at_tail))
    return Trajectory(
        frames=frames,
        poses=chain.poses(frames, at_tail) if plain else _guess(chain, frames, at_tail, old),
        fresh=np.full(len(frames), plain),
        joined=_joined(frames, jumps),
        dots=np.searchsorted(frames, dots),
        keys=np.searchsorted(frames, reached),
        key_frames=key_frames,
        reaches=reaches,
        handles=handles,
        stride=stride,
        is_clipped=bool((every < start).any() or (every > end).any()),
        is_asked=not plain,
        is_paced=any(each.motion.pace for each in chain.own.playbacks[link.location_path]),
        is_foretold=not (overriders or plays_splines(chain.own.binding)),
        overriders=overriders,
    )
