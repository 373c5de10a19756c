"""Fitting motion capture, against Blender's Decimate and Blender's own curves.

The clips are 01_01.bvh from TCB_TEST_MODELS, and those in the folder mocap of TCB_TEST_DATA.
"""

import math
import os
import runpy
import time
import tracemalloc
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np

runpy.run_path(str(Path(__file__).resolve().parents[1] / "tools" / "checkout.py"))

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat, curves
from tcb_splines.interp.rotations import euler, quaternion

DEGREE = math.radians(1)
# Decimate's margin is not an angle, so one that leaves a worst error near a degree is searched for.
# The fit then gets that very error as its tolerance.
FIRST_MARGIN, TRIES, NEAR = 0.008, 3, 0.1

Row = tuple[str, float, str, bool]


@dataclass(frozen=True)
class Clip:
    path: Path
    stride: int = 1
    frames: int | None = None

    def load(self, with_locations: bool = False) -> bpy.types.Object:
        """The clip's rig in an empty file, with a linear key on each frame from 1 on."""
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.preferences.addon_enable(module="io_anim_bvh")
        with redirect_stdout(None):
            bpy.ops.import_anim.bvh(filepath=str(self.path))
        rig = bpy.context.object
        channels = compat.channels_of(rig)
        for fcurve in list(channels.fcurves):
            if with_locations or fcurve.data_path.endswith("rotation_euler"):
                values = _keys(fcurve)[:: self.stride, 1][: self.frames]
                _set_keys(fcurve, np.arange(1, len(values) + 1), values, curves.LINEAR)
            else:
                channels.remove(fcurve)
        return rig


def _clips() -> list[Path]:
    models = Path(os.environ.get("TCB_TEST_MODELS") or "/usr/share/assimp/models")
    paths = [models / "BVH" / "01_01.bvh"]
    if not paths[0].is_file():
        raise SystemExit(f"{paths[0]} is missing: install assimp-testmodels or set TCB_TEST_MODELS")
    if os.environ.get("TCB_TEST_DATA"):
        paths += sorted(Path(os.environ["TCB_TEST_DATA"], "mocap").glob("*.bvh"))
    return paths


def _keys(fcurve: bpy.types.FCurve) -> np.ndarray:
    return curves.key_array(fcurve.keyframe_points, "co")


def _set_keys(fcurve: bpy.types.FCurve, frames: np.ndarray, values: np.ndarray, kind: int) -> None:
    points = fcurve.keyframe_points
    points.clear()
    points.add(len(frames))
    points.foreach_set("co", np.column_stack([frames, values]).astype(np.float32).ravel())
    points.foreach_set("interpolation", np.full(len(frames), kind, np.uint8))
    fcurve.update()


def _fcurves(rig: bpy.types.Object) -> list[bpy.types.FCurve]:
    return list(compat.channels_of(rig).fcurves)


def _frames(rig: bpy.types.Object) -> list[int]:
    return list(range(1, len(_fcurves(rig)[0].keyframe_points) + 1))


def _rotations(rig: bpy.types.Object, frames: list[int]) -> dict[str, np.ndarray]:
    """Of the assigned action, by data path."""
    angles: dict[str, list[list[float]]] = {}
    for fcurve in sorted(_fcurves(rig), key=curves.address_of):
        angles.setdefault(fcurve.data_path, []).append(list(map(fcurve.evaluate, frames)))
    return {
        path: euler.to_quaternions(np.transpose(each), rig.path_resolve(path).order)
        for path, each in angles.items()
    }


def _errors(rig: bpy.types.Object, frames: list[int], dense: dict[str, np.ndarray]) -> np.ndarray:
    played = _rotations(rig, frames)
    return np.array([quaternion.angle_between(played[path], dense[path]) for path in dense])


def _counts(rig: bpy.types.Object, dense: dict[str, np.ndarray]) -> np.ndarray:
    """The key frames and the channel keys of the bones that move."""
    times = {path: [] for path, each in dense.items() if np.ptp(each, axis=0).max() > 1e-6}
    for fcurve in _fcurves(rig):
        times.get(fcurve.data_path, []).extend(_keys(fcurve)[:, 0].tolist())
    return np.sum([(len(set(each)), len(each)) for each in times.values()], axis=0)


def _timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _decimate(rig: bpy.types.Object, margin: float) -> float:
    """Returns the seconds that it took."""
    for fcurve in _fcurves(rig):
        fcurve.select = True
        points = fcurve.keyframe_points
        points.foreach_set("select_control_point", np.ones(len(points), np.bool_))
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    area.spaces.active.dopesheet.show_only_selected = False
    with bpy.context.temp_override(window=window, area=area):
        return _timed(lambda: bpy.ops.graph.decimate(mode="ERROR", remove_error_margin=margin))


def _against_decimate(clip: Clip) -> np.ndarray:
    """For Decimate and the fit: key frames, channel keys, seconds, mean square, worst error."""
    rig = clip.load()
    frames, original = _frames(rig), compat.channels_of(rig)
    dense = _rotations(rig, frames)

    def judged(counts: np.ndarray, seconds: float) -> list[float]:
        errors = _errors(rig, frames, dense)
        return [*counts, seconds, np.mean(errors**2), errors.max()]

    tries, margin = [], FIRST_MARGIN
    while len(tries) < TRIES and not any(abs(each[-1] / DEGREE - 1) < NEAR for each in tries):
        compat.hold(rig.animation_data, compat.all_channels(original.action.copy())[0])
        seconds = _decimate(rig, margin)
        tries.append(judged(_counts(rig, dense), seconds))
        margin *= DEGREE / tries[-1][-1]
    decimated = min(tries, key=lambda each: abs(each[-1] - DEGREE))

    compat.hold(rig.animation_data, original)
    seconds = _timed(lambda: api.fit(rig, angle_tolerance=decimated[-1]))
    counts = _counts(rig, dense)
    api.bake(rig)
    both = np.array([decimated, judged(counts, seconds)])
    (before, _, slow, _, error), (after, _, quick, _, _) = both
    print(
        f"{clip.path.name}, one frame in {clip.stride}, within {math.degrees(error):.2f}°: "
        f"Decimate {before:.0f} key frames in {slow:.1f} s, the fit {after:.0f} in {quick:.1f} s"
    )
    return both


def _by_tolerance(paths: list[Path]) -> list[Row]:
    rows, seconds = [], np.zeros(2)
    for fps, stride, target in ((120, 1, 2.7), (30, 4, 2.2)):
        found = np.array([_against_decimate(Clip(path, stride)) for path in paths])
        frames, keys, _, squares, _ = np.divide(*found.sum(axis=0))
        seconds += found[:, :, 2].sum(axis=0)
        worst = (found[:, 1, -1] / found[:, 0, -1]).max()
        name = f"Fit at {fps} fps"
        rows += [
            (f"{name}, against Decimate", frames, f"{target}× fewer key frames", frames >= target),
            (f"{name}, Decimate's channel keys over its own", keys, "none", True),
            (f"{name}, RMS error over Decimate's", squares**-0.5, "none", True),
            (f"{name}, worst error over Decimate's", worst, "at most 1", worst <= 1),
        ]
    ratio = seconds[1] / seconds[0]
    return [*rows, ("Fit, time over one run of Decimate", ratio, "at most 2×", ratio <= 2)]


def _keep_only(rig: bpy.types.Object, frames: np.ndarray) -> None:
    """Leaves the keys on these frames, joined by Blender's default curves."""
    for fcurve in _fcurves(rig):
        _set_keys(fcurve, frames, _keys(fcurve)[frames - 1, 1], curves.BEZIER)


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _every_twelfth(clip: Clip) -> list[float]:
    """The RMS error of the fit, and that of Blender's curves."""
    found = []
    for is_fit in (True, False):
        rig = clip.load()
        # The first frame is a T-pose, which no curve through every twelfth frame can leave in time.
        keyed = np.array(_frames(rig)[1::12])
        frames = list(range(keyed[0], keyed[-1] + 1))
        dense = _rotations(rig, frames)
        if is_fit:
            api.fit(rig, frames=keyed)
            api.bake(rig)
        else:
            _keep_only(rig, keyed)
        found.append(_rms(_errors(rig, frames, dense)))
    return found


def _joints(rig: bpy.types.Object, frames: list[int]) -> np.ndarray:
    places = np.empty((len(frames), 3 * len(rig.pose.bones)), np.float32)
    for frame, row in zip(frames, places, strict=True):
        bpy.context.scene.frame_set(frame)
        rig.pose.bones.foreach_get("tail", row)
    return places


def _shared_poses(clip: Clip) -> list[float]:
    """The joints' RMS error with chosen poses, and with even keys on Blender's curves."""
    found = []
    for is_fit in (True, False):
        rig = clip.load(with_locations=True)
        frames = _frames(rig)
        # The T-pose is left out here too, for the sake of the even keys.
        dense, count = _joints(rig, frames[1:]), round(len(frames) / 10)
        if is_fit:
            for fcurve in _fcurves(rig):
                _set_keys(fcurve, *_keys(fcurve)[1:].T, curves.LINEAR)
            api.fit(rig, poses=count)
        else:
            _keep_only(rig, np.rint(np.linspace(2, len(frames), count)).astype(int))
        found.append(_rms(_joints(rig, frames[1:]) - dense))
    return found


def _by_poses(paths: list[Path]) -> list[Row]:
    rows = []
    for name, errors, target in (
        ("every twelfth frame", [_every_twelfth(Clip(path)) for path in paths], 0.55),
        ("10% of frames as poses", [_shared_poses(Clip(path, 4)) for path in paths], 0.5),
    ):
        shares = np.divide(*np.transpose(errors))
        print(f"Fit on {name}, by clip:", *shares.round(2))
        mean = float(shares.mean())
        text = f"Fit on {name}, RMS error over that of Blender's curves"
        rows.append((text, mean, f"at most {target}", mean <= target))
    return rows


def _tiled(values: np.ndarray, bones: int, frames: int) -> bpy.types.Object:
    """A rig whose bones play these (b, 3, n) angles, back and forth."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.object.armature_add(enter_editmode=True)
    rig = bpy.context.object
    for _ in range(bones - 1):
        rig.data.edit_bones.new("Bone").tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    channels = compat.new_action(rig, "Dense")
    for number, bone in enumerate(rig.pose.bones):
        bone.rotation_mode = "ZYX"
        for index, angles in enumerate(values[number % len(values)]):
            fcurve = channels.new(bone.path_from_id("rotation_euler"), index)
            tiled = np.pad(angles, (0, frames - len(angles)), "reflect")
            _set_keys(fcurve, np.arange(1, frames + 1), tiled, curves.LINEAR)
    return rig


def _growth(path: Path) -> list[Row]:
    bones, frames = 8, 300
    angles = [_keys(each)[1:, 1] for each in _fcurves(Clip(path, 1, frames + 1).load())]
    values = np.reshape(angles, (-1, 3, frames))[:bones]

    def cost(bones: int, frames: int) -> np.ndarray:
        rig = _tiled(values, bones, frames)
        seconds = _timed(lambda: api.fit(rig))
        rig = _tiled(values, bones, frames)
        tracemalloc.start()
        api.fit(rig)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([seconds, peak])

    base = cost(bones, frames)
    return [
        (f"Fit, {what} at ten times the {name}", ratio, "at most 12×", ratio <= 12)
        for name, size in (("frames", (bones, 10 * frames)), ("bones", (10 * bones, frames)))
        for what, ratio in zip(("time", "memory"), cost(*size) / base, strict=True)
    ]


def measure() -> list[Row]:
    """Each measure's name, its figure, the target, and whether it is met."""
    tcb_splines.register()
    paths = _clips()
    return [*_by_tolerance(paths), *_by_poses(paths), *_growth(paths[0])]


if __name__ == "__main__":
    for name, figure, target, met in measure():
        print(f"{name}: {figure:.3g} (target: {target}, {'met' if met else 'missed'})")
