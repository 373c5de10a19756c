"""Finds the curves of some tracks. Blender can only list them all, which takes long on a rig."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from itertools import compress

from bpy.types import FCurve

from .compat import Channels
from .snapshots import Snapshot

# Before Blender 4.4, each curve that is asked for by its number is counted from the top.
_MOST_BY_NUMBER = 100

_listed: dict[Channels, list[str]] = {}


def paths_of(channels: Channels) -> list[str]:
    """The data path of each curve."""
    fcurves, listed = channels.fcurves, _listed.get(channels)
    if listed is not None and len(listed) == len(fcurves):
        return listed
    return [fcurve.data_path for fcurve in fcurves]


@contextmanager
def listed_once(channels: Channels, snapshot: Snapshot | None = None) -> Iterator[None]:
    """For work in which no curve comes, goes or is renamed. A snapshot must be of the present."""
    if channels in _listed:
        yield
        return
    paths = paths_of(channels) if snapshot is None else [path for path, _ in snapshot.curves]
    _listed[channels] = paths
    try:
        yield
    finally:
        del _listed[channels]


def curves_of(channels: Channels, paths: Container[str]) -> list[FCurve]:
    """In the action's order."""
    fcurves = channels.fcurves
    if channels in _listed:
        wanted = [path in paths for path in paths_of(channels)]
        if sum(wanted) <= _MOST_BY_NUMBER:
            fcurves = [fcurves[number] for number in compress(range(len(wanted)), wanted)]
    return [fcurve for fcurve in fcurves if fcurve.data_path in paths]
