"""The half of the harness that runs in Blender: it answers requests that arrive as files."""

import json
import sys
import traceback
from pathlib import Path

import addon_utils
import bpy
import numpy as np

ADDON = "bl_ext.user_default.tcb_splines"
_FOLDER = Path(sys.argv[-1])
_names = {}
_menu_fields = []


def _window():
    return bpy.context.window_manager.windows[0]


def area():
    """The editor that the tests use, which is the largest."""
    return max(_window().screen.areas, key=lambda each: each.width * each.height)


def region(kind="WINDOW"):
    return next(each for each in area().regions if each.type == kind)


def box(kind=None):
    part = area() if kind is None else region(kind)
    right, top = part.x + part.width, _window().height - part.y - part.height
    if kind == "WINDOW" and area().spaces.active.show_region_ui:
        right = min(right, region("UI").x)
    return part.x, top, right, top + part.height


def fill_window(grid):
    area().spaces.active.overlay.show_floor = grid
    if not _window().screen.show_fullscreen:
        bpy.ops.screen.screen_full_area()


def open_tab(name):
    """Whether the tab is open. Blender knows of a tab only once it has drawn the sidebar."""
    sidebar = region("UI")
    # Until then the property is read-only, and reading it can crash Blender.
    if (
        not sidebar.is_property_readonly("active_panel_category")
        and sidebar.active_panel_category == name
    ):
        return True
    sidebar.tag_redraw()
    try:
        sidebar.active_panel_category = name
    except (AttributeError, TypeError):
        return False
    return False


def start_open(names, state):
    """Python cannot open a panel, but it can say how one starts."""
    panels = sys.modules[f"{ADDON}.ui.panels"]
    panels.unregister()
    for name in names:
        getattr(panels, name).bl_options = set() if state else {"DEFAULT_CLOSED"}
    panels.register()


def under_pointer(kind="UI"):
    """The data path or the operator call of a region's widget under the pointer, or "".

    Blender 5 gives no path for a field of an operator. That is None: see `last_menu_field`.
    """
    with bpy.context.temp_override(region=region(kind)):
        if bpy.ops.ui.copy_python_command_button.poll():
            bpy.ops.ui.copy_python_command_button()
            return bpy.context.window_manager.clipboard.removeprefix("bpy.ops.")
        if bpy.context.property is not None:
            return f".{bpy.context.property[1]}"
        is_field = area().type == "FILE_BROWSER" and bpy.ops.ui.reset_default_button.poll()
        return None if is_field else ""


def last_menu_field():
    """The name of the field whose context menu was opened last."""
    return f".{_menu_fields.pop()}"


def _note_menu_field(_menu, context):
    if getattr(context, "button_prop", None):
        _menu_fields[:] = [context.button_prop.identifier]


def _install(archive):
    bpy.ops.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )
    if not addon_utils.check(ADDON)[1]:
        raise RuntimeError(f"Blender did not install and enable {archive}")


def enable():
    if not addon_utils.check(ADDON)[1]:
        addon_utils.enable(ADDON, default_set=True)
    # Tests and their helpers import the package under the name that pip gives it.
    __import__(f"{ADDON}.api")
    for name in [name for name in sys.modules if name.startswith(ADDON)]:
        sys.modules["tcb_splines" + name.removeprefix(ADDON)] = sys.modules[name]


def _reset():
    enable()
    bpy.ops.wm.read_homefile(use_empty=True)
    from support import scenes

    _names.clear()
    _names.update({name: each for name, each in globals().items() if not name.startswith("_")})
    _names.update(api=sys.modules[f"{ADDON}.api"], scenes=scenes, np=np)


def _answer(code, mode):
    if mode == "install":
        return _install(code)
    if mode == "reset":
        return _reset()
    with bpy.context.temp_override(window=_window(), area=area(), region=region()):
        return eval(compile(code, "<test>", mode), _names)


def _plain(value):
    return value.tolist() if hasattr(value, "tolist") else list(value)


def _serve():
    request, draft = _FOLDER / "request", _FOLDER / "reply"
    if request.exists():
        code, mode = json.loads(request.read_text())
        request.unlink()
        try:
            reply = json.dumps({"value": _answer(code, mode)}, default=_plain)
        except Exception:  # noqa: BLE001 - the test that asked raises it
            reply = json.dumps({"error": traceback.format_exc()})
        sys.stdout.flush()
        sys.stderr.flush()
        draft.write_text(reply)
        draft.rename(_FOLDER / "answer")
    return 0.0


def _start():
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    preferences = bpy.context.preferences
    preferences.use_preferences_save = False
    preferences.view.show_splash = False
    # What comes and goes with the clock would make pictures differ.
    preferences.view.show_tooltips = False
    preferences.view.smooth_view = 0
    # Xvfb's pointer must stay where xdotool puts it.
    preferences.inputs.use_mouse_continuous = False
    preferences.system.viewport_aa = "OFF"
    bpy.types.UI_MT_button_context_menu.append(_note_menu_field)
    bpy.app.timers.register(_serve, persistent=True)


_start()
