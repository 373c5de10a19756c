"""The Bake button: at once when it is quick, and with progress and Esc when it is not."""

import time

import bpy
from bpy.types import Context, Event, Header, Operator

from ..animation.baking.bake import bake_steps, finish
from ..animation.bindings import is_animated, why_unanimated
from ..animation.errors import TCBError
from ..animation.report import Report
from ..properties.context import chosen_objects, redraw_editors
from .hints import draw_hint
from .unfinished import Unfinished

# Seconds of work before progress is first shown, and between two showings.
_QUIET_TIME = 0.5
_SLICE_TIME = 0.1


def _show_progress(context: Context, done: float) -> None:
    def draw(header: Header, _context: Context) -> None:
        bar = header.layout.row()
        bar.ui_units_x = 14
        bar.progress(factor=done, text=f"Baking TCB splines: {done:.0%}")
        draw_hint(header.layout, "EVENT_ESC", "Cancel")

    context.workspace.status_text_set(draw)


class TCB_OT_bake(Operator):
    """Bake the splines of the selected objects to ordinary keys. Your own keys are kept"""

    bl_idname = "tcb.bake"
    bl_label = "Bake TCB Splines"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        objects = chosen_objects(context)
        if not objects:
            cls.poll_message_set("Select an animated object")
            return False
        if not any(map(is_animated, objects)):
            cls.poll_message_set(f"{objects[0].name}: {why_unanimated(objects[0])}")
            return False
        return True

    def execute(self, context: Context) -> set[str]:
        manager = context.window_manager
        manager.progress_begin(0, 1)
        try:
            return self._done(finish(bake_steps(chosen_objects(context)), manager.progress_update))
        except TCBError as error:
            return self._refused(error)
        finally:
            manager.progress_end()

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background or context.window is None:
            return self.execute(context)
        self._steps = bake_steps(chosen_objects(context))
        self._unfinished = Unfinished(self._steps.close)
        self._timer = None
        result = self._work(context, _QUIET_TIME)
        if result == {"RUNNING_MODAL"}:
            self._timer = context.window_manager.event_timer_add(0.001, window=context.window)
            context.window_manager.modal_handler_add(self)
        return result

    def modal(self, context: Context, event: Event) -> set[str]:
        if (event.type == "ESC" and event.value == "PRESS") or self._unfinished.interrupted:
            self.cancel(context)
            self.report({"INFO"}, "Bake cancelled; nothing was changed")
            return {"CANCELLED"}
        # No other event gets through: an edit or an undo would pull the data from under the bake.
        return self._work(context, _SLICE_TIME) if event.type == "TIMER" else {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        self._steps.close()
        self._unfinished.release()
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
            _show_progress(context, done)
            going_on = True
            return {"RUNNING_MODAL"}
        except StopIteration as end:
            return self._done(end.value)
        except TCBError as error:
            return self._refused(error)
        finally:
            if not going_on:
                self.cancel(context)

    def _done(self, report: Report) -> set[str]:
        self.report({"WARNING" if report.warnings else "INFO"}, report.summary)
        return {"FINISHED"}

    def _refused(self, error: TCBError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


register, unregister = bpy.utils.register_classes_factory([TCB_OT_bake])
