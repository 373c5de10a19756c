"""After an edit, the panel shows what a fresh read does."""

import bpy
import numpy as np
import pytest

from support import editors
from support.commands import BALL
from support.scenes import about, add_rig, fcurve, fcurves, key
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.state import status

pytestmark = pytest.mark.usefixtures("scene")
A, B, C = (f'pose.bones["{name}"].location' for name in "ABC")
TURN = 'pose.bones["B"].rotation_quaternion'


@pytest.fixture(params=["plain", "tuned", "live"])
def rig(request):
    rig = add_rig("A", "B", "C")
    bpy.ops.object.mode_set(mode="POSE")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
        key(bone, "rotation_quaternion", {1: about((1, 0, 0), 0), 12: about((1, 1, 0), 70)})
        compat.select(bone, True)
    rig.data.bones.active = rig.data.bones["B"]
    rig.pose.bones["C"]["reach"] = 0.5
    rig.pose.bones["C"].keyframe_insert('["reach"]', frame=3)
    if request.param != "plain":
        api.set_key(rig, A, 10, tension=0.5)
        api.set_key(rig, C, 10, bias=-0.25)
    if request.param == "live":
        api.live(rig)
    editors.select_keys(rig, [])
    shown()
    return rig


def shown():
    bpy.context.view_layer.update()
    data = status.panel_data(bpy.context)
    frames = [(data.at(f), data.neighbour(f, True), data.neighbour(f, False)) for f in range(45)]
    lists = [(each.label, each.frames.tolist(), each.settings.tolist()) for each in data.lists]
    return frames, lists, data.problem, data.has_selection


def track(rig, path):
    return [each for each in fcurves(rig) if each.data_path == path]


def paste(rig):
    editors.copy(rig, [10])
    editors.paste(rig, 40)


def lose_a_property(rig):
    del rig.pose.bones["C"]["reach"]
    compat.assigned_slot(rig).action.update_tag()


def select_one_channel_of_a_rotation(rig):
    fcurve(rig, TURN).keyframe_points[1].select_control_point = True
    compat.assigned_slot(rig).action.update_tag()


EDITS = {
    "insert": lambda rig: key(rig.pose.bones["A"], "location", {5: (4, 4, 4)}),
    "new track": lambda rig: key(rig.pose.bones["B"], "scale", {7: (2, 2, 2)}),
    "remove": lambda rig: [compat.assigned_slot(rig).remove(each) for each in track(rig, B)],
    "delete": lambda rig: editors.delete(rig, [10]),
    "move": lambda rig: editors.move(rig, [12], 20),
    "paste": paste,
    "setting": lambda rig: api.set_key(rig, B, 10, ease_to=0.6),
    "mute": lambda rig: [setattr(each, "mute", True) for each in track(rig, B)],
    "rename": lambda rig: setattr(rig.data.bones["B"], "name", "D"),
    "lost property": lose_a_property,
    "selection": select_one_channel_of_a_rotation,
}


@pytest.mark.parametrize("edit", EDITS)
def test_it_shows_what_a_fresh_read_does(rig, edit):
    before = shown()
    EDITS[edit](rig)
    after = shown()
    status.forget()
    assert before != after == shown()


def test_an_edit_that_blender_does_not_report_is_seen_after_a_click(rig):
    key(rig.pose.bones["A"], "location", {5: (4, 4, 4)})
    editors.select_keys(rig, [])
    shown()
    for path, frame in ((B, 30), (C, 31)):
        points = fcurve(rig, path).keyframe_points
        points.foreach_set("co", np.array([1, 0, 10, 0, frame, 0], np.float32))
        with status.field_edit(bpy.context):
            pass
        assert status.panel_data(bpy.context).neighbour(99, later=False) == frame
