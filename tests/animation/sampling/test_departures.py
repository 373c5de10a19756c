"""Plausible keys, baked: a large departure from what Blender played is the spline's job, or named.

The spline's job is to choose the speed and the bend between two keys. So while nothing is said, a
bake stays about as near to Blender's motion as the keys are to each other, keeps a value's sign,
its holds and its easings, and repeats as before, with no new jerk at the seam.
"""

from dataclasses import dataclass

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.scenes import action_of, add_object, degrees_between, fcurves, key
from tcb_splines import api
from tcb_splines.animation.bindings import require_binding

pytestmark = pytest.mark.usefixtures("scene")

# The size of an ordinary move, and the least value that makes sense.
TRACKS = {
    "location": (3, 2.0, None),
    "scale": (3, 0.6, 0.02),
    "color": (3, 0.3, 0.0),
    "energy": (1, 300.0, 0.0),
    "lens": (1, 20.0, 10.0),
    "rotation_euler": (3, 0.6, None),
    "rotation_quaternion": (3, 0.6, None),
}
REPEATS = ("REPEAT", "REPEAT_OFFSET", "MIRROR", "cyclic", "shifted")
ODDITIES = ("hold", "rounded hold", "moving hold", "cut", "step", "easing", "linear", "sign")


@dataclass
class Case:
    obj: bpy.types.Object
    owner: bpy.types.ID
    path: str
    frames: np.ndarray
    repeat: str | None
    # The segment whose interpolation was chosen, if any.
    shaped: int | None

    def play(self, frames):
        curves = sorted(fcurves(self.owner), key=lambda curve: curve.array_index)
        values = np.array([[each.evaluate(frame) for each in curves] for frame in frames.ravel()])
        if self.path == "rotation_euler":
            values = np.roll(Rotation.from_euler("xyz", values).as_quat(), 1, axis=1)
        return values.reshape(*frames.shape, -1)

    def distance(self, p, q):
        if self.path.startswith("rotation"):
            return np.radians(degrees_between(p, q))
        return np.linalg.norm(p - q, axis=-1)


def make(seed, path, oddities):
    random = np.random.default_rng([seed, *path.encode()])
    width, size, least = TRACKS[path]
    count = random.integers(4, 8)
    spans = random.integers(6, 25, count - 1)
    steps = random.normal(size=(count, width))
    steps *= size * random.uniform(0.5, 1.5, (count, 1)) / np.linalg.norm(steps, axis=1)[:, None]
    oddity, at = random.choice(oddities), random.integers(count - 1)
    steps[at + 1] *= {"hold": 0, "rounded hold": 2e-7, "moving hold": 0.02, "cut": 6}.get(oddity, 1)
    spans[at] = 1 if oddity == "cut" else spans[at]
    values = steps.cumsum(axis=0)
    if least is not None:
        values += least - values.min(axis=0) + size / 2 * (oddity == "none")
    repeat = random.choice(REPEATS) if random.random() < 0.5 else None
    if repeat in ("REPEAT", "cyclic", "shifted") or (repeat and path.startswith("rotation")):
        values[-1] = values[0]
    if path == "rotation_quaternion":
        values = np.roll(Rotation.from_rotvec(values).as_quat(), 1, axis=1)
        values[at + 1 : -1] *= -1 if oddity == "sign" else 1

    data = bpy.data.cameras.new("Lens") if path == "lens" else bpy.data.lights.new("Lamp", "POINT")
    obj = add_object(data=data, rotation_mode="QUATERNION" if "quat" in path else "XYZ")
    owner = data if path in ("color", "energy", "lens") else obj
    frames = np.append(1, 1 + spans.cumsum())
    key(owner, path, dict(zip(frames.tolist(), values.squeeze().tolist(), strict=True)))
    easing = random.choice(["BOUNCE", "ELASTIC", "BACK", "EXPO"])
    kind = {"step": "CONSTANT", "linear": "LINEAR", "easing": easing}.get(oddity)
    for curve in fcurves(owner):
        curve.keyframe_points[at].interpolation = kind or "BEZIER"
        if repeat not in (None, "cyclic"):
            cycles = curve.modifiers.new("CYCLES")
            cycles.mode_before = cycles.mode_after = "REPEAT" if repeat == "shifted" else repeat
        if repeat == "shifted" and curve.array_index == 2 and oddity != "step":
            for point in curve.keyframe_points:
                point.co.x += 2
        curve.update()
    action = action_of(owner)
    action.use_frame_range = action.use_cyclic = repeat == "cyclic"
    return Case(obj, owner, path, frames, repeat, at if kind else None)


def departures(case, before, times):
    """What is wrong with the motion that now plays. Arrays are (samples, segments, ...)."""
    after, size = case.play(times), TRACKS[case.path][1]
    apart, moves = case.distance(after, before).max(axis=0), case.distance(before[0], before[-1])
    if case.path == "rotation_quaternion":
        # Keys of opposite signs are as far apart as the long way round.
        moves = np.where((before[0] * before[-1]).sum(axis=1) < 0, 2 * np.pi - moves, moves)
    if case.repeat != "shifted":
        if (apart > moves + 0.15 * size).any():
            yield "it strays further than its keys are apart"
        if (apart[moves < 1e-5 * size] > 1e-3 * size).any():
            yield "a hold moves"
        if case.shaped is not None and apart[case.shaped] > 1e-3 * size:
            yield "an interpolation is lost"
    elif apart.max() > 2 * case.distance(before[:, :, None], before[0]).max():
        yield "it leaves its keys far behind"
    if TRACKS[case.path][2] is not None and before.min() >= 0:
        slack = 1e-4 if case.path == "scale" else 0.03 * np.ptp(before)
        if after.min() < -slack:
            yield "it changes its sign"
    if case.repeat in ("REPEAT", "shifted", "MIRROR"):
        later = times + 6 * np.ptp(case.frames)
        if case.distance(case.play(later), after).max() > 1e-3 * size:
            yield "its period changes"
    if case.repeat in ("REPEAT", "cyclic", "MIRROR") and case.shaped is None:
        ends = case.frames[[0, 0, -1, -1]] + np.array([0, 0.05, -0.05, 0])
        first, second, last_but_one, last = case.play(ends)
        if case.path.startswith("rotation"):
            first, second, last_but_one, last = (q * np.sign(q @ first) for q in case.play(ends))
        leaving, arriving = second - first, last - last_but_one
        jerk = np.abs([leaving, arriving] if case.repeat == "MIRROR" else leaving - arriving).max()
        if jerk / 0.05 > 0.25 * (moves / np.diff(case.frames))[[0, -1]].max() + 0.02 * size:
            yield "it jerks at its seam"


@pytest.mark.parametrize("path", TRACKS)
def test_each_large_departure_is_named_and_the_cures_remove_it(path):
    named = 0
    for seed in range(30):
        case = make(seed, path, ODDITIES)
        # On whole frames, where a dense bake has keys.
        times = np.round(case.frames[:-1] + np.linspace(0, 1, 13)[:, None] * np.diff(case.frames))
        before, options = case.play(times), {"step": 0.05}
        for _ in range(4):
            warnings = api.bake(case.obj, **options).warnings
            cures = dict(note.cure for note in warnings if note.cure)
            assert not cures.items() & options.items(), (seed, warnings)
            if not cures:
                break
            options |= cures
        assert require_binding(case.owner).is_baked
        named += len(options) > 1
        assert warnings or not list(departures(case, before, times)), (seed, options)
    assert named > 10


@pytest.mark.parametrize("path", TRACKS)
def test_warnings_are_rare_for_keys_with_nothing_odd(path):
    cases = [make(seed, path, ["none"]) for seed in range(30)]
    warned = {note.owner for note in api.bake([case.obj for case in cases]).warnings}
    assert len(warned) <= 6
