"""The keys of a modal operator, in the status bar."""

from bpy.types import UILayout

# From Blender 4.3 on, these icons are wider than the room that a label gives them.
_WIDE = ("EVENT_ESC", "EVENT_CTRL", "EVENT_ALT")


def draw_hint(layout: UILayout, icon: str, text: str) -> None:
    layout.label(text=f"  {text}" if icon in _WIDE else text, icon=icon)
