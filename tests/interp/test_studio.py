"""The `3ds` style against frames that 3D Studio itself computed."""

import json

import numpy as np
import pytest

from tcb_splines.interp import RotationSpline, VectorSpline
from tcb_splines.interp.rotations.quaternion import angle_between

TRACKS = 23


@pytest.fixture(scope="module")
def tracks(test_data):
    tracks = json.loads((test_data / "studio-samples.json").read_text(encoding="utf-8"))
    assert len(tracks) == TRACKS
    return tracks


def errors(track):
    options = {**track["params"], "style": "3ds", "ends": "loop" if track["loop"] else "auto"}
    if track["kind"] == "position":
        path = VectorSpline(track["times"], track["values"], **options)
        return np.abs(path(track["frames"]) - track["expected"]).max(axis=1)
    spin = RotationSpline(track["times"], track["values"], turns=track["turns"], **options)
    return np.degrees(angle_between(spin(track["frames"]), track["expected"]))


@pytest.mark.parametrize("number", range(TRACKS))
def test_track_plays_as_in_3d_studio(tracks, number):
    track = tracks[number]
    error = errors(track)
    where = f"{track['file']} {track['node']}, frame {track['frames'][error.argmax()]}"
    assert error.max() <= track["tolerance"], where
