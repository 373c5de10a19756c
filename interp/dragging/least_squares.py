"""Levenberg and Marquardt's method within bounds, for many small problems at once."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats

# Maps (v, k, p) unknowns to (v, k, r) residuals: v tries at each of k problems.
Residuals = Callable[[Floats], Floats]

# All are tried side by side, which costs numpy no more than one.
_DAMPINGS = np.array([1e-9, 0.1, 1, 10, 1e2, 1e3, 1e4, 1e5, 1e6])[:, None, None]
_NUDGE = 1e-7
# It stops when a round takes less than this part off the sum of squares.
_WORTHWHILE = 5e-3


def least_squares(
    residuals: Residuals, starts: Floats, low: Floats, high: Floats, rounds: int = 30
) -> Floats:
    """The (k, p) unknowns, found from the best of (v, k, p) starts. A unit of each is a lot."""
    problems, nudges = np.arange(starts.shape[1]), _NUDGE * np.eye(starts.shape[2])[:, None]
    tries, found = starts, residuals(starts)
    last = np.inf
    for _ in range(rounds + 1):
        sums = (found**2).sum(axis=2)
        best = sums.argmin(axis=0), problems
        unknowns: Floats = tries[best]
        if (sums[best] >= (1 - _WORTHWHILE) * last - 1e-12).all():
            break
        last, now = sums[best], found[best]
        slopes = (residuals(unknowns + nudges) - now).transpose(1, 0, 2) / _NUDGE
        uphill = (slopes @ now[..., None])[..., 0]
        slopes[((unknowns <= low) & (uphill > 0)) | ((unknowns >= high) & (uphill < 0))] = 0
        left, sizes, right = np.linalg.svd(slopes, full_matrices=False)
        # No step can take off more than the slopes have a hold on.
        held = (right @ now[..., None])[..., 0] * (sizes > 1e-9)
        if ((held**2).sum(axis=1) <= _WORTHWHILE * last + 1e-12).all():
            break
        solvers = left * (sizes / (sizes**2 + _DAMPINGS))[:, :, None] @ right
        tried, found = [unknowns[None]], now[None]
        results = [found]
        # A second step by the same slopes comes back to a curved valley that the first has left.
        for _ in range(2):
            tried.append(np.clip(tried[-1] - (solvers @ results[-1][..., None])[..., 0], low, high))
            results.append(residuals(tried[-1]))
        tries, found = np.concatenate(tried), np.concatenate(results)
    return unknowns
