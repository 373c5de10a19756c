"""Records of per-key settings, each under a tag that is made from its content.

A record never changes: tuning a key gives it another tag. That is why two copies of a key can be
tuned apart, and why a tag means the same in every action that a key is pasted into.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .tags import UNTAGGED, Tags

Records = NDArray[np.float64]
Rows = NDArray[np.intp]

SETTINGS = ("tension", "continuity", "bias", "ease_to", "ease_from")
LOWEST = (-1.0, -1.0, -1.0, 0.0, 0.0)
# A record is the five settings, and then the long turn that arrives at its key, if any. Those shape
# the spline. What follows is Live's: the key's marks, and where the animator had its handles.
WIDTH, SPLINE_WIDTH = 13, 8
MARKS, OFFSETS = 8, slice(9, 13)
TURN = slice(5, 8)


def _mixed(state: NDArray[np.uint64], columns: Records) -> NDArray[np.uint64]:
    for column in np.ascontiguousarray(columns.T).view(np.uint64):
        state = (state ^ column) * np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(29)
    return state


def _hashed(records: Records, attempt: int) -> Tags:
    state = _mixed(np.full(len(records), attempt + 1, np.uint64), records[:, :SPLINE_WIDTH])
    # A record without marks has the tag that it had before there were any.
    state = np.where(records[:, MARKS] != 0, _mixed(state, records[:, SPLINE_WIDTH:]), state)
    return ((state * np.uint64(0xD6E8FEB86659FD93)) >> np.uint64(32)).astype(np.uint32)


@dataclass(frozen=True)
class Table:
    """Records sorted by tag. Row 0 is always tag 0 with the default record."""

    tags: Tags = field(default_factory=lambda: np.zeros(1, np.uint32))
    records: Records = field(default_factory=lambda: np.zeros((1, WIDTH)))

    def rows_of(self, tags: Tags) -> Rows:
        """The row of each tag, or 0 where there is none."""
        rows = np.searchsorted(self.tags, tags, side="right") - 1
        rows[self.tags[rows] != tags] = 0
        return rows

    @cached_property
    def marks(self) -> NDArray[np.int32]:
        return self.records[:, MARKS].astype(np.int32)

    def unmarked(self, rows: Rows) -> Rows:
        """The same rows, but equal wherever they differ only in their marks."""
        if not self.marks.any():
            return rows
        used = np.flatnonzero(np.bincount(np.append(rows, 0)))
        hashes = _mixed(np.ones(len(used), np.uint64), self.records[used, :SPLINE_WIDTH])
        _, firsts, kinds = np.unique(hashes, return_index=True, return_inverse=True)
        alike = np.zeros(len(self.tags), np.intp)
        alike[used] = used[firsts[kinds]]
        return alike[rows]

    def only(self, rows: Rows) -> "Table":
        kept = np.union1d(rows, [0]).astype(np.intp)
        return Table(self.tags[kept], self.records[kept])

    def joined(self, tags: Tags, records: Records) -> "Table":
        """This table with those records whose tags it lacks."""
        tags, first = np.unique(tags, return_index=True)
        new = (self.rows_of(tags) == 0) & (tags != 0)
        if not new.any():
            return self
        places = np.searchsorted(self.tags, tags[new])
        return Table(
            np.insert(self.tags, places, tags[new]),
            np.insert(self.records, places, records[first[new]], axis=0),
        )

    def holding(self, records: Records) -> tuple["Table", Tags]:
        """A table that has these records too, and their tags. The default record's is 0."""
        records = records + 0.0  # -0.0 has other bits than 0.0.
        table, tags = self, np.zeros(len(records), np.uint32)
        waiting = np.flatnonzero(records.any(axis=1))
        attempt = 0
        # A record whose tag will not do is hashed again, which about one in 4,000 needs.
        while len(waiting):
            tried = _hashed(records[waiting], attempt)
            # A key's Back value alone then tells whether it can have a tag.
            tried[tried >> 20 == UNTAGGED[1] >> 20] = 0
            table = table.joined(tried, records[waiting])
            tags[waiting] = tried
            found = table.records[table.rows_of(tried)]
            waiting = waiting[(found != records[waiting]).any(axis=1)]
            attempt += 1
        return table, tags
