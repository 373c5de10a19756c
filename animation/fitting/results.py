"""What a fit did, as a line for the status bar and as data."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from ..report import Deviation, Report, counted


def size_of(deviation: Deviation) -> str:
    return (
        f"{math.degrees(deviation.error):.3g}°" if deviation.is_angle else f"{deviation.error:.2g}"
    )


@dataclass(frozen=True)
class FittedOwner:
    """The result for one owner. A key frame is a frame on which one of the `tracks` has keys."""

    owner: str
    dense: str
    action: str
    tracks: tuple[str, ...]
    keys_before: int
    keys_after: int
    key_frames_before: int
    key_frames_after: int


@dataclass(frozen=True)
class JointError:
    """How far the head or tail of a bone moves in the world, or without a bone, an object."""

    owner: str
    bone: str
    frame: float
    distance: float

    @property
    def name(self) -> str:
        return f'bone "{self.bone}"' if self.bone else self.owner

    def __str__(self) -> str:
        place = f"{self.owner}, {self.name}" if self.bone else self.owner
        return f"{self.distance:.2g} at {place}, frame {self.frame:g}"


def _worse(old: JointError | None, new: JointError | None) -> JointError | None:
    return max(filter(None, (old, new)), key=lambda joint: joint.distance, default=None)


@dataclass
class FitReport(Report):
    """`worst_error` is how far Blender's playback is from the dense motion, on whole frames."""

    fitted: list[FittedOwner] = field(default_factory=list)
    # The frames that all tracks share, if any were asked for.
    frames: tuple[int, ...] = ()
    worst_joint: JointError | None = None
    # With a distance: the furthest that a joint on the ground gets from where it came to rest.
    slide_before: JointError | None = None
    slide_after: JointError | None = None

    def add_joint(self, joint: JointError | None) -> None:
        self.worst_joint = _worse(self.worst_joint, joint)

    def add_slides(self, before: JointError | None, after: JointError | None) -> None:
        self.slide_before = _worse(self.slide_before, before)
        self.slide_after = _worse(self.slide_after, after)

    @property
    def keys_before(self) -> int:
        return sum(each.keys_before for each in self.fitted)

    @property
    def keys(self) -> int:
        return sum(each.keys_after for each in self.fitted)

    @property
    def key_frames(self) -> tuple[int, int]:
        """Before and after."""
        before = sum(each.key_frames_before for each in self.fitted)
        return before, sum(each.key_frames_after for each in self.fitted)

    def table(self, length: Callable[[float], str]) -> list[tuple[str, str]]:
        """Short rows for a narrow panel. A row without a name goes on from the one before."""
        rows = [
            ("Key Frames", "{:,} to {:,}".format(*self.key_frames)),
            ("Keys", f"{self.keys_before:,} to {self.keys:,}"),
        ]
        if worst := self.worst_error:
            rows += [
                ("Worst Error", f"{size_of(worst)} on frame {worst.frame:g}"),
                ("", worst.track),
            ]
        if joint := self.worst_joint:
            moved = f"{length(joint.distance)} on frame {joint.frame:g}"
            rows += [("Joints Move", moved), ("", joint.name)]
        if (before := self.slide_before) and (after := self.slide_after):
            rows.append(("Slide", f"{length(before.distance)} to {length(after.distance)}"))
        if self.warnings:
            rows.append(("Warnings", f"{len(self.warnings):,}, in the Info editor"))
        return rows

    @property
    def summary(self) -> str:
        tracks = counted(sum(len(each.tracks) for each in self.fitted), "track")
        before, after = self.key_frames
        keys = f"{self.keys_before:,} to {counted(self.keys, 'key')}"
        parts = [f"Fitted {tracks}: {keys}, {before:,} to {counted(after, 'key frame')}"]
        if self.worst_error:
            parts.append(f"worst error {self.worst_error}")
        if self.worst_joint:
            parts.append(f"joints move up to {self.worst_joint}")
        if (old := self.slide_before) and (new := self.slide_after):
            parts.append(f"worst slide {old.distance:.2g} before, and {new.distance:.2g} after")
        if self.left_out:
            parts.append(f"{len(self.left_out):,} left out")
        if self.warnings:
            one = len(self.warnings) == 1
            parts.append(str(self.warnings[0]) if one else counted(len(self.warnings), "warning"))
        return "; ".join(parts)

    def extend(self, other: Report) -> None:
        super().extend(other)
        if isinstance(other, FitReport):
            self.fitted += other.fitted
            self.frames = other.frames
            self.add_joint(other.worst_joint)
            self.add_slides(other.slide_before, other.slide_after)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "keys_before": self.keys_before,
            "fitted": [{**vars(each), "tracks": list(each.tracks)} for each in self.fitted],
            "frames": list(self.frames),
            "worst_joint": self.worst_joint and asdict(self.worst_joint),
            "slide_before": self.slide_before and asdict(self.slide_before),
            "slide_after": self.slide_after and asdict(self.slide_after),
        }
