"""What the panel says of the tracks that Live plays: their warnings, and those that fail."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from ..bindings import Binding
from ..blender.compat import SlotCurves
from ..blender.data_paths import label_of
from ..caches import Cache, Reset, caches
from ..errors import TCBError
from ..reading.stamps import Stamps
from ..report import Report

_T = TypeVar("_T")


class Stray(NamedTuple):
    """Where a track's handles are furthest from its spline."""

    # In multiples of what can be seen.
    excess: float
    size: str
    frame: float


@dataclass
class Review:
    """It holds no reference to Blender's data."""

    stamps: Stamps = field(default_factory=dict)
    report: Report = field(default_factory=Report)
    # Why each track that does not play its spline could not be splined.
    problems: dict[str, str] = field(default_factory=dict)
    strays: dict[str, Stray] = field(default_factory=dict)

    def describe_strays(self, owner: str) -> list[str]:
        """The worst first."""
        worst = sorted(self.strays.items(), key=lambda item: -item[1].excess)
        return [
            f"{owner}, {label_of(path)}: Live is {stray.size} off after frame {stray.frame:g}"
            for path, stray in worst
        ]

    def renew(self, paths: Collection[str], new: "Review") -> None:
        """Replaces what is known of these tracks."""
        self.report = self.report.without(set(map(label_of, paths)))
        self.report.extend(new.report)
        self.report.warnings = list(dict.fromkeys(self.report.warnings))
        self.report.left_out = list(dict.fromkeys(self.report.left_out))
        self.stamps = _without(self.stamps, paths) | new.stamps
        self.problems = _without(self.problems, paths) | new.problems
        self.strays = _without(self.strays, paths) | new.strays


def _without(by_track: dict[str, _T], paths: Collection[str]) -> dict[str, _T]:
    return {path: value for path, value in by_track.items() if path not in paths}


@dataclass
class _Reviews(Cache):
    # An undo cannot make one wrong, since it has the stamps that it was made from.
    dropped_by = Reset.LOAD
    known: dict[tuple[int, int, int], tuple[str, Review]] = field(default_factory=dict)


def known_review(binding: Binding, output: SlotCurves) -> Review:
    """As far as it has been made, for the output in this slot."""
    name, known = binding.owner.name, caches[_Reviews].known
    place = binding.owner.session_uid, output.action.session_uid, output.handle
    if place not in known or known[place][0] != name:
        known[place] = name, Review()
    return known[place][1]


def sparing_the_rest(
    paths: Collection[str], work: Callable[[set[str]], object], problems: dict[str, str]
) -> None:
    """Does the work for as many of the tracks as it can, and notes why it fails for the others."""
    waiting = [sorted(paths)] if paths else []
    while waiting:
        some = waiting.pop()
        try:
            work(set(some))
        except TCBError as error:
            if len(some) == 1:
                problems[some[0]] = str(error)
            else:
                waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
