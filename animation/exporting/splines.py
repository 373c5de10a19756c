"""The action that stands for a clip in an export: its keys, its bake, or a bake for the purpose.

All that an export needs to know of Live, bakes and what they store is here.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from bpy.types import ID, Object

from ..bindings import held_clips, is_bake, leader_of, source_of
from ..blender.compat import SlotCurves
from ..blender.curves import curves_with, end_to_end
from ..blender.data_paths import Address
from ..blender.slot_keys import SlotKeys
from ..blender.undo import change
from ..output.bake.baking import naming_clip, run_to_end
from ..output.bake.clips import Clip as Clip
from ..output.bake.clips import all_clips_of as all_clips_of
from ..output.bake.clips import clips_of as clips_of
from ..output.bake.clips import rest_between_clips
from ..output.bake.hand_edits import is_edited
from ..output.bake.handover import write_loose
from ..output.bake.naming import has_our_name
from ..output.bake.staleness import is_out_of_date
from ..reading.source import read_source
from ..reading.splines import pace_of, rest_of
from ..report import Baked, Note, Report
from ..sampling.samples import sample
from ..storage import live_track, manifests, records
from ..storage.stored_options import has_options

_SPLINED = (
    "it has no TCB settings, but went out as a spline, which is not what it plays; "
    'Splines: Where Used (splines="used") exports it as it plays'
)


@dataclass(frozen=True)
class Rebake:
    """The command line bakes these owners afresh, with options for the one run."""

    owners: Collection[ID] = ()
    options: Mapping[str, Any] = field(default_factory=dict)


def overwritten_values(owner: ID) -> dict[Address, float]:
    """Of the unkeyed channels that the solo track plays."""
    return live_track.rest_of(owner) if live_track.is_solo(owner) else {}


def silence_solo_track(owner: ID, cleanup: ExitStack) -> None:
    if (track := live_track.track_of(owner)) is not None:
        change(cleanup, track, "is_solo", False)
        change(cleanup, track, "mute", True)


def set_solo_track_aside(owner: ID, cleanup: ExitStack) -> None:
    """The glTF exporter plays even a muted track, and fails on one that begins before frame 0."""
    track = live_track.track_of(owner)
    if track is not None and track.strips:
        strip = track.strips[0]
        cleanup.callback(live_track.set_playing, track, bool(track.is_solo))
        cleanup.callback(live_track.set_span, track, strip.frame_start, strip.frame_end)
        live_track.set_playing(track, False)
        live_track.set_span(track, 0, 1)


def _has_tcb_data(clip: Clip) -> bool:
    source = clip.source
    if clip.is_live or clip.bake is not None or is_bake(clip.owner, source) or has_options(source):
        return True
    return bool(records.look_up(source.action, SlotKeys.of(source)).rows.any())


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


def _plays_otherwise(source: SlotCurves, spline: SlotCurves) -> bool:
    """Both pass through the keys, so a frame or two between each pair of them tells."""
    curves = source.fcurves[:]
    (keys,), bounds = end_to_end(curves, "co")
    gaps = np.diff(keys[:, 0], append=0)
    gaps[[end - 1 for end in bounds if end]] = 0
    apart = np.flatnonzero(gaps > 1.5)
    frames = np.rint(keys[apart, :1] + np.outer(gaps[apart], [0.3, 0.7])).tolist()
    for number, between in zip(curves_with(apart, bounds).tolist(), frames, strict=True):
        curve = curves[number]
        other = spline.find(curve.data_path, curve.array_index)
        if other and any(abs(curve.evaluate(at) - other.evaluate(at)) > 1e-3 for at in between):
            return True
    return False


def _renamed_bake(clip: Clip) -> Iterator[Note]:
    shown = clip.shown.action
    if manifests.home_of(shown) is not None and not has_our_name(shown) and shown.name != clip.name:
        text = f'"{shown.name}" went out as "{clip.name}"; double-click it under Clips to rename'
        yield Note(clip.owner.name, "", text)


class Splines:
    """What it makes is deleted when the stack is closed. Owners play what they did.

    `reports` gains one for each clip. With a `rebake`, the owners are at rest on a stage.
    """

    def __init__(
        self, cleanup: ExitStack, reports: dict[Clip, Report], rebake: Rebake | None = None
    ) -> None:
        self._cleanup, self._reports, self._rebake = cleanup, reports, rebake
        self._found: dict[Clip, SlotCurves] = {}
        self._rests: dict[ID, dict[Address, float]] = {}

    def _is_rebaked(self, clip: Clip) -> bool:
        owners = self._rebake.owners if self._rebake else ()
        return clip.owner in owners and not is_bake(clip.owner, clip.source)

    def to_play(self, clip: Clip, which: str) -> SlotCurves:
        """`which` clips are splines: "all", those where TCB is "used", or those "playing" so."""
        if which == "playing":
            is_played = clip.held and clip.held[0] != clip.source
            if not (clip.is_live or (is_played and self._is_rebaked(clip))):
                return clip.held[0] if clip.held else clip.shown
        is_new, is_plain = clip not in self._found, not _has_tcb_data(clip)
        if is_plain and which != "all":
            return clip.source
        spline = self.of(clip)
        if is_new:
            notes = self._reports[clip].warnings
            notes += _renamed_bake(clip)
            if is_plain and _plays_otherwise(clip.source, spline):
                notes.append(Note(clip.owner.name, "", _SPLINED, topic="Plain keys as a spline"))
        return spline

    def of(self, clip: Clip) -> SlotCurves:
        if clip not in self._found:
            self._reports[clip] = Report()
            with naming_clip(clip.name):
                bake = None if self._is_rebaked(clip) else _bake_to_use(clip)
                self._found[clip] = bake or self._bake(clip)
        return self._found[clip]

    def _unkeyed(self, clip: Clip) -> dict[Address, float] | None:
        if self._rebake is not None:
            return {}
        if clip.binding().is_current:
            return None
        if clip.owner not in self._rests:
            self._rests[clip.owner] = rest_between_clips(held_clips(clip.owner))
        return self._rests[clip.owner] | rest_of(clip.binding())

    def _bake(self, clip: Clip) -> SlotCurves:
        owner, binding = clip.owner, clip.binding()
        # A clip must not hang on which bones are selected.
        options = binding.options.changed({"only_selected_bones": False})
        given = self._rebake.options if self._rebake and self._is_rebaked(clip) else {}
        reading = read_source(binding, options.changed(given), rest=self._unkeyed(clip))
        leader = None if isinstance(owner, Object) else leader_of(owner)
        # As in a bake, an object's data follows its even pace within one clip.
        for place, held in enumerate(held_clips(leader) if leader is not None else ()):
            source = source_of(leader, held)
            together = place == 0 and binding.is_current
            if source is not None and (together or source.action == clip.source.action):
                leading = Clip(leader, source).binding()
                options = leading.options.changed(given)
                if options.retimes and (pace := pace_of(leading, options)):
                    reading = replace(reading, pace=pace, pace_options=options)
        (samples,) = run_to_end(sample([reading]))
        bake, report = write_loose(samples, self._cleanup), self._reports[clip]
        report.extend(samples.report)
        paths = tuple(dict.fromkeys(at[0] for at in samples.curves if at in samples.splined))
        keys = sum(len(samples.curves[address].keys["co"]) for address in samples.splined)
        report.baked.append(Baked(owner.name, clip.name, bake.action.name, paths, keys))
        return bake
