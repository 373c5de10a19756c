"""What a fit did, as a line for the status bar and as data."""

import math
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
    """How far a fit moved the head or tail of a bone, in the world."""

    owner: str
    bone: str
    frame: float
    distance: float

    def __str__(self) -> str:
        return f'{self.distance:.2g} at {self.owner}, bone "{self.bone}", frame {self.frame:g}'


@dataclass
class FitReport(Report):
    """`worst_error` is how far Blender's playback is from the dense motion, on whole frames."""

    fitted: list[FittedOwner] = field(default_factory=list)
    # The frames that all tracks share, if any were asked for.
    frames: tuple[int, ...] = ()
    worst_joint: JointError | None = None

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

    @property
    def table(self) -> list[tuple[str, str]]:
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
            moved = f"{joint.distance:.2g} on frame {joint.frame:g}"
            rows += [("Joints Move", moved), ("", f'bone "{joint.bone}"')]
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
            self.frames, self.worst_joint = other.frames, other.worst_joint

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "keys_before": self.keys_before,
            "fitted": [{**vars(each), "tracks": list(each.tracks)} for each in self.fitted],
            "frames": list(self.frames),
            "worst_joint": self.worst_joint and asdict(self.worst_joint),
        }
