"""The way that a rotation takes from each key to the next: the short one, or a given turn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, as_floats, norms
from ..keys import Keys, check_finite, key_name
from .quaternion import angle_between, conjugate, exp, log, multiply, short_signs

# In radians. Blender keeps keys as float32, so the turns worked out from them are a little off.
ARRIVAL_TOLERANCE = 1e-3
# Half a turn that float32 has rounded up is still a short one.
LONG_STEP = 0.5 * (np.pi + 1e-6)
# While a control polygon is shorter than half a great circle, no slerp within it can meet
# opposite points, where its result would jump.
WIDEST_POLYGON = 0.999 * np.pi


class Route(NamedTuple):
    """Key i + 1 is poses[i] · exp(steps[i]) · exp(misses[i]), unless segment i is held.

    Every array has n rows: the last is for the rest after the last key, and does not move.
    """

    poses: Floats  # unit quaternions, each with the sign that the way to it gives
    steps: Floats  # half of each turn
    misses: Floats  # what a long turn leaves to reach its key; a short one is made exact
    long: Bools  # turns of over 180°


def turns_arrive(quaternions: ArrayLike, turns: ArrayLike) -> Bools:
    """Whether each of the (n - 1, 3) turns leads from its key to the next, so a spline takes it."""
    poses = check_quaternions(quaternions, None)
    return _miss_angles(poses, _check_turns(turns, len(poses), None)) <= ARRIVAL_TOLERANCE


def find_route(keys: Keys, quaternions: ArrayLike, turns: ArrayLike | None) -> Route:
    times = keys.times
    poses = check_quaternions(quaternions, times)
    count = len(poses)
    route = Route(poses, np.zeros((3, count)).T, np.zeros((3, count)).T, np.zeros(count, bool))
    relative = multiply(conjugate(poses[:-1]), poses[1:])
    if turns is None:
        signs = short_signs(relative)[:, None]
        route.steps[:-1] = log(relative * signs)
    else:
        turns = _check_turns(turns, count, times)
        left = multiply(exp(-0.5 * turns), relative)
        signs = np.copysign(1.0, left[:, :1])
        misses = log(left * signs)
        _check_arrival(2.0 * norms(misses), times)
        long = 0.5 * norms(turns) > LONG_STEP
        route.long[:-1] = long
        route.steps[:-1] = np.where(long[:, None], 0.5 * turns, log(relative * signs))
        route.misses[:-1] = misses * long[:, None]
    flips = np.append(1.0, signs).cumprod()
    # Each track starts with the sign of its own first key.
    poses *= (flips * flips[keys.firsts].repeat(keys.lasts - keys.firsts + 1))[:, None]
    if keys.holds is not None:
        held = np.flatnonzero(keys.holds)
        for moving in (route.steps, route.misses, route.long):
            moving[held] = 0
    return route


def check_quaternions(given: ArrayLike, times: Floats | None) -> Floats:
    """A normalised copy of the keys."""
    quaternions = np.asfortranarray(as_floats("quaternions", given))
    shape = quaternions.shape
    if len(shape) != 2 or shape[1] != 4 or not shape[0]:
        raise ValueError(f"quaternions must have shape (n, 4), not {shape}")
    if times is not None and shape[0] != len(times):
        raise ValueError(f"quaternions must have shape ({len(times)}, 4), one a key, not {shape}")
    check_finite("quaternion", quaternions, times)
    with np.errstate(over="ignore"):
        lengths = norms(quaternions)
    usable = (lengths > 1e-150) & (lengths < np.inf)
    if not usable.all():
        key = usable.argmin()
        fault = "zero, which is no rotation" if lengths[key] < 1.0 else "too large to normalise"
        raise ValueError(f"{key_name(key, times)}: the quaternion is {fault}")
    return quaternions / lengths[:, None]


def _check_turns(given: ArrayLike, count: int, times: Floats | None) -> Floats:
    turns = as_floats("turns", given)
    if count == 1 and not turns.size:
        return np.empty((0, 3))
    if turns.shape != (count - 1, 3):
        raise ValueError(
            f"turns must have shape ({count - 1}, 3) for {count} keys, not {turns.shape}"
        )
    check_finite("turn", turns, times)
    return turns


def _miss_angles(poses: Floats, turns: Floats) -> Floats:
    return angle_between(multiply(poses[:-1], exp(0.5 * turns)), poses[1:])


def _check_arrival(miss_angles: Floats, times: Floats) -> None:
    arrives = miss_angles <= ARRIVAL_TOLERANCE
    if not arrives.all():
        key = arrives.argmin()
        raise ValueError(
            f"the turn from {key_name(key, times)} does not arrive at {key_name(key + 1, times)}: "
            f"it misses by {np.degrees(miss_angles[key]):.3g}°"
        )
