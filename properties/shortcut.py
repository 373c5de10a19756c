"""The add-on's one shortcut, which opens the pie."""

from collections.abc import Iterator

import bpy
from bpy.types import Context, KeyConfig, KeyMap, KeyMapItem, UILayout

PIE = "TCB_MT_pie"
# Every editor with the TCB tab listens to this keymap, so one entry serves them all.
_KEYMAP = "Frames"


def _entries(config: KeyConfig | None) -> Iterator[tuple[KeyMap, KeyMapItem]]:
    keymap = config.keymaps.get(_KEYMAP) if config else None
    for item in keymap.keymap_items[:] if keymap else ():
        if item.idname == "wm.call_menu_pie" and item.properties.name == PIE:
            yield keymap, item


def draw(layout: UILayout, context: Context) -> None:
    """Blender keeps a change to it among the user's own keys."""
    cells = layout.split(factor=0.4)
    cells.use_property_split = False
    heading = cells.row()
    heading.alignment = "RIGHT"
    heading.label(text="Pie Menu")
    for _, item in _entries(context.window_manager.keyconfigs.user):
        row = cells.row()
        row.prop(item, "active", text="", emboss=False)
        row.prop(item, "type", text="", full_event=True)
        return
    cells.label(text="Its shortcut was removed. Restore Frames under Keymap")


def register() -> None:
    if (config := bpy.context.window_manager.keyconfigs.addon) is not None:
        items = config.keymaps.new(name=_KEYMAP).keymap_items
        items.new("wm.call_menu_pie", "C", "PRESS", shift=True, alt=True).properties.name = PIE


def unregister() -> None:
    for keymap, item in _entries(bpy.context.window_manager.keyconfigs.addon):
        keymap.keymap_items.remove(item)
