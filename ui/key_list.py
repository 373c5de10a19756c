"""The list of one track's keys, and the fields in which one of them is typed."""

from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, UILayout, UIList

from ..animation.keys.choosing import place_of
from ..properties.scene import listed_keys
from ..properties.typed_key import MOST_CHANNELS, typed_key
from ..state import settings
from ..state.context import chosen_objects, uses_max_scale
from ..state.key_lists import channel_name
from .overlays.graph_view import is_angle
from .text import room

_HEADINGS = ("T", "C", "B", "To", "From")
# With less room than this, an icon stands in for the two eases.
_ROOM_FOR_EASES = 290
_EASE_ICONS = {
    (False, False): "BLANK1",
    (True, False): "IPO_EASE_OUT",
    (False, True): "IPO_EASE_IN",
    (True, True): "IPO_EASE_IN_OUT",
}


def _columns(context: Context) -> int:
    return 5 if room(context) >= _ROOM_FOR_EASES else 3


def _draw_row(layout: UILayout, texts: Iterable[str], icon: str | None) -> None:
    row = layout.row(align=True)
    cells = row.split(align=True)
    for text in texts:
        cells.label(text=text, translate=False)
    if icon is not None:
        row.label(icon=icon)


class TCB_UL_keys(UIList):
    def draw_item(
        self,
        context: Context,
        layout: UILayout,
        _data: Any,
        _item: Any,
        _icon: int,
        _active_data: Any,
        _active_property: str,
        index: int,
    ) -> None:
        keys = listed_keys(context)
        if keys is None or index >= len(keys.frames):
            return
        values, columns = keys.settings[index].tolist(), _columns(context)
        max_scale = uses_max_scale(context)
        texts = [
            setting.text(values[setting.column], max_scale) for setting in settings.ALL[:columns]
        ]
        icon = _EASE_ICONS[values[3] > 0, values[4] > 0] if columns == 3 else None
        _draw_row(layout, [f"{round(keys.frames[index], 2):g}", *texts], icon)

    def draw_filter(self, _context: Context, layout: UILayout) -> None:
        # Keys have no names to filter or sort by.
        layout.prop(self, "use_filter_sort_reverse", text="Last Key First")


def _draw_typed_key(layout: UILayout, context: Context) -> None:
    found = typed_key(context)
    binding = found and found[0].binding(chosen_objects(context)[0])
    if not found or not binding:
        return
    (path, _), indices, fields = found[0].address, found[0].indices, context.scene.tcb_typed_key
    layout.prop(fields, "frame")
    name = "lengths" if place_of(path)[1] == "location" else "numbers"
    is_array = hasattr(binding.owner.path_resolve(path), "__len__")
    column = layout.column(align=True)
    for place, index in enumerate(indices[:MOST_CHANNELS]):
        turns = is_angle(binding.owner, path) or (path.endswith("axis_angle") and index == 0)
        text = channel_name(path, index) if is_array else "Value"
        column.prop(fields, "angles" if turns else name, index=place, text=text)


def draw(layout: UILayout, context: Context) -> None:
    keys, objects = listed_keys(context), chosen_objects(context)
    fcurve = keys.fcurve(objects[0]) if keys is not None and objects else None
    if fcurve is None:
        layout.label(text="The active object has no such keys")
        return
    group, columns = context.scene.tcb, _columns(context)
    layout.prop(group, "listed_track", text="")
    column = layout.column(align=True)
    heading = column.row()
    heading.active = False
    heading.separator(factor=0.4)
    _draw_row(heading, ["Frame", *_HEADINGS[:columns]], "BLANK1" if columns == 3 else None)
    heading.separator(factor=0.4)
    column.template_list("TCB_UL_keys", "", fcurve, "keyframe_points", group, "listed_key", rows=5)
    _draw_typed_key(layout, context)


register, unregister = bpy.utils.register_classes_factory([TCB_UL_keys])
