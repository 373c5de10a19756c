"""The tool's gizmo, which lights up what is under the pointer and hints at its uses."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Gizmo, GizmoGroup, Header

from ...animation.errors import TCBError
from ...animation.path.chain import Link
from ...animation.path.moves import why_fixed
from ...animation.reading.tracks import Array
from ...operators.hints import draw_hint
from ...state import path_picking
from ...state.changes import is_busy
from ...state.path_picking import Hit, View, feedback
from ...state.path_subjects import tool_is_in_use
from ..overlays import pen

Hints = tuple[tuple[str, str], ...]

_GO = ("MOUSE_LMB", "Twice: Go to Frame")
_HINTS: dict[str, Hints] = {
    "key": (
        ("MOUSE_LMB", "Choose"),
        _GO,
        ("MOUSE_LMB_DRAG", "Move"),
        ("EVENT_ALT", ""),
        ("MOUSE_LMB_DRAG", "Retime"),
        ("EVENT_X", "Delete Chosen"),
    ),
    "handle": (
        ("MOUSE_LMB_DRAG", "Tension and Bias"),
        ("EVENT_ALT", ""),
        ("MOUSE_LMB_DRAG", "One Side"),
    ),
    "line": (_GO, ("EVENT_CTRL", ""), ("MOUSE_LMB", "Add Key"), ("MOUSE_LMB_DRAG", "Box Choose")),
}
# Seconds between looks at whether the tool is still in use, while its hints are up.
_CHECK = 0.25


@dataclass
class _Hover:
    pixel: Array | None = None  # Of the pointer, while it is on the path.
    region: int = 0
    hints: Hints = ()


_hover = _Hover()


def _draw_hints(header: Header, _context: Context) -> None:
    for icon, text in _hover.hints:
        draw_hint(header.layout, icon, text)


def _check_hints() -> float | None:
    """Blender does not tell a gizmo that its tool has been put away, or that G was pressed."""
    windows = bpy.context.window_manager.windows
    in_use = any(map(tool_is_in_use, windows)) and not any(map(is_busy, windows))
    if in_use and _hover.pixel is not None:
        return _CHECK
    _show_hints(())
    return None


def _show_hints(hints: Hints) -> None:
    if hints == _hover.hints:
        return
    _hover.hints = hints
    # A drag has put up its own.
    if feedback.chosen is None:
        for window in bpy.context.window_manager.windows:
            with bpy.context.temp_override(window=window):
                window.workspace.status_text_set(_draw_hints if hints else None)
    if hints and not bpy.app.timers.is_registered(_check_hints):
        bpy.app.timers.register(_check_hints, first_interval=_CHECK, persistent=True)


def _hints_for(link: Link, hit: Hit) -> Hints:
    try:
        reason = why_fixed(link) if hit.kind == "key" else None
    except TCBError as error:
        reason = str(error)
    if reason is None:
        return _HINTS[hit.kind]
    return *(each for each in _HINTS["key"] if each[1] != "Move"), ("LOCKED", f"Fixed: {reason}")


def draw_ring(context: Context, pixel: Array, text: str) -> None:
    """Around a pixel of the region, with a text under it."""
    scale, turns = pen.interface_scale(), np.linspace(0, 2 * np.pi, 25)
    ring = np.append(pixel, 0) + 10 * scale * np.c_[np.cos(turns), np.sin(turns), 0 * turns]
    pieces = np.stack([ring[:-1], ring[1:]], axis=1)
    colour = pen.rgba(context.preferences.themes[0].view_3d.space.text_hi)
    pen.Lines(pieces, (0, 0, 0, 0.6), 4).draw()
    pen.Lines(pieces, colour, 2).draw()
    x, y = (pixel + np.array([-26, 12]) * scale).round().tolist()
    pen.write([(x, y, text, colour)])


class TCB_GT_path(Gizmo):
    bl_idname = "TCB_GT_path"

    def test_select(self, context: Context, location: tuple[int, int]) -> int:
        found, pixel = path_picking.active_path(context), np.add(location, 0.5)
        hit = found and path_picking.hit_at(context, *found, pixel)
        _hover.pixel, _hover.region = pixel if hit else None, context.region.as_pointer()
        _show_hints(_hints_for(found[0], hit) if found and hit else ())
        # Blender redraws when the number changes.
        return hash((hit.kind, hit.frame, hit.side)) % 2**30 if hit else -1

    def draw(self, context: Context) -> None:
        if _hover.pixel is None or _hover.region != context.region.as_pointer():
            return
        if feedback.chosen is not None:
            _hover.hints = ()
        # The path may have changed under a pointer that has not moved.
        found = self.is_highlight and not feedback.region and path_picking.active_path(context)
        hit = found and path_picking.hit_at(context, *found, _hover.pixel)
        if not hit:
            _hover.pixel = None
            return
        with pen.on_top():
            text = f"{hit.frame:g}" if hit.kind == "line" else ""
            draw_ring(context, View.of(context).pixels(hit.point), text)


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
    _hover.pixel = None
    _show_hints(())
    if bpy.app.timers.is_registered(_check_hints):
        bpy.app.timers.unregister(_check_hints)
    _unregister()
    keyconfig = bpy.context.window_manager.keyconfigs.addon
    keymap = keyconfig and keyconfig.keymaps.get(TCB_GGT_path.bl_label)
    if keymap is not None:
        keyconfig.keymaps.remove(keymap)
