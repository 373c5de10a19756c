"""Hypothesis strategies for tracks, and measures of rotations that owe nothing to `interp`."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

# In these, a tangent hangs on the next key to either side alone.
LOCAL_STYLES = ("kb", "3ds", "uniform")
STYLES = (*LOCAL_STYLES, "smooth")
ENDS = ("auto", "natural", "repeated", "chord", "double", "rest", "loop")
RANGES = {
    "tension": (-1, 1),
    "continuity": (-1, 1),
    "bias": (-1, 1),
    "ease_to": (0, 1),
    "ease_from": (0, 1),
}

# Arrays come from a drawn seed: drawing each number through Hypothesis is ten times slower.
generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@st.composite
def tracks(draw, least=2, styles=STYLES, ends=ENDS, without=(), decades=1.5):
    """Uneven key times, the keywords of a spline, and a generator for its values.

    Each setting covers its whole range, and is at a limit or at zero on about half of the keys.
    """
    rng = draw(generators)
    count = draw(st.integers(least, 7))
    times = rng.uniform(-20, 20) + np.cumsum(10 ** rng.uniform(-decades, decades, count))
    options = {"style": draw(st.sampled_from(styles)), "ends": draw(st.sampled_from(ends))}
    for name, (low, high) in RANGES.items():
        if name not in without and rng.random() < 0.8:
            limits = rng.choice([low, 0, high], count)
            options[name] = np.where(rng.random(count) < 0.5, limits, rng.uniform(low, high, count))
    return times, options, rng


def within(times, fractions):
    """The times at these fractions of every segment, in order."""
    times = np.asarray(times, dtype=float)
    return (times[:-1, None] + np.diff(times)[:, None] * fractions).ravel()


def dense(times, each=40):
    return np.append(within(times, np.arange(each) / each), times[-1])


def unit_vectors(rng, *shape):
    vectors = rng.normal(size=shape)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def to_scipy(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, axis=-1))


def from_scipy(rotations):
    return np.roll(rotations.as_quat(), 1, axis=-1)


def about(axis, angles):
    halves = np.asarray(angles, dtype=float)[..., None] / 2
    return np.concatenate((np.cos(halves), np.sin(halves) * axis), axis=-1)


def degrees_apart(p, q):
    """The largest angle between matching rotations."""
    return np.degrees(np.max((to_scipy(p).inv() * to_scipy(q)).magnitude()))


def keys_from_turns(rng, turns):
    """Quaternions that the turns lead through, from a random first one."""
    poses = [to_scipy(unit_vectors(rng, 4))]
    for turn in turns:
        poses.append(poses[-1] * Rotation.from_rotvec(turn))
    return np.array([from_scipy(pose) for pose in poses])


def random_turns(rng, count, largest):
    return unit_vectors(rng, count, 3) * rng.uniform(0, largest, (count, 1))
