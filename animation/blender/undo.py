"""All or nothing: each write first leaves on a stack the call that takes it back."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
from bpy.types import ID, Action

from .compat import HAS_SLOTS, NO_CLIP, remove_slot, slots_in


class Undo(ExitStack):
    """Closing it takes everything back, last first."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[Hashable] = set()
        # For what cannot be taken back, and so must wait until all else has succeeded.
        self.after_commit: list[Callable[[], object]] = []
        # For what is made anew in place of being taken back, each under a name of its own.
        self.after_rollback: dict[Hashable, Callable[[], object]] = {}

    def is_first(self, name: Hashable) -> bool:
        """A drag changes the same thing over and over, and need only keep how it first was."""
        is_first = name not in self._seen
        self._seen.add(name)
        return is_first

    def commit(self) -> None:
        self.pop_all()
        self._end(self.after_commit)

    def close(self) -> None:
        super().close()
        self._end(self.after_rollback.values())

    def _end(self, calls: Iterable[Callable[[], object]]) -> None:
        calls, self._seen, self.after_commit, self.after_rollback = list(calls), set(), [], {}
        for call in calls:
            call()


@contextmanager
def all_or_nothing() -> Iterator[Undo]:
    """Takes everything back if the block fails or its generator is closed."""
    undo = Undo()
    try:
        yield undo
    except BaseException:
        undo.close()
        raise
    undo.commit()


def change(undo: ExitStack, struct: Any, name: str, value: Any) -> None:
    old = getattr(struct, name)
    if isinstance(value, tuple):
        old = tuple(old)
    if old != value:
        undo.callback(setattr, struct, name, old)
        setattr(struct, name, value)


def _detached(value: Any) -> Any:
    """A custom property's value that no longer points into Blender's memory."""
    if isinstance(value, list):
        return list(map(_detached, value))
    if hasattr(value, "to_dict"):
        return value.to_dict()
    return value.to_list() if hasattr(value, "to_list") else value


def restore_on_failure(undo: ExitStack, data: ID, name: str) -> None:
    """Has a custom property put back as it is now."""
    if name in data:
        undo.callback(data.__setitem__, name, _detached(data[name]))
    else:
        undo.callback(data.pop, name, None)


def retire(action: Action) -> None:
    """Deletes an action that nothing uses, or where an undo could want it back, lets it lapse.

    Blender does not save an action without users. An undo that must bring back a deleted one now
    and then hands it to the wrong holder, and so makes an object its own action.
    """
    if bpy.app.background and not bpy.ops.ed.undo_history.poll():
        bpy.data.actions.remove(action)
        return
    action.use_fake_user, action.name = False, ".unused"
    for name in list(action.keys()):
        del action[name]
    for slot in slots_in(action):
        remove_slot(slot)
    if not HAS_SLOTS:
        action.fcurves.new(NO_CLIP)
