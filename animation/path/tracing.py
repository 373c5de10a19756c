"""Works out a subject's path: on which frames to look, and where its keys and handles are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from bpy.types import ID, FCurve, Scene

from ...interp import beziers
from ...interp.dragging.tangents import handle_stencils
from ..bindings import Binding, binding_of
from ..blender import nla
from ..blender.curves import BEZIER, CONSTANT, LINEAR, SAME_FRAME, key_array, on_any
from ..blender.slot_keys import HANDLES, SlotKeys
from ..keys import moving
from ..reading.keyed import control_points
from ..reading.tracks import Array
from . import limbs, probe
from .chain import Chain, Poses, curves_by_track
from .controls import Control, distinct, pace_in
from .cycles import Cycle
from .key_kinds import Kinds, kinds_on
from .links import Link, Subject
from .other_movers import is_plain
from .trajectory import Indices, Mask, Trajectory

# The most frames that get a dot, and the most keys that get a mark.
MOST_DOTS = 2000
# The line between the dots is cut into about this many pieces, and at most 8 to a frame.
_PIECES = 1000
# A jump is sampled this long before and after it.
_INSTANT = 1e-3


def scene_range(scene: Scene) -> tuple[float, float]:
    ends = scene.frame_start, scene.frame_end
    if scene.use_preview_range:
        ends = scene.frame_preview_start, scene.frame_preview_end
    return ends[0] / nla.time_stretch(scene), ends[1] / nla.time_stretch(scene)


def _times(fcurve: FCurve) -> Array:
    times = key_array(fcurve.keyframe_points or fcurve.sampled_points, "co")[:, 0]
    finite: Array = times[np.isfinite(times)].astype(np.float64)
    return finite


def _keyed_frames(binding: Binding | None, paths: Sequence[str]) -> Array:
    """(2, n): the scene's frames on which these tracks pass their keys, and those they are on."""
    if binding is None:
        return np.zeros((2, 0))
    found = [np.zeros((2, 0))]
    for path, fcurves in curves_by_track(binding.source, paths).items():
        if fcurves:
            times, pace = np.concatenate(list(map(_times, fcurves))), pace_in(binding, path)
            found.append(np.array([times if pace is None else pace.output_time(times), times]))
    scale, offset = nla.scene_time(binding.owner)
    frames = np.hstack(found) * scale + offset
    return frames[:, np.unique(frames[0], return_index=True)[1]]


def _playing(chain: Chain) -> Iterator[tuple[FCurve, float, float]]:
    """Each curve, with the scale and the offset of its time."""
    for owner, tracks in chain.tracks.items():
        time = nla.scene_time(owner)
        yield from ((fcurve, *time) for fcurves in tracks.curves.values() for fcurve in fcurves)


def _goes_on(chain: Chain) -> bool:
    strips = filter(None, map(nla.mapping_strip, chain.tracks))
    return any(strip.repeat > 1 for strip in strips) or any(
        fcurve.modifiers or fcurve.extrapolation == "LINEAR" for fcurve, _, _ in _playing(chain)
    )


def _jumps(chain: Chain, start: float, end: float) -> Array:
    jumps = [np.zeros(0)]
    for fcurve, scale, offset in _playing(chain):
        steps = key_array(fcurve.keyframe_points, "interpolation")[:-1] == CONSTANT
        if fcurve.keyframe_points and (steps.any() or fcurve.modifiers):
            (times, values), cycle = key_array(fcurve.keyframe_points, "co").T, Cycle.of(fcurve)
            span = sorted(((start - offset) / scale, (end - offset) / scale))
            own = cycle.repeated(
                times[1:][steps & (np.diff(values) != 0)].astype(np.float64), *span
            )
            if not np.isclose(values[0], values[-1]):
                own = np.append(own, cycle.seams(*span))
            jumps.append(own * scale + offset)
    return _thinned(np.concatenate(jumps))


def _thinned(frames: Array) -> Array:
    frames = np.unique(frames)
    return frames[:: len(frames) // MOST_DOTS + 1]


def _multiples(step: float, start: float, end: float) -> Array:
    multiples: Array = np.arange(np.ceil(start / step), np.floor(end / step) + 1) * float(step)
    return multiples


def _span(keyed: Array, goes_on: bool, limits: tuple[float, float]) -> tuple[float, float]:
    ends = np.append(keyed, limits) if goes_on else keyed
    start, end = float(ends.min()), float(ends.max())
    if end - start > MOST_DOTS and start < limits[1] and end > limits[0]:
        return max(start, limits[0]), min(end, limits[1])
    return start, end


def _joined(frames: Array, jumps: Array) -> Mask:
    middles = (frames[:-1] + frames[1:]) / 2
    begun, ended = (np.searchsorted(jumps + d, middles) for d in (-_INSTANT, _INSTANT))
    joined: Mask = begun == ended
    return joined


def _progress(fcurve: FCurve, times: Array) -> Array:
    """The number of the segment at each time, plus the parameter of its Bézier curve."""
    points = fcurve.keyframe_points
    controls = control_points(*(key_array(points, name).astype(float) for name in ("co", *HANDLES)))
    segments = (controls[0, :, 0].searchsorted(times, "right") - 1).clip(0)
    controls = controls[:, segments, 0]
    straight = key_array(points, "interpolation")[segments] != BEZIER
    controls[:, straight] = np.linspace(controls[0], controls[3], 4)[:, straight]
    progress: Array = segments + beziers.parameters(controls, times)
    return progress


def _handles(
    controls: Sequence[Control], frames: Array, dots: Indices, keys: Indices
) -> tuple[Indices, Array]:
    """They are those of the first of the controls that has a segment to bend."""
    stencils, shares = np.zeros((len(keys), 2, 4), np.intp), np.zeros((len(keys), 2, 4))
    found = ((one, c) for one in controls for c in one.curves() if c.array_index in one.free())
    lead, fcurve = max(
        found, key=lambda at: (len(at[1].keyframe_points) > 1, -at[0].level), default=(None, None)
    )
    if lead is None or fcurve is None or len(fcurve.keyframe_points) < 2:
        return stencils, shares
    times = moving.frames_of(fcurve)
    reached = lead.frames_of(times)
    knots = frames.searchsorted(reached - SAME_FRAME).clip(max=len(frames) - 1)
    own = np.flatnonzero(np.abs(frames[knots] - reached) < SAME_FRAME)
    if len(own) < 2 or not (np.diff(knots[own]).all() and (np.diff(own) == 1).all()):
        return stencils, shares
    # A dense bake is right only on whole frames. A reversed strip has the keys backwards.
    way = 1 if reached[-1] > reached[0] else -1
    inside = dots[(dots > knots[own].min()) & (dots < knots[own].max())]
    samples = np.union1d(inside[~on_any(frames[inside], reached)], knots[own])
    progress = way * _progress(fcurve, lead.times_of(frames[samples]))
    own, places = own[::way], samples.searchsorted(knots[own][::way])
    progress[places] = way * own
    if (np.diff(progress) <= 0).any():
        return stencils, shares
    rows, weights, exists = handle_stencils(progress, places)
    kinds = key_array(fcurve.keyframe_points, "interpolation")[own[:, None] - [way > 0, way < 0]]
    exists &= (kinds == BEZIER) | (kinds == LINEAR)
    at = frames[samples[places]].searchsorted(frames[keys] - SAME_FRAME).clip(max=len(places) - 1)
    is_own = np.abs(frames[samples[places[at]]] - frames[keys]) < SAME_FRAME
    return samples[rows[at]], weights[at] * (exists[at] & is_own[:, None])[..., None]


def key_kinds(link: Link, controls: Sequence[Control], key_frames: Array) -> Kinds:
    """Of the link's own keys, and of those on the same frames that a drag may shape."""
    paths: dict[ID, set[str]] = {link.obj: set(link.paths)}
    for control in controls:
        paths.setdefault(control.link.obj, set()).add(control.path)
    bindings = filter(None, map(binding_of, paths))
    return kinds_on(key_frames, ((b, SlotKeys.of(b.source, paths[b.owner])) for b in bindings))


def _guessed(chain: Chain, path: Trajectory, limb: Sequence[Control]) -> Trajectory:
    """Until Blender is asked: the poses that were known, with the curves as they now are."""
    link = chain.subject.link
    controls = [Control(link, turns=True), Control(link, turns=False), *limb]
    controls = [one for one in controls if not nla.is_layered(one.link.obj)]
    joints = [one.joint(path.poses, path.frames, path.to_world) for one in controls]
    # A channel without a curve may have a driver, and is left as it was.
    changes = [
        chain.tracks[one.link.obj].values(one.path, path.frames, np.full(one.width, np.nan))
        - joint.values
        for one, joint in zip(controls, joints, strict=True)
    ]
    changes = list(map(np.nan_to_num, changes))
    return path.changed(controls, joints, changes)


def _known(subject: Subject, frames: Array, old: Trajectory | None) -> Poses:
    if old is None or old.poses.matrices.shape[1] != len(subject.links):
        return probe.present_pose(subject).at(np.zeros(len(frames), np.intp))
    return old.poses.at(np.searchsorted(old.frames[:-1], frames))


def trajectory_of(scene: Scene, chain: Chain, old: Trajectory | None = None) -> Trajectory | None:
    """The path from the first key in the chain to the last, or None if nothing can move it.

    A motion that may go on beyond those keys covers the scene's range too. A very long one is cut
    to that range, and then given fewer dots. `old` is the same path before an edit.
    """
    subject, plain = chain.subject, is_plain(chain)
    link = subject.link
    every = np.hstack(
        [_keyed_frames(binding_of(owner), [*own.curves]) for owner, own in chain.tracks.items()]
    )[0]
    if plain and not len(every):
        return None
    start, end = _span(every, not plain or _goes_on(chain), scene_range(scene))
    stride = max(math.ceil((end - start) / MOST_DOTS), 1)
    line = dots = _multiples(stride, start, end)
    if plain:
        halvings = int(np.clip(np.log2(_PIECES * stride / max(end - start, 1)), 0, 3))
        line = _multiples(stride / 2**halvings, start, end)
    own = _keyed_frames(binding_of(link.obj), link.paths)
    own = own[:, (own[0] >= start) & (own[0] <= end) & np.isin(own[0], distinct(own[0]))]
    reached, key_frames = own[:, :: own.shape[1] // MOST_DOTS + 1]
    corners, jumps = _thinned(every[(every >= start) & (every <= end)]), _jumps(chain, start, end)
    around = np.clip([jumps - _INSTANT, jumps + _INSTANT], start, end).ravel()
    frames = np.unique(np.concatenate([[start, end], dots, line, reached, corners, around]))
    turns = limbs.turns_by_itself(subject)
    offset, limb = limbs.offset_of(subject, turns), limbs.limb_of(subject) if turns else []
    first = Control(link, turns)
    controls = [first] * (limbs.why_useless(first, offset) is None) + limb
    dot_rows, key_rows = np.searchsorted(frames, dots), np.searchsorted(frames, reached)
    stencils, shares = _handles(controls, frames, dot_rows, key_rows)
    path = Trajectory(
        frames=frames,
        poses=chain.poses(frames) if plain else _known(subject, frames, old),
        offset=offset,
        to_world=probe.reference_matrix(subject),
        turns=turns,
        fresh=np.full(len(frames), plain),
        joined=_joined(frames, jumps),
        dots=dot_rows,
        keys=key_rows,
        key_frames=key_frames,
        kinds=key_kinds(link, controls, key_frames),
        stencils=stencils,
        shares=shares,
        stride=stride,
        is_clipped=bool((every < start).any() or (every > end).any()),
        is_asked=not plain,
    )
    return path if plain else _guessed(chain, path, limb)


def retraced(scene: Scene, subject: Subject, old: Trajectory) -> Trajectory:
    """In the middle of a drag, which keeps its point and its place."""
    path = trajectory_of(scene, Chain(subject), old) or old
    return replace(path, offset=old.offset, to_world=old.to_world, is_trusted=True)
