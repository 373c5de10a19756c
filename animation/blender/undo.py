"""All or nothing: each write first leaves on a stack the call that takes it back."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from bpy.types import ID

_finishers: WeakKeyDictionary[ExitStack, list[Callable[[], object]]] = WeakKeyDictionary()


@contextmanager
def all_or_nothing() -> Iterator[ExitStack]:
    """Runs the stack's calls, last first, only if the block fails or its generator is closed."""
    with ExitStack() as undo:
        yield undo
        undo.pop_all()
    for finish in _finishers.pop(undo, ()):
        finish()


def when_done(undo: ExitStack, finish: Callable[[], object]) -> None:
    """For what cannot be taken back: it is called only once the block has succeeded."""
    _finishers.setdefault(undo, []).append(finish)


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
