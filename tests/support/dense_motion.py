"""Made-up dense motion, and fitted keys played by the library's own splines."""

import numpy as np

from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.fitting import Dense
from tcb_splines.interp.rotations import quaternion

DEGREE = np.radians(1)


def result_of(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def waves(seed, frames, width=3, period=None):
    """A smooth motion of about unit size. With `period` it repeats."""
    random = np.random.default_rng(seed)
    rates = random.uniform(0.02, 0.25, (4, width))
    if period:
        rates = 2 * np.pi / period * random.integers(1, 4, (4, width))
    angles = np.multiply.outer(frames, rates) + random.uniform(0, 6, (4, width))
    return (np.sin(angles) * random.uniform(0.1, 0.4, (4, width))).sum(axis=1)


def with_halves(values):
    """As straight lines between the frames play."""
    return np.repeat(values, 2, axis=0)[:-1] / 2 + np.repeat(values, 2, axis=0)[1:] / 2


def track(values, is_rotation, **more):
    """Of values on every frame. For a rotation they are its rotation vectors."""
    if is_rotation:
        poses = quaternion.exp(values / 2)
        poses[1:] *= np.sign((poses[:-1] * poses[1:]).sum(axis=1)).cumprod()[:, None]
        return Dense(with_halves(poses), DEGREE, True, **more)
    return Dense(with_halves(values), 0.005, **more)


def spline_of(fitted, dense):
    kind = RotationSpline if dense.is_rotation else VectorSpline
    ends = "loop" if dense.loop else "auto"
    return kind(fitted.frames, fitted.values, *fitted.tcb.T, ends=ends, holds=fitted.holds)


def errors(fitted, dense):
    """On each frame and half frame, in tolerances."""
    played = spline_of(fitted, dense)(np.arange(len(dense.values)) / 2)
    if dense.is_rotation:
        return quaternion.angle_between(played, dense.values) / dense.tolerance
    return np.linalg.norm(played - dense.values, axis=1) / dense.tolerance
