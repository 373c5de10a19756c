"""The TCB tab, which is the same in the 3D view, the Graph Editor and the Dope Sheet."""

from collections.abc import Iterator

import bpy
from bpy.types import Context, Panel

from ..state import clip_status, status
from . import clip_list, key_list, keys, options, overlays, report

EDITORS = {"VIEW_3D": "view3d", "GRAPH_EDITOR": "graph", "DOPESHEET_EDITOR": "dopesheet"}


class Main(Panel):
    bl_label = "TCB Splines"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.area is None or context.area.ui_type != "DRIVERS"

    def draw(self, context: Context) -> None:
        keys.draw(self.layout, context)


class _Part(Panel):
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return status.panel_data(context).options is not None


class Report(_Part):
    bl_label = ""

    @classmethod
    def poll(cls, context: Context) -> bool:
        return status.panel_data(context).report is not None

    def draw_header(self, context: Context) -> None:
        found = status.panel_data(context).report
        if found is not None:
            self.layout.label(text=report.title(found))

    def draw(self, context: Context) -> None:
        report.draw(self.layout, context)


class Clips(_Part):
    bl_label = "Clips"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return clip_status.has_choice(context)

    def draw(self, context: Context) -> None:
        clip_list.draw(self.layout, context)


class Keys(_Part):
    bl_label = "Keys"

    def draw(self, context: Context) -> None:
        key_list.draw(self.layout, context)


class Advanced(_Part):
    bl_label = "Advanced"

    def draw(self, context: Context) -> None:
        options.draw_advanced(self.layout, context)


class Output(_Part):
    bl_label = "Output"

    def draw(self, context: Context) -> None:
        options.draw_output(self.layout, context)


class Display(_Part):
    bl_label = "Display"
    # Open, since it is here that the panel says why a path is missing or cut short.
    bl_options: set[str] = set()

    def draw(self, context: Context) -> None:
        overlays.draw_settings(self.layout, context)


PANELS = (Main, Report, Clips, Keys, Display, Advanced, Output)


def _classes() -> Iterator[type]:
    """A panel belongs to one editor, so each editor gets its own class of each."""
    for space, editor in EDITORS.items():
        for order, panel in enumerate(PANELS):
            name = f"TCB_PT_{editor}_{panel.__name__.lower()}"
            place = {"bl_space_type": space, "bl_region_type": "UI", "bl_category": "TCB"}
            above = "advanced" if panel is Output else "main"
            parent = {} if panel is Main else {"bl_parent_id": f"TCB_PT_{editor}_{above}"}
            yield type(name, (panel,), {**place, **parent, "bl_order": order})


register, unregister = bpy.utils.register_classes_factory(list(_classes()))
