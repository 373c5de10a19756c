"""A warning about a track, before it is told whose track that is."""

from collections.abc import Iterable
from typing import NamedTuple

from ..bindings import Binding
from ..blender.data_paths import label_of
from ..report import Cure, Note, Report


class Remark(NamedTuple):
    """See `Note` for the fields."""

    topic: str
    text: str
    frame: float | None = None
    cure: Cure | None = None


def warn(report: Report, binding: Binding, path: str, remarks: Iterable[Remark]) -> None:
    for topic, text, frame, cure in remarks:
        at = None if frame is None else float(frame)
        report.warnings.append(
            Note(binding.owner.name, label_of(path), text, path, topic, at, cure)
        )
