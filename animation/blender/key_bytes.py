"""The fields of keys that bear on playback, as bytes, read again only where a key has changed.

Blender hands a field over key by key, which takes five times as long as comparing the memory that
a curve's keys lie in. That memory is only ever compared with an earlier copy. It is never written
or interpreted, and no address outlives the call in which Blender gave it.
"""

import ctypes
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import compat

# Two floats for `co`, two for 24 bits of the tag, and a byte each for two choices.
_KEY_BYTES = 18


@lru_cache(maxsize=64)
def _room_for(count: int) -> tuple[Any, ...]:
    """A buffer for this many keys, and its part for each field."""
    whole = memoryview(bytearray(count * _KEY_BYTES))
    cuts = [each * count for each in (0, 8, 12, 16, 17, _KEY_BYTES)]
    parts = [whole[start:stop] for start, stop in pairwise(cuts)]
    return whole.obj, *(each.cast("f") if count else each for each in parts[:3]), *parts[3:]


def read_keys(points: Any) -> bytes:
    whole, co, amplitude, back, kinds, handles = _room_for(len(points))
    read = points.foreach_get
    read("co", co)
    read("amplitude", amplitude)
    read("back", back)
    read("interpolation", kinds)
    read("handle_right_type", handles)
    return bytes(whole)


def frames_in(keys: Sequence[bytes]) -> NDArray[np.float32]:
    co = b"".join([each[: len(each) // _KEY_BYTES * 8] for each in keys])
    return np.frombuffer(co, np.float32)[::2]


def _key_size(all_points: Sequence[Any]) -> int | None:
    """The distance from each key to the next, if Blender's own addresses show them in one row."""
    points = next((each for each in all_points if len(each) > 2), None)
    if points is None or not compat.KEYS_LIE_IN_A_ROW:
        return None
    first, second, last = (int(points[number].as_pointer()) for number in (0, 1, -1))
    size = second - first
    return size if size > 0 and last - first == size * (len(points) - 1) else None


def _memory_of(all_points: Sequence[Any], size: int) -> Iterator[Any]:
    counts = list(map(len, all_points))
    view_at = {count: (ctypes.c_char * (count * size)).from_address for count in set(counts)}
    for points, count in zip(all_points, counts, strict=True):
        yield view_at[count](points[0].as_pointer()) if count else b""


class KeyReader:
    """`read_keys` for the same curves time after time. It keeps one copy of their memory."""

    def __init__(self) -> None:
        # By the curve's number. Equal memory means equal keys, whichever curve now has the number.
        self._copies: list[bytearray] = []
        self._keys: list[bytes] = []

    def __call__(self, all_points: Sequence[Any]) -> list[bytes]:
        size, copies, keys = _key_size(all_points), self._copies, self._keys
        if size is None:
            return list(map(read_keys, all_points))
        added = len(all_points) - len(keys)
        copies[len(all_points) :] = [bytearray()] * added
        keys[len(all_points) :] = [b""] * added
        for number, memory in enumerate(_memory_of(all_points, size)):
            # A bytearray compares itself with any buffer, and without copying it.
            if copies[number] != memory:
                found = read_keys(all_points[number])
                # Selecting a key changes its memory too, and snapshots can still share the bytes.
                if found != keys[number]:
                    keys[number] = found
                copies[number] = bytearray(memory)
        return keys.copy()
