"""Axis-angle rotations as Blender has them: rows of (angle, x, y, z), the axis of any length."""

import numpy as np

from .branches import Anchors, Array, continuous, filled

# A rotation this small has no axis worth following.
_NO_AXIS = 1e-7
_ANY_AXIS = np.array([[0.0], [1.0], [0.0]])


def _unit_axes(values: Array) -> Array:
    lengths = np.linalg.norm(values[:, 1:], axis=1, keepdims=True)
    axes: Array = values[:, 1:] / np.where(lengths > 0, lengths, 1.0)
    return axes


def aligned(values: Array) -> Array:
    """The same (n, 4) rotations with unit axes, none of which points against the one before.

    A key with no angle takes a neighbour's axis, since its own says nothing.
    """
    axes = _unit_axes(values).T
    own = axes[:, :1] if axes[:, 0].any() else _ANY_AXIS
    whole = Anchors(np.zeros(1, np.intp), values[:1])
    axes = filled(axes, values[:, 0] != 0, own, whole)
    against = np.append(False, (axes[:, 1:] * axes[:, :-1]).sum(axis=0) < 0)
    signs = np.where(np.cumsum(against) % 2, -1.0, 1.0)
    result: Array = (np.vstack([values[:, 0], axes]) * signs).T
    return result


def share_an_axis(values: Array) -> bool:
    """Whether aligned rotations are all about one axis."""
    return bool(np.abs(values[:, 1:] - values[0, 1:]).max() < 1e-6)


def to_quaternions(values: Array) -> Array:
    """(m, 4) rotations as (m, 4) quaternions."""
    halves = values[:, :1] / 2
    return np.hstack([np.cos(halves), np.sin(halves) * _unit_axes(values)])


def from_quaternions(quaternions: Array, anchors: Anchors) -> Array:
    """(m, 4) unit quaternions along a path as (m, 4) rotations whose axis never flips."""
    w, vectors = quaternions[:, 0], quaternions[:, 1:].T
    sizes = np.linalg.norm(vectors, axis=0)
    axes = vectors / np.maximum(sizes, _NO_AXIS)
    axes = filled(axes, sizes > _NO_AXIS, _unit_axes(anchors.values).T, anchors)
    principal = np.vstack([2 * np.arctan2(sizes, w), axes])
    return continuous(principal, np.negative, slice(0, 1), anchors)
