"""Finds room for the frame numbers of keys, so that none is written over another, or over a key."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...animation.reading.tracks import Array
from .pen import TEXT_SIZE, Colour, Label

# No digit is wider than this part of the text's size.
_DIGIT = 0.66
# Pixels at an interface scale of 1: half a key's mark, and from its middle to its number.
_MARK, _AWAY = 5, 8
# The corners that are tried in turn, from the top right.
_CORNERS = np.array([(1, 1), (-1, -1), (-1, 1), (1, -1)])


class Number(NamedTuple):
    key: Array  # Its pixel.
    text: str
    colour: Colour
    # Where the path rises to the right, it would run through a number on that side.
    rises: bool


def labels_for(numbers: Sequence[Number], keys: Array, scale: float) -> list[Label]:
    """The earlier ones choose first, and one that finds no room is left out. `keys` is (n, 2)."""
    # The middle of each thing that is drawn, and half its width and height.
    taken = np.empty((len(keys) + len(numbers), 2, 2))
    taken[: len(keys), 0], taken[: len(keys), 1] = keys, _MARK * scale
    labels: list[Label] = []
    for key, text, colour, rises in numbers:
        half = np.array([_DIGIT * len(text), 0.8]) * TEXT_SIZE * scale / 2
        places = key + (half + _AWAY * scale) * _CORNERS * (-1 if rises else 1, 1)
        count = len(keys) + len(labels)
        gaps = np.abs(places[:, None] - taken[:count, 0]) - taken[:count, 1] - half
        is_clear = (gaps >= 2 * scale).any(axis=2).all(axis=1)
        if is_clear.any():
            taken[count] = places[is_clear.argmax()], half
            x, y = (taken[count, 0] - half).round().tolist()
            labels.append((x, y, text, colour))
    return labels
