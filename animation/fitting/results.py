"""What a fit did, as a line for the status bar and as data."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..report import Report, counted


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
    def findings(self) -> list[str]:
        tracks = counted(sum(len(each.tracks) for each in self.fitted), "track")
        before = sum(each.key_frames_before for each in self.fitted)
        after = counted(sum(each.key_frames_after for each in self.fitted), "key frame")
        keys = f"{self.keys_before:,} to {counted(self.keys, 'key')}"
        parts = [f"Fitted {tracks}: {keys}, {before:,} to {after}"]
        if self.worst_error:
            parts.append(f"worst error {self.worst_error}")
        if self.worst_joint:
            parts.append(f"joints move up to {self.worst_joint}")
        return parts

    @property
    def summary(self) -> str:
        parts = self.findings
        if self.left_out:
            parts.append(f"{len(self.left_out):,} left out")
        if self.warnings:
            one = len(self.warnings) == 1
            parts.append(str(self.warnings[0]) if one else counted(len(self.warnings), "warning"))
        return "; ".join(parts)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "keys_before": self.keys_before,
            "fitted": [{**vars(each), "tracks": list(each.tracks)} for each in self.fitted],
            "frames": list(self.frames),
            "worst_joint": self.worst_joint and asdict(self.worst_joint),
        }
