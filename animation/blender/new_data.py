"""Which data-blocks a handler may make point to a new one.

Undo frees a data-block that the step before lacks, but leaves alone any that its last step did not
change. If a handler has since made one of those point to the freed one, Blender crashes. That
cannot happen to a data-block which is new in that step, and so is freed too.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from bpy.types import ID

from ..caches import Cache, Reset, caches


@dataclass
class _State(Cache):
    dropped_by = Reset.UNREGISTER
    # The highest `session_uid` that has been seen. Blender counts them upwards.
    highest: int = 0
    before_undo: set[int] = field(default_factory=set)
    # Those that an undo or a redo has just brought back, or that the last step has changed.
    returned: set[int] = field(default_factory=set)
    # The copies that a handler has separated from their originals.
    separated: set[int] = field(default_factory=set)
    handlers_running: int = 0


@contextmanager
def in_handler() -> Iterator[None]:
    state = caches[_State]
    state.handlers_running += 1
    try:
        yield
    finally:
        state.handlers_running -= 1


def may_point_to_new(holder: ID) -> bool:
    state = caches[_State]
    uid = holder.session_uid
    return not state.handlers_running or uid > state.highest or uid in state.returned


def may_separate(copy: ID) -> bool:
    """One that was separated at once is joined again only by an undo to the step that made it."""
    state = caches[_State]
    if state.handlers_running and may_point_to_new(copy):
        state.separated.add(copy.session_uid)
    return may_point_to_new(copy) or copy.session_uid in state.separated


def note_changed(holder: ID) -> None:
    """For one that the step itself has changed, so that any undo reads it anew."""
    caches[_State].returned.add(holder.session_uid)


def note_seen(seen: Iterable[ID]) -> None:
    """Once a handler has dealt with these, neither they nor any older ones count as new."""
    state = caches[_State]
    state.highest = max([state.highest, *(each.session_uid for each in seen)])
    state.returned = set()


def before_undo(present: Iterable[ID]) -> None:
    state = caches[_State]
    state.before_undo = {each.session_uid for each in present}


def after_undo(present: Iterable[ID]) -> None:
    state = caches[_State]
    state.returned = {each.session_uid for each in present} - state.before_undo
