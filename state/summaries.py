"""Sums up the keys that an edit would change: the selected ones, or those on one frame."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..animation.blender.curves import SAME_FRAME, curves_with
from ..animation.keys.choosing import Keys
from ..animation.storage import marks, stored
from ..animation.storage.record_table import MARKS, SETTINGS
from ..animation.storage.records import Lookup

LINKED = "The action is linked from another file, so a change would not be saved"

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Summary:
    """The keys that an edit would change. A key is one frame of one track."""

    count: int = 0
    by_selection: bool = False
    # The mean of each setting, and whether the keys differ in it.
    values: tuple[float, ...] = (0.0,) * len(SETTINGS)
    differ: tuple[bool, ...] = (False,) * len(SETTINGS)
    refusal: str | None = None
    # The frames of the scene that they are on, ascending.
    frames: tuple[float, ...] = ()
    has_freed: bool = False


def _end_to_end(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


class KeyIndex:
    """The keys of a scope's curves, end to end. It holds no reference to Blender's data."""

    def __init__(self, read: Sequence[tuple[Keys, Lookup]]) -> None:
        numbers: dict[Hashable, int] = {}
        tracks, linked, rows, first_row = [], [], [], 0
        bounds = [0]
        for keys, tuned in read:
            source, first = keys.binding.source, bounds[-1]
            # Owners that share a source share its keys, which must count once.
            place = source.action.session_uid, source.handle
            tracks += [numbers.setdefault((place, at[0]), len(numbers)) for at in keys.addresses]
            linked += [not stored.is_local(source.action)] * len(keys.addresses)
            bounds += [first + each for each in keys.bounds[1:]]
            rows.append(tuned.rows + first_row)
            first_row += len(tuned.table.tags)
        self._tracks, self._linked = np.array(tracks), np.array(linked)
        self._rows = _end_to_end(rows)
        self._records = _end_to_end([tuned.table.records for _, tuned in read])
        self._frames = _end_to_end([keys.frames for keys, _ in read])
        self._selected = _end_to_end([keys.selected for keys, _ in read])
        self.has_selection = bool(self._selected.any())
        self._curve_starts = np.array(bounds)
        self._sort_timings(bounds)

    def _sort_timings(self, bounds: list[int]) -> None:
        """Many curves are keyed on the same frames, which then need to be sorted only once."""
        alike: dict[bytes, list[int]] = defaultdict(list)
        for start, stop in pairwise(bounds):
            alike[self._frames[start:stop].tobytes()].append(start)
        timings = [np.frombuffer(each) for each in alike]
        frames = np.concatenate(timings)
        self._order = np.argsort(frames, kind="stable")
        self._sorted = frames[self._order]
        self._timing_bounds = [0, *accumulate(map(len, timings))]
        self._starts = list(map(np.array, alike.values()))

    def _span(self, frame: float) -> list[int]:
        span: list[int] = self._sorted.searchsorted(
            (frame - SAME_FRAME, frame + SAME_FRAME)
        ).tolist()
        return span

    def neighbour(self, frame: float, later: bool) -> float | None:
        """The frame of the nearest key after or before this frame."""
        start, stop = self._span(frame)
        at = stop if later else start - 1
        return float(self._sorted[at]) if 0 <= at < len(self._sorted) else None

    def on_frame(self, frame: float) -> Summary | None:
        found = self._order[slice(*self._span(frame))]
        timings = curves_with(found, self._timing_bounds)
        keys = [
            self._starts[timing] + (each - self._timing_bounds[timing])
            for each, timing in zip(found.tolist(), timings.tolist(), strict=True)
        ]
        return self._summary(np.concatenate(keys), by_selection=False) if keys else None

    @cached_property
    def selection(self) -> Summary | None:
        keys = np.flatnonzero(self._selected)
        return self._summary(keys, by_selection=True) if len(keys) else None

    def _summary(self, keys: Indices, by_selection: bool) -> Summary:
        curves, frames = self._curve_starts.searchsorted(keys, "right") - 1, self._frames[keys]
        order = np.argsort(frames, kind="stable")
        tracks, frames = self._tracks[curves][order], frames[order]
        is_first = np.diff(frames, prepend=-np.inf) >= SAME_FRAME
        if by_selection:
            tracks = np.cumsum(is_first) * (tracks.max() + 1) + tracks
        records = self._records.take(self._rows[keys], axis=0)
        settings = np.ascontiguousarray(records[:, : len(SETTINGS)].T)
        differ = (settings != settings[:, :1]).any(axis=1)
        values = np.where(differ, settings.mean(axis=1), settings[:, 0])
        return Summary(
            int(np.count_nonzero(np.diff(np.sort(tracks)))) + 1,
            by_selection,
            tuple(values.tolist()),
            tuple(differ.tolist()),
            LINKED if self._linked[curves].any() else None,
            tuple(frames[is_first].tolist()),
            bool(marks.has(records[:, MARKS].astype(np.int32), marks.FREED).any()),
        )
