"""Finds the curves of some tracks. Blender can only list them all, which takes long on a rig."""

from collections.abc import Collection, Iterator, KeysView
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count

from bpy.types import FCurve

from .compat import SlotCurves

# Before Blender 4.4, each curve that is asked for by its number is counted from the top.
_MOST_BY_NUMBER = 100


@dataclass(frozen=True)
class Listing:
    """The data path of each curve, in the action's order."""

    paths: list[str]

    @cached_property
    def tracks(self) -> KeysView[str]:
        """Each path once."""
        return dict.fromkeys(self.paths).keys()

    def numbers_of(self, paths: Collection[str]) -> list[int]:
        """Those of the curves of these tracks, ascending."""
        return list(compress(count(), map(set(paths).__contains__, self.paths)))


_listed: dict[SlotCurves, Listing] = {}


def _known_listing(channels: SlotCurves) -> Listing | None:
    listing = _listed.get(channels)
    return listing if listing and len(listing.paths) == len(channels.fcurves) else None


def listing_of(channels: SlotCurves) -> Listing:
    return _known_listing(channels) or Listing([fcurve.data_path for fcurve in channels.fcurves])


@contextmanager
def listed_once(channels: SlotCurves, listing: Listing | None = None) -> Iterator[None]:
    """For work in which no curve comes, goes or is renamed. A `listing` must be of the present."""
    if channels in _listed:
        yield
        return
    _listed[channels] = listing or listing_of(channels)
    try:
        yield
    finally:
        del _listed[channels]


def track_curves(channels: SlotCurves, paths: Collection[str]) -> list[FCurve]:
    """In the action's order."""
    fcurves, listing = channels.fcurves, _known_listing(channels)
    if listing is not None and len(numbers := listing.numbers_of(paths)) <= _MOST_BY_NUMBER:
        fcurves = [fcurves[number] for number in numbers]
    return [fcurve for fcurve in fcurves if fcurve.data_path in paths]
