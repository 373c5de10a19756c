"""The base of an operator whose work is done at once when quick, and with progress when not."""

import time
from collections.abc import Generator
from typing import Any

import bpy
from bpy.types import Context, Event, Header, Operator

from ..animation.errors import TCBError
from ..animation.output.bake.baking import run_to_end
from ..animation.sync.edits import Edit
from ..state.context import redraw_editors, why_no_undo
from .hints import draw_hint

# Seconds of work before progress is first shown, and between two showings.
_QUIET_TIME = 0.5
_SLICE_TIME = 0.1


def _show_progress(context: Context, doing: str, done: float) -> None:
    def draw(header: Header, _context: Context) -> None:
        bar = header.layout.row()
        bar.ui_units_x = 14
        bar.progress(factor=done, text=f"{doing}: {done:.0%}")
        draw_hint(header.layout, "EVENT_ESC", "Cancel")

    context.workspace.status_text_set(draw)


class WithProgress(Operator):
    bl_options = {"REGISTER", "UNDO"}
    # Such as "Baking TCB splines", and "Bake cancelled".
    doing: str
    cancelled: str

    def steps(self, context: Context, invoked: bool) -> Generator[float, None, Any]:
        """The work. It yields how much is done, and takes itself back if it is closed early."""
        raise NotImplementedError

    def finished(self, result: Any) -> None:
        """Reports what the steps returned."""
        raise NotImplementedError

    def execute(self, context: Context) -> set[str]:
        return self._at_once(context, invoked=False)

    def _at_once(self, context: Context, invoked: bool) -> set[str]:
        manager = context.window_manager
        manager.progress_begin(0, 1)
        try:
            return self._done(run_to_end(self.steps(context, invoked), manager.progress_update))
        except TCBError as error:
            return self._refused(error)
        finally:
            manager.progress_end()

    def invoke(self, context: Context, event: Event) -> set[str]:
        refusal = why_no_undo(context)
        if refusal is not None:
            return self._refused(TCBError(refusal))
        return self.start(context)

    def start(self, context: Context) -> set[str]:
        if bpy.app.background or context.window is None:
            return self._at_once(context, invoked=True)
        self._steps = self.steps(context, invoked=True)
        self._edit = Edit()
        self._edit.undo.callback(self._steps.close)
        self._timer = None
        result = self._work(context, _QUIET_TIME)
        if result == {"RUNNING_MODAL"}:
            self._timer = context.window_manager.event_timer_add(0.001, window=context.window)
            context.window_manager.modal_handler_add(self)
        return result

    def modal(self, context: Context, event: Event) -> set[str]:
        if (event.type == "ESC" and event.value == "PRESS") or self._edit.is_interrupted:
            self.cancel(context)
            self.report({"INFO"}, f"{self.cancelled}; nothing was changed")
            return {"CANCELLED"}
        # No other event gets through: an edit or an undo would pull the data from under the work.
        return self._work(context, _SLICE_TIME) if event.type == "TIMER" else {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        self._edit.cancel()
        redraw_editors(context)
        if self._timer is not None:
            context.window_manager.event_timer_remove(self._timer)
            self._timer = None
        if context.workspace is not None:
            context.workspace.status_text_set(None)

    def _work(self, context: Context, seconds: float) -> set[str]:
        deadline = time.perf_counter() + seconds
        going_on = False
        try:
            done = next(self._steps)
            while time.perf_counter() < deadline:
                done = next(self._steps)
            _show_progress(context, self.doing, done)
            going_on = True
            return {"RUNNING_MODAL"}
        except StopIteration as end:
            return self._done(end.value)
        except TCBError as error:
            return self._refused(error)
        finally:
            if not going_on:
                self.cancel(context)

    def _done(self, result: Any) -> set[str]:
        self.finished(result)
        return {"FINISHED"}

    def _refused(self, error: TCBError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}
