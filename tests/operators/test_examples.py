"""An example scene is added beside the animator's own."""

import bpy
import pytest

from support.scenes import add_walker, played
from tcb_splines.animation.bindings import binding_of
from tcb_splines.example_scenes import EXAMPLES
from tcb_splines.state import status

pytestmark = pytest.mark.usefixtures("scene")


@pytest.mark.parametrize("name", EXAMPLES)
def test_it_is_live_and_ready_to_tune(name):
    cube, own = add_walker(), bpy.context.scene
    before = played(cube, "location", [5]), own.frame_end, own.camera
    window = bpy.context.window_manager.windows[0]
    with bpy.context.temp_override(window=window):
        assert bpy.ops.tcb.add_example(example=name.upper()) == {"FINISHED"}
    assert window.scene.name == EXAMPLES[name].TITLE
    with bpy.context.temp_override(window=window):
        assert binding_of(window.view_layer.objects.active).is_live
        assert status.summary(bpy.context).count
        assert status.panel_data(bpy.context).report.warnings == []
    window.scene = own
    assert own.objects[:] == [cube]
    assert (played(cube, "location", [5]) == before[0]).all()
    assert (own.frame_end, own.camera) == before[1:]
