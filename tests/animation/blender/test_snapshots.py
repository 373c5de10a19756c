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
@pytest.mark.parametrize("in_a_row", [False, True])
def test_it_names_the_edited_curve_once(edit, shares, in_a_row, monkeypatch):
    monkeypatch.setattr(compat, "KEYS_LIE_IN_A_ROW", in_a_row)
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


@pytest.mark.parametrize("edit", EDITS)
def test_one_of_some_curves_agrees_with_one_of_all(edit):
    ball = key(key(add_object(), "location", BALL), "scale", BALL)
    channels = compat.channels_of(ball)
    EDITS[edit](fcurves(ball)[1])
    whole = take_snapshot(channels)
    some = take_snapshot(channels, whole, fcurves(ball)[:3])
    assert some.changes_since(whole) == {("scale", index) for index in range(3)}


@pytest.mark.parametrize("switch", ["mute", "lock"])
def test_a_group_switches_its_curves(switch):
    ball = key(key(add_object(), "location", BALL), "scale", BALL)
    channels = compat.channels_of(ball)
    channels.regroup(channels.find("scale", 2), "Size")
    before = take_snapshot(channels)
    setattr(channels.groups["Size"], switch, True)
    assert take_snapshot(channels, before).changes_since(before) == {("scale", 2)}


def test_selecting_keys_changes_nothing():
    ball = key(add_object(), "location", BALL)
    before = take_snapshot(compat.channels_of(ball))
    point = fcurves(ball)[1].keyframe_points[1]
    point.select_control_point = not point.select_control_point
    assert not take_snapshot(compat.channels_of(ball), before).changes_since(before)
