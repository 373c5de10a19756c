"""Keep as Keys and Drop Edits, after a bake was edited by hand."""

import bpy
import numpy as np
import pytest

from support import editors
from support.commands import BALL, FRAMES, add_ball, flight, run
from support.scenes import (
    action_of,
    add_object,
    degrees_between,
    fcurve,
    fcurves,
    go_to,
    key,
    played,
    played_rotations,
    points,
)
from support.sidebar import Sidebar
from support.snapshots import file_snapshot
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline
from tcb_splines.state import status

pytestmark = pytest.mark.usefixtures("scene")


@pytest.fixture
def ball():
    ball = add_ball()
    api.bake(ball)
    return ball


def flown(ball, frames=FRAMES):
    return played(ball, "location", frames)


@pytest.mark.parametrize("output", ["dense", "compact"])
@pytest.mark.parametrize("poses", [{10: (4, 4, 4)}, {17: (4, 0, 1)}, {-3: (1, 1, 1), 5: (0, 3, 0)}])
def test_each_keyed_frame_becomes_a_key_and_settings_stay(poses, output):
    ball = add_ball()
    api.bake(ball, output=output)
    key(ball, "location", poses)
    assert api.keep_edits(ball).owners == [ball]
    keys = dict(sorted((BALL | poses).items()))
    spline = VectorSpline(list(keys), list(keys.values()), [0.7 * (f == 10) for f in keys])
    assert binding_of(ball).is_live and points(ball, "location")[:, 0].tolist() == list(keys)
    assert flown(ball) == pytest.approx(spline(FRAMES), abs=1e-5)
    assert "BallAction.baked" not in bpy.data.actions


def test_a_change_to_one_channel_keys_the_whole_track(ball):
    fcurve(ball, "location", 1).keyframe_points[4].co.y += 1
    pose = flown(ball, [5])
    api.keep_edits(ball)
    assert [len(each.keyframe_points) for each in fcurves(ball)] == [4, 4, 4]
    assert flown(ball, [5]) == pytest.approx(pose)


def test_a_rotation_with_an_unkeyed_angle():
    obj = add_object()
    for index in (0, 2):
        key(obj, "rotation_euler", {1: 0, 15: 0.8, 25: 0.3}, index)
    api.bake(obj)
    key(obj, "rotation_euler", {8: (0.1, 0.9, 0.2)})
    before = played_rotations(obj, [1, 8, 15, 25])
    api.keep_edits(obj)
    assert degrees_between(played_rotations(obj, [1, 8, 15, 25]), before).max() < 1e-3


def offset(ball):
    for point in fcurve(ball, "location").keyframe_points:
        point.co.y += 2


WHOLE = {
    "offset": offset,
    "later": lambda ball: editors.move(ball, FRAMES, 7),
    "new track": lambda ball: key(ball, "scale", {1: (2, 2, 2)}),
    "no curve": lambda ball: compat.assigned_slot(ball).fcurves.remove(fcurve(ball, "location", 2)),
    "cycles": lambda ball: setattr(fcurves(ball)[0].modifiers.new("LIMITS"), "use_max_y", True),
    "marker": lambda ball: action_of(ball).pose_markers.new("Step"),
}


@pytest.mark.parametrize("edit", WHOLE)
def test_an_edit_to_whole_curves_adds_no_key(ball, edit):
    WHOLE[edit](ball)
    frames, markers = np.arange(1, 40), action_of(ball).pose_markers.keys()
    action_of(ball).update_tag()
    before = flown(ball, frames), played(ball, "scale", [1])
    api.keep_edits(ball)
    assert len(points(ball, "location")) == 3 and action_of(ball).pose_markers.keys() == markers
    assert flown(ball, frames) == pytest.approx(before[0], abs=1e-5)
    assert played(ball, "scale", [1]) == pytest.approx(before[1])


def test_a_strips_applied_scale_goes_into_the_source(ball):
    tweak(ball, 1, scale=2)
    ball.animation_data.use_tweak_mode = False
    with editors.editor("NLA_EDITOR"):
        bpy.ops.nla.select_all(action="SELECT")
        run(bpy.ops.nla.apply_scale)
    ball.animation_data.use_tweak_mode = True
    api.keep_edits(ball)
    assert points(ball, "location")[:, 0].tolist() == [1, 19, 49]
    api.bake(ball)
    assert flown(ball, 2 * np.array(FRAMES) - 1) == flight()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda ball: editors.delete(ball, [4, 5]), "moved or deleted at frames 4, 5"),
        (
            lambda ball: setattr(fcurves(ball)[0].keyframe_points[3], "interpolation", "BOUNCE"),
            "interpolation or the handles were changed at frame 4",
        ),
    ],
)
def test_what_keys_cannot_say_is_explained(ball, edit, cause):
    key(ball, "location", {17: (4, 4, 4)})
    edit(ball)
    before = file_snapshot()
    with pytest.raises(ValueError, match=f"Ball, location: .*{cause}.*Finalise"):
        api.keep_edits(ball)
    assert file_snapshot() == before


def test_the_panel_says_so_at_once_and_no_slider_replaces_the_edit(ball, scene):
    go_to(10)
    with editors.editor("VIEW_3D"):
        assert "Baked: sliders play at once" in Sidebar().texts
        scene.tcb.key.bias = 0.5
        bpy.context.view_layer.update()
        key(ball, "location", {10: (4, 4, 4)})
        bpy.context.view_layer.update()
        sidebar = Sidebar()
        assert "Baked, and edited by hand" in sidebar.texts and not sidebar.enabled["tension"]
        assert all(
            sidebar.enabled[f"tcb.{name}"] for name in ("keep_edits", "drop_edits", "finalise")
        )
        scene.tcb.key.bias, scene.tcb.options.step = 0, 2
        assert "edited by hand" in status.refusal(bpy.context)
    assert flown(ball, [10]) == pytest.approx(4)


def test_dropping_the_edits(ball):
    key(ball, "location", {10: (4, 4, 4)})
    run(bpy.ops.tcb.drop_edits)
    assert flown(ball) == flight()
    assert sorted(bpy.data.actions.keys()) == ["BallAction", "BallAction.baked"]
    assert not api.bake(ball).warnings
