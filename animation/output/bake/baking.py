"""A bake from start to finish: read, build splines, sample, and only then write."""

import gc
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from bpy.types import ID

from ...bindings import Binding, checked_owners, find_all_clips, find_bindings, find_playing
from ...blender.data_paths import Address
from ...blender.slot_keys import SlotKeys
from ...blender.undo import Undo, all_or_nothing
from ...blender.updates import awaits_update
from ...errors import TCBError
from ...options import checked
from ...reading.source import Reading, in_step, read_source
from ...reading.splines import rest_of
from ...reading.unbaked import unbaked_keys
from ...report import Note, Report
from ...sampling.samples import sample
from ..handles import driving
from .clips import rest_between_clips
from .handover import write
from .lifecycle import remove_abandoned
from .reconciling import reconcile, reconcile_all_clips
from .targets import Chooser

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
    bindings: Iterable[Binding],
    overrides: Mapping[str, Any],
    rests: Mapping[ID, dict[Address, float]] | None = None,
) -> Generator[float, None, list[Reading]]:
    """Reads whole sources, under their stored options and with the bones now selected.

    `rests` has the values of unkeyed channels for the clips that are not assigned.
    """
    readings = []
    for binding in bindings:
        rest = None if binding.is_current else (rests or {}).get(binding.owner)
        rest = rest and rest | rest_of(binding)
        readings.append(read_source(binding, binding.options.changed(overrides), rest=rest))
        yield 0.0
    return in_step(readings)


def read_sample_write(
    reading: Generator[float, None, list[Reading]], undo: Undo, is_update: bool = False
) -> Steps:
    """A bake of whole sources. Whatever is refused, is refused before anything is written."""
    readings = yield from reading
    chooser = Chooser(readings, is_update)
    samples = yield from between(0, 0.55, sample(readings))
    targets = yield from between(0.55, 0.6, chooser.targets(samples, undo))
    return (yield from between(0.6, 1, write(targets, undo)))


def _batches(bindings: list[Binding]) -> list[list[Binding]]:
    """The assigned clips together, and then each other action, so that few samples are kept."""
    current = {binding.source.action for binding in bindings if binding.is_current}
    batches = defaultdict(list)
    for binding in bindings:
        batches[None if binding.source.action in current else binding.source.action].append(binding)
    return list(batches.values())


@contextmanager
def naming_clip(name: str) -> Iterator[None]:
    """Has a refusal say which clip it is about."""
    try:
        yield
    except TCBError as error:
        raise type(error)(f'Clip "{name}": {error}') from error


def in_clip(notes: list[Note], name: str) -> list[Note]:
    return [replace(note, text=f'in "{name}", {note.text}') for note in notes]


def _bake_clips(bindings: list[Binding], overrides: Mapping[str, Any], undo: Undo) -> Steps:
    sources = defaultdict(list)
    for binding in bindings:
        sources[binding.owner].append(binding.source)
    rests = {owner: rest_between_clips(own) for owner, own in sources.items() if len(own) > 1}
    report, batches = Report(), _batches(bindings)
    for number, batch in enumerate(batches):
        work = read_sample_write(read(batch, overrides, rests), undo)
        work = between(number / len(batches), (number + 1) / len(batches), work)
        if any(each.is_current for each in batch):
            report.extend((yield from work))
            continue
        name = batch[0].source.action.name
        with naming_clip(name):
            own = yield from work
        own.warnings, own.left_out = in_clip(own.warnings, name), in_clip(own.left_out, name)
        report.extend(own)
    return report


def bake_steps(owners: ID | Iterable[ID], /, clips: str = "active", **overrides: Any) -> Steps:
    if clips not in ("active", "playing", "all"):
        raise TCBError(f'clips must be "active", "playing" or "all", not {clips!r}')
    overrides, owners, report = checked(overrides), checked_owners(owners), Report()
    with all_or_nothing() as undo:
        (reconcile if clips == "active" else reconcile_all_clips)(owners, undo)
        find = {"active": find_bindings, "playing": find_playing, "all": find_all_clips}[clips]
        bindings = find(owners, report.left_out)
        for binding in (
            b for b in bindings if driving.can_drive(b.source) and awaits_update("ACTION")
        ):
            # A script may have dragged a handle, which frees its key.
            driving.follow(binding, SlotKeys.of(binding.source), None)
        if any(binding.held for binding in bindings):
            work = _bake_clips(bindings, overrides, undo)
        else:
            work = read_sample_write(read(bindings, overrides), undo)
        report.extend((yield from work))
    report.extend(unbaked_keys(bindings))
    remove_abandoned({binding.assigned.action for binding in bindings if binding.is_baked})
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


def run_to_end(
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
    return run_to_end(bake_steps(owners, **options), progress)
