"""The frames on which a clip is sampled, for an engine's straight lines to play it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import ID, NlaStrip
from numpy.typing import NDArray

from ...formats.engine.model import Array
from ..blender import compat, nla
from ..blender.compat import SlotCurves
from ..blender.curves import CONSTANT, LINEAR, SAME_FRAME, end_to_end
from ..errors import TCBError
from ..options import LAST_FRAME
from .rest import played_curves

# A key may lie a rounding error off its frame.
_ROUNDING = 1e-3
# The frames that a jump takes.
_JUMP = 2e-3
# A cycle or a strip still plays on its last frame, and the next one begins only after it.
_JUST_AFTER = 1.5 * SAME_FRAME


@dataclass(frozen=True)
class Timing:
    frames: Array
    # Where anything jumps, each frame but the first has one just before it, which is marked here.
    is_before: NDArray[np.bool_]


def _snapped(frame: float) -> float:
    """Blender's single precision makes 0.800000012 of 0.8."""
    whole = round(frame)
    return float(whole) if abs(frame - whole) < _ROUNDING else round(frame, 5)


def range_of(name: str, clips: Iterable[SlotCurves]) -> tuple[float, float]:
    """A single pose lasts a frame."""
    ranges = np.array([clip.action.frame_range for clip in clips])
    first, last = _snapped(ranges[:, 0].min()), _snapped(ranges[:, 1].max())
    if max(-first, last) > LAST_FRAME:
        raise TCBError(f'Clip "{name}" has keys beyond the ends of Blender\'s timeline')
    return first, last if last - first > SAME_FRAME else first + 1


def _corners(clip: SlotCurves, until: float) -> tuple[Array, Array, bool]:
    """The frames on which straight lines meet, those of jumps, and whether a modifier steps."""
    curves = list(played_curves(clip))
    is_stepped = any(m.type == "STEPPED" and not m.mute for c in curves for m in c.modifiers)
    (keys, kinds), bounds = end_to_end(curves, "co", "interpolation")
    keys, goes_on = keys.reshape(-1, 2).astype(float), np.ones(bounds[-1], bool)
    goes_on[[end - 1 for end in bounds if end]] = False
    changes = np.flatnonzero(goes_on[:-1] & (keys[1:, 1] != keys[:-1, 1]))
    lines, holds = changes[kinds[changes] == LINEAR], changes[kinds[changes] == CONSTANT]
    corners = [keys[np.append(lines, lines + 1), 0]]
    for curve, start, end in zip(curves, bounds, bounds[1:], strict=False):
        if end - start > 1 and any(modifier.type == "CYCLES" for modifier in curve.modifiers):
            (first, value), (last, last_value) = keys[[start, end - 1]]
            if value != last_value and last - first > SAME_FRAME:
                corners.append(np.arange(last, until, last - first) + _JUST_AFTER)
    return np.unique(np.concatenate(corners)), np.unique(keys[holds + 1, 0]), is_stepped


def _in_scene(frames: Array, strip: NlaStrip) -> Array:
    first, last = strip.action_frame_start, strip.action_frame_end
    frames = frames[(frames >= first) & (frames <= last)]
    gone = last - frames if strip.use_reverse else frames - first
    laps = np.arange(math.ceil(strip.repeat))[:, None] * (last - first)
    return np.ravel(strip.frame_start + (gone + laps) * abs(strip.scale))


def _played_corners(owners: Iterable[ID], until: float) -> Iterator[tuple[Array, Array, bool]]:
    for owner in owners:
        if (clip := compat.assigned_slot(owner)) is not None:
            yield _corners(clip, until)
        animation = getattr(owner, "animation_data", None)
        for strip in nla.playing_strips(animation) if animation else ():
            if (clip := compat.held_by(strip)) is not None:
                corners, jumps, _ = _corners(clip, strip.action_frame_end)
                ends = _in_scene(np.array([strip.action_frame_end]), strip) + _JUST_AFTER
                # One strip may cut to the next.
                jumps = np.append(_in_scene(jumps, strip), strip.frame_start)
                yield np.append(_in_scene(corners, strip), ends), jumps, True


def _joined(frames: Array, more: Array) -> Array:
    """With those of the others that lie between its ends, and are not too near to another."""
    more = np.unique(more[(more > frames[0]) & (more < frames[-1])])
    more = more[np.diff(more, prepend=-np.inf) > SAME_FRAME]
    after = frames.searchsorted(more)
    is_apart = np.minimum(frames[after] - more, more - frames[after - 1]) > SAME_FRAME
    return np.union1d(frames, more[is_apart])


def timing_of(owners: Iterable[ID], first: float, last: float, step: float | None) -> Timing:
    """For what these owners play just now. Without a step: each frame, and the corners between."""
    render = bpy.context.scene.render
    stretch = render.frame_map_new / render.frame_map_old
    found = list(_played_corners(owners, last / stretch))
    corners, jumps = (np.concatenate([[], *(own[k] for own in found)]) * stretch for k in (0, 1))
    frames = _joined(np.array([first, last]), jumps)
    frames = _joined(frames, np.arange(first, last, step or 1.0))
    if step is None:
        frames = _joined(frames, corners)
    if not (len(jumps) or any(is_stepped for *_, is_stepped in found)):
        return Timing(frames, np.zeros(len(frames), bool))
    # Far along the timeline, single precision needs a wider gap.
    gap = max(_JUMP, 16 * float(np.spacing(np.float32(max(-first, last, last - first)))))
    before = frames[1:] - np.minimum(gap, np.diff(frames) / 2)
    both = np.append(first, np.column_stack([before, frames[1:]]))
    return Timing(both, np.arange(len(both)) % 2 == 1)
