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
from tcb_splines.animation.caches import caches
from tcb_splines.animation.path.drags import Pull
from tcb_splines.animation.path.links import Link
from tcb_splines.animation.path.view import View
from tcb_splines.animation.sync.edits import Edit
from tcb_splines.state import path_drags, shown_paths, status
from tcb_splines.state.path_drags import Grab
from tcb_splines.state.path_picking import Feedback, choose
from tcb_splines.ui.overlays.path import picture

_human = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/human.py"))
_CONTROLS = ("root", "torso", "hips", "chest", "neck", "head")
_LIMBS = ("foot_ik", "foot_heel_ik", "toe_ik", "hand_ik", "shoulder", "thigh_ik", "upper_arm_ik")
_ARM = _human["ARM"]
_KEYS, _FRAMES, _STEPS = 26, 250, 50
_KEY, _DOT = 121.0, 126.0
_DRAGS = (
    ("a key", "key", _KEY, False),
    ("a dot", "dot", _DOT, False),
    ("a dot, with Alt", "dot", _DOT, True),
    ("a handle", "handle", _KEY, False),
)
# Each state, and the most that a step may cost. A bake follows an edit as well as the handles do.
_STATES = (("Live", partial(api.live, exact=False), 8.5), ("baked", api.bake, 11))


def _key_a_walk(rig: bpy.types.Object) -> None:
    """Location, rotation and scale on 20 controls of a body and an FK arm, every ten frames."""
    random, channels = np.random.default_rng(0), compat.new_action(rig, "Walk")
    times = np.minimum(1 + 10 * np.arange(_KEYS), _FRAMES)
    for name in (*_CONTROLS, *_ARM, *(f"{limb}.{side}" for limb in _LIMBS for side in "LR")):
        for path in Link(rig, rig.pose.bones[name]).paths:
            for index, rest in enumerate(rig.path_resolve(path)):
                fcurve = channels.new(path, index, name)
                fcurve.keyframe_points.add(_KEYS)
                co = np.column_stack([times, rest + random.normal(0, 0.05, _KEYS)])
                fcurve.keyframe_points.foreach_set("co", co.ravel())
                fcurve.update()
    rig.pose.bones["upper_arm_parent.L"]["IK_FK"] = 1.0


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _step_over_frame_change(grab: Grab) -> float:
    """The pointer goes 5 cm, which takes a bend beyond the reach of the settings."""
    context, ratios, edit = bpy.context, [], Edit()
    caches[Feedback].chosen, view = grab.frames, View.of(context)
    status.hold(True)
    drag = path_drags.begin(context, grab, edit.undo)
    first = drag.path

    def step(pull: Pull) -> None:
        with edit.step():
            drag.step(pull)
        shown_paths.hold(context, grab.link, drag.path)
        picture(context), Sidebar(opened=False)

    for number in range(1, _STEPS + 1):
        pixel = view.pixels(drag.start + np.array([-0.03, 0, 0.04]) * number / _STEPS)
        spent = _seconds(partial(step, Pull(view, pixel)))
        ratios.append(spent / _seconds(partial(context.scene.frame_set, number)))
    edit.cancel()
    caches[Feedback].clear()
    status.hold(False)
    shown_paths.release(first)
    return statistics.median(ratios)


def _select(rig: bpy.types.Object, names: tuple[str, ...]) -> Link:
    for bone in rig.pose.bones:
        compat.select(bone, bone.name in names)
    rig.data.bones.active = rig.data.bones[names[0]]
    return Link(rig, rig.pose.bones[names[0]])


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
    window = bpy.context.window_manager.windows[0]
    area = next(each for each in window.screen.areas if each.type == "VIEW_3D")
    region = next(each for each in area.regions if each.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        for state, enter, most in _STATES:
            enter(rig)
            for limb, names, drags in (
                ("FK arm", _ARM, _DRAGS),
                ("IK foot", (_human["FOOT"],), _DRAGS[:2]),
            ):
                link, frames = _select(rig, names), np.array([_KEY])
                choose(bpy.context, link, frames)
                whole = _seconds(_complete)
                for what, kind, frame, with_alt in drags:
                    ratio = _step_over_frame_change(Grab(link, kind, frame, frames, 1, with_alt))
                    name = f"A step of a drag of {what}, {limb}, {state}, over a change of frame"
                    rows.append((name, ratio, f"at most {most}", ratio <= most))
        _complete()
        redraws = [_seconds(lambda: picture(bpy.context)) for _ in range(101)]
    idle = 1000 * statistics.median(redraws)
    rows.append(("Idle redraw of the path (ms)", idle, "under 1", idle < 1))
    rows.append(("Asking Blender for the whole path (s)", whole, "none", True))
    return rows
