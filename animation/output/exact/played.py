"""The keys that Live plays for some tracks: those of a bake, but one bad track spares the rest."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from ...bindings import Binding
from ...blender.curves import CurveData, read_curve
from ...blender.data_paths import Address
from ...errors import TCBError
from ...options import Options
from ...reading.source import read_source
from ...reading.splines import pace_leader, pace_of, playing_options
from ...reading.tracks import source_curves
from ...report import Report
from ...sampling import key_limit
from ...sampling.samples import sample
from ..bake.baking import run_to_end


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


def live_options(binding: Binding) -> Options:
    """Playback must not hang on which bones are selected."""
    return replace(binding.options, only_selected_bones=False)


def _add(
    played: Played, binding: Binding, paths: Collection[str], rest: dict[Address, float]
) -> None:
    reading = read_source(binding, live_options(binding), paths, rest=rest)
    leader = pace_leader(binding)
    if leader is not None and (pace := pace_of(leader, playing_options(leader))) is not None:
        reading = replace(reading, pace=pace, pace_options=playing_options(leader))
    (samples,) = run_to_end(sample([reading]))
    keys = played.keys + sum(track.keys for track in samples.tracks.values())
    key_limit.check_count(reading, keys)
    played.keys = keys
    played.curves |= samples.curves
    played.splined |= samples.splined
    played.rounded |= samples.rounded
    played.rest |= samples.rest
    played.report.extend(samples.report)
    played.by_handles.update(path for path, _ in samples.curves.keys() - samples.splined)
    played.by_handles.update(track.path for track in reading.tracks if track.heeds_handles)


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
