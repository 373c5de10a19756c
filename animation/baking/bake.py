"""A bake from start to finish: read, build splines, sample, and only then write."""

import gc
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

from bpy.types import ID

from ..bindings import Binding, checked_owners, find_bindings
from ..blender.undo import all_or_nothing
from ..errors import TCBError
from ..options import checked
from ..reading.source import Reading, in_step, read_source
from ..reading.unbaked import unbaked_keys
from ..report import Report
from .lifecycle import remove_abandoned
from .settling import settle
from .targets import Chooser
from .unchanged_tracks import sample_changed
from .writing import write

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
    bindings: Iterable[Binding], overrides: Mapping[str, Any]
) -> Generator[float, None, list[Reading]]:
    """Reads whole sources, under their stored options and with the bones now selected."""
    readings = []
    for binding in bindings:
        readings.append(read_source(binding, binding.options.changed(overrides)))
        yield 0.0
    return in_step(readings)


def read_sample_write(
    reading: Generator[float, None, list[Reading]], undo: ExitStack, is_update: bool = False
) -> Steps:
    """A bake of whole sources. Whatever is refused, is refused before anything is written."""
    readings = yield from reading
    chooser = Chooser(readings, is_update)
    samples = yield from between(0, 0.55, sample_changed(readings, chooser.last_bake))
    targets = yield from between(0.55, 0.6, chooser.targets(samples, undo))
    return (yield from between(0.6, 1, write(targets, undo)))


def bake_steps(owners: ID | Iterable[ID], /, **overrides: Any) -> Steps:
    overrides, owners, report = checked(overrides), checked_owners(owners), Report()
    with all_or_nothing() as undo:
        settle(owners, undo)
        bindings = find_bindings(owners, report.left_out)
        report.extend((yield from read_sample_write(read(bindings, overrides), undo)))
    report.extend(unbaked_keys(bindings))
    remove_abandoned({each.assigned.action for each in bindings if each.is_baked})
    return report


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
