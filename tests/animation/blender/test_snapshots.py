"""A snapshot names just the curves that an edit changed."""

import numpy as np
import pytest

from support.commands import BALL
from support.scenes import add_object, fcurves, key
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.snapshots import take_snapshot

pytestmark = pytest.mark.usefixtures("scene")


def on_key(name, value):
    return lambda curve: setattr(curve.keyframe_points[-1], name, value)


EDITS = {
    "value": on_key("co", (25, 9)),
    "not a number": on_key("co", (25, np.nan)),
    "interpolation": on_key("interpolation", "LINEAR"),
    "handle": on_key("handle_right_type", "FREE"),
    "amplitude": on_key("amplitude", 2),
    "back": on_key("back", 2),
    "insert": lambda curve: curve.keyframe_points.insert(5, 1),
    "clear": lambda curve: curve.keyframe_points.clear(),
    "mute": lambda curve: setattr(curve, "mute", True),
    "lock": lambda curve: setattr(curve, "lock", True),
    "extrapolation": lambda curve: setattr(curve, "extrapolation", "LINEAR"),
    "modifier": lambda curve: curve.modifiers.new("NOISE"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("shares", [False, True])
def test_it_names_the_edited_curve_once(edit, shares):
    ball = key(add_object(), "location", BALL)
    channels = compat.channels_of(ball)
    before = take_snapshot(channels)
    EDITS[edit](fcurves(ball)[1])
    after = take_snapshot(channels, before if shares else None)
    assert after.changes_since(before) == before.changes_since(after) == {("location", 1)}
    assert not take_snapshot(channels).changes_since(after)


def test_a_renamed_curve_has_gone_and_come():
    ball = key(add_object(), "location", BALL)
    before = take_snapshot(compat.channels_of(ball))
    fcurves(ball)[1].data_path = "scale"
    after = take_snapshot(compat.channels_of(ball), before)
    assert after.changes_since(before) == {("location", 1), ("scale", 1)}
    assert after.span({"scale"}) == [1, 25] and after.span({"color"}) == []
