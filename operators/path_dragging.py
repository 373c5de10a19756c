"""The drag of a path's keys, or of a tangent handle."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Context, Event, Header, Operator

from ..animation.errors import TCBError
from ..animation.sync.edits import Edit
from ..state import path_picking, shown_paths, status
from ..state.context import redraw_editors
from ..state.path_gestures import BendTangent, Gesture, MoveKeys, Pull, RetimeKeys
from ..state.path_picking import View, feedback, pointer
from .hints import draw_hint
from .modal import handle_event

_FINE = 0.1
_MODIFIERS = ("LEFT_CTRL", "RIGHT_CTRL", "LEFT_ALT", "RIGHT_ALT")
_NAVIGATION = (
    "MIDDLEMOUSE",
    "WHEEL",
    "TRACKPAD",
    "MOUSEROTATE",
    "MOUSESMARTZOOM",
    "NDOF",
    "NUMPAD",
)


def constrained(pull: Pull, axis: int, as_plane: bool) -> Pull:
    """As in Blender, the same key goes from the world's axis to the local one, and then to none."""
    axes = tuple(each for each in range(3) if (each == axis) != as_plane)
    if axes != pull.axes:
        return replace(pull, axes=axes, local=False)
    return replace(pull, axes=() if pull.local else axes, local=not pull.local)


class TCB_OT_path_drag(Operator):
    """Move the chosen keys in space, or with Alt in time, or bend the path by a tangent handle"""

    bl_idname = "tcb.path_drag"
    bl_label = "Shape Path"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        found, press = path_picking.active_path(context), pointer(context, event, at_press=True)
        hit = found and path_picking.hit_at(context, *found, press)
        if not found or not hit or hit.kind == "line":
            return {"PASS_THROUGH"}
        self._link, path = found
        self._before = path
        self._hit, self._grabbed = hit, float(path.key_frames[hit.keys[0]])
        chosen = path_picking.chosen_keys(context, *found)
        was_chosen = bool(chosen[hit.keys[0]])
        self._frames = path.key_frames[chosen] if was_chosen else np.array([self._grabbed])
        self._edit = Edit()
        self._mouse, view = press, View.of(context)
        # It goes to the pointer, unless the drag is a fine one from the start.
        self._pull = Pull(view, view.pixels(hit.point) if event.shift else press, alone=event.alt)
        result = {"CANCELLED"}
        try:
            path_picking.choose(context, self._link, self._frames, extend=was_chosen)
            self._begin(context)
            self._step(context, event)
            context.window_manager.modal_handler_add(self)
            result = {"RUNNING_MODAL"}
        except TCBError as error:
            self.report({"WARNING"}, str(error))
        finally:
            if result == {"CANCELLED"}:
                self.cancel(context)
        return result

    def _begin(self, context: Context) -> None:
        link, undo = self._link, self._edit.undo
        feedback.clear()
        feedback.region, feedback.chosen = context.region.as_pointer(), self._frames
        path_picking.begin_edit(context, link, undo)
        gesture: Gesture
        if self._hit.kind == "handle":
            gesture = BendTangent(context, link, self._grabbed, self._hit.side, undo)
        else:
            kind = RetimeKeys if self._pull.alone else MoveKeys
            gesture = kind(context, link, self._frames, self._grabbed, undo)
        self._gesture = gesture
        status.hold(True)
        hints = (("EVENT_ESC", "Cancel"), *gesture.hints)

        def draw_hints(header: Header, _context: Context) -> None:
            for icon, text in hints:
                draw_hint(header.layout, icon, text)

        context.workspace.status_text_set(draw_hints)

    def modal(self, context: Context, event: Event) -> set[str]:
        return handle_event(self, context, self._edit, lambda: self._handle(context, event))

    def _handle(self, context: Context, event: Event) -> set[str]:
        pressed = event.type if event.value == "PRESS" else None
        if pressed in ("ESC", "RIGHTMOUSE"):
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" or pressed in ("RET", "NUMPAD_ENTER"):
            if not self._gesture.finish(context):
                return {"CANCELLED"}
            self._edit.commit()
            self._leave(context, path_is_right=True)
            # The chosen keys may be on other frames now.
            status.selection_was_made()
            return {"FINISHED"}
        if event.type.startswith(_NAVIGATION):
            return {"PASS_THROUGH"}
        if pressed in ("X", "Y", "Z") and not event.is_repeat:
            self._pull = constrained(self._pull, "XYZ".index(pressed), event.shift)
        elif event.type != "MOUSEMOVE" and event.type not in _MODIFIERS:
            return {"RUNNING_MODAL"}
        # Alt need not be held, so that it can be let go of before the button.
        if event.alt and not self._pull.alone:
            self._pull = replace(self._pull, alone=True)
            if isinstance(self._gesture, MoveKeys):
                self._edit.undo.close()
                self._begin(context)
        self._step(context, event)
        return {"RUNNING_MODAL"}

    def _step(self, context: Context, event: Event) -> None:
        mouse = pointer(context, event)
        pixel = self._pull.pixel + (mouse - self._mouse) * (_FINE if event.shift else 1.0)
        self._mouse = mouse
        self._pull = replace(self._pull, view=View.of(context), pixel=pixel, snap=event.ctrl)
        with self._edit.step():
            context.area.header_text_set(self._gesture.step(context, self._pull))
        redraw_editors(context)

    def cancel(self, context: Context) -> None:
        self._edit.cancel()
        self._leave(context, path_is_right=False)

    def _leave(self, context: Context, path_is_right: bool) -> None:
        feedback.clear()
        shown_paths.release(path_is_right, None if path_is_right else self._before)
        status.hold(False)
        status.forget()
        if context.area is not None:
            context.area.header_text_set(None)
        if context.workspace is not None:
            context.workspace.status_text_set(None)
        redraw_editors(context)


register, unregister = bpy.utils.register_classes_factory([TCB_OT_path_drag])
