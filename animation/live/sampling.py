"""The keys that Live plays for some tracks: those of a bake, but one bad track spares the rest."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from bpy.types import Object

from ..baking.bake import finish
from ..bindings import Binding, binding_of, leader_of
from ..blender.curves import CurveData, read_curve
from ..blender.paths import Address
from ..errors import TCBError
from ..options import Options
from ..reading.source import read_source
from ..reading.splines import pace_of
from ..reading.tracks import source_curves
from ..report import Report
from ..sampling import key_limit
from ..sampling.samples import sample


@dataclass
class Played:
    curves: dict[Address, CurveData] = field(default_factory=dict)
    splined: set[Address] = field(default_factory=set)
    rounded: set[Address] = field(default_factory=set)
    rest: dict[Address, float] = field(default_factory=dict)
    # The tracks in whose result the source's handles have a part.
    by_handles: set[str] = field(default_factory=set)
    # Why each track that plays its plain keys could not be splined.
    problems: dict[str, str] = field(default_factory=dict)
    report: Report = field(default_factory=Report)
    keys: int = 0


def options_of(binding: Binding) -> Options:
    """Playback must not hang on which bones are selected."""
    return replace(binding.options, only_selected_bones=False)


def pace_leader(binding: Binding) -> Binding | None:
    """The object whose even path retimes this data, such as a camera's lens, if there is one."""
    leader = None if isinstance(binding.owner, Object) else leader_of(binding.owner)
    leading = None if leader is None else binding_of(leader)
    return leading if leading is not None and leading.options.retimes else None


def _add(
    played: Played, binding: Binding, paths: Collection[str], rest: dict[Address, float]
) -> None:
    reading = read_source(binding, options_of(binding), paths, rest=rest)
    leader = pace_leader(binding)
    pace = None if leader is None else pace_of(leader, leader.options)
    if leader is not None and pace is not None:
        reading = replace(reading, pace=pace, pace_options=leader.options)
    (samples,) = finish(sample([reading]))
    keys = played.keys + sum(track.keys for track in samples.tracks.values())
    key_limit.check_count(reading, keys)
    played.keys = keys
    played.curves |= samples.curves
    played.splined |= samples.splined
    played.rounded |= samples.rounded
    played.rest |= samples.rest
    played.report.extend(samples.report)
    played.by_handles.update(path for path, _ in samples.curves.keys() - samples.splined)
    for track in reading.tracks:
        # The gaps in a rotation are filled from its curves.
        has_gaps = (
            track.kind != "float" and len({each.times.tobytes() for each in track.curves}) > 1
        )
        if has_gaps or any(each.shapes is not None for each in track.curves):
            played.by_handles.add(track.path)


def sample_tracks(binding: Binding, paths: Collection[str], rest: dict[Address, float]) -> Played:
    played, waiting = Played(), [sorted(paths)]
    while waiting:
        some = waiting.pop()
        try:
            _add(played, binding, set(some), rest)
        except TCBError as error:
            if len(some) > 1 and played.keys < key_limit.MAX_KEYS // 2:
                waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
                continue
            played.problems |= dict.fromkeys(some, str(error))
            played.by_handles.update(some)
            plain = source_curves(binding, Report(), some)
            played.curves |= {address: read_curve(each) for address, each in plain.items()}
    return played
