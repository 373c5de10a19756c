"""A bake from start to finish: read, build splines, sample, and only then write."""

import gc
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import accumulate, chain
from typing import Any

import bpy
from bpy.types import ID

from .. import compat
from ..bindings import Binding, find_bindings
from ..errors import TCBError
from ..options import checked
from ..reading.splines import pace_of
from ..report import Report
from ..storage.stored_options import options_of
from ..undo import all_or_nothing
from . import dense, reuse, writing
from .plan import Plan, build_motions, read_plan, selected_tracks
from .renames import follow_renames
from .size import build_within_limit, check_size
from .targets import Chooser, Target, is_edited

# Yields how much is done, from 0 to 1. Closing it before its end takes everything back.
Steps = Generator[float, None, Report]


def _stage(work: Iterable[Iterable[int]], count: int, start: float, end: float) -> Iterator[float]:
    """The work yields how many more of the `count` are done."""
    for done in accumulate(chain.from_iterable(work)):
        yield start + (end - start) * done / max(count, 1)


def compute(plans: list[Plan]) -> Iterator[float]:
    """Fills in the plans' curves. This is where a bake is refused, with nothing yet written."""
    count = sum(len(plan.tracks) for plan in plans)
    yield from _stage(map(build_motions, plans), count, 0, 0.15)
    check_size(plans)
    try:
        yield from _stage([build_within_limit(plans)], count, 0.15, 0.55)
    finally:
        dense.forget_frames()


def write(targets: list[Target], undo: ExitStack) -> Steps:
    work = (writing.write_target(target, undo) for target in targets)
    yield from _stage(work, sum(len(target.plans[0].curves) for target in targets), 0.6, 1)
    for target in targets:
        writing.complete_target(target, undo)
    report = Report()
    for target in targets:
        for plan in target.plans:
            report.extend(writing.hand_over(target, plan, undo))
    return report


def carry_out(plans: list[Plan], undo: ExitStack, live: bool = False) -> Steps:
    """Bakes whole owners, into the actions that are theirs to use or into new ones."""
    chooser = Chooser(plans, live)
    fingerprints = [reuse.fingerprints(plan) for plan in plans]
    for plan, prints in zip(plans, fingerprints, strict=True):
        reuse.recall(plan, prints, chooser.last_bake)
        yield 0.0
    yield from compute(plans)
    for plan, prints in zip(plans, fingerprints, strict=True):
        reuse.remember(plan, prints)
    targets = []
    for target in chooser.targets():
        targets.append(target)
        yield 0.55
    for action, plan in chooser.edited.items():
        plan.report.warnings.append(writing.spare(action, plan.binding.owner, undo))
    return (yield from write(targets, undo))


def _remove_abandoned(plans: list[Plan]) -> None:
    """An owner that moved to another baked action leaves no litter behind."""
    left = {plan.binding.assigned.action for plan in plans if plan.binding.is_baked}
    for action in left:
        unused = action.users == 0 and action.library is None
        if unused and not any(map(is_edited, compat.all_channels(action))):
            bpy.data.actions.remove(action)


def set_paces(plans: list[Plan]) -> None:
    """Gives objects their pace, and the data that an object has to itself the same."""
    leaders = {plan.binding.owner: plan for plan in plans}
    for plan in plans:
        plan.pace, plan.pace_options = pace_of(plan.binding, plan.options), plan.options
    for plan in plans:
        leader = leaders.get(plan.binding.leader)
        if leader is not None and leader.is_retimed:
            plan.pace, plan.pace_options = leader.pace, leader.options


def plan_for(binding: Binding, overrides: dict[str, Any], undo: ExitStack) -> Plan:
    """Reads a whole source, under its stored options and with the bones now selected."""
    follow_renames(binding.assigned, undo)
    options = options_of(binding.source.action).changed(overrides)
    chosen = selected_tracks(binding) if options.only_selected_bones else None
    return read_plan(binding, options, chosen)


def bake_steps(owners: ID | Iterable[ID], /, **overrides: Any) -> Steps:
    overrides = checked(overrides)
    report = Report()
    bindings = find_bindings(owners, report.left_out)
    with all_or_nothing() as undo:
        plans = []
        for binding in bindings:
            plans.append(plan_for(binding, overrides, undo))
            yield 0.0
        set_paces(plans)
        report.extend((yield from carry_out(plans, undo)))
    _remove_abandoned(plans)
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


def finish(steps: Steps, progress: Callable[[float], object] | None = None) -> Report:
    with closing(steps), _without_collecting():
        while True:
            try:
                done = next(steps)
            except StopIteration as end:
                report: Report = end.value
                return report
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
