"""How Live left a track, by which it later tells a dragged handle from a moved key.

While a track's keys are where they were, a handle that is not is the animator's doing. Both are
compared coarsely, since Blender's editors round what they convert and convert back.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....interp.arrays import dot
from ....interp.handles import LENGTH_PARTS
from ...blender.compat import SlotCurves
from ...blender.slot_keys import HANDLE_TYPES, HANDLES, SlotKeys
from ...blender.updates import has_just_pasted
from ...storage import records
from ...storage.made_from import Notes
from ...storage.record_table import SETTINGS

# Parts of a curve's range, and of its size, that a handle must move by.
_OF_RANGE, _OF_SIZE = 2.0**-11, 2.0**-19
_MIXERS = (40503, 30011, 50021, 60013, 10007, 20011)


def is_traced(note: list[Any]) -> bool:
    """A track that Live has not taken has only its stamp."""
    return len(note) > 1


def _by_track(keys: SlotKeys, rows: NDArray[Any], paths: Collection[str]) -> dict[str, bytes]:
    bounds, tracks = keys.bounds, keys.tracks
    return {
        path: b"".join([rows[bounds[number] : bounds[number + 1]].data for number in tracks[path]])
        for path in paths
    }


def _layouts(source: SlotCurves, keys: SlotKeys, paths: Collection[str]) -> dict[str, int]:
    """A checksum of each track's frames, values and settings."""
    found = records.look_up(source.action, keys)
    settings = found.table.records[:, : len(SETTINGS)]
    rows = np.empty((len(found.rows), 3), np.float32)
    rows[:, 0], rows[:, 1] = np.rint(keys["co"][:, 0] * 256), keys["co"][:, 1] + np.float32(0)
    rows[:, 2] = dot(settings.T, np.array(_MIXERS[: len(SETTINGS)], float)[:, None])[found.rows]
    bits = rows.view(np.uint32)
    bits[:, 1] = (bits[:, 1] + 32) >> 6
    return {path: zlib.crc32(own) for path, own in _by_track(keys, bits, paths).items()}


@np.errstate(all="ignore")
def _shapes(keys: SlotKeys) -> NDArray[np.uint16]:
    """A hash of each key's handles."""
    frames, values = np.ascontiguousarray(keys["co"].T)
    counts = np.diff(keys.bounds)
    starts, counts = np.array(keys.bounds[:-1], np.intp)[counts > 0], counts[counts > 0]
    if not len(starts):
        return np.zeros(0, np.uint16)
    lows, highs = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    unit = np.maximum(
        (highs - lows) * _OF_RANGE, np.maximum(np.maximum(-lows, highs), 1) * _OF_SIZE
    )
    per_unit, lasts = (1 / unit).repeat(counts), starts + counts - 1
    after = np.diff(frames, append=frames[-1:])
    before = np.roll(after, 1)
    before[starts], after[lasts] = after[starts], before[lasts]
    before[starts[counts == 1]] = after[starts[counts == 1]] = 1
    parts = [keys[name] for name in HANDLE_TYPES]
    for name, spans in zip(HANDLES, (before, after), strict=True):
        parts.append(np.rint((keys[name][:, 0] - frames) * LENGTH_PARTS / spans))
        parts.append(np.rint((keys[name][:, 1] - values) * per_unit))
    mixed = sum(
        part.astype(np.int32) * np.int32(mixer) for part, mixer in zip(parts, _MIXERS, strict=True)
    )
    # A handle that moves by a round number changes only the high bits.
    return np.asarray(mixed % 65521, "<u2")


def traces_of(source: SlotCurves, keys: SlotKeys, paths: Collection[str]) -> Notes:
    """For each track, what follows the stamp in its note."""
    layouts, shapes = _layouts(source, keys, paths), _by_track(keys, _shapes(keys), paths)
    return {path: [layouts[path], b64encode(shapes[path]).decode()] for path in paths}


def _drop_copies(keys: SlotKeys, found: NDArray[np.bool_]) -> None:
    """Closing a loop pastes the first key over the last, again and again."""
    for number in keys.curves_with(np.flatnonzero(found)):
        own = slice(*keys.bounds[number : number + 2])
        co, changed = keys["co"][own], found[own]
        shapes = [co[:, 1], *(keys[name][own] for name in HANDLE_TYPES)]
        shapes += [keys[name][own] - co for name in HANDLES]
        rounded = np.column_stack(shapes).astype(np.float16)
        kinds = np.unique(rounded, axis=0, return_inverse=True)[1].ravel()
        changed &= ~(np.isin(kinds, kinds[~changed]) & keys["select_control_point"][own])


def unmoved(source: SlotCurves, keys: SlotKeys, notes: Notes) -> set[str]:
    """The tracks whose keys and settings are as these notes have them."""
    layouts = _layouts(source, keys, notes)
    return {path for path, layout in layouts.items() if layout == notes[path][1]}


def dragged(source: SlotCurves, keys: SlotKeys, notes: Notes) -> NDArray[np.bool_]:
    """Which keys have other handles than these notes have, in tracks whose keys have not moved."""
    found = np.zeros(keys.bounds[-1], np.bool_)
    paths = unmoved(source, keys, notes)
    shapes = _shapes(keys) if paths else None
    for path in paths:
        assert shapes is not None
        places = keys.places(keys.tracks[path])[0]
        found[places] = shapes[places] != np.frombuffer(b64decode(notes[path][2]), "<u2")
    _drop_copies(keys, found)
    if found.any() and (len(paths) < len(notes) or has_just_pasted()):
        # A key that is scaled about, or pasted over with its like, gets only new handles.
        found &= ~keys["select_control_point"]
    return found
