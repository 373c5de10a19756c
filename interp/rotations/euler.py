"""Euler angles as Blender has them: (X, Y, Z), applied about fixed axes in the given order."""

from functools import cache

import numpy as np

from .branches import Anchors, Array, continuous, filled

# This near to gimbal lock, sharing the turn out differently moves the result by under 0.0003°.
_LOCKED = 1e-6


def _axes(order: str) -> tuple[int, int, int, int]:
    """The three axes in the order that they apply, and -1 if that order is left-handed."""
    i, j, k = ("XYZ".index(axis) for axis in order)
    return i, j, k, (i - j) * (j - k) * (k - i) // 2


@cache
def _signs(order: str) -> Array:
    """(4, 8): how the products of a cosine or sine of each half angle add up to a quaternion.

    A product's column has a bit for each of its sines, with X as the highest.
    """
    *axes, hand = _axes(order)
    i, j, k = (4 >> axis for axis in axes)
    signs = np.zeros((4, 8))
    signs[0, [0, i | j | k]] = 1, hand
    for axis, own, sign in zip(axes, (i, j, k), (-hand, hand, -hand), strict=True):
        signs[axis + 1, [own, 7 ^ own]] = 1, sign
    return signs


def to_quaternions(angles: Array, order: str) -> Array:
    """(m, 3) angles as (m, 4) quaternions."""
    halves = 0.5 * angles.T
    both = np.array((np.cos(halves), np.sin(halves)))
    products = both[:, None, None, 0] * both[:, None, 1] * both[:, 2]
    quaternions: Array = _signs(order).dot(products.reshape(8, -1)).T
    return quaternions


def from_quaternions(quaternions: Array, order: str, anchors: Anchors) -> Array:
    """(m, 4) unit quaternions along a path as (m, 3) angles that jump only where they must.

    The half sum and half difference of the outer angles are from Bernardes and Viollet (2022). At
    gimbal lock only one of the two is lost, and a neighbouring sample supplies it.
    """
    i, j, k, hand = _axes(order)
    w, first, middle, last = (quaternions[:, column] for column in (0, i + 1, j + 1, k + 1))
    a, b, c, d = w - middle, first + hand * last, w + middle, hand * last - first
    sum_size, difference_size = np.sqrt(a * a + b * b), np.sqrt(c * c + d * d)
    start_first, start_last = anchors.values[:, i] / 2, hand * anchors.values[:, k] / 2
    half_sum = filled(np.arctan2(b, a), sum_size > _LOCKED, start_last + start_first, anchors)
    half_difference = filled(
        np.arctan2(d, c), difference_size > _LOCKED, start_last - start_first, anchors
    )
    principal = np.empty((3, len(w)))
    principal[i] = half_sum - half_difference
    principal[j] = 2 * np.arctan2(difference_size, sum_size) - np.pi / 2
    principal[k] = hand * (half_sum + half_difference)
    signs = np.where(np.arange(3) == j, -1.0, 1.0)[:, None]
    return continuous(principal, lambda angles: np.pi + signs * angles, slice(None), anchors)
