"""Live plays the spline on the animator's own curves, and gives them back as they were."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import editors
from support.commands import BALL, FRAMES, add_ball, flight, named
from support.handle_cases import random_turns
from support.handles import click, go_live, off_its_bake, panel, shapes, update
from support.live import flown
from support.scenes import (
    about,
    add_object,
    add_rig,
    degrees_between,
    fcurve,
    fcurves,
    go_to,
    key,
    played,
    played_rotations,
    reopen,
)
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.output import switching
from tcb_splines.animation.sync.edits import one_step
from tcb_splines.interp import RotationSpline

pytestmark = pytest.mark.usefixtures("scene")
TIMES = [1, 9, 20, 28, 40]
EVERY = np.arange(1, 41)


def add_turner(degrees=60, signs=1, seed=0):
    turns = random_turns(np.random.default_rng(seed), len(TIMES), degrees)
    obj = add_object(rotation_mode="QUATERNION")
    key(
        obj,
        "rotation_quaternion",
        dict(zip(TIMES, turns * np.reshape(signs, (-1, 1)), strict=True)),
    )
    api.set_key(obj, "rotation_quaternion", 20, tension=-0.4, bias=0.5)
    return obj, RotationSpline(TIMES, turns, [0, 0, -0.4, 0, 0], bias=[0, 0, 0.5, 0, 0])


def test_it_adds_no_track_no_action_and_no_key():
    ball = go_live(add_ball())
    assert flown() == flight()
    assert not ball.animation_data.nla_tracks and len(bpy.data.actions) == 1
    assert [len(curve.keyframe_points) for curve in fcurves(ball)] == [3, 3, 3]
    assert "Live: the spline plays" in panel()


@pytest.mark.parametrize("signs", [1, (1, -1, 1, 1, -1), (-1, 1, 1, 1, 1)])
@pytest.mark.parametrize(("degrees", "limit"), [(60, 0.15), (90, 0.4)])
def test_quaternions_of_any_sign(degrees, limit, signs):
    obj, spline = add_turner(degrees, signs)
    before = shapes(obj)
    go_live(obj)
    assert degrees_between(played_rotations(obj, EVERY), spline(EVERY)).max() < limit
    api.live(obj, on=False)
    assert shapes(obj) == before


def test_a_key_that_is_inserted_with_the_other_sign():
    obj, spline = add_turner()
    go_live(obj)
    key(obj, "rotation_quaternion", {14: -spline(14)})
    assert off_its_bake(obj, obj, "rotation", EVERY) < 0.15


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE"])
def test_other_rotation_modes(mode):
    obj = add_object(rotation_mode=mode)
    path, offset = (
        ("rotation_axis_angle", (0.6, 0, 0, 1))
        if mode == "AXIS_ANGLE"
        else ("rotation_euler", (0, 0, 0))
    )
    values = np.random.default_rng(1).uniform(-0.25, 0.25, (len(TIMES), len(offset))) + offset
    go_live(key(obj, path, dict(zip(TIMES, values, strict=True))))
    assert off_its_bake(obj, obj, "rotation", EVERY) < 0.5


def cycle(ball):
    for curve in fcurves(ball):
        curve.modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    key(ball, "location", {18: (3, 1, 0)})


def hold(ball):
    for curve in fcurves(ball):
        curve.keyframe_points[1].interpolation = "CONSTANT"


def preview_steps(ball):
    hold(ball)
    api.set_options(ball, keep_steps=False)


def extrapolate(ball):
    for curve in fcurves(ball):
        curve.extrapolation = "LINEAR"
    api.set_options(ball, step=0.02)


EDITS = {
    "insert": lambda ball: key(ball, "location", {17: (4, 4, 4), 40: (0, 1, 0)}),
    "one channel": lambda ball: key(ball, "location", {17: 4}, index=1),
    "delete": lambda ball: editors.delete(ball, [10]),
    "move": lambda ball: editors.move(ball, [10], 6),
    "scale": lambda ball: editors.scale(ball, BALL, 1, 2),
    "paste": lambda ball: (editors.copy(ball, [10]), editors.paste(ball, 40)),
    "cycle": cycle,
    "hold": hold,
    "steps as a spline": preview_steps,
    "extrapolation": extrapolate,
    "rest": lambda ball: api.set_options(ball, ends="rest"),
    "linear": lambda ball: api.set_options(ball, position="linear"),
    "clamp": lambda ball: api.set_options(ball, clamp=True, style="3ds"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_it_follows_an_edit_and_frees_nothing(edit):
    frames, twin = np.arange(-5, 60), add_ball()
    EDITS[edit](twin)
    plain = flown(frames=frames)
    api.bake(twin)
    baked = flown(frames=frames)
    bpy.data.objects.remove(twin)
    ball = go_live(add_ball())
    EDITS[edit](ball)
    assert flown(frames=frames) == pytest.approx(baked, abs=2e-3)
    api.live(ball, on=False)
    assert flown(frames=frames) == pytest.approx(plain, abs=1e-5)


def test_an_ease_is_within_a_twentieth_of_its_segment():
    ball = add_ball()
    api.set_key(ball, "location", 10, ease_to=0.5, ease_from=0.5)
    assert off_its_bake(go_live(ball), ball, "location", FRAMES) < 0.05 * np.linalg.norm(BALL[10])


def test_a_rotation_whose_channels_are_keyed_on_different_frames():
    obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 20: (0.4, 0.3, 0.2), 40: (0, 0.5, 0)})
    key(obj, "rotation_euler", {10: 0.5, 30: -0.2}, index=0)
    api.set_key(obj, "rotation_euler", 10, tension=1)
    api.bake(obj)
    baked = played_rotations(obj, EVERY)
    go_live(obj)
    off = degrees_between(played_rotations(obj, EVERY), baked).max()
    assert off < 4 and (off < 0.5) != ("rotation_euler: Live is" in panel())
    api.bake(obj)
    assert degrees_between(played_rotations(obj, EVERY), baked).max() < 1e-3


def test_the_panel_says_how_far_off_it_is_and_exact_cures_that(tmp_path):
    obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 12: (2, 1.2, -1), 30: (0, -1, 2)})
    go_live(obj)
    off = off_its_bake(obj, obj, "rotation", EVERY)
    for _ in range(2):
        said = float(panel().partition("rotation_euler: Live is ")[2].partition("°")[0])
        assert said == pytest.approx(off, rel=0.25)
        reopen(tmp_path / "off.blend")
    click(bpy.ops.tcb.exact)
    assert (
        "Live is" not in panel()
        and off_its_bake(named("Cube"), named("Cube"), "rotation", EVERY) < 1e-3
    )


def test_an_even_speed_ticks_exact():
    ball = go_live(add_ball())
    with editors.editor("VIEW_3D"):
        bpy.context.scene.tcb.options.speed = "even_path"
    steps = np.linalg.norm(np.diff(flown(), axis=0), axis=1)
    assert (
        np.median(steps) == pytest.approx(steps.max(), rel=0.02) and ball.animation_data.nla_tracks
    )


@pytest.mark.parametrize("shape", ["AUTO", "VECTOR", "ALIGNED", "LINEAR", "BOUNCE", "imported"])
@pytest.mark.parametrize("is_tuned", [False, True])
def test_live_off_gives_every_handle_back(shape, is_tuned, tmp_path):
    ball = key(add_object("Ball"), "location", BALL)
    points = [curve.keyframe_points[1] for curve in fcurves(ball)]
    if shape == "imported":
        shape, points = "LINEAR", [p for curve in fcurves(ball) for p in curve.keyframe_points]
    for point in points:
        if shape in ("LINEAR", "BOUNCE"):
            point.interpolation = shape
        else:
            point.handle_left_type = point.handle_right_type = shape
    for curve in fcurves(ball):
        curve.update()
    before = shapes(ball)
    go_live(ball)
    if is_tuned:
        api.set_key(ball, "location", 10, tension=0.7, continuity=0, bias=0)
        assert flown() == flight()
    reopen(tmp_path / "live.blend")
    api.live(named("Ball"), on=False)
    assert shapes(named("Ball")) == before


def test_a_failure_leaves_the_file_as_it_was():
    obj, _ = add_turner(signs=(1, -1, 1, 1, -1))
    before = file_snapshot()
    with pytest.raises(api.TCBError, match="exact must be"):
        api.live(obj, exact=1)
    with pytest.raises(KeyError), one_step() as undo:
        switching.go_live([binding_of(obj)], undo)
        raise KeyError
    assert file_snapshot() == before


def test_without_the_add_on_it_plays_and_takes_keys_and_opening_changes_nothing(tmp_path):
    go_live(add_ball())
    tcb_splines.unregister()
    reopen(tmp_path / "live.blend")
    assert flown() == flight()
    key(named("Ball"), "location", {17: (4, 4, 4)})
    keyed = flown()
    assert keyed[16] == pytest.approx(4)
    bpy.ops.wm.save_mainfile()
    tcb_splines.register()
    bpy.ops.wm.revert_mainfile()
    update()
    assert (flown() == keyed).all() and "location: Live is" in panel()
    api.set_key(named("Ball"), "location", 25, tension=0.1)
    assert off_its_bake(named("Ball"), named("Ball"), "location", FRAMES) < 1e-5


def test_keep_as_bezier_hands_on_the_sparse_keys():
    ball = go_live(add_ball())
    click(bpy.ops.tcb.keep_as_bezier)
    assert flown() == flight() and "Keys: Blender's curves play" in panel()
    fcurve(ball, "location").keyframe_points[1].handle_right.y += 1
    update()
    assert flown() != flight() and off_its_bake(ball, ball, "location", FRAMES) == 0
    click(bpy.ops.tcb.live)
    assert "Live: the spline plays" in panel() and flown()[:10] == flight(frames=FRAMES[:10])


@pytest.mark.parametrize("gaps", [False, True])
def test_a_pose_that_is_not_keyed_outlasts_keying_and_tuning_another_bone(gaps):
    rig = add_rig("A", "B")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
        key(bone, "rotation_quaternion", {f: about((1, 1, 0), f * 3) for f in BALL})
    go_live(rig)
    go_to(5)
    first, second = rig.pose.bones
    first.location = (7, 7, 7)
    update()
    second.keyframe_insert("rotation_quaternion", index=1 if gaps else -1)
    update()
    api.set_key(rig, second.path_from_id("location"), 10, tension=0.7)
    update()
    assert tuple(first.location) == (7, 7, 7)
    assert np.array([second.location]) == flight(frames=[5])
    assert played(first, "location", [5]) == flight(0, [5])
