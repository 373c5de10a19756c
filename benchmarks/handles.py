"""How near Live comes to the spline, as Blender plays it, on keys with random settings."""

import numpy as np
from bake import Row, at_most
from rig import build_crowd, new_file

from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.rotations import quaternion

KEYS, SAMPLES = 201, 25


def _played(path: str, values: np.ndarray, times: np.ndarray, settings: dict) -> tuple:
    """The frames of each segment, and what Live plays on them."""
    new_file()
    (obj,) = build_crowd(1, keys=2)
    obj.animation_data_clear()
    for time, value in zip(times, values, strict=True):
        setattr(obj, path, value)
        obj.keyframe_insert(path, frame=time)
    for number, time in enumerate(times):
        api.set_key(obj, path, time, **{name: own[number] for name, own in settings.items()})
    api.live(obj, exact=False)
    frames = np.linspace(times[:-1], times[1:], SAMPLES).T
    curves = compat.assigned_slot(obj).fcurves
    played = [[curve.evaluate(frame) for curve in curves] for frame in frames.ravel()]
    return frames, np.reshape(played, (*frames.shape, -1))


def _random_keys(random: np.random.Generator) -> tuple[np.ndarray, dict]:
    settings = {name: random.uniform(-0.5, 0.5, KEYS) for name in ("tension", "continuity", "bias")}
    return np.cumsum(random.integers(6, 16, KEYS)).astype(float), settings


def worst_degrees(step: float) -> float:
    random = np.random.default_rng(0)
    (times, settings), turns = _random_keys(random), [np.array([1.0, 0, 0, 0])]
    for axis in random.normal(size=(KEYS - 1, 3)):
        half = np.radians(random.uniform(0, step)) / 2
        turn = np.append(np.cos(half), np.sin(half) * axis / np.linalg.norm(axis))
        turns.append(quaternion.multiply(turns[-1], turn))
    frames, played = _played("rotation_quaternion", np.array(turns), times, settings)
    played /= np.linalg.norm(played, axis=2, keepdims=True)
    apart = np.linalg.norm(played - RotationSpline(times, turns, **settings)(frames), axis=2)
    return float(np.degrees(4 * np.arcsin(apart.max() / 2)))


def eased_percents() -> np.ndarray:
    """Each segment's worst distance, as a part of its length."""
    random = np.random.default_rng(1)
    (times, settings), values = _random_keys(random), random.normal(size=(KEYS, 3))
    settings |= {name: random.uniform(0, 1, KEYS) for name in ("ease_to", "ease_from")}
    frames, played = _played("location", values, times, settings)
    spline = VectorSpline(times, values, **settings)
    apart = np.linalg.norm(played - spline(frames), axis=2).max(axis=1)
    return 100 * apart / np.diff(spline.length(times))


def measure() -> list[Row]:
    eased = eased_percents()
    return [
        at_most("Live, worst degrees off: quaternion steps up to 60°", worst_degrees(60), 0.15),
        at_most("The same up to 90°", worst_degrees(90), 0.4),
        ("Live, percent of an eased segment: the median", float(np.median(eased)), "none", True),
        at_most("The same: the 95th percentile", float(np.percentile(eased, 95)), 5),
        at_most("The same: the worst", float(eased.max()), 5),
    ]
