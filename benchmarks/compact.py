"""The keys of compact output, against dense output plain and decimated, and the time it takes."""

import math
import runpy
from pathlib import Path

import bpy
import numpy as np

runpy.run_path(str(Path(__file__).resolve().parents[1] / "tools" / "checkout.py"))

from bake import Row, at_most, ratio, seconds, time_bare
from rig import build_rig, new_file

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import RotationSpline
from tcb_splines.interp.rotations import euler, quaternion
from tcb_splines.interp.rotations.branches import Anchors

OBJECTS, KEYS, SPACING, MOST_DEGREES = 4, 21, 30, 60
TOLERANCE = api.Options().angle_tolerance
TARGET, TIME_TARGET = 10, 6.8
# Decimate's margin is not an angle, so the widest one that meets the tolerance is searched for.
MARGINS, BISECTIONS = (1e-5, 1e-1), 8
CASES = (
    ("quaternions", "QUATERNION", 0.0),
    ("Euler angles", "XYZ", 0.0),
    ("eased quaternions", "QUATERNION", 0.3),
)

Turners = list[tuple[bpy.types.Object, RotationSpline]]


def _add_turners(mode: str, ease: float) -> Turners:
    """Objects that turn by up to 60° about a new axis about every 30 frames, with their splines."""
    random = np.random.default_rng(0)
    path = "rotation_quaternion" if mode == "QUATERNION" else "rotation_euler"
    turners = []
    for _ in range(OBJECTS):
        frames = np.cumsum(random.integers(SPACING - 3, SPACING + 4, KEYS))
        axes = random.normal(size=(KEYS - 1, 3))
        halves = np.radians(random.uniform(0, MOST_DEGREES, KEYS - 1)) / 2
        poses = [np.array([1.0, 0.0, 0.0, 0.0])]
        for step in quaternion.exp(axes * (halves / np.linalg.norm(axes, axis=1))[:, None]):
            poses.append(quaternion.multiply(poses[-1], step))
        values = np.array(poses)
        if mode != "QUATERNION":
            start = Anchors(np.zeros(1, np.intp), np.zeros((1, 3)))
            values = euler.from_quaternions(values, mode, start)
        obj = bpy.data.objects.new("Turner", None)
        bpy.context.scene.collection.objects.link(obj)
        obj.rotation_mode = mode
        obj.select_set(True)
        for frame, value in zip(frames.tolist(), values, strict=True):
            setattr(obj, path, value)
            obj.keyframe_insert(path, frame=frame)
            api.set_key(obj, path, frame, ease_to=ease, ease_from=ease)
        turners.append((obj, RotationSpline(frames, poses, ease_to=ease, ease_from=ease)))
    return turners


def _worst_error(turners: Turners, step: float) -> float:
    worst = 0.0
    for obj, spline in turners:
        frames = np.arange(spline.times[0], spline.times[-1], step)
        fcurves = compat.assigned_slot(obj).fcurves
        played = np.array([list(map(each.evaluate, frames.tolist())) for each in fcurves]).T
        if obj.rotation_mode != "QUATERNION":
            played = euler.to_quaternions(played, obj.rotation_mode)
        worst = max(worst, quaternion.angle_between(played, spline(frames)).max())
    return worst


def _decimated(turners: Turners, margin: float) -> tuple[int, float]:
    """The keys that Decimate leaves of dense output, and their worst error."""
    objects = [obj for obj, _ in turners]
    api.bake(objects)
    fcurves = [each for obj in objects for each in compat.assigned_slot(obj).fcurves]
    for fcurve in fcurves:
        fcurve.select = True
        points = fcurve.keyframe_points
        points.foreach_set("select_control_point", np.ones(len(points), np.bool_))
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    with bpy.context.temp_override(window=window, area=area):
        if bpy.ops.graph.decimate(mode="ERROR", remove_error_margin=margin) != {"FINISHED"}:
            raise RuntimeError("Decimate did not run")
    # Decimate sees only whole frames, so only those are held against it.
    result = sum(len(each.keyframe_points) for each in fcurves), _worst_error(turners, 1.0)
    edited = [obj.animation_data.action for obj in objects]
    api.edit_keys(objects)
    bpy.data.batch_remove(edited)
    return result


def _fewest_decimated(turners: Turners) -> int:
    low, high = MARGINS
    counts = []
    for _ in range(BISECTIONS):
        margin = math.sqrt(low * high)
        keys, error = _decimated(turners, margin)
        if error <= TOLERANCE:
            low = margin
            counts.append(keys)
        else:
            high = margin
    if not counts:
        raise RuntimeError("no margin keeps Decimate within the tolerance")
    return min(counts)


def _measure_case(name: str, mode: str, ease: float) -> list[Row]:
    bpy.ops.wm.read_homefile(use_empty=True)
    turners = _add_turners(mode, ease)
    objects = [obj for obj, _ in turners]
    decimated = _fewest_decimated(turners)
    dense = api.bake(objects).keys
    compact = api.bake(objects, output="compact").keys
    error, limit = math.degrees(_worst_error(turners, 0.125)), math.degrees(TOLERANCE)
    saving, lead = dense / compact, decimated / compact
    return [
        (f"Compact {name} against dense", saving, f"{TARGET}× fewer keys", saving >= TARGET),
        (f"Compact {name} against dense with Decimate", lead, "1× fewer keys", lead >= 1),
        (f"Compact {name}, worst error in degrees", error, f"at most {limit:g}", error <= limit),
    ]


def _measure_rig() -> Row:
    new_file()
    rig = build_rig()

    def timed() -> float:
        api.discard([rig])
        return seconds(lambda: api.bake([rig], output="compact"))

    figure = ratio(timed, lambda: time_bare(rig), 7)
    return at_most("The rig with compact output, over bare writes", figure, TIME_TARGET)


def measure() -> list[Row]:
    """Each measure's name, its figure, the target, and whether it is met."""
    tcb_splines.register()
    return [*(row for case in CASES for row in _measure_case(*case)), _measure_rig()]


if __name__ == "__main__":
    for name, figure, target, met in measure():
        print(f"{name}: {figure:.3g} (target: {target}, {'met' if met else 'missed'})")
