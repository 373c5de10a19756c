"""Picks a shipped preset with the mouse."""

from pathlib import Path

_SHIPPED = Path(__file__).resolve().parents[2] / "presets" / "tcb_splines"
# Blender cannot be asked where a popover's entries are. This one opens downwards.
_FIRST_ENTRY, _ROW = 50, 42


def way_to_preset(window, name):
    """The two points to click: the Presets button, and the entry in its list."""
    x, y = window.find("tcb.tweak", across=0.39)
    above = sum(each.stem < name for each in _SHIPPED.glob("*.py"))
    return (x + 30, y - 22), (x + 50, y - 22 + _FIRST_ENTRY + _ROW * above)


def pick_preset(window, name):
    for point in way_to_preset(window, name):
        window.click(point)
    # Like Blender's own popovers it stays open, and in Blender 5 also when the pointer leaves.
    window.press("Escape")
    window.move(window.middle())
