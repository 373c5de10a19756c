"""Runs the panels' drawing without a window, which the bpy wheel cannot open.

Each call is checked against this Blender's own definition of `UILayout`, and asks what Blender
would ask: the value of each field, and the poll of each operator.
"""

from functools import cache
from types import SimpleNamespace

import bpy

from tcb_splines.ui import key_list, panels

_LAYOUT = bpy.types.UILayout.bl_rna


@cache
def _check(function, keywords, icon):
    parameters = _LAYOUT.functions[function].parameters
    assert set(keywords) <= set(parameters.keys()), (function, keywords)
    assert icon is None or icon in parameters["icon"].enum_items, icon


@cache
def _operator(name):
    return getattr(bpy.types, name.replace("tcb.", "TCB_OT_"))


class Sidebar:
    """`texts` is all that can be read, and `enabled` has each button's and field's state."""

    def __init__(self, opened=True):
        self.texts, self.enabled = [], {}
        context, holder = bpy.context, SimpleNamespace(layout=Layout(self))
        for panel in panels.PANELS:
            if panel.poll(context):
                if hasattr(panel, "draw_header"):
                    panel.draw_header(holder, context)
                if opened or not getattr(panel, "bl_options", None):
                    panel.draw(holder, context)

    @property
    def text(self):
        return " ".join(self.texts)


class Layout:
    enabled = True

    def __init__(self, sidebar):
        vars(self)["_sidebar"] = sidebar

    def __setattr__(self, name, value):
        assert name in _LAYOUT.properties, name
        vars(self)[name] = value

    def __getattr__(self, function):
        def call(*arguments, **keywords):
            _check(function, tuple(keywords), keywords.get("icon"))
            if keywords.get("text"):
                self._sidebar.texts.append(keywords["text"])
            if function in ("operator", "operator_menu_enum"):
                allowed = _operator(arguments[0]).poll(bpy.context)
                self._sidebar.enabled[arguments[0]] = self.enabled and allowed
                return SimpleNamespace()
            if function == "prop":
                getattr(*arguments)
                self._sidebar.enabled[arguments[1]] = self.enabled
            if function == "template_list":
                self._list(*arguments[2:], keywords["rows"])
            inner = Layout(self._sidebar)
            vars(inner)["enabled"] = self.enabled
            return inner

        return call

    def _list(self, data, items, holder, active, rows):
        first = max(getattr(holder, active) - rows + 1, 0)
        for index in range(first, min(first + rows, len(getattr(data, items)))):
            key_list.TCB_UL_keys.draw_item(None, bpy.context, self, *[None] * 5, index)
