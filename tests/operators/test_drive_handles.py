import bpy
import pytest

from support import scenes
from tcb_splines.animation.blender.compat import assigned_slot
from tcb_splines.animation.output.handles.driving import is_driven

pytestmark = pytest.mark.usefixtures("scene")


def test_it_needs_an_animated_object():
    scenes.add_object()
    with pytest.raises(RuntimeError, match="Select an animated object"):
        bpy.ops.tcb.drive_handles()


def test_it_switches_every_selected_object_on_and_off():
    actions = [assigned_slot(scenes.add_walker(name)) for name in ("One", "Two")]
    assert bpy.ops.tcb.drive_handles() == {"FINISHED"}
    assert all(map(is_driven, actions))
    assert bpy.ops.tcb.drive_handles(on=False) == {"FINISHED"}
    assert not any(map(is_driven, actions))


def test_a_handle_set_by_hand_stops_all_until_it_may_be_replaced():
    one, two = scenes.add_walker("One"), scenes.add_walker("Two")
    scenes.fcurve(one, "location").keyframe_points[1].handle_right_type = "VECTOR"
    with pytest.raises(RuntimeError, match="set by hand"):
        bpy.ops.tcb.drive_handles()
    assert not is_driven(assigned_slot(two))
    assert scenes.fcurve(two, "location").keyframe_points[1].handle_right_type == "AUTO_CLAMPED"
    assert bpy.ops.tcb.drive_handles(replace=True) == {"FINISHED"}
    assert is_driven(assigned_slot(one))
