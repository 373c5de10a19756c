"""Squad against numpy-quaternion's, building included."""

import runpy
import timeit
from pathlib import Path

import numpy as np
import quaternion

runpy.run_path(str(Path(__file__).resolve().parents[1] / "tools" / "checkout.py"))

from tcb_splines.interp import RotationSpline
from tcb_splines.interp.rotations.quaternion import angle_between, exp

KEYS, SAMPLES, REPEATS = 1_001, 100_000, 21
TARGET = 4


def measure() -> list[tuple[str, float, str, bool]]:
    """The measure's name, how many times faster we are, the target, and whether it is met."""
    times = np.arange(KEYS, dtype=float)
    keys = exp(np.random.default_rng(0).normal(scale=0.15, size=(KEYS, 3)).cumsum(axis=0))
    their_keys = quaternion.from_float_array(keys)
    # The two have different end rules, so only the inner segments are the same work.
    t = np.linspace(times[1], times[-2], SAMPLES)

    def ours() -> np.ndarray:
        return RotationSpline(times, keys)(t)

    def theirs() -> np.ndarray:
        return quaternion.squad(their_keys, times, t)

    apart = angle_between(ours(), quaternion.as_float_array(theirs())).max()
    if apart > 1e-9:
        raise RuntimeError(f"the two squads differ by {apart} radians: their times do not compare")

    # Taking turns, so that a busy spell of the machine slows both.
    rounds = [[timeit.timeit(run, number=1) for run in (ours, theirs)] for _ in range(REPEATS)]
    our_time, their_time = np.min(rounds, axis=0)
    ratio = float(their_time / our_time)
    return [("Squad against numpy-quaternion", ratio, f"{TARGET}× faster", ratio >= TARGET)]


if __name__ == "__main__":
    for name, ratio, target, met in measure():
        print(f"{name}: {ratio:.1f}× (target: {target}, {'met' if met else 'missed'})")
