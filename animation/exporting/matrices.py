"""Runs of (n, 4, 4) matrices as an engine has them: a translation, a rotation and a scale."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...formats.engine.model import Array

# The cosine between two axes of a joint, which is about the error in radians.
_MOST_SHEAR = 2e-4
_NO_SIZE = 1e-9


class Transforms(NamedTuple):
    translations: Array
    # With W first, and each on the side of the one before it.
    quaternions: Array
    scales: Array
    is_sheared: bool


def _held(values: Array, known: NDArray[np.bool_], otherwise: Array) -> Array:
    """Each unknown row is the last known one, or before any the first."""
    if known.all():
        return values
    if not known.any():
        return np.broadcast_to(otherwise, values.shape)
    rows = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return np.take(values, rows, 0)


def _are_flat(matrices: Array) -> NDArray[np.bool_]:
    axes = matrices[:, :3, :3]
    lengths = np.linalg.norm(axes, axis=1)
    has_no_volume = np.abs(np.linalg.det(axes)) <= _NO_SIZE * lengths.prod(axis=1)
    is_flat: NDArray[np.bool_] = has_no_volume | (lengths.min(axis=1) < _NO_SIZE)
    return is_flat


def relative(child: Array, parent: Array, otherwise: Array) -> Array:
    """While a parent is scaled to nothing, its child keeps the place that it had."""
    known = ~_are_flat(parent)
    local = np.linalg.inv(np.where(known[:, None, None], parent, np.eye(4))) @ child
    return _held(local, known, otherwise)


def _quaternions(rotations: Array) -> Array:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotations.transpose(1, 2, 0)
    # Each row is the quaternion times one of its own numbers. The largest is the most exact.
    rows = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    found: Array = rows[rows.diagonal().argmax(axis=1), :, np.arange(len(rotations))]
    found /= np.linalg.norm(found, axis=1, keepdims=True)
    flips = np.append(found[0, 0], (found[1:] * found[:-1]).sum(axis=1)) < 0
    return np.where(np.cumsum(flips)[:, None] % 2, -found, found)


def _axes(matrices: Array) -> tuple[Array, Array]:
    """Unit axes in columns, and their lengths. A mirror makes all three lengths negative."""
    axes = matrices[:, :3, :3]
    lengths = np.linalg.norm(axes, axis=1)
    is_lost = lengths < _NO_SIZE
    lengths *= np.where(np.linalg.det(axes) < 0, -1, 1)[:, None]
    axes = axes / np.where(is_lost, 1, lengths)[:, None]
    if is_lost.any():
        # One axis that is scaled to nothing follows from the other two.
        crossed = np.cross(axes[..., [1, 2, 0]], axes[..., [2, 0, 1]], axis=1)
        axes = _held(np.where(is_lost[:, None], crossed, axes), is_lost.sum(axis=1) < 2, np.eye(3))
    return axes, lengths


def decomposed(matrices: Array) -> Transforms:
    axes, scales = _axes(matrices)
    shear = np.abs(axes.swapaxes(1, 2) @ axes - np.eye(3)).max()
    return Transforms(matrices[:, :3, 3], _quaternions(axes), scales, bool(shear > _MOST_SHEAR))


def unstretched(bones: Array, is_uniform: bool) -> Array:
    """Bones without shear, which keep their direction. A uniform one keeps its volume too."""
    axes, scales = _axes(bones)
    x, y, z = axes.transpose(2, 0, 1)
    # X and Z are each square to Y, and then meet halfway.
    x, z = (side - y * (side * y).sum(axis=1, keepdims=True) for side in (x, z))
    x, z = (side / np.linalg.norm(side, axis=1, keepdims=True) for side in (x, z))
    x = x + np.cross(y, z)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    if is_uniform:
        scales = np.cbrt(scales.prod(axis=1, keepdims=True))
    result = bones.copy()
    result[:, :3, :3] = np.stack([x, y, np.cross(x, y)], axis=2) * scales[:, None]
    return result
