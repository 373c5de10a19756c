"""The time that the add-on's Python takes in one redraw of the sidebar.

The wheel has no window, so a recorder takes the place of Blender's layout. It reads every field and
polls every button, as Blender does; Blender's own painting is not in the figure.
"""

import runpy
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import bpy
from rig import build_rig, new_file

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat

Sidebar = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/sidebar.py"))["Sidebar"]


def redraw(work: Callable[[], object] = lambda: Sidebar(opened=False)) -> None:
    """Draws the sidebar of the 3D view, or does some work as if it were clicked there."""
    window = bpy.context.window_manager.windows[0]
    area = next(each for each in window.screen.areas if each.type == "VIEW_3D")
    sidebar = next(each for each in area.regions if each.type == "UI")
    with bpy.context.temp_override(window=window, area=area, region=sidebar):
        work()


def _redraw_ms(playing: bool) -> float:
    times = []

    def timed() -> None:
        start = time.perf_counter()
        Sidebar(opened=False)
        times.append(time.perf_counter() - start)

    for frame in range(1, 102):
        if playing:
            bpy.context.scene.frame_set(frame)
        redraw(timed)
    return 1000 * statistics.median(times)


def _select_all(rig: bpy.types.Object) -> None:
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones.active = rig.data.bones[-1]
    for bone in rig.pose.bones:
        compat.select(bone, True)
    bpy.context.scene.frame_set(1)


def measure() -> list[tuple[str, float, str, bool]]:
    rows = []
    for keys in (101, 1001):
        new_file()
        tcb_splines.register()
        rig = build_rig(keys=keys, tuned=True)
        api.bake(rig)
        _select_all(rig)
        size = f"100 selected bones of {keys:,} keys (ms)"
        idle = _redraw_ms(playing=False)
        rows.append((f"Idle panel redraw, {size}", idle, "under 2", idle < 2))
        rows.append((f"The same on each new frame, {size}", _redraw_ms(playing=True), "none", True))
    return rows
