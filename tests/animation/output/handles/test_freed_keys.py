"""The last edit wins: Blender's own means free a key, and a slider takes it back."""

import bpy
import numpy as np
import pytest

from support import editors
from support.commands import BALL, FRAMES, add_ball, as_one_step, flight, named, push
from support.handles import (
    click,
    drag,
    freed_keys,
    go_live,
    off_its_bake,
    panel,
    shapes,
    slide,
    update,
)
from support.live import flown
from support.scenes import (
    about,
    add_object,
    add_rig,
    fcurve,
    go_to,
    key,
    played,
    played_rotations,
    reopen,
)
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of

pytestmark = pytest.mark.usefixtures("scene")


def middle(ball):
    return fcurve(ball, "location").keyframe_points[1]


def set_types(kind):
    def edit(ball):
        middle(ball).handle_left_type = middle(ball).handle_right_type = kind
        fcurve(ball, "location").update()

    return edit


WAYS = {
    "drag": lambda ball: setattr(middle(ball).handle_right, "y", 6),
    "length": lambda ball: setattr(middle(ball).handle_right, "x", 24),
    "vector": set_types("VECTOR"),
    "automatic": set_types("AUTO_CLAMPED"),
    "linear": lambda ball: setattr(middle(ball), "interpolation", "LINEAR"),
    "back": lambda ball: setattr(middle(ball), "interpolation", "BACK"),
}


def shape_of(point):
    handles = (
        []
        if "AUTO" in point.handle_right_type or point.handle_right_type == "VECTOR"
        else [*point.handle_right]
    )
    return point.interpolation, point.handle_right_type, handles


@pytest.mark.parametrize("way", WAYS)
def test_a_freed_key_stays_through_edits_saving_and_a_bake(way, tmp_path):
    ball = go_live(add_ball())
    WAYS[way](ball)
    left = shape_of(middle(ball))
    update()
    assert flown() != flight()
    reopen(tmp_path / "freed.blend")
    ball = named("Ball")
    key(ball, "location", {40: (0, 0, 0)})
    api.set_key(ball, "location", 1, bias=0.5, tension=0.3)
    update()
    assert shape_of(middle(ball)) == left
    assert off_its_bake(ball, ball, "location", FRAMES) < 1e-5
    live = flown()
    api.live(ball)
    assert flown() == pytest.approx(live, abs=1e-5)
    api.live(ball, on=False)
    assert shape_of(middle(ball)) == left


@pytest.mark.parametrize("way", WAYS)
def test_freeing_and_taking_back_are_one_undo_step_each(way):
    before = shapes(add_ball())
    go_live(named("Ball"))
    push()
    as_one_step(lambda: WAYS[way](named("Ball")))
    freed = flown()
    as_one_step(lambda: api.set_key(named("Ball"), "location", 10, tension=1, continuity=0, bias=0))
    assert flown() == flight(1)
    bpy.ops.ed.undo()
    assert (flown() == freed).all()
    api.set_key(named("Ball"), "location", 1, tension=0.0)
    assert (flown() == freed).all()
    bpy.ops.ed.undo()
    assert flown() == flight()
    bpy.ops.ed.redo(), bpy.ops.ed.redo()
    api.live(named("Ball"), on=False)
    assert shapes(named("Ball")) == before


def test_a_slider_starts_from_the_settings_that_are_nearest_to_the_handles():
    ball = go_live(add_ball(tension=0))
    fcurve(ball, "location", 1).hide = True
    for index in (0, 2):
        point = fcurve(ball, "location", index).keyframe_points[1]
        for handle in (point.handle_left, point.handle_right):
            handle.y = point.co.y + (handle.y - point.co.y) * 0.4
    update()
    editors.select_keys(ball, [10])
    go_to(10)
    with editors.editor("VIEW_3D"):
        assert bpy.context.scene.tcb.key.tension == pytest.approx(0.6, abs=0.01)
    slide("ease_to", 0.0)
    assert flown() == flight(0.6)


def test_keys_that_were_shaped_before_live_start_out_freed():
    ball = add_ball()
    set_types("FREE")(ball)
    middle(ball).handle_right.y = 6
    left = shape_of(middle(ball))
    go_live(ball)
    assert shape_of(middle(ball)) == left
    assert flown()[:, 1:] == pytest.approx(flight().expected[:, 1:], abs=1e-5)


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_a_freed_rotation_changes_only_beside_its_key(mode):
    obj, path = (
        add_object(rotation_mode=mode),
        "rotation_euler" if mode == "XYZ" else "rotation_quaternion",
    )
    for number, frame in enumerate((1, 10, 20, 30, 40)):
        turn = (
            (0.2 * number, 0.3 * (number % 2), 0.1)
            if mode == "XYZ"
            else about((1, number, 1), 15 * number)
        )
        key(obj, path, {frame: turn})
    frames = np.arange(1, 41)
    go_live(obj)
    api.bake(obj)
    before = played_rotations(obj, frames)
    api.edit_keys(obj)
    drag(obj, path, index=1, by=0.2)
    assert off_its_bake(obj, obj, "rotation", frames[:20]) < 1e-3
    api.bake(obj)
    after = played_rotations(obj, frames)
    assert after[20:] == pytest.approx(before[20:], abs=1e-6) and after != pytest.approx(
        before, abs=1e-2
    )


def test_a_drag_that_a_script_has_not_had_reported_reaches_the_bake():
    ball = go_live(add_ball())
    WAYS["drag"](ball)
    wanted = [fcurve(ball, "location").evaluate(frame) for frame in FRAMES]
    api.bake(ball)
    assert flown()[:, 0] == pytest.approx(wanted, abs=1e-5)


def test_scaling_about_the_only_selected_key_of_a_track_frees_nothing():
    ball = key(add_ball(), "scale", {1: (1, 1, 1), 30: (2, 2, 2)})
    go_live(ball)
    editors.scale(ball, BALL, 1, 2)
    update()
    assert fcurve(ball, "scale").evaluate(8) == pytest.approx(1 + 7 / 29)


def test_renaming_a_bone_and_pasting_a_key_over_itself_free_nothing():
    rig = add_rig("Old")
    key(rig.pose.bones[0], "location", BALL)
    go_live(rig)
    editors.copy(rig, [10])
    rig.data.bones[0].name = "Old.L"
    update()
    rig.data.bones[0].name = "Old"
    path = 'pose.bones["Old"].location'
    api.set_key(rig, path, 10, tension=1)
    editors.paste(rig, 10)
    update()
    api.set_options(rig, ends="chord")
    assert np.array(
        [[fcurve(rig, path, i).evaluate(f) for i in range(3)] for f in FRAMES]
    ) == flight(0, ends="chord")


def test_closing_a_loop_twice_frees_nothing():
    ball, seen = go_live(add_ball()), []
    for _ in range(2):
        editors.copy(ball, [1])
        editors.paste(ball, 40)
        seen.append(flown(frames=range(1, 41)))
    assert (seen[0] == seen[1]).all()


@pytest.mark.parametrize("leave", [{"on": False}, None], ids=["live off", "keep as bezier"])
@pytest.mark.parametrize("way", ["drag", "linear"])
def test_a_freed_key_outlasts_live_until_it_is_tuned(leave, way):
    ball = add_ball()
    api.set_key(ball, "location", 10, tension=0.7)
    go_live(ball)
    WAYS[way](ball)
    update()
    go_to(10)
    assert "Freed" in panel()
    click(bpy.ops.tcb.live, **leave) if leave else click(bpy.ops.tcb.keep_as_bezier)
    own = played(ball, "location", FRAMES)[:, 0]
    click(bpy.ops.tcb.bake)
    assert played(ball, "location", FRAMES)[:, 0] == pytest.approx(own, abs=1e-5)
    api.set_key(ball, "location", 10, tension=0.7, continuity=0, bias=0)
    assert not any(freed_keys(binding_of(ball).source.find("location", 0)))
