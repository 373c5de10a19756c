"""The half-made change of a modal operator, which must not outlive the data that it refers to.

A modal operator holds back only its own window's events, so another window can still undo or save.
"""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.types import Context, Operator

from ..animation.errors import TCBError

_EVENTS = ("undo_pre", "redo_pre", "load_pre", "save_pre")


class Unfinished:
    """Calls `take_back` before an undo, a load or a save, until it is released."""

    def __init__(self, take_back: Callable[[], object]) -> None:
        self.interrupted = False

        def interrupt(*_: Any) -> None:
            self.interrupted = True
            take_back()

        self._handler = interrupt
        for name in _EVENTS:
            getattr(bpy.app.handlers, name).insert(0, interrupt)

    def step(self, operator: Operator, context: Context, work: Callable[[], set[str]]) -> set[str]:
        """Handles one event. An interruption or any error cancels the operator."""
        result = {"CANCELLED"}
        try:
            if not self.interrupted:
                result = work()
        except TCBError as error:
            operator.report({"ERROR"}, str(error))
        finally:
            if result == {"CANCELLED"}:
                operator.cancel(context)
        return result

    def release(self) -> None:
        for name in _EVENTS:
            handlers = getattr(bpy.app.handlers, name)
            if self._handler in handlers:
                handlers.remove(self._handler)
