"""All or nothing: each write first leaves on a stack the call that takes it back."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bpy.types import ID


@contextmanager
def all_or_nothing() -> Iterator[ExitStack]:
    """Runs the stack's calls, last first, only if the block fails or its generator is closed."""
    with ExitStack() as undo:
        yield undo
        undo.pop_all()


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


def keep_property(undo: ExitStack, data: ID, name: str) -> None:
    """Has a custom property put back as it is now."""
    if name in data:
        undo.callback(data.__setitem__, name, _detached(data[name]))
    else:
        undo.callback(data.pop, name, None)
