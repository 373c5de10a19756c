"""Drive Handles under Blender's own transform, undo and confirmation dialog."""

import numpy as np
import pytest

SCENE = """
from support import editors
from tcb_splines.animation.output.handles.driving import is_driven
from tcb_splines.interp import VectorSpline
editors.select_keys(scenes.add_walker(), [10])

def curve():
    return scenes.fcurve(bpy.data.objects["Cube"], "location")

def shape():
    return [[*key.handle_left, *key.co, *key.handle_right] for key in curve().keyframe_points]

def is_on_spline():
    times, values = np.array(sorted(tuple(key.co) for key in curve().keyframe_points)).T
    frames = np.linspace(times[0], times[-1], 50)
    played = [curve().evaluate(frame) for frame in frames]
    return np.allclose(played, VectorSpline(times, values)(frames), atol=1e-3)
"""


def grab(window, pixels):
    x, y = window.middle()
    window.move((x, y))
    window.press("g")
    for part in (0.5, 1):
        window.move((x + round(part * pixels), y))
    window.wait("curve().keyframe_points[1].co.x > 10")


@pytest.mark.parametrize(("editor", "module"), [("FCURVES", "graph"), ("DOPESHEET", "action")])
def test_handles_follow_a_key_that_is_dragged_cancelled_and_undone(window, editor, module):
    window.run(SCENE + "api.drive_handles(bpy.context.object)")
    window.show(editor, sidebar=False)
    window.run(f"bpy.ops.{module}.view_all(); bpy.ops.ed.undo_push(message='Start')")
    start = window.get("shape()")

    grab(window, 100)
    window.wait("is_on_spline()")
    window.press("Escape")
    window.until(lambda: np.allclose(window.get("shape()"), start, atol=1e-5))

    grab(window, 100)
    window.press("Return")
    window.wait("is_on_spline()")
    moved = window.get("shape()")
    window.press("ctrl+z")
    window.until(lambda: np.allclose(window.get("shape()"), start, atol=1e-5))
    window.press("ctrl+shift+z")
    window.until(lambda: np.allclose(window.get("shape()"), moved, atol=1e-5))

    # Past its neighbour, which makes Blender sort the keys under the running transform.
    grab(window, 250)
    window.press("Return")
    window.wait("curve().keyframe_points[1].co.x == 20 and is_on_spline()")


def test_it_asks_before_replacing_a_handle_that_was_set_by_hand(window):
    window.run(SCENE + "curve().keyframe_points[1].handle_right_type = 'VECTOR'")
    window.show("VIEW_3D")
    window.run("bpy.ops.ed.undo_push(message='Start')")
    start, switch = window.get("shape()"), "is_driven(curve().id_data)"
    ask = "bpy.ops.tcb.drive_handles('INVOKE_DEFAULT', True)"

    assert window.get(ask) == ["RUNNING_MODAL"]
    window.reconcile()
    window.press("Escape")
    assert (window.get(switch), window.get("shape()")) == (False, start)

    window.run(ask)
    window.press("Return")
    window.wait(f"{switch} and is_on_spline()")
    window.press("ctrl+z")
    window.wait(f"not {switch}")
    assert window.get("shape()") == start
