"""Checks compact output against the splines, on what Blender's F-curves play."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.scenes import (
    about,
    action_of,
    add_object,
    degrees_between,
    fcurves,
    key,
    notes,
    points,
)
from tcb_splines import api
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.reading.splines import motions_of
from tcb_splines.animation.storage import record_table, records


def orientations(values, mode):
    if mode == "QUATERNION":
        return values
    if mode == "AXIS_ANGLE":
        axes = values[:, 1:] / np.linalg.norm(values[:, 1:], axis=1, keepdims=True)
        rotations = Rotation.from_rotvec(axes * values[:, :1])
    else:
        rotations = Rotation.from_euler(mode.lower(), values[:, ["XYZ".index(a) for a in mode]])
    return np.roll(rotations.as_quat(), 1, axis=1)


def evaluated(obj, path, frames):
    curves = sorted((c for c in fcurves(obj) if c.data_path == path), key=lambda c: c.array_index)
    return np.array([[curve.evaluate(frame) for curve in curves] for frame in frames])


def key_frames(obj, path):
    indices = [curve.array_index for curve in fcurves(obj) if curve.data_path == path]
    return np.unique(np.concatenate([points(obj, path, index)[:, 0] for index in indices]))


def probes(obj, path):
    """Many frames in each piece, as Blender holds them."""
    keys = key_frames(obj, path)
    shares = np.append(0, np.linspace(0.02, 0.98, 40))
    inner = keys[:-1, None] + np.diff(keys)[:, None] * shares
    return np.unique(np.append(inner, keys).astype(np.float32)).astype(float)


def errors_at(obj, path, frames, **options):
    """How far playback is from the splines: a distance, or an angle in radians."""
    got = evaluated(obj, path, frames)
    wanted = got.copy()
    for motion in motions_of(require_binding(obj), api.Options(**options), [path]):
        wanted[:, motion.indices] = motion(frames)
    if not path.startswith("rotation"):
        return np.linalg.norm(got - wanted, axis=1)
    mode = obj.rotation_mode
    return np.radians(degrees_between(orientations(got, mode), orientations(wanted, mode)))


def handles(obj):
    return [(*p.handle_left, *p.handle_right) for c in fcurves(obj) for p in c.keyframe_points]


def bake_and_check(obj, path, met=True, **options):
    """Bakes an object with one track, and checks all that holds for any compact result."""
    report = api.bake(obj, output="compact", **options)
    worst = report.worst_error
    found = errors_at(obj, path, probes(obj, path), **options).max()
    assert (found <= worst.tolerance) == met
    assert ("strays" in notes(report.warnings)) != met
    # Where rounding is all the error, no search can promise its very largest value.
    assert found <= worst.error * 1.02 + 0.03 * worst.tolerance
    there = errors_at(obj, path, np.array([worst.frame]), **options)[0]
    assert there == pytest.approx(worst.error, abs=1e-3 * worst.tolerance)
    assert np.diff(key_frames(obj, path)).min(initial=1) >= 0.02

    before = handles(obj)
    # Which handle Blender lines up with which depends on the selection.
    for selected in (False, True):
        for curve in fcurves(obj):
            flags = [selected] * len(curve.keyframe_points)
            curve.keyframe_points.foreach_set("select_left_handle", flags)
            curve.update()
        assert handles(obj) == before
    return report


def tune_at_random(obj, path, random, eased):
    for frame in key_frames(obj, path):
        settings = {
            "tension": random.choice([0, 1, random.uniform(-1, 1)]),
            "continuity": random.choice([0, -1, random.uniform(-1, 1)]),
            "bias": random.uniform(-1, 1),
        }
        if eased:
            for name in ("ease_to", "ease_from"):
                settings[name] = random.choice([0, 1, random.uniform(0.05, 1)])
        api.set_key(obj, path, frame, **settings)


def hold(obj, number):
    for curve in fcurves(obj):
        curve.keyframe_points[number].interpolation = "CONSTANT"


def random_frames(random, count=6):
    gaps = random.integers(6, 40, count) + random.integers(2) * random.random(count)
    return random.choice([0, -70, 1000]) + np.cumsum(gaps)


def random_options(random, frames):
    options = {
        "style": str(random.choice(["kb", "3ds", "uniform", "smooth"])),
        "ends": str(random.choice(["auto", "loop", "double", "repeated"])),
    }
    if random.random() < 0.3:
        options["frame_range"] = (frames[0] + random.uniform(-50, 5), frames[-1] + 50.5)
    return options


def add_spinner(turns, last):
    obj = add_object(rotation_mode="QUATERNION")
    key(obj, "rotation_quaternion", {1: about((0, 0, 1), 0), last: about((0, 0, 1), 0)})
    record = np.zeros((1, record_table.WIDTH))
    record[0, 7] = 2 * math.pi * turns
    records.store_records(action_of(obj), [(c, np.array([1]), record) for c in fcurves(obj)])
    return obj
