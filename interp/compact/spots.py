"""Frames of many tracks in one array, so that numpy's calls are paid once for all the tracks.

A spot is a complex number: a track's number, and a frame as the imaginary part. numpy sorts and
searches these by track and then by frame, and no bit of a frame is lost, as it would be to an
offset. Arrays of spots are in that order.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Indices

Spots = NDArray[np.complex128]


def joined(frames: Sequence[Floats]) -> Spots:
    """The spots of each track's frames."""
    tracks = np.arange(len(frames)).repeat([len(frame) for frame in frames])
    spots: Spots = tracks + 1j * np.concatenate(frames)
    return spots


def on_tracks_of(spots: Spots, frames: Floats) -> Spots:
    """Other frames on the same tracks, leaving out those that are NaN."""
    moved: Spots = (spots.real + 1j * frames)[~np.isnan(frames)]
    return moved


def tracks_of(spots: Spots) -> Indices:
    return spots.real.astype(np.intp)


def ends_track(spots: Spots) -> Bools:
    """Whether each spot is the last of its track."""
    return np.append(spots.real[1:] != spots.real[:-1], True)


def by_track(spots: Spots, frames: Floats, count: int) -> list[Floats]:
    """The (k, s) frames that belong to k spots, as one flat array for each of `count` tracks."""
    edges = spots.real.searchsorted(np.arange(count + 1)).tolist()
    return [frames[edges[track] : edges[track + 1]].ravel() for track in range(count)]
