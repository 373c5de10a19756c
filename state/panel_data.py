"""All that the panel shows, read once. It is plain data, which an undo cannot make dangle."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from bpy.types import Object

from ..animation.bindings import (
    Binding,
    covered_by,
    find_playing,
    is_animated,
    playing_bindings,
    playing_clips,
    why_locked,
    why_unanimated,
)
from ..animation.blender import compat, nla
from ..animation.errors import MissingSourceError, TCBError
from ..animation.fitting.density import is_dense
from ..animation.keys.choosing import (
    Keys,
    Scope,
    is_selection_meant,
    owners_in,
    posed_bones,
    read_keys,
)
from ..animation.keys.freed import shown_records
from ..animation.options import Options
from ..animation.output.switching import review_of
from ..animation.reading.stamps import outline_of
from ..animation.reading.unbaked import unbaked_keys
from ..animation.report import Note, Report
from ..animation.storage import manifests, stored
from ..animation.storage.records import Lookup
from .key_lists import KeyList, key_lists
from .states import States, states_of
from .summaries import KeyIndex, Summary

_MOST_FRAMES_KEPT = 10_000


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
    # Whether an object's own location is among the tracks, which Speed then applies to.
    has_own_path: bool = False
    has_dense_keys: bool = False
    states: States = field(default_factory=States)
    # The report of the bakes and the Live splines that are playing, or None if none is.
    report: Report | None = None
    lists: list[KeyList] = field(default_factory=list)
    _index: KeyIndex | None = None
    _is_meant: bool = True
    # By frame. Playback loops, so most frames come round again.
    _seen: dict[float, Summary] = field(default_factory=dict)

    @property
    def has_selection(self) -> bool:
        return self._index is not None and self._index.has_selection

    def at(self, frame: float) -> Summary:
        """What an edit would change with the playhead on this frame."""
        index = self._index
        if index is None:
            return Summary(refusal=self.problem)
        if self._is_meant and index.selection is not None:
            return index.selection
        if frame not in self._seen:
            if len(self._seen) >= _MOST_FRAMES_KEPT:
                self._seen.clear()
            found = index.on_frame(frame) or index.selection
            self._seen[frame] = found or Summary(refusal=f"No key on frame {frame:g}")
        return self._seen[frame]

    def neighbour(self, frame: float, later: bool) -> float | None:
        """The frame of the nearest key after or before this frame."""
        return None if self._index is None else self._index.neighbour(frame, later)


def _why_no_keys(scope: Scope, found: list[tuple[Keys, Lookup]]) -> str:
    if not scope.objects:
        return "Select an animated object"
    obj = next(filter(is_animated, scope.objects), None)
    if obj is None and playing_clips(scope.objects[0]):
        return "Insert a key for a new layer, or press Tab on a strip in the NLA editor"
    if obj is None:
        return f"{scope.objects[0].name}: {why_unanimated(scope.objects[0])}"
    if not found:
        locks = ((owner, why_locked(owner)) for owner, _ in covered_by(obj) if is_animated(owner))
        return next(f"{owner.name}: {reason}" for owner, reason in locks if reason is not None)
    for keys, _ in found:
        if keys.skipped is not None:
            path, reason = keys.skipped
            return str(keys.binding.note(path, f"not splined, since {reason}"))
    what = {None: "keys", "other": "keys on other tracks"}.get(scope.category)
    what = what or f"{scope.category} keys"
    if obj.mode == "POSE":
        return f"Select a bone that has {what}"
    return f"{obj.name} has no {what}"


def _report(objects: Sequence[Object], bindings: list[Binding]) -> Report | None:
    playing = dict.fromkeys(binding.assigned for binding in bindings if binding.is_baked)
    live = list(filter(None, map(review_of, bindings)))
    if not playing and not live:
        return None
    report = Report()
    try:
        report.extend(unbaked_keys(find_playing(objects, report.left_out)))
    except TCBError as error:
        report.warnings.append(Note("The next bake", "", str(error)))
    for channels in playing:
        report.extend(manifests.report_of(channels) or Report())
    for review in live:
        report.extend(review.report)
    return report


def _read(scope: Scope) -> PanelData:
    found = [(keys, shown_records(keys.binding, keys.slot_keys)) for keys in read_keys(scope)]
    bindings = [keys.binding for keys, _ in found]
    sources = list(dict.fromkeys(binding.source.action for binding in bindings))
    local = list(filter(stored.is_local, sources))
    options = [
        binding.options for binding in bindings if binding.source.action in (local or sources)
    ]
    playing = [
        binding for _, *owner in owners_in(scope.objects) for binding in playing_bindings(*owner)
    ]
    data = PanelData(
        has_linked_source=len(local) < len(sources),
        options=options[0] if options else None,
        options_differ=len(set(options)) > 1,
        options_are_linked=not local,
        has_own_path=any(path == "location" for keys, _ in found for path, _ in keys.addresses),
        has_dense_keys=any(is_dense(binding.source) for binding in playing),
        states=states_of(playing),
        report=_report(scope.objects, playing),
    )
    read = [(keys, tuned) for keys, tuned in found if keys.addresses]
    if read:
        data._index = KeyIndex(read)
        data._is_meant = is_selection_meant(scope, [keys for keys, _ in found])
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
        found.append(obj.pose and len(obj.pose.bones))
        for owner, _ in covered_by(obj):
            found.append((owner.session_uid, owner.name, why_locked(owner)))
            found.append(outline_of(owner))
            channels = compat.assigned_slot(owner)
            if channels is None:
                found.append(why_unanimated(owner))
            else:
                action = channels.action
                found.append((action.session_uid, action.name, channels.handle))
                found.append(nla.scene_time(owner))
    return tuple(found)
