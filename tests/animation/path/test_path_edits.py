"""The path tool's edits in the cases that a window test does not reach, as Blender then plays."""

import bpy
import numpy as np
import pytest

from support import scenes, strips
from support.path_drags import TOP, Dragged, add_key, drag, path_of, place, places, tip
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender.undo import Undo
from tcb_splines.animation.errors import TCBError
from tcb_splines.animation.keys import moving
from tcb_splines.animation.path import marks
from tcb_splines.animation.path.key_kinds import FREED, TUNED
from tcb_splines.animation.path.links import Link
from tcb_splines.state import status
from tcb_splines.state.playhead import go_to_key

STATES = [pytest.param(lambda _: None, id="keys"), api.live, api.bake]


@pytest.fixture(autouse=True)
def _thirty_frames(scene):
    scene.frame_end = 30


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
    before, snapshot = places(link, (1, 20, 30)), file_snapshot()
    dragged = Dragged(link, "key", 20, (0.5, -0.7, 0))
    moved = places(link, (1, 20, 30)) - before
    np.testing.assert_allclose(moved, [(0, 0, 0), (0.5, -0.7, 0), (0, 0, 0)], atol=2e-3)
    dragged.edit.cancel()
    np.testing.assert_allclose(places(link, (1, 20, 30)), before, atol=1e-6)
    if build in (child_of, aimed_bone) and enter is not api.live:
        assert file_snapshot() == snapshot


@pytest.mark.parametrize("settings", [{}, {"use_reverse": True}])
def test_a_tweaked_strip_is_edited_in_the_scenes_time(settings):
    link = Link(carried())
    strips.tweak(link.obj, 41, scale=2, **settings)
    key = 61 if settings else 59
    for kind, frame in (("key", key), ("dot", 51)):
        dragged = drag(link, kind, frame, (0.5, 0.5, 0))
        np.testing.assert_allclose(TOP.pixels(place(link, frame)), dragged.aim, atol=1)
    dragged = drag(link, "handle", key, (0.2, 0.3, 0), side=1)
    np.testing.assert_allclose(TOP.pixels(tip(link, key, 1)), dragged.aim, atol=1)
    assert add_key(link, 69) == pytest.approx(69, abs=1e-2)
    drag(link, "key", 69, place(link, 73) - place(link, 69), with_alt=True)
    assert source_frames(link) == pytest.approx([1, 10, 14 if settings else 17, 20, 30], abs=1e-3)


def test_at_an_even_speed_a_key_is_still_put_under_the_pointer():
    link = Link(carried())
    api.set_options(link.obj, speed="even_path", step=0.02)
    api.bake(link.obj)
    dragged, path = drag(link, "key", 10, (0.4, -0.3, 0)), path_of(link)
    reached = place(link, path.frames[path.keys[1]])
    np.testing.assert_allclose(reached - dragged.start, (0.4, -0.3, 0), atol=0.01)
    with pytest.raises(TCBError, match="its speed is even"):
        drag(link, "dot", 15, (0.1, 0.1, 0), with_alt=True)


def test_a_local_axis_changes_one_channel_and_a_closed_cycle_stays_closed():
    cube = scenes.key(carried(), "location", {30: scenes.WALK[1]})
    for fcurve in scenes.fcurves(cube):
        fcurve.modifiers.new("CYCLES")
    drag(Link(cube), "key", 30, (1, 1, 0), pull={"axes": (0,), "local": True})
    first, last = scenes.played(cube, "location", (1, 30))
    assert first.tolist() == last.tolist()
    assert (np.abs(last) > 1e-5).tolist() == [True, False, False]
    bpy.context.scene.frame_end = 60
    dragged = drag(Link(cube), "dot", 29 + 15, (0.3, 0.2, 0))
    np.testing.assert_allclose(TOP.pixels(place(Link(cube), 29 + 15)), dragged.aim, atol=0.5)
    assert add_key(Link(cube), 29 + 14) == 14


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("bone.lock_location = bone.lock_rotation = [True] * 3", "of b is locked"),
        ("rig.data.pose_position = 'REST'", "Rig is in its rest position"),
        ("bone.constraints.new('COPY_TRANSFORMS').target = rig.parent", '"Copy Transforms" sets'),
        ("[bone.driver_add('location', index) for index in range(3)]", "a driver sets"),
    ],
)
def test_a_key_that_cannot_be_dragged_says_why(statement, reason):
    rig = scenes.add_rig("b")
    rig.parent, bone = scenes.add_object("Parent"), rig.pose.bones[0]
    exec(statement, {"rig": rig, "bone": scenes.key(bone, "location", scenes.WALK)})
    for kind, frame in (("key", 10), ("handle", 10), ("dot", 15)):
        with pytest.raises(TCBError, match=reason):
            drag(Link(rig, bone), kind, frame, (1, 0, 0))


@pytest.mark.parametrize("style", ["kb", "3ds", "uniform", "smooth"])
@pytest.mark.parametrize(("frame", "side"), [(10, 0), (20, 1), (1, 1), (30, 0)])
def test_a_handle_of_a_location_points_anywhere(style, frame, side):
    link = Link(carried())
    api.set_options(link.obj, style=style)
    api.set_key(link.obj, "location", frame, continuity=0.3)
    api.live(link.obj, exact=False)
    dragged = drag(link, "handle", frame, (0.9, -0.6, 0), side=side)
    np.testing.assert_allclose(TOP.pixels(tip(link, frame, side)), dragged.aim, atol=0.5)


@pytest.mark.parametrize("style", ["kb", "smooth"])
@pytest.mark.parametrize("settings", [(0.4, 0.5), (-0.3, -0.6), (0.5, 0)])
def test_a_handle_that_tension_and_bias_can_reach_frees_no_key(style, settings):
    link = Link(scenes.add_walker())
    api.set_options(link.obj, style=style)
    api.live(link.obj, exact=False)
    api.set_key(link.obj, "location", 10, tension=settings[0], bias=settings[1])
    aim = tip(link, 10, 1)
    api.set_key(link.obj, "location", 10, tension=0, bias=0)
    drag(link, "handle", 10, aim - tip(link, 10, 1), side=1)
    np.testing.assert_allclose(tip(link, 10, 1)[:2], aim[:2], atol=0.015)
    assert path_of(link).kinds[1] == TUNED


def test_one_side_of_a_corner_is_moved_alone():
    link = Link(scenes.add_walker())
    api.set_key(link.obj, "location", 10, continuity=-1)
    api.bake(link.obj)
    before = places(link, (5, 13))
    drag(link, "handle", 10, (-0.4, 0.3, 0), side=1, with_alt=True)
    assert (np.linalg.norm(places(link, (5, 13)) - before, axis=1) > 0.01).tolist() == [False, True]
    assert path_of(link).kinds[1] == FREED


def test_a_new_key_leaves_a_smooth_path_as_it_was():
    link, frames = Link(scenes.add_walker()), np.arange(1, 31)
    api.set_options(link.obj, style="smooth")
    api.bake(link.obj)
    before = places(link, frames)
    add_key(link, 13)
    np.testing.assert_allclose(places(link, frames), before, atol=1e-5)


def test_a_dot_in_a_hold_or_beyond_the_keys_says_why_it_stays():
    link = Link(carried())
    scenes.key(link.obj.parent, "location", {1: (0, 0, 0), 40: (1, 0, 0)})
    for fcurve in scenes.fcurves(link.obj):
        fcurve.keyframe_points[1].interpolation = "CONSTANT"
    snapshot = file_snapshot()
    for frame, reason in ((15, "the key before it is Constant"), (35, "not between two keys")):
        with pytest.raises(TCBError, match=reason):
            drag(link, "dot", frame, (1, 0, 0))
    assert file_snapshot() == snapshot


@pytest.mark.parametrize("stretch", [50, 150, 200])
def test_under_time_stretching_the_playhead_goes_to_where_the_key_plays(scene, stretch):
    link, scene.render.frame_map_new = Link(scenes.add_walker()), stretch
    link.obj.constraints.new("LIMIT_SCALE")
    go_to_key(bpy.context, 10)
    assert (scene.frame_current, status.summary(bpy.context).frames) == (stretch / 10, (10,))
    assert link.obj.location[:] == pytest.approx(scenes.WALK[10], abs=1e-5)
    assert path_of(link).point_at(10) == pytest.approx(scenes.WALK[10], abs=1e-5)


@pytest.mark.parametrize(("frame", "shift", "frames"), [
    (10, (3, 9, 0), [1, 19, 20, 30]),
    (10, (-9, -9, 0), [1, 2, 20, 30]),
    (30, (-0.5, 0, 0), [1, 10, 20, 35]),
])  # fmt: skip
def test_a_retimed_key_stops_at_its_neighbours_and_goes_on_past_the_end(frame, shift, frames):
    link = Link(scenes.add_walker())
    drag(link, "key", frame, shift, with_alt=True)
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
    cube = scenes.key(scenes.add_walker(), "scale", {1: (1, 1, 1), 30: (2, 2, 2)})
    api.live(cube)

    def shift(_drag):
        scenes.key(cube, "scale", {15: (5, 5, 5)})
        return np.array([1, 0, 0])

    drag(Link(cube), "key", 10, shift)
    assert scenes.played(cube, "scale", [15]).tolist() == [[5, 5, 5]]
    assert place(Link(cube), 10) == pytest.approx([3, 1, 0], abs=1e-4)
