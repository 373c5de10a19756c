"""The path tool on a Rigify human: one step of a drag, and an idle redraw.

A step counts all the add-on's Python: the edit, its handlers, the new trail and the open
sidebar. The wheel has no window, so the calls to the graphics card are in neither figure.
"""

import runpy
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from panel import Sidebar
from rig import new_file

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.path.chain import Link
from tcb_splines.animation.sync.edits import Edit
from tcb_splines.state import shown_paths, status
from tcb_splines.state.path_gestures import BendTangent, MoveKeys, Pull
from tcb_splines.state.path_picking import View, choose, feedback
from tcb_splines.ui.overlays.path import trails

_human = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/human.py"))
_CONTROLS = ("root", "torso", "hips", "chest", "neck", "head")
_LIMBS = ("foot_ik", "foot_heel_ik", "toe_ik", "hand_ik", "shoulder", "thigh_ik", "upper_arm_ik")
_KEYS, _FRAMES, _STEPS = 26, 250, 120
_GRABBED = 121.0


def _key_a_walk(rig: bpy.types.Object) -> None:
    """Location, rotation and scale on the 20 controls of a body, every ten frames."""
    random, channels = np.random.default_rng(0), compat.new_action(rig, "Walk")
    times = np.minimum(1 + 10 * np.arange(_KEYS), _FRAMES)
    for name in (*_CONTROLS, *(f"{limb}.{side}" for limb in _LIMBS for side in "LR")):
        for path in Link(rig, rig.pose.bones[name]).paths:
            for index, rest in enumerate(rig.path_resolve(path)):
                fcurve = channels.new(path, index, name)
                fcurve.keyframe_points.add(_KEYS)
                co = np.column_stack([times, rest + random.normal(0, 0.05, _KEYS)])
                fcurve.keyframe_points.foreach_set("co", co.ravel())
                fcurve.update()


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _step_over_frame_change(link: Link, bends: bool) -> float:
    context, ratios = bpy.context, []
    edit = Edit()
    feedback.chosen = frames = np.array([_GRABBED])
    if bends:
        gesture = BendTangent(context, link, _GRABBED, 1, edit.undo)
    else:
        gesture = MoveKeys(context, link, frames, _GRABBED, edit.undo)
    view = View.of(context)
    status.hold(True)

    def drag(pull: Pull) -> None:
        with edit.step():
            gesture.step(context, pull)
        list(trails(context)), Sidebar(opened=False)

    for step in range(1, _STEPS):
        spent = _seconds(partial(drag, Pull(view, view.pixels(gesture.start + step * 1e-4))))
        ratios.append(spent / _seconds(partial(context.scene.frame_set, step)))
    edit.cancel()
    feedback.clear()
    status.hold(False)
    shown_paths.release(is_right=False)
    return statistics.median(ratios)


def _complete() -> None:
    while shown_paths.refine(bpy.context):
        pass


def measure() -> list[tuple[str, float, str, bool]]:
    new_file()
    tcb_splines.register()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        rig = _human["open_posing"](_human["generate"](Path(folder) / "human.blend"))
    _key_a_walk(rig)
    link, window = Link(rig, rig.pose.bones[_human["FOOT"]]), bpy.context.window_manager.windows[0]
    area = next(each for each in window.screen.areas if each.type == "VIEW_3D")
    region = next(each for each in area.regions if each.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        for state, enter in (("Live", api.live), ("baked", api.bake)):
            enter(rig)
            choose(bpy.context, link, np.array([_GRABBED]))
            whole = _seconds(_complete)
            for what, bends in (("key", False), ("handle", True)):
                ratio = _step_over_frame_change(link, bends)
                name = f"A step of a {what}'s drag, {state}, over a change of frame"
                rows.append((name, ratio, "at most 3", ratio <= 3))
        _complete()
        redraws = [_seconds(lambda: list(trails(bpy.context))) for _ in range(101)]
    idle = 1000 * statistics.median(redraws)
    rows.append(("Idle redraw of the path (ms)", idle, "under 1", idle < 1))
    rows.append(("Asking Blender for the whole path (s)", whole, "none", True))
    return rows
