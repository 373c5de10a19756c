"""The modal tweak: shape the chosen keys with the mouse, from anywhere in an editor."""

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Event, Header

from ..animation.errors import TCBError
from ..animation.report import counted
from ..state import settings, status
from ..state.context import redraw_editors, uses_max_scale
from ..state.settings import Setting
from ..state.tweaking import Tweak
from .hints import draw_hint
from .modal import handle_event
from .tuning import GivenSettings, TunesKeys

_BY_NAME = {setting.name.upper(): setting for setting in settings.ALL}
_PICKED_BY = {"T": "TENSION", "C": "CONTINUITY", "B": "BIAS", "I": "EASE_TO", "O": "EASE_FROM"}
_CTRLS = ("LEFT_CTRL", "RIGHT_CTRL")
_PIXELS_PER_UNIT = 200
_FINE = 0.1
_HINTS = (
    ("MOUSE_LMB", "Confirm"),
    ("EVENT_ESC", "Cancel"),
    *((f"EVENT_{key}", _BY_NAME[name].label) for key, name in _PICKED_BY.items()),
    ("EVENT_SHIFT", "Fine"),
    ("EVENT_CTRL", "Snap"),
)


def _draw_hints(header: Header, _context: Context) -> None:
    for icon, text in _HINTS:
        draw_hint(header.layout, icon, text)


def typed_on(text: str, character: str) -> str:
    """A number being typed, with one more character. As in Blender, minus flips the sign."""
    if character == "-":
        return text[1:] if text.startswith("-") else f"-{text}"
    if character in ".,":
        return text if "." in text else f"{text}."
    return text + character


class TCB_OT_tweak(GivenSettings, TunesKeys):
    """Shape the motion at the keys by moving the mouse. T, C or B picks the setting"""

    bl_idname = "tcb.tweak"
    bl_label = "Tweak Keys"
    bl_options = {"REGISTER", "UNDO", "BLOCKING", "GRAB_CURSOR_X"}

    setting: EnumProperty(
        name="Setting",
        description="The setting that the mouse changes first",
        items=[(name, each.label, "") for name, each in _BY_NAME.items()],
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        status.forget()
        self._before = status.summary(context)
        if self._before.refusal is not None:
            self.report({"ERROR"}, self._before.refusal)
            return {"CANCELLED"}
        try:
            self._edit = Tweak(context)
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self._values: dict[str, float] = {}
        self._mouse_x = event.mouse_x
        self._typed = ""
        self._pick(self.setting)
        context.window.cursor_modal_set("SCROLL_X")
        context.workspace.status_text_set(_draw_hints)
        self._show(context)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        return handle_event(self, context, self._edit, lambda: self._handle(context, event))

    def cancel(self, context: Context) -> None:
        self._edit.cancel()
        self._leave(context)

    def _handle(self, context: Context, event: Event) -> set[str]:
        pressed = event.type if event.value == "PRESS" else None
        if pressed in ("ESC", "RIGHTMOUSE"):
            return {"CANCELLED"}
        if pressed in ("LEFTMOUSE", "RET", "NUMPAD_ENTER", "SPACE"):
            return self._confirm(context)
        if pressed in _PICKED_BY:
            self._pick(_PICKED_BY[pressed])
        elif pressed == "BACK_SPACE":
            self._typed = self._typed[:-1]
        elif pressed and event.ascii and event.ascii in "0123456789.,-":
            self._typed = typed_on(self._typed, event.ascii)
        elif event.type == "MOUSEMOVE":
            self._drag(context, event)
        elif event.type not in _CTRLS:
            return {"RUNNING_MODAL"}
        self._apply(context, snap=event.ctrl)
        self._show(context)
        return {"RUNNING_MODAL"}

    @property
    def _active(self) -> Setting:
        return _BY_NAME[self.setting]

    def _value(self, setting: Setting) -> float:
        return self._values.get(setting.name, self._before.values[setting.column])

    def _clamped(self, value: float) -> float:
        return min(max(value, self._active.lowest), 1.0)

    def _pick(self, name: str) -> None:
        self.setting = name
        self._typed = ""
        # Where the mouse has taken the setting. With None, the keys keep their own values.
        self._dragged = self._values.get(self._active.name)

    def _drag(self, context: Context, event: Event) -> None:
        pixels, self._mouse_x = event.mouse_x - self._mouse_x, event.mouse_x
        if pixels and not self._typed:
            step = pixels / (_PIXELS_PER_UNIT * context.preferences.system.ui_scale)
            start = self._value(self._active) if self._dragged is None else self._dragged
            self._dragged = self._clamped(start + step * (_FINE if event.shift else 1.0))

    def _apply(self, context: Context, snap: bool) -> None:
        setting, value = self._active, self._dragged
        if self._typed.strip("-."):
            value = self._clamped(setting.value(float(self._typed), uses_max_scale(context)))
        elif value is not None:
            value = round(value, 1 if snap else 4)
        if value == self._values.get(setting.name):
            return
        if value is None:
            del self._values[setting.name]
        else:
            self._values[setting.name] = value
        self._edit.give(self._values)
        redraw_editors(context)

    def _confirm(self, context: Context) -> set[str]:
        if not self._values:
            return {"CANCELLED"}
        self._edit.commit()
        for name, value in self._values.items():
            setattr(self, name, value)
        self._leave(context)
        return {"FINISHED"}

    def _show(self, context: Context) -> None:
        max_scale = uses_max_scale(context)
        parts = []
        for setting in settings.ALL:
            text = setting.text(self._value(setting), max_scale)
            if setting.name not in self._values and self._before.differ[setting.column]:
                text = "mixed"
            if setting == self._active:
                text = f"[{self._typed}|] = {text}" if self._typed else f"[{text}]"
            parts.append(f"{setting.label}: {text}")
        if context.area is not None:
            context.area.header_text_set("     ".join([counted(self._before.count, "key"), *parts]))

    def _leave(self, context: Context) -> None:
        status.forget()
        if context.area is not None:
            context.area.header_text_set(None)
        if context.window is not None:
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)
        redraw_editors(context)


register, unregister = bpy.utils.register_classes_factory([TCB_OT_tweak])
