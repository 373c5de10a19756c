"""Picks a shipped preset with the mouse."""

from pathlib import Path

_SHIPPED = Path(__file__).resolve().parents[2] / "presets" / "tcb_splines"
# Blender cannot be asked where a popover's entries are. This one opens upwards.
_LAST_ENTRY, _ROW = 84, 21


def way_to_preset(window, name):
    """The two points to click: the Presets button, and the entry in its list."""
    x, y = window.box("UI")[0] + 90, window.find("tcb.tweak", across=0.62)[1]
    below = sum(each.stem > name for each in _SHIPPED.glob("*.py"))
    return (x, y), (x - 10, y - _LAST_ENTRY - _ROW * below)


def pick_preset(window, name):
    for point in way_to_preset(window, name):
        window.click(point)
    # Like Blender's own popovers it stays open, and in Blender 5 also when the pointer leaves.
    window.press("Escape")
    window.move(window.middle())
