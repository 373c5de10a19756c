"""The smooth style against the default one, against SciPy's rotation spline, and its own size."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from bake import Row, at_most, ratio, seconds
from rig import build_rig, new_file
from scipy.spatial import transform

from tcb_splines import api
from tcb_splines.interp import RotationSpline
from tcb_splines.interp.rotations.quaternion import exp

KEYS = 10_000


def against_default(**kind: bool) -> float:
    new_file()
    rig = build_rig(**kind)

    def first_bake(style: str) -> float:
        api.discard([rig])
        return seconds(lambda: api.bake([rig], style=style))

    return ratio(partial(first_bake, "smooth"), partial(first_bake, "kb"))


def wandering(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Uneven times, and quaternions that are about 20° apart."""
    random = np.random.default_rng(0)
    return random.uniform(4, 12, count).cumsum(), exp(random.normal(0, 0.08, (count, 3)))


def builder(count: int) -> Callable[[], object]:
    return partial(RotationSpline, *wandering(count), style="smooth", ends="loop")


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def against_scipy() -> float:
    times, keys = wandering(KEYS)
    rotations = transform.Rotation.from_quat(np.roll(keys, -1, axis=1))
    theirs = partial(transform.RotationSpline, times, rotations)
    return ratio(partial(seconds, builder(KEYS)), partial(seconds, theirs))


def measure() -> list[Row]:
    large, small = builder(10 * KEYS), builder(KEYS)
    growth = ratio(partial(seconds, large), partial(seconds, small))
    return [
        at_most("A first bake in the smooth style, over the default", against_default(), 1.45),
        at_most("The same with every key tuned", against_default(tuned=True), 1.55),
        at_most("The same with Euler rotations", against_default(euler=True), 1.4),
        at_most("The same with each bone on its own frames", against_default(staggered=True), 1.75),
        ("Building a smooth rotation, over SciPy's RotationSpline", against_scipy(), "none", True),
        at_most("Its time at ten times the keys", growth, 17),
        at_most("Its memory at ten times the keys", peak_bytes(large) / peak_bytes(small), 11),
    ]
