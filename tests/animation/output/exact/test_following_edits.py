"""While Live, the source stays assigned and the spline plays, whatever is done to its keys."""

import bpy
import numpy as np
import pytest

from support import commands, editors
from support.commands import BALL, FRAMES, flight, named, push, run
from support.live import WIDE, flown
from support.scenes import (
    action_of,
    add_object,
    add_rig,
    degrees_between,
    fcurve,
    fcurves,
    go_to,
    key,
    notes,
    played,
    played_rotations,
    points,
)
from support.sidebar import Sidebar
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")


def assert_plays_its_bake(owner, path, frames=WIDE):
    assert binding_of(owner).is_live
    live = played(owner, path, frames)
    api.bake(owner)
    assert not binding_of(owner).is_live
    assert live == pytest.approx(played(owner, path, frames), abs=1e-4)


def test_the_source_stays_assigned_and_a_child_follows_the_spline(ball):
    child = add_object("Child")
    child.parent = ball
    assert action_of(ball).name == "BallAction" and len(points(ball, "location")) == 3
    assert flown() == flight()
    assert played(child, "matrix_world", FRAMES)[:, :3, 3] == flight()


def set_all(name, value):
    return lambda ball: [setattr(curve, name, value) for curve in fcurves(ball)]


def cycle(mode):
    def add(ball):
        for curve in fcurves(ball):
            modifier = curve.modifiers.new("CYCLES")
            modifier.mode_before = modifier.mode_after = mode

    return add


def paste(ball):
    editors.copy(ball, [10])
    editors.paste(ball, 40)


def move_a_locked_handle(ball):
    curve = fcurve(ball, "location")
    curve.lock = True
    bpy.context.view_layer.update()
    point = curve.keyframe_points[0]
    point.handle_left_type = point.handle_right_type = "FREE"
    point.handle_right.y += 3


EDITS = {
    "insert": lambda ball: key(ball, "location", {17: (4, 4, 4)}),
    "insert beyond": lambda ball: key(ball, "location", {-20: (4, 4, 4), 60.5: (1, 1, 1)}),
    "re-pose": lambda ball: key(ball, "location", {10: (4, 4, 4)}),
    "delete": lambda ball: editors.delete(ball, [10]),
    "move": lambda ball: editors.move(ball, [10], 20),
    "scale": lambda ball: editors.scale(ball, BALL, 1, 2),
    "paste": paste,
    "setting": lambda ball: api.set_key(ball, "location", 10, ease_to=0.6, bias=1),
    "even speed": lambda ball: api.set_options(ball, speed="even_path"),
    "compact": lambda ball: api.set_options(ball, output="compact"),
    "constant": lambda ball: setattr(
        fcurves(ball)[0].keyframe_points[0], "interpolation", "CONSTANT"
    ),
    "repeat": cycle("REPEAT"),
    "offset": cycle("REPEAT_OFFSET"),
    "noise": lambda ball: setattr(fcurves(ball)[0].modifiers.new("NOISE"), "strength", 2),
    "extrapolation": set_all("extrapolation", "LINEAR"),
    "lock": set_all("lock", True),
    "locked handle": move_a_locked_handle,
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("update", [False, True])
def test_playback_follows_an_edit_and_is_what_a_bake_gives(ball, edit, update):
    before = flown(frames=WIDE)
    EDITS[edit](ball)
    if update:
        bpy.context.view_layer.update()
    assert np.abs(flown(frames=WIDE) - before).max() > 1e-3
    assert_plays_its_bake(ball, "location")


def test_a_change_shows_without_a_change_of_frame(ball):
    go_to(5)
    api.set_key(ball, "location", 10, tension=-1)
    bpy.context.view_layer.update()
    assert np.array([ball.matrix_world.translation]) == flight(-1, [5])
    editors.delete(ball, [10])
    assert tuple(ball.matrix_world.translation) == pytest.approx(np.array(BALL[25]) / 6, abs=1e-5)


def test_a_cycle_goes_on_far_beyond_the_keys(ball):
    cycle("REPEAT")(ball)
    once = flown(frames=FRAMES[1:-1])
    for cycles in (-500, 10, 5000):
        assert flown(frames=np.array(FRAMES[1:-1]) + 24 * cycles) == pytest.approx(once, abs=1e-4)


@pytest.mark.parametrize("frame", [5, 10, 40])
@pytest.mark.parametrize("path", ["location", "scale"])
def test_a_pose_that_is_not_keyed_survives_keying_another_bone(frame, path):
    rig = add_rig("A", "B")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
    api.live(rig)
    go_to(frame)
    rig.pose.bones["A"].location = (7, 7, 7)
    bpy.context.view_layer.update()
    key(rig.pose.bones["B"], path, {frame: (3, 3, 3)})
    for _ in range(2):
        bpy.context.view_layer.update()
    posed = rig.evaluated_get(bpy.context.evaluated_depsgraph_get()).pose.bones
    assert tuple(rig.pose.bones["A"].location) == tuple(posed["A"].location) == (7, 7, 7)
    assert tuple(getattr(posed["B"], path)) == (3, 3, 3)


def test_another_euler_order_is_followed():
    obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 10: (1, 0.5, 2), 25: (0, 1, 1)})
    api.live(obj)
    bpy.context.view_layer.update()
    obj.rotation_mode = "ZYX"
    assert_plays_its_bake(obj, "rotation_euler", FRAMES)


if commands.CAN_CONVERT:

    def test_converting_the_rotation_mode():
        obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 10: (1, 0.5, 0.2), 25: (0, 1, 1)})
        api.set_key(obj, "rotation_euler", 10, tension=0.7)
        api.live(obj)
        before = played_rotations(obj, FRAMES)
        run(bpy.ops.anim.rotation_mode_convert, mode="QUATERNION", bake=False)
        assert degrees_between(played_rotations(obj, FRAMES), before).max() < 0.05


def test_undo_and_redo(ball):
    push()
    commands.as_one_step(lambda: api.set_key(named("Ball"), "location", 10, tension=-1))
    commands.as_one_step(lambda: key(named("Ball"), "location", {17: (4, 4, 4)}))
    keyed = flown()
    assert keyed[16] == pytest.approx(4)
    bpy.ops.ed.undo()
    assert flown() == flight(-1)
    bpy.ops.ed.undo()
    assert flown() == flight()
    bpy.ops.ed.redo(), bpy.ops.ed.redo()
    assert (flown() == keyed).all()


def test_a_bad_key_spoils_only_its_own_track(ball):
    key(ball, "scale", {1: (1, 1, 1), 9: (2, 2, 2)})
    fcurve(ball, "scale").keyframe_points[1].co.y = np.nan
    assert "scale, frame 9: the key is not a finite number" in notes(api.live(ball).notes)
    assert flown() == flight()
    with editors.editor("VIEW_3D"):
        assert "the key is not a finite number" in Sidebar().text
    fcurve(ball, "scale").keyframe_points[1].co.y = 2
    assert played(ball, "scale", [3]) == pytest.approx(1.25)


def test_a_scripts_edit_of_another_bone_shows_together_with_a_new_key():
    rig = add_rig("A", "B")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
        compat.select(bone, bone.name == "A")
    api.live(rig)
    go_to(10)
    key(rig.pose.bones["A"], "location", {17: (4, 4, 4)})
    fcurve(rig, 'pose.bones["B"].location').keyframe_points[1].co.y = 7
    bpy.context.view_layer.update()
    assert rig.pose.bones["B"].location.x == pytest.approx(7)


def test_edits_reach_bones_that_have_swapped_names():
    rig = add_rig("Left", "Right")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
    api.live(rig)
    left, right = rig.data.bones
    left.name, right.name, left.name = "Spare", "Left", "Right"
    for frame in (5, 18):
        bpy.context.view_layer.update()
        key(rig.pose.bones["Left"], "location", {frame: (frame, 1, 2)})
    assert_plays_its_bake(rig, 'pose.bones["Left"].location')
