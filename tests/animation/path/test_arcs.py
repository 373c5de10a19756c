"""Drags on limbs that are animated by rotation, judged by where Blender then plays the point."""

from functools import partial

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

from support import human, scenes
from support.path_drags import (
    FRAMES,
    KEYS,
    TOP,
    Dragged,
    add_arm,
    add_key,
    add_layer,
    drag,
    key_turns,
    path_of,
    place,
    places,
    select,
    tip,
)
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.errors import TCBError
from tcb_splines.animation.path.key_kinds import FREED, PLAIN, TUNED
from tcb_splines.animation.path.links import Link
from tcb_splines.animation.path.view import View
from tcb_splines.state import key_marks

MODES = ["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"]
go_live = partial(api.live, exact=False)
STATES = {"keys": lambda _: None, "live": go_live, "exact": api.live, "baked": api.bake}
CASES = [
    *(("QUATERNION", state) for state in STATES),
    *zip(MODES[1:], ("live", "exact", "live"), strict=True),
    ("XYZ", "baked"),
    ("AXIS_ANGLE", "keys"),
]
# From the front, at 1000 pixels to the metre.
FRONT = View(np.eye(4)[[0, 2, 1, 3]] * [[0.5], [0.5], [0.1], [1]], np.array([4000, 4000]), 1.0)


@pytest.fixture(autouse=True)
def _forty_frames(scene):
    scene.frame_end = 40


def miss(link, frame, dragged, view=TOP):
    return np.linalg.norm(view.pixels(place(link, frame)) - dragged.aim)


def turns(link, frames):
    """(bones, frames, 4), from the link up."""
    bones = [link.bone, *link.bone.parent_recursive]
    return np.array([scenes.played_rotations(bone, frames) for bone in bones])


def key_count(link):
    return sum(len(curve.keyframe_points) for curve in binding_of(link.obj).source.fcurves)


def keys_and_settings():
    """The file, without the notes by which the add-on tells what has changed."""
    playing, actions = file_snapshot()
    for _, action in actions.values():
        action["properties"].pop("tcb_seen", None), action["properties"].pop("tcb_stamps", None)
    return playing, actions


def assert_is_whole(link, frames=FRAMES[::3]):
    for frame in frames:
        scenes.go_to(frame)
        for bone in (link.bone, link.bone.parent):
            assert (bone.head - bone.parent.tail).length < 1e-5


def toward(link, frame, degrees):
    """The shift by which a turn of the link alone about Z takes its tail."""
    scenes.go_to(frame)
    x, y, _ = link.bone.tail - link.bone.head
    turned = complex(x, y) * (np.exp(1j * np.radians(degrees)) - 1)
    return turned.real, turned.imag, 0


@pytest.mark.parametrize(("mode", "state"), CASES)
def test_a_key_turns_its_bone_alone_on_its_own_frame(mode, state):
    hand = add_arm(mode)
    STATES[state](hand.obj)
    before = turns(hand, KEYS)
    dragged = drag(hand, "key", 20, toward(hand, 20, 25))
    assert miss(hand, 20, dragged) < 0.5
    changed = scenes.degrees_between(turns(hand, KEYS), before)
    assert np.argwhere(changed > 0.01).tolist() == [[0, 2]] and changed.max() < 25.1
    assert_is_whole(hand)


@pytest.mark.parametrize("mode", MODES)
def test_selected_parents_share_the_turn_and_the_elbow_stays_a_hinge(mode):
    hand = add_arm(mode)
    before = turns(hand, [20])
    assert "Select its parents" in drag(hand, "key", 30, (-0.3, -2.6, 0)).told.note
    select(hand.obj, "hand", "lower", "upper")
    assert miss(hand, 20, drag(hand, "key", 20, (0.4, -0.3, 0))) < 0.5
    after = turns(hand, [20])
    assert scenes.degrees_between(after, before).min() > 0.5
    assert scenes.degrees_between(after, before).max() < 30
    np.testing.assert_allclose(after[1, 0, 1:3], 0, atol=1e-4)
    assert_is_whole(hand)


def test_a_wrist_that_its_own_turn_cannot_move_is_moved_by_the_arm(scene):
    hand = add_arm()
    scene.tcb_overlays.point = "HEAD"
    before = turns(hand, [10])
    assert miss(hand, 10, drag(hand, "key", 10, (0.2, -0.2, 0))) < 0.5
    changed = scenes.degrees_between(turns(hand, [10]), before)[:, 0]
    assert (changed > 0.01).tolist() == [False, True, True]


def test_g_moves_what_a_drag_would_turn(scene):
    hand, scene.tcb_overlays.point = add_arm(), "TAIL"
    before = turns(hand, KEYS)
    assert miss(hand, 20, drag(hand, "key", 20, (0.5, 0.5, 0), turns=False)) < 0.5
    assert scenes.degrees_between(turns(hand, KEYS), before).max() < 1e-3


@pytest.mark.parametrize(("mode", "state"), CASES)
@pytest.mark.parametrize("shift", [(0.03, 0.04, 0), (0.3, -0.45, 0)], ids=["near", "far"])
def test_a_dot_bends_the_arc_with_no_new_key_and_leaves_every_pose(mode, state, shift):
    hand = add_arm(mode)
    STATES[state](hand.obj)
    poses, count, before = turns(hand, KEYS), key_count(hand), places(hand, FRAMES)
    dragged = drag(hand, "dot", 15, shift)
    assert miss(hand, 15, dragged) < 1 and not dragged.told.note
    assert key_count(hand) == count
    assert scenes.degrees_between(turns(hand, KEYS), poses).max() < 1e-3
    np.testing.assert_allclose(turns(hand, FRAMES[::3])[1, :, 1:3], 0, atol=1e-4)
    np.testing.assert_allclose(
        dragged.path.points[dragged.path.dots], places(hand, FRAMES), atol=1e-3
    )
    assert_is_whole(hand)
    if state != "keys":
        moved = np.linalg.norm(places(hand, FRAMES) - before, axis=1)
        assert np.delete(moved, range(9, 20)).max() < 0.4 * moved[14]


def test_settings_go_as_far_as_they_reach_and_then_the_keys_are_freed():
    hand = add_arm()
    go_live(hand.obj)
    near = Dragged(hand, "dot", 15, (0.02, 0.02, 0))
    assert path_of(hand).kinds.tolist() == [PLAIN, TUNED, TUNED, PLAIN, PLAIN]
    assert set(near.told.settings) == {"tension", "continuity", "bias"}
    near.edit.cancel()
    assert "Freed" in drag(hand, "dot", 15, (0.9, -1.2, 0)).told.header
    assert path_of(hand).kinds.tolist() == [PLAIN, FREED, FREED, PLAIN, PLAIN]
    api.set_key(hand.obj, hand.paths[1], 40, bias=0.5)
    bpy.context.view_layer.update()
    assert np.transpose(key_marks.marks(bpy.context)).tolist() == [
        [40, TUNED],
        [10, FREED],
        [20, FREED],
    ]
    freed = places(hand, range(10, 21))
    api.bake(hand.obj)
    np.testing.assert_allclose(places(hand, range(10, 21)), freed, atol=1e-4)


def test_a_first_bend_makes_splines_of_the_limbs_rotations_alone():
    hand = add_arm()
    scenes.key(hand.obj, "scale", {1: (1, 1, 1), 7: (1.1, 1, 1), 40: (1.3, 1, 1)})
    before = scenes.played(hand.obj, "scale", FRAMES)
    drag(hand, "dot", 15, (0.02, 0.02, 0))
    assert binding_of(hand.obj).is_live
    assert scenes.played(hand.obj, "scale", FRAMES).tolist() == before.tolist()


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize(
    ("kind", "frame", "how"),
    [
        ("key", 20, {}),
        ("key", 20, {"with_alt": True}),
        ("dot", 15, {}),
        ("dot", 15, {"with_alt": True}),
        ("handle", 20, {"side": 1}),
    ],
)
def test_a_cancelled_drag_leaves_the_file_as_it_was(kind, frame, how, state):
    hand = add_arm()
    STATES[state](hand.obj)
    before, snapshot = places(hand, FRAMES), keys_and_settings()
    Dragged(hand, kind, frame, (0.7, -0.5, 0), **how).edit.cancel()
    np.testing.assert_allclose(places(hand, FRAMES), before, atol=1e-6)
    assert keys_and_settings() == snapshot


@pytest.mark.parametrize("state", ["live", "exact", "baked", "freed"])
@pytest.mark.parametrize("mode", MODES)
def test_alt_on_a_dot_changes_the_spacing_and_not_the_arc(mode, state):
    hand = add_arm(mode)
    STATES.get(state, go_live)(hand.obj)
    if state == "freed":
        drag(hand, "dot", 15, (0.5, -0.7, 0))
    line, before = places(hand, np.linspace(10, 20, 200)), places(hand, FRAMES)
    dragged = drag(hand, "dot", 15, before[15] - before[14], with_alt=True)
    after = places(hand, FRAMES)
    assert miss(hand, 15, dragged) < 1
    assert np.linalg.norm(after[9:20, None] - line, axis=2).min(axis=1).max() < 0.03
    np.testing.assert_allclose(np.delete(after - before, range(10, 19), axis=0), 0, atol=1e-4)
    if state != "freed":
        assert api.get_key(hand.obj, hand.paths[1], 20).ease_to > 0.05


@pytest.mark.parametrize(("mode", "state"), CASES)
@pytest.mark.parametrize("shift", [(0.03, 0.02, 0), (-0.1, -0.35, 0)], ids=["near", "far"])
def test_a_handle_of_a_rotation_points_anywhere(mode, state, shift):
    hand = add_arm(mode)
    STATES[state](hand.obj)
    poses = turns(hand, KEYS)
    dragged = drag(hand, "handle", 20, shift, side=1)
    assert np.linalg.norm(TOP.pixels(tip(hand, 20, 1)) - dragged.aim) < 1.5
    assert scenes.degrees_between(turns(hand, KEYS), poses).max() < 1e-3
    if state == "live" and mode != "AXIS_ANGLE":
        # A cubic's handle is a third of its velocity, over the whole segment.
        start, leaving = places(hand, [20, 20.02])
        reach = start + (leaving - start) / 0.02 * 10 / 3
        assert np.linalg.norm(TOP.pixels(reach) - dragged.aim) < 4


def test_alt_on_a_handle_leaves_the_other_side():
    hand = add_arm()
    go_live(hand.obj)
    before = places(hand, range(1, 21))
    dragged = drag(hand, "handle", 20, (0.2, 0.2, 0), side=1, with_alt=True)
    assert np.linalg.norm(TOP.pixels(tip(hand, 20, 1)) - dragged.aim) < 1.5
    np.testing.assert_allclose(places(hand, range(1, 21)), before, atol=5e-3)


@pytest.mark.parametrize(("kind", "frame"), [("key", 20), ("dot", 15), ("handle", 20)])
def test_locked_channels_and_locked_bones_stay(kind, frame):
    hand = add_arm("XYZ")
    go_live(hand.obj)
    select(hand.obj, "hand", "lower", "upper")
    hand.bone.lock_rotation = (True, True, False)
    hand.bone.parent.lock_rotation = (True, True, True)

    # The spline of a rotation takes all its angles together, and so through the new pose.
    frames = KEYS if kind == "key" else FRAMES

    def locked():
        paths = [bone.path_from_id("rotation_euler") for bone in (hand.bone, hand.bone.parent)]
        return np.delete(np.hstack([scenes.played(hand.obj, p, frames) for p in paths]), 2, axis=1)

    before = locked()
    assert not drag(hand, kind, frame, (0.15, -0.15, 0)).told.note
    np.testing.assert_allclose(locked(), before, atol=1e-4)


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
@pytest.mark.parametrize("blend", ["COMBINE", "ADD"])
def test_an_empty_layer_gains_keys_and_is_then_shaped_over_its_base(blend, mode):
    hand = add_arm(mode)
    go_live(hand.obj)
    add_layer(hand, blend)
    before = places(hand, FRAMES)
    assert [add_key(hand, frame) for frame in (5, 25, 35)] == [5, 25, 35]
    assert path_of(hand).key_frames.tolist() == [5, 25, 35]
    np.testing.assert_allclose(places(hand, FRAMES), before, atol=1e-5)
    for kind, frame in (("key", 25), ("dot", 15)):
        assert miss(hand, frame, drag(hand, kind, frame, toward(hand, frame, 15))) < 1
    np.testing.assert_allclose(places(hand, [5, 35]), before[[4, 34]], atol=1e-5)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("mode", [*MODES, "location"])
def test_a_new_key_moves_the_path_by_a_hundredth_of_its_segments_at_most(mode, state):
    link = Link(scenes.add_walker()) if mode == "location" else add_arm(mode)
    track, random = link.paths[mode != "location"], np.random.default_rng(len(mode + state))
    for frame in (10, 20):
        values = random.uniform((-1, -1, -1, 0, 0), (1, 1, 1, 0.5, 0.5)) * (state != "keys")
        names = "tension", "continuity", "bias", "ease_to", "ease_from"
        api.set_key(link.obj, track, frame, **dict(zip(names, values.tolist(), strict=True)))
    STATES[state](link.obj)
    before = places(link, FRAMES)
    assert add_key(link, 13) == 13
    length = np.linalg.norm(np.diff(before[9:20], axis=0), axis=1).sum()
    assert np.linalg.norm(places(link, FRAMES) - before, axis=1).max() <= 0.01 * length
    with pytest.raises(TCBError, match="frame 13: there is a key already"):
        add_key(link, 13)


def test_a_handle_that_can_do_nothing_has_no_tip():
    hand = add_arm()
    assert path_of(hand).shares.any(axis=2).tolist() == [[0, 1], *[[1, 1]] * 3, [1, 0]]
    for fcurve in scenes.fcurves(hand.obj):
        fcurve.keyframe_points[1].interpolation = "CONSTANT"
    assert path_of(hand).shares.any(axis=2)[1:3].tolist() == [[1, 0], [0, 1]]
    for bone in hand.obj.pose.bones:
        bone.lock_rotation = bone.lock_location = (True, True, True)
    hand.obj.update_tag()
    assert not path_of(hand).shares.any()


def add_camera(scene):
    camera = scene.camera = scenes.add_object("Camera", bpy.data.cameras.new("Lens"))
    scenes.key(camera, "location", {1: (-2, 1, 9), 40: (3, 2, 7)})
    scenes.key(camera, "rotation_euler", {1: (0, -0.1, 0), 40: (0.1, 0.2, 0.5)})
    scenes.key(camera.data, "lens", {1: 30, 40: 45})
    camera.select_set(False)
    return camera


@pytest.mark.parametrize("is_aimed", [False, True])
def test_a_path_relative_to_the_camera_is_edited_in_its_picture(scene, is_aimed):
    camera, hand = add_camera(scene), add_arm()
    if is_aimed:
        camera.constraints.new("DAMPED_TRACK").target = hand.obj
        camera.constraints[0].track_axis = "TRACK_NEGATIVE_Z"
    scene.tcb_overlays.space, size = "CAMERA", np.array([1920, 1080])

    def in_picture(frame):
        now = scene.frame_current
        scenes.go_to(frame)
        pixel = world_to_camera_view(scene, camera, Vector(hand.bone.tail))[:2] * size
        scenes.go_to(now)
        return pixel

    for now, kind, frame in ((3, "key", 20), (33, "dot", 15)):
        scenes.go_to(now)
        lens = camera.calc_matrix_camera(bpy.context.evaluated_depsgraph_get(), x=1920, y=1080)
        view, path = View(np.array(lens @ camera.matrix_world.inverted()), size, 1.0), path_of(hand)
        drawn = view.pixels(path.points[path.dots])
        np.testing.assert_allclose(drawn, list(map(in_picture, FRAMES)), atol=0.05)
        select(hand.obj, "hand", "lower", "upper")
        dragged = drag(hand, kind, frame, (0.2, -0.2, 0), view)
        assert np.linalg.norm(in_picture(frame) - dragged.aim) < 1


def test_a_path_relative_to_the_root_is_edited_as_the_root_sees_it(scene):
    hand = add_arm()
    root = hand.obj.pose.bones["upper"]
    scenes.key(hand.obj, "location", scenes.WALK)
    scene.tcb_overlays.space = "PARENT"
    scenes.go_to(5)
    now = hand.obj.matrix_world @ root.matrix

    def seen(frame):
        scenes.go_to(frame)
        return np.array(now @ root.matrix.inverted() @ hand.bone.tail)

    path, before = path_of(hand), turns(hand, FRAMES)[2]
    np.testing.assert_allclose(path.points[path.dots], list(map(seen, FRAMES)), atol=1e-4)
    scenes.go_to(5)
    dragged = drag(hand, "dot", 15, (0.1, -0.15, 0))
    assert np.linalg.norm(TOP.pixels(seen(15)) - dragged.aim) < 1
    assert turns(hand, FRAMES)[2].tolist() == before.tolist()


def test_on_rigify_what_travels_is_moved_and_a_bend_keeps_to_the_limb(tmp_path_factory):
    rig = human.open_posing(human.once(tmp_path_factory))
    human.key_a_wave(rig)
    for name in ("torso", "hand_ik.R"):
        key_turns(
            scenes.key(rig.pose.bones[name], "location", human.STEPS), {1: (0, 0, 0), 30: (1, 1, 1)}
        )
    limbs = {
        "torso": "torso",
        "hand_ik.R": "hand_ik.R",
        "head": "head, neck",
        "hand_fk.L": ", ".join(human.ARM),
    }
    for name, limb in limbs.items():
        dragged = drag(select(rig, name), "dot", 15, (0.005, 0, 0), FRONT)
        assert (dragged.told.header.split("  ")[0], dragged.path.turns) == (
            f"Bend {limb}",
            "," in limb,
        )


def test_a_picked_point_turns_an_object_and_each_bone_has_its_own_point(scene):
    sword, settings = Link(scenes.add_object("Sword")), scene.tcb_overlays
    key_turns(sword.obj, {1: (0, 0, 0), 20: (0, 0.2, 1), 40: (0.3, 0, 2.2)})
    entry = settings.point_for(sword)
    entry.end, entry.offset = "PICKED", (2, 0, 0)
    assert miss(sword, 10, drag(sword, "dot", 10, (-0.3, -0.1, 0))) < 1
    assert {fcurve.data_path for fcurve in scenes.fcurves(sword.obj)} == {"rotation_euler"}
    hand = add_arm()
    settings.point = "HEAD"
    lower = select(hand.obj, "lower")
    assert [path_of(link).offset[1] for link in (hand, lower)] == [0, 1]


@pytest.mark.parametrize("name", ["hand_fk.L", "forearm_fk.L", "upper_arm_fk.L", "head"])
def test_rigifys_controls_are_turned_and_bent_through_its_constraints(name, tmp_path_factory):
    rig = human.open_posing(human.once(tmp_path_factory))
    human.key_a_wave(rig)
    link = select(rig, name)
    bones = [rig.pose.bones[name] for name in (*human.ARM, "neck", "head")]
    deforming = Link(rig, rig.pose.bones[human.DEFORMED_BY[name]])
    for kind, frame, other in (("key", 20, 22), ("dot", 15, 17), ("dot", 25, 23)):
        point, further = places(link, [frame, other])
        scenes.go_to(frame)
        shift = 0.4 * (further - point) + 0.15 * (np.array(link.bone.head) - point)
        dragged = drag(link, kind, frame, shift, FRONT)
        assert miss(link, frame, dragged, FRONT) < 1
        scenes.go_to(frame)
        assert (deforming.bone.tail - link.bone.tail).length < 1e-3
        assert not any(bone.location.length for bone in bones)
    dragged = drag(link, "handle", 20, (0.01, 0, 0.005), FRONT, side=0)
    assert np.linalg.norm(FRONT.pixels(tip(link, 20, 0)) - dragged.aim) < 1
