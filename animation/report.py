"""What a bake did, as a line for the status bar and as data."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

# The name of an option, and the value with which a warning goes away.
Cure = tuple[str, Any]
# From this many on, like notes share one line of text.
_CROWD = 4


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def named(names: Sequence[str], most: int | None = 4) -> str:
    """`a, b`, or `a, b, c, d and 5 more`."""
    shown = names[:most]
    more = len(names) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def listed(frames: Sequence[float], most: int = 4) -> str:
    """`frame 3`, or `frames 3, 8, 12, 20 and 5 more`."""
    text = named([f"{frame:g}" for frame in frames], most)
    return f"frame {text}" if len(frames) == 1 else f"frames {text}"


@dataclass(frozen=True)
class Note:
    """A remark on one track, or on the whole owner when `track` is empty."""

    owner: str
    track: str
    text: str
    # What the sidebar needs. The track's data path, and a few words that like notes share.
    path: str = field(default="", compare=False, repr=False)
    topic: str = field(default="", compare=False, repr=False)
    # A frame of the action on which to look.
    frame: float | None = field(default=None, compare=False, repr=False)
    cure: Cure | None = field(default=None, compare=False, repr=False)

    @property
    def place(self) -> str:
        return f"{self.owner}{', ' if self.track else ''}{self.track}"

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"

    def to_dict(self) -> dict[str, str]:
        return {"owner": self.owner, "track": self.track, "text": self.text}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Note":
        cure = data.get("cure")
        return cls(**{**data, "cure": cure and tuple(cure)})


def grouped(notes: Iterable[Note]) -> list[list[Note]]:
    """Like notes together, in the order in which each kind first comes."""
    groups: dict[tuple[str, Cure | None], list[Note]] = {}
    for note in notes:
        groups.setdefault((note.topic or note.text, note.cure), []).append(note)
    return list(groups.values())


def _lines(notes: list[Note]) -> Iterator[str]:
    for group in grouped(notes):
        if len(group) < _CROWD:
            yield from map(str, group)
        else:
            yield f"{group[0]}. Likewise: {'; '.join(note.place for note in group[1:])}"


@dataclass(frozen=True)
class Baked:
    """The result for one owner. `tracks` are the data paths that were splined."""

    owner: str
    source: str
    action: str
    tracks: tuple[str, ...]
    keys: int


@dataclass(frozen=True)
class Deviation:
    """How far Blender's playback of compact output is from the spline. Angles are in radians."""

    owner: str
    track: str
    frame: float
    error: float
    tolerance: float
    is_angle: bool

    @property
    def share(self) -> float:
        """The error as a part of its tolerance, by which lengths and angles can be compared."""
        return self.error / self.tolerance

    def __str__(self) -> str:
        size = f"{math.degrees(self.error):.2g}°" if self.is_angle else f"{self.error:.2g}"
        return f"{size} at {self.owner}, {self.track}, frame {self.frame:g}"


@dataclass
class Report:
    baked: list[Baked] = field(default_factory=list)
    left_out: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    worst_error: Deviation | None = None
    # The worst of each track, so that the worst of all stays true when one track is baked again.
    errors: list[Deviation] = field(default_factory=list, compare=False, repr=False)

    @property
    def keys(self) -> int:
        return sum(each.keys for each in self.baked)

    @property
    def summary(self) -> str:
        tracks = counted(sum(len(each.tracks) for each in self.baked), "track")
        parts = [f"Baked {tracks} to {counted(self.keys, 'key')}"]
        if self.worst_error:
            parts.append(f"worst error {self.worst_error}")
        if self.left_out:
            parts.append(f"{len(self.left_out):,} left out")
        kinds, others = len(grouped(self.warnings)), len(self.warnings) - 1
        if kinds == 1:
            parts.append(f"{self.warnings[0]}{f' (and {others:,} more like it)' if others else ''}")
        elif kinds:
            parts.append(counted(kinds, "warning"))
        return "; ".join(parts)

    def add_error(self, deviation: Deviation) -> None:
        self.errors.append(deviation)
        if not self.worst_error or deviation.share > self.worst_error.share:
            self.worst_error = deviation

    def extend(self, other: "Report") -> None:
        self.baked += other.baked
        self.left_out += other.left_out
        self.warnings += other.warnings
        for deviation in other.errors:
            self.add_error(deviation)

    def of(self, baked: Baked) -> "Report":
        """The same remarks, as the report of this result."""
        return Report([baked], self.left_out, self.warnings, self.worst_error, self.errors)

    def without(self, tracks: Collection[str]) -> "Report":
        """The remarks on all other tracks."""
        errors = [error for error in self.errors if error.track not in tracks]
        return Report(
            left_out=[note for note in self.left_out if note.track not in tracks],
            warnings=[note for note in self.warnings if note.track not in tracks],
            worst_error=max(errors, key=lambda each: each.share, default=None),
            errors=errors,
        )

    def to_dict(self) -> dict[str, Any]:
        """The whole report in types that JSON can hold."""
        return {
            "summary": self.summary,
            "keys": self.keys,
            "baked": [{**vars(each), "tracks": list(each.tracks)} for each in self.baked],
            "left_out": [note.to_dict() for note in self.left_out],
            "warnings": [note.to_dict() for note in self.warnings],
            "worst_error": self.worst_error and asdict(self.worst_error),
        }

    def to_stored(self) -> dict[str, Any]:
        """For JSON, with what the sidebar and a later update of the report need."""
        return {
            "baked": [vars(each) for each in self.baked],
            "left_out": [note.to_dict() for note in self.left_out],
            "warnings": [vars(note) for note in self.warnings],
            "worst_error": self.worst_error and vars(self.worst_error),
            "errors": [list(vars(error).values()) for error in self.errors],
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Report":
        return cls(
            [Baked(**{**each, "tracks": tuple(each["tracks"])}) for each in data["baked"]],
            [Note.from_dict(note) for note in data["left_out"]],
            [Note.from_dict(note) for note in data["warnings"]],
            data["worst_error"] and Deviation(**data["worst_error"]),
            [Deviation(*each) for each in data.get("errors", ())],
        )

    def __str__(self) -> str:
        lines = [self.summary]
        lines += [f"Warning: {line}" for line in _lines(self.warnings)]
        lines += [f"Left out: {line}" for line in _lines(self.left_out)]
        return "\n".join(lines)
