"""Random splines, and how far Bézier curves with the fitted handles are from them."""

import numpy as np

from tcb_splines.interp.batch import Recipe, SplineOptions, Splines
from tcb_splines.interp.handles import fit_handles
from tcb_splines.interp.rotations import euler, quaternion

S = np.linspace(0, 1, 41)


def random_turns(random, count, degrees):
    axes = random.normal(size=(count, 3))
    axes *= (
        np.radians(random.uniform(0, degrees, (count, 1)) / 2)
        / np.linalg.norm(axes, axis=1)[:, None]
    )
    poses = [quaternion.normalize(random.normal(size=4))]
    for step in quaternion.exp(axes[1:]):
        poses.append(quaternion.multiply(poses[-1], step))
    return np.array(poses)


def recipe_of(random, values, is_rotation, tcb=1.0, ease=0.0):
    settings = np.zeros((len(values), 5))
    settings[:, :3] = random.uniform(-tcb, tcb, (len(values), 3))
    settings[:, 3:] = ease
    times = np.cumsum(random.integers(6, 15, len(values))).astype(float)
    options = SplineOptions(is_rotation, "kb", "auto", "squad" if is_rotation else "spline", False)
    return Recipe(times, values, settings, np.zeros(len(values) - 1, bool), options)


def errors(recipe, keyed, form):
    """For each segment: in radians for a rotation, and else as a part of the segment's length."""
    handles, spline = fit_handles(Splines([recipe]), keyed, form), recipe.build()
    weights = np.array([(1 - S) ** 3, 3 * S * (1 - S) ** 2, 3 * S**2 * (1 - S), S**3]).T
    found = []
    for number, (start, stop) in enumerate(zip(recipe.times, recipe.times[1:], strict=False)):
        first, second = handles.lengths[:, number] * (stop - start)
        a, b = keyed[number : number + 2]
        played = weights @ [
            a,
            a + handles.heights[0, :, number],
            b + handles.heights[1, :, number],
            b,
        ]
        wanted = spline(weights @ [start, start + first, stop - second, stop])
        if form == "numbers":
            length = np.linalg.norm(np.diff(wanted, axis=0), axis=1).sum()
            found.append(np.linalg.norm(played - wanted, axis=1).max() / length)
        else:
            played = played if form == "quaternion" else euler.to_quaternions(played, form)
            found.append(quaternion.angle_between(played, wanted).max())
    return np.array(found), handles
