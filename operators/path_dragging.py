"""The drag of a path's keys, of a dot between them, or of a tangent handle."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.props import EnumProperty
from bpy.types import Context, Event, Header, Operator

from ..animation.caches import caches
from ..animation.errors import TCBError
from ..animation.path.drags import Drag, Pull, Told
from ..animation.path.view import View
from ..animation.sync.edits import Edit
from ..state import path_drags, path_picking, shown_paths, status
from ..state.context import redraw_editors
from ..state.path_drags import Grab
from ..state.path_picking import Feedback, Hit, pointer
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
_AXES = ("EVENT_X", ""), ("EVENT_Y", ""), ("EVENT_Z", "Axis")
_SNAP = "EVENT_CTRL", "Snap"
_HINTS = {
    "key": (_SNAP, ("EVENT_ALT", "Retime"), ("EVENT_G", "Move"), ("EVENT_R", "Turn"), *_AXES),
    "handle": (_SNAP, ("EVENT_ALT", "One Side")),
    "dot": (_SNAP, ("EVENT_ALT", "Spacing")),
}


def constrained(pull: Pull, axis: int, as_plane: bool) -> Pull:
    """As in Blender, the same key goes from the world's axis to the local one, and then to none."""
    axes = tuple(other for other in range(3) if (other == axis) != as_plane)
    if axes != pull.axes:
        return replace(pull, axes=axes, local=False)
    return replace(pull, axes=() if pull.local else axes, local=not pull.local)


def _chosen_key(context: Context) -> Hit | None:
    """Of the keys that were chosen on purpose, the nearest to the playhead."""
    found = path_picking.path_in_hand(context)
    keys = np.flatnonzero(path_picking.meant_keys(context, *found) if found else [])
    if found is None or not len(keys):
        return None
    link, path = found
    key = int(keys[np.abs(path.key_frames[keys] - context.scene.frame_current_final).argmin()])
    return Hit(link, path, "key", path.points[path.keys[key]], path.key_frames[key], keys=(key,))


def _refusal(grab: Grab, error: TCBError) -> str:
    return f"The {grab.kind} on frame {grab.frame:g} cannot be dragged: {error}"


class TCB_OT_path_drag(Operator):
    """Move, turn or retime the chosen keys, or bend the path by a dot or a tangent handle"""

    bl_idname = "tcb.path_drag"
    bl_label = "Shape Path"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}

    take: EnumProperty(
        name="Take",
        items=[
            ("POINTER", "Pointer", "What is under the pointer"),
            ("GRAB", "Grab", "The chosen keys, as a drag would"),
            ("TURN", "Turn", "The chosen keys, to turn them"),
        ],
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        by_pointer, view = self.take == "POINTER", View.of(context)
        self._mouse = press = pointer(context, event, at_press=by_pointer)
        hit = path_picking.hit_at(context, press) if by_pointer else _chosen_key(context)
        if hit is None:
            return {"PASS_THROUGH"}
        self._before, turns = hit.path, self.take == "TURN" or None
        self._grab = Grab(hit.link, hit.kind, hit.frame, np.zeros(0), hit.side, event.alt, turns)
        self._choose(context, hit)
        # It goes to the pointer, unless the drag is a fine one from the start.
        self._pull = Pull(view, press if by_pointer and not event.shift else view.pixels(hit.point))
        self._edit, self._note = Edit(), ""
        self._drag: Drag | None = None
        result = handle_event(self, context, self._edit, lambda: self._start(context, event))
        if result == {"RUNNING_MODAL"}:
            context.window_manager.modal_handler_add(self)
        return result

    def _choose(self, context: Context, hit: Hit) -> None:
        link, path = hit.link, hit.path
        if hit.kind == "dot":
            frames = path.key_frames[path_picking.chosen_keys(context, link, path)]
            path_picking.take_in_hand(context, link, frames)
        else:
            chosen, key = path_picking.meant_keys(context, link, path), hit.keys[0]
            frames = path.key_frames[chosen if chosen[key] else [key]]
            path_picking.choose(context, link, frames, extend=bool(chosen[key]))
            self._grab = replace(self._grab, frame=float(path.key_frames[key]))
        self._grab = replace(self._grab, frames=frames)

    def _start(self, context: Context, event: Event) -> set[str]:
        feedback = caches[Feedback]
        feedback.clear()
        feedback.region, feedback.chosen = context.region.as_pointer(), self._grab.frames
        status.hold(True)
        self._switch(context, self._grab)
        if self._drag is None:
            self.report({"WARNING"}, self._note)
        self._step(context, event)
        return {"RUNNING_MODAL"}

    def _switch(self, context: Context, grab: Grab) -> None:
        """Starts afresh. If that is refused, it goes on as it did, and says why."""
        notes = []
        for tried in (grab, self._grab) if self._drag else (grab,):
            self._edit.undo.close()
            shown_paths.hold(context, grab.link, self._before)
            try:
                self._drag, self._grab = path_drags.begin(context, tried, self._edit.undo), tried
                break
            except TCBError as error:
                self._drag = None
                notes.append(_refusal(tried, error))
        if self._drag is None:
            self._edit.undo.close()
        self._note = notes[0] if notes else ""
        more = () if self._grab.with_alt else _HINTS[grab.kind]

        def draw_hints(header: Header, _context: Context) -> None:
            for icon, text in (("EVENT_ESC", "Cancel"), ("EVENT_SHIFT", "Fine"), *more):
                draw_hint(header.layout, icon, text)

        context.workspace.status_text_set(draw_hints)

    def modal(self, context: Context, event: Event) -> set[str]:
        return handle_event(self, context, self._edit, lambda: self._handle(context, event))

    def _handle(self, context: Context, event: Event) -> set[str]:
        pressed = event.type if event.value == "PRESS" and not event.is_repeat else None
        if pressed in ("ESC", "RIGHTMOUSE"):
            return {"CANCELLED"}
        # After G or R, a press alone would leave a click for the tool to choose with.
        is_let_go = event.type == "LEFTMOUSE" and event.value == "RELEASE"
        if is_let_go or pressed in ("RET", "NUMPAD_ENTER"):
            return self._finish(context)
        if event.type.startswith(_NAVIGATION):
            return {"PASS_THROUGH"}
        if pressed in ("X", "Y", "Z"):
            self._pull = constrained(self._pull, "XYZ".index(pressed), event.shift)
        elif pressed in ("G", "R") and self._grab.kind == "key":
            self._switch(context, replace(self._grab, turns=pressed == "R", with_alt=False))
        elif pressed in _MODIFIERS and event.alt and not self._grab.with_alt:
            # Alt need not be held, so that it can be let go of before the button.
            self._switch(context, replace(self._grab, with_alt=True))
        elif event.type != "MOUSEMOVE" and event.type not in _MODIFIERS:
            return {"RUNNING_MODAL"}
        self._step(context, event)
        return {"RUNNING_MODAL"}

    def _step(self, context: Context, event: Event) -> None:
        mouse, feedback, told = pointer(context, event), caches[Feedback], Told("")
        pixel = self._pull.pixel + (mouse - self._mouse) * (_FINE if event.shift else 1.0)
        self._mouse = feedback.pointer = mouse
        self._pull = replace(self._pull, view=View.of(context), pixel=pixel, snap=event.ctrl)
        if self._drag is not None:
            with self._edit.step():
                told = self._drag.step(self._pull)
        shown_paths.hold(context, self._grab.link, self._drag.path if self._drag else self._before)
        feedback.told = told._replace(note=self._note or told.note)
        feedback.chosen = self._grab.frames + told.shift
        context.area.header_text_set(path_drags.header_of(context, told) or None)
        redraw_editors(context)

    def _finish(self, context: Context) -> set[str]:
        with self._edit.step():
            has_changed = self._drag is not None and self._drag.finish()
        if self._drag is None or not has_changed:
            return {"CANCELLED"}
        self._edit.commit()
        # The chosen keys may be on other frames now.
        frames = caches[Feedback].chosen
        shown_paths.release(self._drag.path)
        path_drags.keep_point(context, self._grab, self._drag)
        self._leave(context)
        if self._grab.kind != "dot" and frames is not None:
            path_picking.choose(context, self._grab.link, frames, extend=True)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        self._edit.cancel()
        shown_paths.release(self._before)
        self._leave(context)

    def _leave(self, context: Context) -> None:
        caches[Feedback].clear()
        status.hold(False)
        status.forget()
        if context.area is not None:
            context.area.header_text_set(None)
        if context.workspace is not None:
            context.workspace.status_text_set(None)
        redraw_editors(context)


register, unregister = bpy.utils.register_classes_factory([TCB_OT_path_drag])
