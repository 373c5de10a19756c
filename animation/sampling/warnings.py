"""Finds what deserves a look in a track: it is baked as asked, but may not be as meant."""

from collections.abc import Iterator

import numpy as np

from ...interp.rotations import quaternion
from ...interp.rotations.curves import Rotations
from ..options import Options
from ..reading.motion import Motion
from ..reading.remarks import Remark
from ..reading.splines import PATH
from ..reading.tracks import Track
from ..report import listed
from .groups import MotionGroup


def closes(motion: Motion) -> bool:
    """Whether a spline of orientations ends where it began, though its curves may not."""
    if not motion.is_joint:
        return False
    if motion.track.kind != "quaternion":
        return bool((motion.keyed[0] == motion.keyed[-1]).all())
    first, last = quaternion.normalize(motion.keyed[[0, -1]])
    return bool(quaternion.angle_between(first, last) < 1e-3)


def ignored_remarks(track: Track) -> Iterator[Remark]:
    """For a rotation that is not played. One that never changes loses nothing by that."""
    if any(curve.moves for curve in track.curves):
        text = f"these keys turn nothing, because the rotation mode is {track.ignoring_mode}"
        yield Remark("Ignored by its rotation mode", text, min(c.times[0] for c in track.curves))


def remarks_on(motion: Motion, options: Options, retimed: bool) -> Iterator[Remark]:
    track = motion.track
    if len(motion.holds) and motion.holds[0] and motion.holds.all():
        yield from _all_constant(motion)
    if motion.model.cycles is not None:
        yield from _cycles(motion, options, retimed)
    if motion.pace is not None and track.path == PATH:
        yield from _lost_eases(motion, options)
    if motion.kept is None and any([curve.shapes for curve in track.curves]):
        yield from _lost_shapes(motion, options)


def too_wide_to_smooth(group: MotionGroup) -> Iterator[tuple[int, Remark]]:
    """Where the smooth style fell back. Each remark comes with the number of its motion."""
    curve, keys = group.splines.curve, group.splines.keys
    if not isinstance(curve, Rotations) or not curve.too_wide.any():
        return
    for number, (motion, first) in enumerate(zip(group.motions, keys.firsts, strict=True)):
        wide = curve.too_wide[first : first + len(motion.holds)]
        frames = motion.times[:-1][wide if motion.kept is None else wide & ~motion.kept].tolist()
        if frames:
            text = (
                f"it turns too far after {listed(frames)} for the Smooth style, so its "
                "acceleration jumps at the keys there; add a key in between"
            )
            yield number, Remark("Turns too far to be smooth", text, frames[0])


def _all_constant(motion: Motion) -> Iterator[Remark]:
    # A rig's switches, such as that between IK and FK, are floats that are meant to jump.
    if not motion.track.path.endswith('"]') and (motion.keyed != motion.keyed[0]).any():
        text = "every key is Constant, so nothing is smoothed; turn Keep Steps off to spline them"
        yield Remark("Every key is Constant", text, motion.times[0], ("keep_steps", False))


def _cycles(motion: Motion, options: Options, retimed: bool) -> Iterator[Remark]:
    first, last = motion.times[[0, -1]]
    if options.frame_range is not None:
        text = "it has a Cycles modifier, so one whole cycle is baked in place of the Frame Range"
        yield Remark("Baked as one whole cycle", text, first)
    if retimed and motion.pace is None:
        text = "it has a cycle of its own, so it is not retimed to the path"
        yield Remark("Not retimed to the path", text, first)
    offsets = "REPEAT_OFFSET" in (motion.model.cycles or ())
    if offsets and motion.track.kind == "quaternion" and not closes(motion):
        text = "Cycles adds its offset to each number of a quaternion, which is not a rotation"
        yield Remark("Its cycles do not add up", text, last)


def _lost_eases(motion: Motion, options: Options) -> Iterator[Remark]:
    """An even speed is meant to undo the eases on the way, but hardly a soft start or stop."""
    if options.speed == "even_eased" or not (motion.keyed != motion.keyed[0]).any():
        return
    frames = motion.times[[0, -1]][motion.records[[0, -1], [4, 3]] > 0].tolist()
    if frames:
        cure, name = "keyed", "As Keyed"
        if options.retimes:
            cure, name = "even_eased", "Even with Eases"
        text = f"an even speed ignores the ease at {listed(frames)}; set Speed to {name} to keep it"
        yield Remark("No soft start or stop", text, frames[0], ("speed", cure))


def _lost_shapes(motion: Motion, options: Options) -> Iterator[Remark]:
    curves = [curve for curve in motion.track.curves if curve.index in motion.indices]
    shaped = [(curve, curve.shapes) for curve in curves if curve.shapes is not None]
    cure, advice = None, ""
    keepable = motion.track.kind != "axis_angle" and all(own.can_keep for _, own in shaped)
    if keepable and not options.keep_interpolation:
        cure, advice = ("keep_interpolation", True), "; Keep Interpolation plays it as Blender does"
    names, frames, handled = {}, set(), set()
    for curve, own in shaped:
        handled.update(curve.times[own.handles].tolist())
        for key in np.flatnonzero(own.interpolations).tolist():
            point = curve.fcurve.keyframe_points[key]
            if point.interpolation != "LINEAR" or motion.recipe.options.method != "linear":
                names[
                    point.bl_rna.properties["interpolation"].enum_items[point.interpolation].name
                ] = 0
                frames.add(float(curve.times[key]))
    if frames:
        kinds, where = " and ".join(names), listed(sorted(frames))
        text = f"the spline replaces the {kinds} interpolation after {where}{advice}"
        yield Remark("Interpolation is replaced", text, min(frames), cure)
    if handled:
        text = (
            f"the spline replaces the shape of its handles after {listed(sorted(handled))}{advice}"
        )
        yield Remark("Handles are replaced", text, min(handled), cure)
