"""The one home of all that the add-on keeps in memory from one call to the next."""

from collections.abc import Set
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast


class Reset(IntEnum):
    """Each drops all that the one before it does, and more."""

    UNDO = 1
    LOAD = 2
    UNREGISTER = 3


@dataclass(frozen=True)
class Change:
    """What Blender has reported. It is good only while it is being told."""

    # Whether any action has changed, be it one that Blender does not name.
    of_keys: bool = False
    # It names what has changed. A change of frame has none.
    depsgraph: Any = None
    # The `session_uid` of each action and owner whose stamps Blender may have changed.
    restamped: Set[int] = frozenset()

    @cached_property
    def named(self) -> set[int]:
        """The `session_uid` of each data-block that has changed."""
        updates = () if self.depsgraph is None else self.depsgraph.updates
        return {update.id.original.session_uid for update in updates}


class Cache:
    """It is made when it is first asked for. Only one that an undo drops may refer to Blender's
    data: the others name it by its `session_uid`.
    """

    dropped_by: ClassVar[Reset] = Reset.UNDO

    def hear(self, change: Change) -> None:
        """Lets go of what the change may have outdated."""

    def close(self) -> None:
        """For timers, and work that is under way."""


_C = TypeVar("_C", bound=Cache)


class Caches:
    def __init__(self) -> None:
        self._held: dict[Any, Cache] = {}

    def __getitem__(self, kind: type[_C]) -> _C:
        if kind not in self._held:
            self._held[kind] = kind()
        return cast(_C, self._held[kind])

    def tell(self, change: Change) -> None:
        for cache in list(self._held.values()):
            cache.hear(change)

    def reset(self, cause: Reset) -> None:
        # Closing one may still use the others.
        for cache in list(self._held.values()):
            if cache.dropped_by <= cause:
                cache.close()
        self._held = {kind: cache for kind, cache in self._held.items() if kind.dropped_by > cause}


caches = Caches()
