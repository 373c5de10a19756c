"""The ball that most tests of Live start from."""

import bpy
import pytest

from support.commands import add_ball
from tcb_splines import api


@pytest.fixture
def ball(scene):
    ball = add_ball()
    assert api.live(ball).owners == [ball]
    bpy.context.view_layer.update()
    return ball
