"""The pie's shortcut, beside every keymap that Blender ships."""

from pathlib import Path

import bpy
import pytest

from tcb_splines.properties import shortcut

pytestmark = pytest.mark.usefixtures("scene")


@pytest.mark.parametrize(
    ("data", "variant"),
    [
        ("blender_default", {}),
        ("blender_default", {"select_mouse": "RIGHT", "use_pie_click_drag": True}),
        ("blender_default", {"legacy": True, "select_mouse": "RIGHT"}),
        ("industry_compatible_data", {}),
    ],
)
def test_it_clashes_with_none(data, variant):
    ((_, ours),) = shortcut._entries(bpy.context.window_manager.keyconfigs.addon)
    folder = Path(bpy.utils.preset_paths("keyconfig")[0], "keymap_data")
    module = bpy.utils.execfile(str(folder / f"{data}.py"))
    same_key = [
        (name, event)
        for name, place, content in module.generate_keymaps(module.Params(**variant))
        for _, event, _ in content["items"]
        if event["type"] == ours.type and not place.get("modal")
    ]
    assert same_key
    for name, event in same_key:
        held = (event.get(key, 0) in (-1, getattr(ours, key)) for key in ("shift", "ctrl", "alt"))
        assert not event.get("any") and not all(held), name
