"""The true curves that a Graph Editor shows, computed again only for tracks that changed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bpy.types import ID, FCurve, Object

from ...animation.bindings import Binding, binding_of
from ...animation.blender import compat, nla
from ...animation.blender.curves import address_of
from ...animation.blender.slot_keys import SlotKeys
from ...animation.errors import TCBError
from ...animation.path.traces import Trace, TrackTraces, traces_of
from ...animation.reading.splines import pace_leader, playing_options
from ...animation.reading.stamps import stamps_of
from ...animation.storage import manifests
from .graph_view import is_angle

# All curves share this many samples, within limits for each.
_SAMPLES, _FEWEST, _MOST = 65536, 256, 2048


class Window(NamedTuple):
    """Frames of the scene that reach past the view, so that most pans and zooms stay inside."""

    start: float
    end: float

    @classmethod
    def around(cls, start: float, end: float) -> "Window":
        tile = 2.0 ** math.floor(math.log2(max(end - start, 1e-3) / 2))
        return cls(tile * math.floor(start / tile), tile * math.ceil(end / tile))


@dataclass(frozen=True)
class TrueCurve:
    number: int  # Which of the given F-curves it lies over.
    name: tuple[int, str, int]  # The owner's session_uid and the curve's address.
    trace: Trace
    # The scale and the offset from the action's time to the scene's.
    time: tuple[float, float]
    is_angle: bool
    # Whether its keys are elsewhere than those of the F-curve: baked, or retimed.
    marks_keys: bool


@dataclass
class Graph:
    """It holds no reference to Blender's data."""

    curves: list[TrueCurve] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    uids: set[int] = field(default_factory=set)
    # By the owner's session_uid and the track: all that the traces depend on, and the traces.
    tracks: dict[tuple[int, str], tuple[Any, TrackTraces]] = field(default_factory=dict)


def _owners(slot: compat.SlotCurves, only_selected: bool) -> list[ID]:
    """The editor draws a shared curve once for each owner, which only NLA time tells apart."""
    players = compat.players_of(slot)
    if only_selected:
        chosen = [each for each in players if not isinstance(each, Object) or each.select_get()]
        players = chosen or players
    return list({nla.scene_time(owner): owner for owner in players}.values())


def _by_owner(
    fcurves: Sequence[FCurve], only_selected: bool
) -> Iterator[tuple[ID, dict[int, FCurve]]]:
    numbers = {fcurve.as_pointer(): number for number, fcurve in enumerate(fcurves)}
    for action in dict.fromkeys(fcurve.id_data for fcurve in fcurves):
        for channels in compat.slots_in(action):
            shown = (fcurve for fcurve in channels.fcurves if fcurve.as_pointer() in numbers)
            own = {numbers[fcurve.as_pointer()]: fcurve for fcurve in shown}
            for owner in _owners(channels, only_selected) if own else ():
                yield owner, own


def _add_owner(
    graph: Graph, old: Graph, binding: Binding, shown: dict[int, FCurve], view: tuple[Window, int]
) -> None:
    owner, (window, count) = binding.owner, view
    scale, offset = time = nla.scene_time(owner)
    start, end = sorted((frame - offset) / scale for frame in window)
    is_paced = playing_options(pace_leader(binding) or binding).speed != "keyed"
    manifest = manifests.manifest_of(binding.assigned)
    baked = None if manifest is None else (manifest.splined, manifest.rest)
    shared = start, end, count, playing_options(binding), baked
    paths = {fcurve.data_path for fcurve in shown.values()}
    stamps = stamps_of(binding, SlotKeys.of(binding.source, paths), paths)
    tracks = {}
    for path, checksum in stamps.items():
        stamp, traces = old.tracks.get((owner.session_uid, path), (None, None))
        if traces is not None and stamp == (checksum, shared):
            tracks[path] = traces
    if len(tracks) < len(stamps):
        tracks |= traces_of(binding, stamps.keys() - tracks.keys(), start, end, count)
    for path, traces in tracks.items():
        graph.tracks[owner.session_uid, path] = (stamps[path], shared), traces
        graph.problems += [traces.problem] if traces.problem else []
    for number, fcurve in shown.items():
        path, index = address_of(fcurve)
        if path in tracks and index in tracks[path].channels:
            trace, marks_keys = tracks[path].channels[index], binding.is_baked or is_paced
            name, angle = (owner.session_uid, path, index), is_angle(owner, path)
            graph.curves.append(TrueCurve(number, name, trace, time, angle, marks_keys))


def graph_of(fcurves: Sequence[FCurve], window: Window, only_selected: bool, old: Graph) -> Graph:
    """The true curves over these F-curves of actions, taking from `old` what still holds."""
    graph = Graph()
    count = min(max(_SAMPLES // max(len(fcurves), 1), _FEWEST), _MOST)
    try:
        owners = list(_by_owner(fcurves, only_selected))
    except TCBError as error:
        return Graph(problems=[str(error)])
    for owner, shown in owners:
        graph.uids.add(owner.session_uid)
        try:
            binding = binding_of(owner)
            assert binding is not None
            _add_owner(graph, old, binding, shown, (window, count))
        except TCBError as error:
            graph.problems.append(str(error))
    graph.problems = sorted(set(graph.problems))
    return graph
