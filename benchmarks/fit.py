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
# In metres: the distance, CMU's unit, and the step in a frame under which a toe is planted.
DISTANCE, UNIT, PLANTED = 0.01, 0.056444, 0.004

Row = tuple[str, float, str, bool]


@dataclass(frozen=True)
class Clip:
    path: Path
    stride: int = 1
    frames: int | None = None
    unit: float = 1.0

    def load(self, with_locations: bool = False) -> bpy.types.Object:
        """The clip's rig in an empty file, with a linear key on each frame from 1 on."""
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.preferences.addon_enable(module="io_anim_bvh")
        with redirect_stdout(None):
            bpy.ops.import_anim.bvh(filepath=str(self.path), global_scale=self.unit)
        bpy.context.scene.render.fps = 120 // self.stride
        rig = bpy.context.object
        channels = compat.assigned_slot(rig)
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
    return list(compat.assigned_slot(rig).fcurves)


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
    frames, original = _frames(rig), compat.assigned_slot(rig)
    dense = _rotations(rig, frames)

    def judged(counts: np.ndarray, seconds: float) -> list[float]:
        errors = _errors(rig, frames, dense)
        return [*counts, seconds, np.mean(errors**2), errors.max()]

    tries, margin = [], FIRST_MARGIN
    while len(tries) < TRIES and not any(abs(each[-1] / DEGREE - 1) < NEAR for each in tries):
        compat.hold(rig.animation_data, compat.slots_in(original.action.copy())[0])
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


def _slide(places: np.ndarray, capture: np.ndarray) -> float:
    """How much further than in the capture one of these (n, toes, 3) gets while it is planted."""
    worst = 0.0
    for own, captured in zip(places.swapaxes(0, 1), capture.swapaxes(0, 1), strict=True):
        is_slow = np.linalg.norm(np.diff(captured, axis=0), axis=1) < PLANTED
        for first, last in np.flatnonzero(np.diff(is_slow, prepend=0, append=0)).reshape(-1, 2):
            after, before = (
                np.linalg.norm(path[first : last + 1] - path[first], axis=1).max()
                for path in (own, captured)
            )
            worst = max(worst, after - before)
    return worst


class _Capture:
    """A clip at 30 fps and in metres, of which each try starts from a copy."""

    def __init__(self, path: Path) -> None:
        self.rig = Clip(path, 4, unit=UNIT).load(with_locations=True)
        self._frames, self._dense = _frames(self.rig), compat.assigned_slot(self.rig)
        self._places = self._play()
        self._toes = [n for n, bone in enumerate(self.rig.pose.bones) if "Toe" in bone.name]
        curves_that_move = (c for c in _fcurves(self.rig) if np.ptp(_keys(c)[:, 1]) > 1e-6)
        self._moving = {fcurve.data_path for fcurve in curves_that_move}

    def _play(self) -> np.ndarray:
        return _joints(self.rig, self._frames).reshape(len(self._frames), -1, 3)

    def tried(self, work: Callable[..., object], **arguments: object) -> np.ndarray:
        """Key frames, seconds, the worst joint's distance, and the toes' added slide."""
        compat.hold(self.rig.animation_data, compat.slots_in(self._dense.action.copy())[0])
        seconds, places = _timed(lambda: work(self.rig, **arguments)), self._play()
        moving = (fcurve for fcurve in _fcurves(self.rig) if fcurve.data_path in self._moving)
        count = len({(c.data_path, frame) for c in moving for frame in _keys(c)[:, 0].tolist()})
        api.live(self.rig, False)
        worst = np.linalg.norm(places - self._places, axis=-1).max()
        return np.array(
            [count, seconds, worst, _slide(places[:, self._toes], self._places[:, self._toes])]
        )


def _to_a_distance(path: Path) -> np.ndarray:
    """The default fit, one to the distance, Decimate near it, and fits to Decimate's distance."""
    capture, tries, margin = _Capture(path), [], FIRST_MARGIN / 4
    found = [capture.tried(api.fit), capture.tried(api.fit, distance=DISTANCE)]
    while len(tries) < TRIES and not any(abs(own[2] / DISTANCE - 1) < NEAR for own in tries):
        tries.append(capture.tried(_decimate, margin=margin))
        margin *= DISTANCE / tries[-1][2]
    found.append(min(tries, key=lambda own: abs(own[2] - DISTANCE)))
    found += [capture.tried(api.fit, distance=found[2][2], plant=plant) for plant in (True, False)]
    names = "by angle", "to 1 cm", "Decimate", "to its distance", "and without Plant"
    for name, (count, seconds, worst, slide) in zip(names, found, strict=True):
        print(
            f"{path.name}, {name}: {count:.0f} key frames in {seconds:.1f} s, joints within "
            f"{1000 * worst:.1f} mm, toes slide {1000 * slide:.1f} mm more"
        )
    return np.array(found)


def _by_distance(paths: list[Path]) -> list[Row]:
    default, fitted, decimated, planted, loose = np.stack(list(map(_to_a_distance, paths)), axis=1)
    keys, seconds = (fitted[:, :2] / default[:, :2]).max(axis=0)
    worst, slide = 1000 * fitted[:, 2:].max(axis=0)
    gain, without = (decimated[:, 0].sum() / own[:, 0].sum() for own in (planted, loose))
    name = "Fit to 1 cm"
    return [
        (f"{name}, worst joint in mm", worst, "at most 10", worst <= 10),
        (f"{name}, key frames over the default fit's", keys, "at most 1.6×", keys <= 1.6),
        (f"{name}, a planted toe's added slide in mm", slide, "at most 6", slide <= 6),
        (f"{name}, time over the default fit's", seconds, "at most 3×", seconds <= 3),
        ("Fit at Decimate's worst joint distance", gain, "1.5× fewer key frames", gain >= 1.5),
        ("The same without Plant", without, "none", True),
    ]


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
    # Limbs of 8 bones, on one root.
    root = last = rig.data.edit_bones[0]
    for number in range(1, bones):
        bone = rig.data.edit_bones.new("Bone")
        bone.parent = last if number % 8 else root
        bone.head, bone.use_connect, last = bone.parent.tail, True, bone
        bone.tail = (0, 0, bone.head.z + 1)
    rig.scale = (0.15,) * 3
    bpy.ops.object.mode_set(mode="OBJECT")
    channels = compat.new_action(rig, "Dense")
    for number, bone in enumerate(rig.pose.bones):
        bone.rotation_mode = "ZYX"
        for index, angles in enumerate(values[number % len(values)]):
            fcurve = channels.new(bone.path_from_id("rotation_euler"), index)
            tiled = np.pad(angles, (0, frames - len(angles)), "reflect")
            _set_keys(fcurve, np.arange(1, frames + 1), tiled, curves.LINEAR)
    return rig


def _growth(path: Path, title: str, distance: float | None) -> list[Row]:
    bones, frames = 8, 300
    angles = [_keys(each)[1:, 1] for each in _fcurves(Clip(path, 1, frames + 1).load())]
    values = np.reshape(angles, (-1, 3, frames))[:bones]

    def cost(bones: int, frames: int) -> np.ndarray:
        rig = _tiled(values, bones, frames)
        seconds = _timed(lambda: api.fit(rig, distance=distance))
        rig = _tiled(values, bones, frames)
        tracemalloc.start()
        api.fit(rig, distance=distance)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([seconds, peak])

    base = cost(bones, frames)
    return [
        (f"{title}, {what} at ten times the {name}", ratio, "at most 12×", ratio <= 12)
        for name, size in (("frames", (bones, 10 * frames)), ("bones", (10 * bones, frames)))
        for what, ratio in zip(("time", "memory"), cost(*size) / base, strict=True)
    ]


def measure() -> list[Row]:
    """Each measure's name, its figure, the target, and whether it is met."""
    tcb_splines.register()
    paths = _clips()
    growth = *_growth(paths[0], "Fit", None), *_growth(paths[0], "Fit to 1 cm", DISTANCE)
    return [*_by_distance(paths), *_by_tolerance(paths), *_by_poses(paths), *growth]


if __name__ == "__main__":
    for name, figure, target, met in measure():
        print(f"{name}: {figure:.3g} (target: {target}, {'met' if met else 'missed'})")
