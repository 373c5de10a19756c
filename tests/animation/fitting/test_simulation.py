"""A rigid body's bounce, as Blender's own simulation gives it."""

import numpy as np
import pytest

from support import scenes
from support.dense_scenes import Playback, add_bounce, key_frames
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")


def test_a_bounce_keeps_its_impacts_with_few_keys():
    box = add_bounce()
    before = Playback(box, scenes.halves(1, 100))
    heights = before.places[::2, 2]
    impact = 2 + np.diff(heights, 2).argmax()
    report = api.fit(box)
    before.assert_within()
    # The box comes to lie on its side, where the dense angles wobble too.
    assert all("gimbal" in note.text for note in report.warnings)
    assert report.keys < report.keys_before / 3
    assert np.abs(np.array(key_frames(box, "location")) - impact).min() <= 1
