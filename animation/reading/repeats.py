"""The ways in which Blender repeats a curve: a modifier, a cyclic action, or NLA strips."""

from itertools import zip_longest
from typing import Literal

from bpy.types import FCurve

from ..bindings import Binding
from ..blender.compat import held_by, strips_in
from ..blender.curves import SAME_FRAME
from ..blender.nla import animators_tracks

# How a curve goes on from its last key: into its first, or backwards.
Seam = Literal["loop", "mirror"]
Ranges = dict[tuple[float, float], Seam]

REPEATING = ("REPEAT", "REPEAT_OFFSET")
# A range often stops one frame short, so that the pose at the seam is not shown twice.
_SLACK = 1 + SAME_FRAME


def cycles_of(fcurve: FCurve) -> tuple[str, str] | None:
    """The modes of a Cycles modifier, before and after."""
    # Blender heeds a Cycles modifier only at the top of the stack.
    modifiers = fcurve.modifiers
    first = modifiers[0] if len(modifiers) else None
    if first is None or first.type != "CYCLES" or first.mute:
        return None
    return first.mode_before, first.mode_after


def repeated_ranges(binding: Binding) -> Ranges:
    """The ranges of the source's frames that are played over and over, whatever its curves say."""
    action, ranges = binding.source.action, Ranges()
    for track in animators_tracks(binding.owner.animation_data):
        clip = binding.source, binding.assigned, *binding.held
        strips = [strip for strip in strips_in([track]) if held_by(strip) in clip]
        for strip, following in zip_longest(strips, strips[1:]):
            frames = strip.action_frame_start, strip.action_frame_end
            if strip.repeat > 1 or (strip.use_animated_time and strip.use_animated_time_cyclic):
                ranges[frames] = "loop"
            elif following and abs(following.frame_start - strip.frame_end) < _SLACK:
                turns_back = following.use_reverse != strip.use_reverse
                if frames == (following.action_frame_start, following.action_frame_end):
                    ranges.setdefault(frames, "mirror" if turns_back else "loop")
    if action.use_cyclic:
        ranges[action.frame_range[0], action.frame_range[1]] = "loop"
    return ranges


def seam_of(
    cycles: tuple[str, str] | None, first: float, last: float, ranges: Ranges
) -> Seam | None:
    """For a curve with these modes of Cycles, and keys from `first` to `last`."""
    if cycles is not None and cycles != ("NONE", "NONE"):
        return "loop" if cycles[0] in REPEATING or cycles[1] in REPEATING else "mirror"
    for (start, end), seam in ranges.items():
        if abs(first - start) < _SLACK and abs(last - end) < _SLACK:
            return seam
    return None
