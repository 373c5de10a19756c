"""A bake against Blender's bare writes, against Bake Action, and against its own size."""

import gc
import itertools
import statistics
import time
from collections.abc import Callable
from functools import partial

import bpy
from rig import build_crowd, build_rig, new_file, write_bare

from tcb_splines import api
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.curves import address_of, key_array

ROUNDS, DRAG_STEPS = 15, 10
Row = tuple[str, float, str, bool]


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def at_most(name: str, figure: float, target: float) -> Row:
    return name, figure, f"at most {target:g}", figure <= target


def time_bare(rig: bpy.types.Object) -> float:
    addresses = [address_of(each) for each in require_binding(rig).source.fcurves]
    written = []
    taken = seconds(lambda: written.append(write_bare(rig, addresses, 1001)))
    bpy.data.actions.remove(written[0])
    return taken


def time_first_bake(owners: list[bpy.types.Object]) -> float:
    api.discard(owners)
    return seconds(lambda: api.bake(owners))


class Ratio(float):
    """With the time of its first side, which is what a user waits for."""

    milliseconds: float


def ratio(first: Callable[[], float], second: Callable[[], float], rounds: int = ROUNDS) -> Ratio:
    """The two take turns, so that a busy spell of the machine slows both."""
    pairs = [(first(), second()) for _ in range(rounds)]
    found = Ratio(statistics.median(ours / theirs for ours, theirs in pairs))
    found.milliseconds = 1000 * statistics.median(ours for ours, _ in pairs)
    return found


def against_bare(rig: bpy.types.Object, timed: Callable[[], float]) -> float:
    return ratio(timed, lambda: time_bare(rig))


def first_bake(**kind: bool) -> float:
    new_file()
    rig = build_rig(**kind)
    return against_bare(rig, lambda: time_first_bake([rig]))


def move_keys(rig: bpy.types.Object, curves: int) -> None:
    for fcurve in require_binding(rig).source.fcurves[:curves]:
        co = key_array(fcurve.keyframe_points, "co")
        co[:, 1] += 0.001
        fcurve.keyframe_points.foreach_set("co", co.ravel())


def bake_again(curves: int) -> float:
    new_file()
    rig = build_rig()
    api.bake([rig])

    def timed() -> float:
        move_keys(rig, curves)
        return seconds(lambda: api.bake([rig]))

    return against_bare(rig, timed)


def rewrite_bare() -> float:
    """What a second bake must ask of Blender: each key read for hand edits, and then replaced."""
    new_file()
    rig = build_rig()
    api.bake([rig])
    curves = [fcurve.keyframe_points for fcurve in require_binding(rig).assigned.fcurves]

    def rewrite() -> None:
        for points in curves:
            key_array(points, "interpolation")
            points.foreach_set("co", key_array(points, "co").ravel())
            points.handles_recalc()

    return against_bare(rig, lambda: seconds(rewrite))


def live_update() -> float:
    new_file()
    rig = build_rig()
    api.bake([rig])
    path, tensions = 'pose.bones["Bone 50"].rotation_quaternion', itertools.count(0, 0.001)

    def drag() -> None:
        for _ in range(DRAG_STEPS):
            api.set_key(rig, path, 501, tension=next(tensions))

    return against_bare(rig, lambda: seconds(drag) / DRAG_STEPS)


def against_bake_action() -> float:
    def theirs() -> float:
        new_file()
        rig = build_rig()
        bpy.ops.object.mode_set(mode="POSE")
        for bone in rig.pose.bones:
            compat.select(bone, True)
        return seconds(lambda: bpy.ops.nla.bake(frame_end=1001, bake_types={"POSE"}))

    def ours() -> float:
        new_file()
        return time_first_bake([build_rig()])

    return ratio(theirs, ours, 9)


def growth(build: Callable[[int], list[bpy.types.Object]]) -> float:
    """The time of a first bake at ten times the size, over that at the size itself.

    The second is the mean of ten bakes that all stay in memory. One small bake done over and over
    would reuse its pages, and spare the system the work that ten times the keys give it.
    """
    new_file()
    large, small = build(10), [build(1) for _ in range(10)]
    everything = [*large, *itertools.chain(*small)]

    def timed(bakes: list[list[bpy.types.Object]]) -> float:
        api.discard(everything)
        return statistics.mean(seconds(partial(api.bake, owners)) for owners in bakes)

    return ratio(lambda: timed([large]), lambda: timed(small), 3)


def measure() -> list[Row]:
    faster = against_bake_action()
    return [
        at_most("First bake, over bare writes", first_bake(), 1.4),
        at_most("The same with every key tuned", first_bake(tuned=True), 1.55),
        at_most("The same with Euler rotations", first_bake(euler=True), 1.55),
        at_most("The same with each bone on its own frames", first_bake(staggered=True), 1.55),
        ("Bake Action, over a first bake", faster, "at least 10", faster >= 10),
        at_most("Baking again with one bone changed, over bare writes", bake_again(10), 1.4),
        ("Baking again with every curve changed", bake_again(1000), "none", True),
        ("Of that, Blender's reading and rewriting of keys", rewrite_bare(), "none", True),
        at_most("One key's edit while baked, over bare writes", live_update(), 0.1),
        at_most("Ten times the frames", growth(lambda n: [build_rig(frames=1 + 1000 * n)]), 14),
        at_most("Ten times the bones", growth(lambda n: [build_rig(bones=100 * n)]), 14),
        at_most("Ten times the objects", growth(lambda n: build_crowd(100 * n)), 14),
    ]
