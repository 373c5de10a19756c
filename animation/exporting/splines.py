"""The action that stands for a clip in an export: its bake, or one that is made for the purpose."""

from contextlib import ExitStack
from dataclasses import replace

from bpy.types import Object

from ..bindings import held_clips, is_bake, leader_of, source_of
from ..blender.compat import SlotCurves
from ..blender.data_paths import Address
from ..output.bake.baking import in_clip, naming_clip, read, run_to_end
from ..output.bake.clips import Clip, rest_between_clips
from ..output.bake.hand_edits import is_edited
from ..output.bake.handover import write_loose
from ..output.bake.staleness import is_out_of_date
from ..reading.splines import pace_of
from ..report import Report
from ..sampling.samples import sample
from ..storage import manifests


def _bake_to_use(clip: Clip) -> SlotCurves | None:
    """A bake that is up to date, or one with edits by hand that the owner plays."""
    if is_bake(clip.owner, clip.source):
        return clip.source
    manifest = None if clip.bake is None or clip.is_live else manifests.manifest_of(clip.bake)
    if clip.bake is None or manifest is None:
        return None
    is_played = clip.shown == clip.bake or clip.bake in clip.held
    is_stale = is_out_of_date(clip.binding(), manifest)
    if is_played:
        return clip.bake if not is_stale or is_edited(clip.bake) else None
    return clip.bake if not is_stale and not is_edited(clip.bake) else None


class Splines:
    """What it makes is deleted when the stack is closed. Owners play what they did."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.report = Report()
        self._cleanup = cleanup
        self._found: dict[Clip, SlotCurves] = {}
        self._rests: dict[object, dict[Address, float]] = {}

    def of(self, clip: Clip) -> SlotCurves:
        if clip not in self._found:
            with naming_clip(clip.name):
                self._found[clip] = _bake_to_use(clip) or self._bake(clip)
        return self._found[clip]

    def _bake(self, clip: Clip) -> SlotCurves:
        owner, binding = clip.owner, clip.binding()
        if owner.animation_data is None:
            owner.animation_data_create()
            self._cleanup.callback(owner.animation_data_clear)
        if owner not in self._rests:
            self._rests[owner] = rest_between_clips(held_clips(owner))
        # A clip must not hang on which bones are selected.
        (reading,) = run_to_end(read([binding], {"only_selected_bones": False}, self._rests))
        leader = None if isinstance(owner, Object) else leader_of(owner)
        # As in a bake, an object's data follows its even pace within one clip.
        for place, each in enumerate(held_clips(leader) if leader is not None else ()):
            source = source_of(leader, each)
            together = place == 0 and binding.is_current
            if source is not None and (together or source.action == clip.source.action):
                leading = Clip(leader, source).binding()
                if leading.options.retimes and (pace := pace_of(leading, leading.options)):
                    reading = replace(reading, pace=pace, pace_options=leading.options)
        (samples,) = run_to_end(sample([reading]))
        self.report.warnings += in_clip(samples.report.warnings, clip.name)
        return write_loose(samples, self._cleanup)
