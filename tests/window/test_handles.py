"""Live's handles under Blender's own transform, menus and undo."""

import numpy as np
import pytest

SCENE = """
from support import editors
from support.handles import freed_keys
from tcb_splines.interp import VectorSpline
editors.select_keys(scenes.add_walker(), [10])

def curve():
    return scenes.fcurve(bpy.data.objects["Cube"], "location")

def freed():
    return freed_keys(curve())

def shape():
    return [[*key.handle_left, *key.co, *key.handle_right] for key in curve().keyframe_points]

def is_on_spline():
    times, values = np.array(sorted(tuple(key.co) for key in curve().keyframe_points)).T
    frames = np.linspace(times[0], times[-1], 50)
    played = [curve().evaluate(frame) for frame in frames]
    return np.allclose(played, VectorSpline(times, values)(frames), atol=1e-3)
"""
LIVE = "api.live(bpy.context.object, exact=False)"


def grab(window, pixels):
    x, y = window.middle()
    window.move((x, y))
    window.press("g")
    for part in (0.5, 1):
        window.move((x + round(part * pixels), y))
    window.wait("curve().keyframe_points[1].co.x > 10")


@pytest.mark.parametrize(("editor", "module"), [("FCURVES", "graph"), ("DOPESHEET", "action")])
def test_handles_follow_a_key_that_is_dragged_cancelled_and_undone(window, editor, module):
    window.run(SCENE + LIVE)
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
    assert not any(window.get("freed()"))


@pytest.mark.parametrize(
    ("keys", "frees"),
    [
        ("r 3 0 Return", True),
        ("s 2 Return", True),
        ("v v", True),
        ("t l", True),
        ("r 3 0 Escape", False),
        ("g y 1 Return", False),
        ("a s x 2 Return", False),
        ("a s y 2 Return", False),
        ("shift+d x 5 Return", False),
    ],
)
def test_what_frees_a_key_is_one_undo_step(window, keys, frees):
    window.run(SCENE + LIVE)
    window.show("FCURVES", sidebar=False)
    window.run("""
        bpy.ops.graph.select_all(action="DESELECT")
        key = curve().keyframe_points[1]
        key.select_left_handle = key.select_right_handle = key.select_control_point = True
        bpy.ops.graph.view_all()
        bpy.ops.ed.undo_push(message='Start')
    """)
    start = window.get("shape()")
    window.press(*keys.split())
    freed = window.get("freed()")
    assert (freed[1], sum(freed), window.get("bool(is_on_spline())")) == (frees, frees, not frees)
    if frees:
        window.press("ctrl+z")
        assert not any(window.get("freed()"))
        assert np.allclose(window.get("shape()"), start, atol=1e-5)
        window.press("ctrl+shift+z")
        assert window.get("freed()") == freed
