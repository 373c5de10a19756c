"""The tool's gizmo, which lights up what is under the pointer and hints at its uses."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Gizmo, GizmoGroup, Header

from ...animation.caches import Cache, Reset, caches
from ...animation.errors import TCBError
from ...animation.path.limbs import controls_for
from ...animation.path.view import View
from ...animation.reading.tracks import Array
from ...operators.hints import draw_hint
from ...state import path_picking
from ...state.changes import is_busy
from ...state.path_picking import Feedback, Hit
from ...state.path_subjects import subject_of, tool_is_in_use
from ..overlays import pen
from ..overlays.drag_marks import draw_note, draw_ring

Hints = tuple[tuple[str, str], ...]

_GO = ("MOUSE_LMB", "Twice: Go to Frame")
_DRAG, _ALT = "MOUSE_LMB_DRAG", ("EVENT_ALT", "")
# They follow the hint for a plain drag.
_HINTS: dict[str, Hints] = {
    "key": (_ALT, (_DRAG, "Retime"), ("MOUSE_LMB", "Choose"), _GO, ("EVENT_X", "Delete Chosen")),
    "handle": (_ALT, (_DRAG, "One Side")),
    "dot": (_ALT, (_DRAG, "Spacing"), ("EVENT_CTRL", ""), ("MOUSE_LMB", "Add Key"), _GO),
}
# Seconds between looks at whether the tool is still in use, while its hints are up.
_CHECK = 0.25


@dataclass
class _Hover(Cache):
    dropped_by = Reset.UNREGISTER
    pixel: Array | None = None  # Of the pointer, while it is on the path.
    region: int = 0
    hints: Hints = ()


def _draw_hints(header: Header, _context: Context) -> None:
    for icon, text in caches[_Hover].hints:
        draw_hint(header.layout, icon, text)


def _check_hints() -> float | None:
    """Blender does not tell a gizmo that its tool has been put away, or that G was pressed."""
    windows = bpy.context.window_manager.windows
    in_use = any(map(tool_is_in_use, windows)) and not any(map(is_busy, windows))
    if in_use and caches[_Hover].pixel is not None:
        return _CHECK
    _show_hints(())
    return None


def _show_hints(hints: Hints) -> None:
    if hints == caches[_Hover].hints:
        return
    caches[_Hover].hints = hints
    # A drag has put up its own.
    if caches[Feedback].chosen is None:
        for window in bpy.context.window_manager.windows:
            with bpy.context.temp_override(window=window):
                window.workspace.status_text_set(_draw_hints if hints else None)
    if hints and not bpy.app.timers.is_registered(_check_hints):
        bpy.app.timers.register(_check_hints, first_interval=_CHECK, persistent=True)


def _hints_for(context: Context, hit: Hit) -> Hints:
    path = hit.path
    try:
        controls_for(subject_of(context.scene, hit.link), path.offset, path.turns, whole_limb=False)
    except TCBError as error:
        return ("LOCKED", f"Fixed: {error}"), *_HINTS[hit.kind]
    verb = "Bend" if hit.kind != "key" else "Turn" if path.turns else "Move"
    return (_DRAG, verb), *_HINTS[hit.kind]


class TCB_GT_path(Gizmo):
    bl_idname = "TCB_GT_path"

    def test_select(self, context: Context, location: tuple[int, int]) -> int:
        pixel, hover = np.add(location, 0.5), caches[_Hover]
        hit = path_picking.hit_at(context, pixel)
        hover.pixel, hover.region = pixel if hit else None, context.region.as_pointer()
        _show_hints(_hints_for(context, hit) if hit else ())
        # Blender redraws when the number changes.
        return hash((hit.link.name, hit.kind, hit.frame, hit.side)) % 2**30 if hit else -1

    def draw(self, context: Context) -> None:
        hover, feedback = caches[_Hover], caches[Feedback]
        if hover.pixel is None or hover.region != context.region.as_pointer():
            return
        if feedback.chosen is not None:
            hover.hints = ()
        # The path may have changed under a pointer that has not moved.
        is_lit = self.is_highlight and not feedback.region
        hit = path_picking.hit_at(context, hover.pixel) if is_lit else None
        if hit is None:
            hover.pixel = None
            return
        with pen.on_top():
            pixel = View.of(context).pixels(hit.point)
            draw_ring(context, pixel)
            if hit.kind == "dot":
                draw_note(context, pixel, f"{hit.frame:g}")


class TCB_GGT_path(GizmoGroup):
    bl_idname = "TCB_GGT_path"
    bl_label = "TCB Path"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"

    @classmethod
    def poll(cls, context: Context) -> bool:
        if tool_is_in_use(context):
            return True
        context.window_manager.gizmo_group_type_unlink_delayed(cls.bl_idname)
        return False

    @classmethod
    def setup_keymap(cls, _keyconfig: Any) -> Any:
        """Blender's own would take every press, and with an empty one nothing is lit."""
        keymaps = bpy.context.window_manager.keyconfigs.addon.keymaps
        keymap = keymaps.new(cls.bl_label, space_type="VIEW_3D")
        if not keymap.keymap_items:
            # A lit gizmo holds back the press that this drag starts with, and Alt may navigate.
            keymap.keymap_items.new("tcb.path_drag", "LEFTMOUSE", "CLICK_DRAG", shift=-1, ctrl=-1)
        return keymap

    def setup(self, _context: Context) -> None:
        self.gizmos.new(TCB_GT_path.bl_idname).use_tooltip = False


register, _unregister = bpy.utils.register_classes_factory([TCB_GT_path, TCB_GGT_path])


def unregister() -> None:
    caches[_Hover].pixel = None
    _show_hints(())
    if bpy.app.timers.is_registered(_check_hints):
        bpy.app.timers.unregister(_check_hints)
    _unregister()
    keyconfig = bpy.context.window_manager.keyconfigs.addon
    keymap = keyconfig and keyconfig.keymaps.get(TCB_GGT_path.bl_label)
    if keymap is not None:
        keyconfig.keymaps.remove(keymap)
