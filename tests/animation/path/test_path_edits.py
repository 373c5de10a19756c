"""The path tool's edits in the cases that a window test does not reach, as Blender then plays."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import scenes, strips
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender.undo import Undo
from tcb_splines.animation.errors import TCBError
from tcb_splines.animation.keys import moving
from tcb_splines.animation.path import marks
from tcb_splines.animation.path.chain import Link
from tcb_splines.state import shown_paths, status
from tcb_splines.state.path_gestures import BendTangent, MoveKeys, Pull, RetimeKeys
from tcb_splines.state.path_picking import View, feedback

STATES = [pytest.param(lambda _: None, id="keys"), api.live, api.bake]
# From above, at 100 pixels to the unit.
TOP = View(np.diag([0.1, 0.1, -0.1, 1]), np.array([2000, 2000]), 1.0)


@pytest.fixture(autouse=True)
def _nothing_left_in_hand(scene):
    scene.frame_end = 30
    yield
    feedback.clear()
    shown_paths.release(is_right=False)


def place(link, frame):
    scenes.go_to(frame)
    matrix = link.obj.matrix_world
    return np.array(matrix.translation if link.bone is None else matrix @ link.bone.tail)


def places(link, frames):
    return np.array([place(link, frame) for frame in frames])


def pull(gesture, shift, **more):
    gesture.step(bpy.context, Pull(TOP, TOP.pixels(gesture.start + shift), **more))
    assert gesture.finish(bpy.context)
    shown_paths.release(is_right=True)


def move(link, frame, shift, undo=None, **more):
    gesture = MoveKeys(bpy.context, link, np.array([frame]), frame, undo or Undo())
    pull(gesture, shift, **more)
    return gesture.start


def source_frames(link, path="location", index=0):
    return moving.frames_of(binding_of(link.obj).source.find(link.prefix + path, index)).tolist()


def carried():
    parent = scenes.key(
        scenes.add_object("Parent"), "rotation_euler", {1: (0, 0, 0), 30: (1, 0, 2)}
    )
    parent.scale = (1, 2, 0.5)
    cube = scenes.add_walker()
    cube.parent = parent
    return cube


def child_of():
    cube = carried()
    constraint = cube.constraints.new("CHILD_OF")
    constraint.target, constraint.set_inverse_pending, cube.parent = cube.parent, False, None
    return Link(cube)


def aimed_bone():
    rig = scenes.add_rig("eye")
    bone = scenes.key(rig.pose.bones[0], "location", scenes.WALK)
    bone.constraints.new("DAMPED_TRACK").target = scenes.add_object("Target")
    return Link(rig, bone)


def turned_only():
    cube = scenes.add_object()
    return Link(scenes.key(cube, "rotation_euler", {1: (0, 0, 0), 20: (0, 0, 1), 30: (0, 1, 1)}))


def keyed_apart():
    cube = scenes.key(scenes.add_object(), "location", {1: 0, 12: 2, 30: 1}, index=0)
    return Link(scenes.key(cube, "scale", {20: (1, 1, 1)}))


@pytest.mark.parametrize("enter", STATES)
@pytest.mark.parametrize("build", [child_of, aimed_bone, turned_only, keyed_apart])
def test_a_key_goes_where_it_is_dragged_and_the_ends_stay(build, enter):
    link = build()
    enter(link.obj)
    before, snapshot, undo = places(link, (1, 20, 30)), file_snapshot(), Undo()
    start = move(link, 20, (0.5, -0.7, 0), undo)
    moved = places(link, (1, 20, 30)) - (before[0], start, before[2])
    np.testing.assert_allclose(moved, [(0, 0, 0), (0.5, -0.7, 0), (0, 0, 0)], atol=2e-3)
    undo.close()
    np.testing.assert_allclose(places(link, (1, 20, 30)), before, atol=1e-6)
    if build in (child_of, aimed_bone) and enter is not api.live:
        assert file_snapshot() == snapshot


def test_a_key_of_a_tweaked_strip_is_moved_added_and_retimed_in_the_scenes_time():
    link = Link(carried())
    strips.tweak(link.obj, 41, scale=2)
    before = place(link, 59)
    move(link, 59, (1, 1, 0))
    np.testing.assert_allclose(place(link, 59) - before, (1, 1, 0), atol=1e-3)
    assert marks.add_key(link, 69, Undo()) == pytest.approx(69, abs=1e-2)
    gesture = RetimeKeys(bpy.context, link, np.array([69]), 69, Undo())
    pull(gesture, shown_paths.shown(bpy.context, link).trajectory.point_at(73) - gesture.start)
    assert source_frames(link) == pytest.approx([1, 10, 17, 20, 30], abs=1e-3)


def test_at_an_even_speed_a_key_is_still_put_under_the_pointer():
    link = Link(carried())
    api.set_options(link.obj, speed="even_path", step=0.02)
    api.bake(link.obj)
    gesture = MoveKeys(bpy.context, link, np.array([10]), 10, Undo())
    pull(gesture, (0.4, -0.3, 0))
    path = shown_paths.exact(bpy.context, link, np.array([10]))
    reached = place(link, path.frames[path.keys[1]])
    np.testing.assert_allclose(reached - gesture.start, (0.4, -0.3, 0), atol=0.01)


def test_a_local_axis_changes_one_channel_and_a_closed_cycle_stays_closed():
    cube = scenes.key(carried(), "location", {30: scenes.WALK[1]})
    for fcurve in scenes.fcurves(cube):
        fcurve.modifiers.new("CYCLES")
    move(Link(cube), 30, (1, 1, 0), axes=(0,), local=True)
    first, last = scenes.played(cube, "location", (1, 30))
    assert first.tolist() == last.tolist()
    assert (np.abs(last) > 1e-5).tolist() == [True, False, False]
    assert marks.add_key(Link(cube), 29 + 14, Undo()) == 14


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("bone.lock_location = [True] * 3", "the location of b is locked"),
        ("rig.data.pose_position = 'REST'", "Rig is in its rest position"),
        ("bone.constraints.new('COPY_TRANSFORMS').target = rig.parent", '"Copy Transforms" sets'),
        ("[bone.driver_add('location', index) for index in range(3)]", "a driver sets"),
    ],
)
def test_a_key_that_cannot_be_dragged_says_why(statement, reason):
    rig = scenes.add_rig("b")
    rig.parent, bone = scenes.add_object("Parent"), rig.pose.bones[0]
    exec(statement, {"rig": rig, "bone": scenes.key(bone, "location", scenes.WALK)})
    with pytest.raises(TCBError, match=f"frame 10 cannot be dragged.*{reason}"):
        move(Link(rig, bone), 10, (1, 0, 0))
    if "sets" in reason:
        with pytest.raises(TCBError, match=reason):
            BendTangent(bpy.context, Link(rig, bone), 10, 1, Undo())


@pytest.mark.parametrize("style", ["kb", "3ds", "uniform", "smooth"])
@pytest.mark.parametrize(("frame", "side"), [(10, 0), (20, 1), (1, 1), (30, 0)])
def test_no_tension_and_bias_bring_a_handle_nearer_than_those_that_are_found(style, frame, side):
    link = Link(carried())
    api.set_options(link.obj, style=style)
    api.set_key(link.obj, "location", frame, continuity=0.3)

    def tip():
        path = shown_paths.exact(bpy.context, link, np.array([frame]))
        return path.handle_tips(np.flatnonzero(path.key_frames == frame))[0, side, :2]

    aim = tip() + np.array([0.9, -0.6])
    pull(BendTangent(bpy.context, link, frame, side, Undo()), (0.9, -0.6, 0))
    found = np.linalg.norm(tip() - aim)
    for tension, bias in np.random.default_rng(frame).uniform(-1.5, 1.5, (12, 2)).clip(-1, 1):
        api.set_key(link.obj, "location", frame, tension=tension, bias=bias)
        assert found <= np.linalg.norm(tip() - aim) + 1e-3


@pytest.mark.parametrize("frame", [1, 10])
@pytest.mark.parametrize("settings", [(0.4, 0.5), (-0.3, -0.6), (0.5, 0)])
def test_a_smooth_handle_beside_a_tuned_key_ends_under_the_pointer(frame, settings):
    link = Link(scenes.add_walker())
    api.set_options(link.obj, style="smooth")
    api.set_key(link.obj, "location", 20, tension=1)

    def tip(tension=None, bias=None):
        if tension is not None:
            api.set_key(link.obj, "location", frame, tension=tension, bias=bias)
        path = shown_paths.exact(bpy.context, link, np.array([frame]))
        return path.handle_tips(np.flatnonzero(path.key_frames == frame))[0, 1]

    aim = tip(*settings)
    way = aim - tip(0, 0)
    pull(BendTangent(bpy.context, link, frame, 1, Undo()), way)
    assert np.linalg.norm((tip() - aim)[:2]) < 2e-3


def test_one_side_of_a_corner_is_lengthened_alone():
    link = Link(scenes.add_walker())
    api.set_key(link.obj, "location", 10, continuity=-1)
    api.bake(link.obj)
    before = places(link, (5, 13))
    pull(BendTangent(bpy.context, link, 10, 1, Undo()), (0.1, 0.3, 0), alone=True)
    assert (np.linalg.norm(places(link, (5, 13)) - before, axis=1) > 0.01).tolist() == [False, True]


def test_a_new_key_leaves_a_smooth_path_as_it_was():
    link, frames = Link(scenes.add_walker()), np.arange(1, 31)
    api.set_options(link.obj, style="smooth")
    api.bake(link.obj)
    before = places(link, frames)
    marks.add_key(link, 13, Undo())
    np.testing.assert_allclose(places(link, frames), before, atol=1e-5)


@pytest.mark.parametrize("track", ["location", "rotation_quaternion"])
def test_no_other_tension_and_bias_disturb_the_path_less_than_a_new_keys(track):
    rig = scenes.add_rig("b")
    link, frames = Link(rig, rig.pose.bones[0]), np.arange(10, 21)
    turns = {frame: scenes.about((1, frame / 9, 2), 4 * frame) for frame in scenes.WALK}
    scenes.key(link.bone, track, scenes.WALK if track == "location" else turns)
    api.set_key(rig, link.prefix + track, 10, tension=-0.8, bias=0.6)
    api.bake(rig)
    before = places(link, frames)
    assert marks.add_key(link, 13, Undo()) == 13
    assert source_frames(link, track) == [1, 10, 13, 20, 30]
    misses = places(link, frames) - before
    np.testing.assert_allclose(misses[3], 0, atol=1e-5)
    for tension, bias in [(0, 0), *np.random.default_rng(0).uniform(-1, 1, (8, 2))]:
        api.set_key(rig, link.prefix + track, 13, tension=tension, bias=bias)
        assert np.linalg.norm(misses) < 1.1 * np.linalg.norm(places(link, frames) - before)
    with pytest.raises(TCBError, match="frame 13: there is a key already"):
        marks.add_key(link, 13, Undo())


@pytest.mark.parametrize(("frame", "shift", "frames"), [
    (10, (3, 9, 0), [1, 19, 20, 30]),
    (10, (-9, -9, 0), [1, 2, 20, 30]),
    (30, (-0.5, 0, 0), [1, 10, 20, 35]),
])  # fmt: skip
def test_a_retimed_key_stops_at_its_neighbours_and_goes_on_past_the_end(frame, shift, frames):
    link = Link(scenes.add_walker())
    pull(RetimeKeys(bpy.context, link, np.array([frame]), frame, Undo()), shift)
    assert source_frames(link) == frames


@pytest.mark.parametrize("enter", STATES)
def test_a_curve_goes_with_its_last_key_and_comes_back_on_a_failure(enter):
    link = Link(scenes.key(scenes.add_walker(), "scale", {10: (2, 2, 2)}))
    enter(link.obj)
    undo = Undo()
    moving.remove(binding_of(link.obj), marks.picks_of(link, np.array([10]), None), undo)
    assert source_frames(link) == [1, 20, 30]
    assert {fcurve.data_path for fcurve in scenes.fcurves(link.obj)} == {"location"}
    undo.close()
    assert (source_frames(link), source_frames(link, "scale")) == ([1, 10, 20, 30], [10])


def test_a_typed_frame_passes_other_keys_with_its_settings_but_never_lands_on_one(scene):
    cube, fields = scenes.add_walker(), scene.tcb_typed_key
    api.set_key(cube, "location", 10, bias=0.5)
    api.bake(cube)
    scene.tcb.listed_key = 1
    fields.frame = 25
    fields.lengths[2] = 7
    assert scene.frame_current == fields.frame == 25
    assert scenes.played(cube, "location", [25]).tolist() == [[2, 1, 7]]
    assert api.get_key(cube, "location", 25).bias == 0.5
    fields.frame = 30
    assert "frame 30: there is already a key" in status.refusal(bpy.context)
    assert source_frames(Link(cube)) == [1, 20, 25, 30]


def test_what_a_script_changes_during_a_drag_plays_once_the_drag_has_ended():
    tcb_splines.register()
    cube = scenes.key(scenes.add_walker(), "scale", {1: (1, 1, 1), 30: (2, 2, 2)})
    api.live(cube)
    gesture = MoveKeys(bpy.context, Link(cube), np.array([10.0]), 10, Undo())
    scenes.key(cube, "scale", {15: (5, 5, 5)})
    bpy.context.view_layer.update()
    pull(gesture, (1, 0, 0))
    assert scenes.played(cube, "scale", [15]).tolist() == [[5, 5, 5]]
    assert place(Link(cube), 10) == pytest.approx(gesture.start + np.array([1, 0, 0]), abs=1e-4)
