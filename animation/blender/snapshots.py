"""A quick copy of many curves' keys, to find the few that an edit has changed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compat import Channels, group_of
from .curves import curves_with, end_to_end
from .modifiers import read_modifier
from .paths import Address

# Not where the handles are, which few uses need. The last two carry 24 bits of a key's tag.
_FIELDS = ("co", "interpolation", "handle_right_type", "amplitude", "back")


@dataclass(frozen=True)
class Snapshot:
    """It holds no reference to Blender's data."""

    addresses: list[Address]
    bounds: list[int]
    arrays: list[NDArray[Any]]
    # For each curve, all else that bears on how it plays.
    states: list[tuple[Any, ...]]

    @property
    def span(self) -> list[float]:
        """The first frame and the last, or nothing if there is no key."""
        frames = self.arrays[0][:, 0].view(np.float32)
        frames = frames[np.isfinite(frames)]
        return [float(frames.min()), float(frames.max())] if len(frames) else []

    def _keys_of(self, number: int) -> list[bytes]:
        start, stop = self.bounds[number : number + 2]
        return [array[start:stop].tobytes() for array in self.arrays]

    def changes_since(self, old: "Snapshot | None") -> set[Address]:
        """The curves that have changed, come or gone. Without an older snapshot, all."""
        if old is None:
            return set(self.addresses)
        if old is self:
            return set()
        if self.addresses != old.addresses:
            numbers = {address: number for number, address in enumerate(old.addresses)}
            return (numbers.keys() ^ set(self.addresses)) | {
                address
                for number, address in enumerate(self.addresses)
                if (was := numbers.get(address)) is not None
                and (self.states[number], self._keys_of(number))
                != (old.states[was], old._keys_of(was))
            }
        counts = np.diff(self.bounds)
        resized = np.flatnonzero(counts != np.diff(old.bounds)).tolist()
        changed = set(resized)
        if self.states != old.states:
            changed.update(n for n, state in enumerate(self.states) if state != old.states[n])
        # Between two curves that have gained or lost keys, the keys still lie side by side.
        for before, stop in pairwise([-1, *resized, len(counts)]):
            start, end, was = self.bounds[before + 1], self.bounds[stop], old.bounds[before + 1]
            for mine, theirs in zip(self.arrays, old.arrays, strict=True) if end > start else ():
                differ = mine[start:end] != theirs[was : was + end - start]
                if differ.any():
                    keys = start + np.nonzero(differ)[0]
                    changed.update(np.unique(curves_with(keys, self.bounds)).tolist())
        return {self.addresses[number] for number in changed}


def take_snapshot(channels: Channels) -> Snapshot:
    fcurves = list(channels.fcurves)
    arrays, bounds = end_to_end(fcurves, *_FIELDS)
    # As bits, so that a key that is not a number equals itself.
    arrays = [each.view(np.uint32) if each.dtype == np.float32 else each for each in arrays]
    states: list[tuple[Any, ...]] = [
        (each.mute, each.lock, each.extrapolation, each.modifiers[:] or None) for each in fcurves
    ]
    for number, (*flags, modifiers) in enumerate(states):
        if modifiers:
            states[number] = *flags, list(map(read_modifier, modifiers))
    switched = {g.name: (g.mute, g.lock) for g in channels.groups if g.mute or g.lock}
    for number, fcurve in enumerate(fcurves) if switched else ():
        if group_of(fcurve) in switched:
            states[number] += switched[group_of(fcurve)]
    return Snapshot(
        [(each.data_path, each.array_index) for each in fcurves], bounds, arrays, states
    )
