"""What the two formats have in common. All values are in the file's own axes and units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Kind = Literal["translation", "rotation", "scale", "weights", "lens"]
# Gives the name that is written in place of each that the exporter wrote.
Rename = Callable[[str], str]


@dataclass(frozen=True)
class Node:
    name: str
    parent: int | None
    translation: Sequence[float]
    # In glTF a quaternion with W last, and in FBX the XYZ Euler angles in degrees.
    rotation: Sequence[float]
    scale: Sequence[float]
    # A skinned mesh goes with its joints, and cannot move by itself.
    is_skinned: bool = False
    shapes: Sequence[str] = ()
    # The rig of a joint, which need not have a node of its own.
    rig: str = ""


@dataclass(frozen=True)
class Track:
    """One row of `values` for each time, in seconds. Between them it is linear, or it steps.

    Weights have a column for each of the node's shapes. A lens has its focal length, and then
    its focus distance.
    """

    node: int
    kind: Kind
    times: Array
    values: Array
    steps: bool = False


@dataclass(frozen=True)
class Animation:
    name: str
    start: float
    end: float
    tracks: Sequence[Track]


class Model(Protocol):
    nodes: list[Node]

    def with_animations(self, animations: Sequence[Animation], rename: Rename) -> bytes: ...
