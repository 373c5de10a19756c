"""The tension, continuity and bias whose tangents come nearest to some given ones."""

import numpy as np

from .arrays import Floats, Indices
from .batch import Recipe, Splines

_GRID = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 41)] * 2), (2, -1))
_CORNERS = np.array([[-1.0, -1.0, 1.0, 1.0], [-1.0, 1.0, -1.0, 1.0]])
# A tangent is bilinear in continuity and bias, so each point of the grid is a mix of the corners.
_WEIGHTS = ((1 + _GRID[:, :, None] * _CORNERS[:, None]) / 2).prod(axis=0)
# How much it counts that continuity and bias are near 0, which decides where they change nothing.
_INERTIA = 1e-6


def nearest_settings(recipe: Recipe, keys: Indices, slopes: Floats) -> Floats:
    """(k, 3), for the (2, k, d) slopes per unit of time before and after k keys of some numbers."""
    options = recipe.options._replace(is_rotation=False, method="spline", clamp=False)
    spans, sides = np.diff(recipe.times), np.array([keys - 1, keys])
    counts = (sides >= 0) & (sides < len(spans))
    sides = sides.clip(0, len(spans) - 1)
    counts &= ~recipe.holds[sides]
    corners = []
    for continuity, bias in _CORNERS.T:
        settings = recipe.settings.copy()
        settings[keys, :3] = 0.0, continuity, bias
        built = Splines([recipe._replace(settings=settings, options=options, turns=None)])
        leaving, arriving = built.curve.tangents
        corners.append(np.array([arriving.T[sides[0]], leaving.T[sides[1]]]) * counts[..., None])
    wanted = slopes * (spans[sides] * counts)[..., None]
    products = np.einsum("askd,bskd->kab", corners, corners)
    sizes = np.einsum("ga,kab,gb->kg", _WEIGHTS, products, _WEIGHTS, optimize=True) + 1e-30
    along = np.einsum("askd,skd->ka", corners, wanted) @ _WEIGHTS.T
    slacks = np.where(sizes > 1e-20, np.clip(along / sizes, 0, 2), 1)
    errors = slacks * (slacks * sizes - 2 * along)
    errors += _INERTIA * sizes.max(axis=1, keepdims=True) * (_GRID**2).sum(axis=0)
    best = errors.argmin(axis=1)
    found: Floats = np.column_stack([1 - slacks[np.arange(len(keys)), best], _GRID.T[best]])
    return found.round(3) + 0.0
