"""A bake from start to finish: read, build splines, sample, and only then write."""

import gc
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

import bpy
from bpy.types import ID

from ..bindings import Binding, find_bindings
from ..blender import compat
from ..blender.undo import all_or_nothing
from ..errors import TCBError
from ..options import checked
from ..reading.source import Reading, in_step, read_source
from ..report import Report
from ..storage.stored_options import options_of
from . import unchanged_tracks
from .renames import follow_renames
from .targets import Chooser, is_edited
from .writing import spare, write

_T = TypeVar("_T")
# Yields how much is done, from 0 to 1. Closing it before its end takes everything back.
Steps = Generator[float, None, Report]


def between(
    start: float, end: float, work: Generator[float, None, _T]
) -> Generator[float, None, _T]:
    """Does the work, and gives its progress as this part of the whole."""
    with closing(work):
        while True:
            try:
                done = next(work)
            except StopIteration as stop:
                result: _T = stop.value
                return result
            yield start + (end - start) * done


def read(
    bindings: Iterable[Binding], overrides: Mapping[str, Any], undo: ExitStack
) -> Generator[float, None, list[Reading]]:
    """Reads whole sources, under their stored options and with the bones now selected."""
    readings = []
    for binding in bindings:
        follow_renames(binding.assigned, undo)
        readings.append(read_source(binding, options_of(binding.source.action).changed(overrides)))
        yield 0.0
    return in_step(readings)


def bake_readings(readings: list[Reading], undo: ExitStack, is_update: bool = False) -> Steps:
    """Samples whole sources, and writes them into actions that are theirs to use or new ones."""
    chooser = Chooser(readings, is_update)
    samples = yield from between(
        0, 0.55, unchanged_tracks.sample_changed(readings, chooser.last_bake)
    )
    targets = []
    for target in chooser.targets(samples):
        targets.append(target)
        yield 0.55
    for action, each in chooser.edited.items():
        each.report.warnings.append(spare(action, each.binding.owner, undo))
    return (yield from between(0.6, 1, write(targets, undo)))


def bake_steps(owners: ID | Iterable[ID], /, **overrides: Any) -> Steps:
    overrides, report = checked(overrides), Report()
    bindings = find_bindings(owners, report.left_out)
    with all_or_nothing() as undo:
        readings = yield from read(bindings, overrides, undo)
        report.extend((yield from bake_readings(readings, undo)))
    _remove_abandoned(bindings)
    return report


def _remove_abandoned(bindings: list[Binding]) -> None:
    """An owner that moved to another baked action leaves no litter behind."""
    for action in {binding.assigned.action for binding in bindings if binding.is_baked}:
        unused = action.users == 0 and action.library is None
        if unused and not any(map(is_edited, compat.all_channels(action))):
            bpy.data.actions.remove(action)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A bake keeps what it makes, so Python's searches for garbage only grow with the rig."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def finish(
    steps: Generator[float, None, _T], progress: Callable[[float], object] | None = None
) -> _T:
    with closing(steps), _without_collecting():
        while True:
            try:
                done = next(steps)
            except StopIteration as end:
                result: _T = end.value
                return result
            if progress is not None:
                progress(done)


def bake(
    owners: ID | Iterable[ID],
    /,
    *,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> Report:
    """Bakes all the owners or none. An exception from `progress` cancels the bake."""
    if progress is not None and not callable(progress):
        raise TCBError(f"progress must be a function, not {progress!r}")
    return finish(bake_steps(owners, **options), progress)
