"""The tangent handles of a location's keys: those of the Bézier curve that its spline is."""

from collections.abc import Sequence

import numpy as np

from ...interp import VectorSpline
from ..blender.curves import SAME_FRAME
from ..reading.motion import Motion
from ..reading.tracks import Array


def reaches_of(motions: Sequence[Motion], times: Array) -> Array:
    """(n, 2): the frames from a key at each of these times to its handles, or 0 if it has none."""
    reaches = np.full((len(times), 2), np.inf)
    for motion in motions:
        keyed = motion.recipe.times
        if motion.recipe.options.method != "linear":
            thirds = np.where(motion.holds, np.inf, np.diff(keyed) / 3)
            sides = np.column_stack([np.append(np.inf, thirds), np.append(thirds, np.inf)])
            at = np.minimum(np.searchsorted(keyed, times - SAME_FRAME), len(keyed) - 1)
            here = np.abs(keyed[at] - times) < SAME_FRAME
            reaches[here] = np.minimum(reaches[here], sides[at[here]])
    signed: Array = np.where(np.isinf(reaches), 0, reaches) * (-1, 1)
    return signed


def slopes_of(motion: Motion, times: Array, settings: Array | None = None) -> Array:
    """(n, 2, 3): its part of the location's slope on either side, with its own or these settings.

    Eases are left out, since they change the speed along the path and not its shape.
    """
    recipe = motion.recipe
    settings = (recipe.settings if settings is None else settings) * (1, 1, 1, 0, 0)
    is_own = np.array_equal(settings, recipe.settings)
    spline = motion.spline if is_own else recipe._replace(settings=settings).build()
    assert isinstance(spline, VectorSpline)
    nearest = recipe.times[np.searchsorted(recipe.times[:-1], times - SAME_FRAME)]
    times = np.where(np.abs(nearest - times) < SAME_FRAME, nearest, times)
    slopes = np.zeros((len(times), 2, 3))
    slopes[:, 0, list(motion.indices)] = spline.velocity(times, side="left")
    slopes[:, 1, list(motion.indices)] = spline.velocity(times, side="right")
    return slopes
