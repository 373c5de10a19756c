"""All that the panel shows, read once. It is plain data, which an undo cannot make dangle."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
from bpy.types import Object
from numpy.typing import NDArray

from ..bindings import Binding, covered_by, find_bindings, is_animated, why_locked, why_unanimated
from ..blender import compat, nla
from ..blender.curves import SAME_FRAME
from ..errors import MissingSourceError, TCBError
from ..live.obstacles import obstacle_to
from ..live.switch import revision_of
from ..options import Options
from ..reading.tracks import Array
from ..reading.unbaked import unbaked_keys
from ..report import Note, Report
from ..storage import live_track, manifests, records, stored
from ..storage.record_table import SETTINGS
from .choosing import Keys, Scope, is_selection_meant, posed_bones, read_keys
from .key_lists import KeyList, key_lists
from .states import States, states_of

LINKED = "The action is linked from another file, so a change would not be saved"
_MOST_FRAMES_KEPT = 10_000


@dataclass(frozen=True)
class Summary:
    """The keys that an edit would change. A key is one frame of one track."""

    count: int = 0
    by_selection: bool = False
    # The mean of each setting, and whether the keys differ in it.
    values: tuple[float, ...] = (0.0,) * len(SETTINGS)
    differ: tuple[bool, ...] = (False,) * len(SETTINGS)
    refusal: str | None = None
    # The frames of the scene that they are on, ascending.
    frames: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Columns:
    """One entry for each key of each channel, in order of time."""

    frames: Array
    tracks: NDArray[np.intp]
    rows: NDArray[np.intp]
    # For each row, its settings and whether it is a linked action's.
    settings: Array
    linked: NDArray[np.bool_]

    def summary(self, at: slice | NDArray[np.bool_], by_selection: bool) -> Summary:
        rows, tracks, frames = self.rows[at], self.tracks[at], self.frames[at]
        if by_selection:
            moments = np.append(0, np.cumsum(np.diff(frames) >= SAME_FRAME))
            tracks = moments * (tracks.max() + 1) + tracks
        settings = self.settings.take(rows, axis=1)
        differ = (settings != settings[:, :1]).any(axis=1)
        values = np.where(differ, settings.mean(axis=1), settings[:, 0])
        return Summary(
            int(np.count_nonzero(np.diff(np.sort(tracks)))) + 1,
            by_selection,
            tuple(values.tolist()),
            tuple(differ.tolist()),
            LINKED if self.linked[rows].any() else None,
            tuple(frames[np.diff(frames, prepend=-np.inf) >= SAME_FRAME].tolist()),
        )


@dataclass
class PanelData:
    # Why there is no key to tune on any frame.
    problem: str | None = None
    source_is_missing: bool = False
    has_linked_source: bool = False
    # The options of the first source, or None if there is none that can be read.
    options: Options | None = None
    options_differ: bool = False
    options_are_linked: bool = False
    states: States = field(default_factory=States)
    # The report of the bakes and the Live splines that are playing, or None if none is.
    report: Report | None = None
    lists: list[KeyList] = field(default_factory=list)
    _columns: _Columns | None = None
    _selection: Summary | None = None
    _is_meant: bool = True
    # By frame. Playback loops, so most frames come round again.
    _seen: dict[float, Summary] = field(default_factory=dict)

    @property
    def has_selection(self) -> bool:
        return self._selection is not None

    def at(self, frame: float) -> Summary:
        """What an edit would change with the playhead on this frame."""
        if self._selection is not None and self._is_meant:
            return self._selection
        if frame not in self._seen:
            if len(self._seen) >= _MOST_FRAMES_KEPT:
                self._seen.clear()
            self._seen[frame] = self._under_playhead(frame)
        return self._seen[frame]

    def _under_playhead(self, frame: float) -> Summary:
        if self._columns is None:
            return Summary(refusal=self.problem)
        start, stop = self._span(frame)
        if start == stop:
            return self._selection or Summary(refusal=f"No key on frame {frame:g}")
        return self._columns.summary(slice(start, stop), by_selection=False)

    def _span(self, frame: float) -> list[int]:
        assert self._columns is not None
        span: list[int] = self._columns.frames.searchsorted(
            (frame - SAME_FRAME, frame + SAME_FRAME)
        ).tolist()
        return span

    def neighbour(self, frame: float, later: bool) -> float | None:
        """The frame of the nearest key after or before this frame."""
        if self._columns is None:
            return None
        start, stop = self._span(frame)
        at, frames = stop if later else start - 1, self._columns.frames
        return float(frames[at]) if 0 <= at < len(frames) else None

    def _take_in(self, read: list[tuple[Keys, records.Lookup]]) -> None:
        numbers: dict[Hashable, int] = {}
        tracks, rows, settings, linked = [], [], [], []
        offset = 0
        for keys, found in read:
            source, table = keys.binding.source, found.table.records
            # Owners that share a source share its keys, which must count once.
            place = source.action.session_uid, source.handle
            each = [numbers.setdefault((place, f.data_path), len(numbers)) for f in keys.fcurves]
            tracks.append(np.repeat(each, np.diff(keys.bounds)))
            rows.append(found.rows + offset)
            settings.append(table[:, : len(SETTINGS)])
            linked.append(np.full(len(table), not stored.is_local(source.action)))
            offset += len(table)
        frames = np.concatenate([keys.frames for keys, _ in read])
        order = np.argsort(frames, kind="stable")
        self._columns = _Columns(
            frames[order],
            np.concatenate(tracks)[order],
            np.concatenate(rows)[order],
            np.ascontiguousarray(np.concatenate(settings).T),
            np.concatenate(linked),
        )
        selected = np.concatenate([keys.selected for keys, _ in read])
        if selected.any():
            self._selection = self._columns.summary(selected[order], by_selection=True)


def _why_no_keys(scope: Scope, found: list[Keys]) -> str:
    if not scope.objects:
        return "Select an animated object"
    obj = next(filter(is_animated, scope.objects), None)
    if obj is None:
        return f"{scope.objects[0].name}: {why_unanimated(scope.objects[0])}"
    if not found:
        locks = ((owner, why_locked(owner)) for owner, _ in covered_by(obj) if is_animated(owner))
        return next(f"{owner.name}: {reason}" for owner, reason in locks if reason is not None)
    skipped = next((keys.skipped for keys in found if keys.skipped is not None), None)
    if skipped is not None:
        return skipped
    what = {None: "keys", "other": "keys on other tracks"}.get(scope.category)
    what = what or f"{scope.category} keys"
    if obj.mode == "POSE":
        return f"Select a bone that has {what}"
    return f"{obj.name} has no {what}"


def _report(objects: Sequence[Object], bindings: list[Binding]) -> Report | None:
    playing = dict.fromkeys(binding.assigned for binding in bindings if binding.is_baked)
    live = list(filter(None, map(revision_of, bindings)))
    if not playing and not live:
        return None
    report = Report()
    try:
        report.extend(unbaked_keys(find_bindings(objects, report.left_out)))
    except TCBError as error:
        report.warnings.append(Note("The next bake", "", str(error)))
    for channels in playing:
        report.extend(manifests.report_of(channels) or Report())
    for revision in live:
        report.extend(revision.report)
    return report


def _read(scope: Scope) -> PanelData:
    found = read_keys(scope)
    bindings = [keys.binding for keys in found]
    sources = list(dict.fromkeys(binding.source.action for binding in bindings))
    local = list(filter(stored.is_local, sources))
    options = [each.options for each in bindings if each.source.action in (local or sources)]
    data = PanelData(
        has_linked_source=len(local) < len(sources),
        options=options[0] if options else None,
        options_differ=len(set(options)) > 1,
        options_are_linked=not local,
        states=states_of(bindings),
        report=_report(scope.objects, bindings),
    )
    read = [(k, records.look_up(k.binding.source.action, k.fcurves)) for k in found if k.fcurves]
    if read:
        data._take_in(read)
        data._is_meant = is_selection_meant(scope, found)
        data.lists = key_lists(scope.objects[0], read)
    else:
        data.problem = _why_no_keys(scope, found)
    return data


def read_panel_data(scope: Scope) -> PanelData:
    """Reads the scope, and changes nothing. What cannot be read becomes the `problem`."""
    try:
        return _read(scope)
    except TCBError as error:
        return PanelData(str(error), source_is_missing=isinstance(error, MissingSourceError))


def outline(objects: Sequence[Object]) -> Hashable:
    """All that the panel depends on besides the content of actions. It reads no curve."""
    found: list[Hashable] = []
    for obj in objects:
        bone = obj.data.bones.active if obj.type == "ARMATURE" else None
        found.append((obj.mode, posed_bones(obj), bone and bone.name))
        for owner, _ in covered_by(obj):
            found.append((owner.session_uid, owner.name, why_locked(owner)))
            channels = compat.channels_of(owner)
            if channels is None:
                found.append(why_unanimated(owner))
            else:
                action = channels.action
                found.append((action.session_uid, action.name, channels.handle))
                found.append((nla.scene_time(owner), obstacle_to(owner), live_track.is_live(owner)))
    return tuple(found)
