"""A track's curves are the same whether or not the action's have been listed before."""

import pytest

from support.commands import BALL
from support.scenes import add_object, fcurves, key
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.finding import listed_once, track_curves
from tcb_splines.animation.blender.snapshots import take_snapshot

pytestmark = pytest.mark.usefixtures("scene")


@pytest.mark.parametrize("has_twins", [False, True])
@pytest.mark.parametrize("by_snapshot", [False, True])
def test_a_list_finds_what_a_search_does(has_twins, by_snapshot):
    ball = key(key(add_object(), "location", BALL), "scale", BALL)
    channels = compat.channels_of(ball)
    if has_twins:
        fcurves(ball)[0].data_path = "scale"
    wanted = [each for each in fcurves(ball) if each.data_path == "scale"]
    with listed_once(channels, take_snapshot(channels).listing if by_snapshot else None):
        assert track_curves(channels, {"scale"}) == wanted
    fcurves(ball)[1].data_path = "color"
    assert track_curves(channels, {"color"}) == [fcurves(ball)[1]]
