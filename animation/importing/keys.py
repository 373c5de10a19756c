"""Writes 3D Studio's tracks as the keys of a source action."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from bpy.types import ID, FCurve

from ...formats.studio import Track
from ..blender.compat import SlotCurves, new_action
from ..blender.curves import BEZIER, CONSTANT
from ..blender.data_paths import label_of
from ..reading.dismissals import dismiss
from ..report import Note, Report
from ..sampling import overshoots
from ..storage.records import store_settings
from ..storage.stored_options import store_options

_TRANSFORMS = ("location", "rotation_quaternion", "scale")


@dataclass(frozen=True)
class Keyed:
    """A track and the property that it animates."""

    path: str
    track: Track
    is_switch: bool = False


def write_source(owner: ID, properties: Sequence[Keyed], report: Report) -> None:
    """Gives the owner an action with those tracks that move, if there are any."""
    moving = [each for each in properties if each.track.animated]
    if not moving:
        return
    channels = new_action(owner, f"{owner.name}Action")
    for keyed in moving:
        track = keyed.track
        fcurves = [_write_curve(channels, keyed, index) for index in range(track.values.shape[1])]
        if not keyed.is_switch:
            store_settings(channels.action, fcurves, track.settings, track.turns)
            # Its swings and drifts are the motion that its author saw in 3D Studio.
            dismiss(channels, [(keyed.path, topic) for topic in overshoots.TOPICS])
    store_options(channels.action, style="3ds")
    _keep_seams_sharp(owner, channels, [each for each in moving if not each.is_switch], report)


def _write_curve(slot: SlotCurves, keyed: Keyed, index: int) -> FCurve:
    track = keyed.track
    group = "Object Transforms" if keyed.path in _TRANSFORMS else ""
    fcurve = slot.new(keyed.path, index, group)
    co = np.column_stack([track.frames, track.values[:, index]]).astype(np.float32)
    points = fcurve.keyframe_points
    points.add(len(co))
    points.foreach_set("co", co.ravel())
    kind = CONSTANT if keyed.is_switch else BEZIER
    points.foreach_set("interpolation", np.full(len(co), kind, np.uint8))
    if track.repeat != "once":
        fcurve.modifiers.new("CYCLES")
    fcurve.update()
    return fcurve


def _keep_seams_sharp(owner: ID, slot: SlotCurves, splined: list[Keyed], report: Report) -> None:
    """3D Studio can repeat a track without smoothing its seam, but Cycles asks for a loop.

    `ends` overrules Cycles for a whole action, so it serves only where all tracks end alike.
    """
    repeating = [each for each in splined if each.track.repeat == "repeat"]
    if not repeating:
        return
    rules = {_end_rule(each.track) for each in splined}
    if len(rules) == 1:
        store_options(slot.action, ends=rules.pop())
        return
    for each in repeating:
        text = "it repeats through a smooth seam, where 3D Studio starts it afresh"
        report.warnings.append(Note(owner.name, label_of(each.path), text))


def _end_rule(track: Track) -> str:
    if track.repeat == "loop":
        return "loop"
    return "natural" if track.turns is None else "chord"
