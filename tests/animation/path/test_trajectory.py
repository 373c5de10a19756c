"""The path is compared with the world matrices that Blender plays."""

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix

from support import human, scenes, strips
from tcb_splines import api
from tcb_splines.animation.blender.transforms import rotation_property
from tcb_splines.animation.path import probe
from tcb_splines.animation.path.chain import Chain
from tcb_splines.animation.path.links import Link, Subject
from tcb_splines.animation.path.other_movers import is_plain
from tcb_splines.animation.path.tracing import MOST_DOTS, trajectory_of

pytestmark = pytest.mark.usefixtures("scene")

FRAMES = np.arange(-2.0, 34.0)
TURNS = {1: (0, 0, 0), 12: (0.9, 0.3, -0.5), 21: (0.2, 1.1, 0.6), 30: (-0.7, 0.4, 1.5)}
SIZES = {1: (1, 1, 1), 15: (2, 0.6, 1.3), 30: (0.7, 1.5, 1)}


def animate(struct, mode="XYZ", delta=""):
    struct.rotation_mode = mode
    turns = TURNS
    if mode in ("QUATERNION", "AXIS_ANGLE"):
        turns = {frame: Euler(angles).to_quaternion() for frame, angles in TURNS.items()}
    if mode == "AXIS_ANGLE":
        turns = {frame: (turn.angle, *turn.axis) for frame, turn in turns.items()}
    scenes.key(struct, delta + "location", scenes.WALK)
    scenes.key(struct, delta + rotation_property(mode), turns)
    return scenes.key(struct, delta + "scale", SIZES)


def add_arm():
    rig = scenes.add_rig("upper", "lower", "hand")
    bpy.ops.object.mode_set(mode="EDIT")
    upper, lower, hand = rig.data.edit_bones
    upper.tail, upper.roll = (0.3, 1, 0.5), 0.4
    lower.parent, lower.roll = upper, -1.0
    hand.parent, hand.tail = lower, (2.5, 0.2, -1)
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone, mode in zip(rig.pose.bones, ("QUATERNION", "ZXY", "AXIS_ANGLE"), strict=True):
        animate(bone, mode)
    return rig


def played(link, frames):
    matrices = []
    for frame in frames:
        scenes.go_to(frame)
        pose = Matrix() if link.bone is None else link.bone.matrix
        matrices.append(link.obj.matrix_world @ pose)
    return np.array(matrices)


def assert_plays(link, poses, frames):
    np.testing.assert_allclose(poses.matrices[:, 0], played(link, frames), atol=2e-4, rtol=1e-5)


def asked(link, frames):
    with probe.probing(bpy.context.scene, [Subject(link)]) as asking:
        return asking.poses(frames)[0]


def assert_is_worked_out(link, frames=FRAMES):
    """From the curves alone: as they are, and after a bake."""
    for enter in (lambda _: None, api.bake):
        enter(link.obj)
        chain = Chain(Subject(link))
        assert is_plain(chain)
        assert_plays(link, chain.poses(frames), frames)
    np.testing.assert_allclose(chain.poses(frames).spaces, asked(link, frames).spaces, atol=1e-3)


def path_of(obj, scene_range=(1, 250), bone=None, point="HEAD"):
    scene = bpy.context.scene
    scene.use_preview_range = True
    scene.frame_preview_start, scene.frame_preview_end = scene_range
    return trajectory_of(scene, Chain(Subject(Link(obj, bone), point)))


def answered(link):
    path = path_of(link.obj, (1, 30), link.bone)
    assert path.is_asked
    assert not path.fresh.any()
    return path.answered(path.frames, asked(link, path.frames))


def assert_is_asked_of_blender(link):
    path = answered(link)
    assert path.fresh.all()
    assert_plays(link, path.poses, path.frames)
    return path


@pytest.mark.parametrize("mode", ["XYZ", "YXZ", "ZYX", "QUATERNION", "AXIS_ANGLE"])
def test_an_object_under_moving_and_still_parents(mode):
    top, middle, child = (scenes.add_object(name) for name in ("Top", "Middle", "Child"))
    animate(top, "QUATERNION")
    middle.parent, middle.location, middle.rotation_euler = top, (1, 2, 3), (0.3, 0.2, 0.1)
    child.parent, child.matrix_parent_inverse = middle, Matrix.Rotation(1, 4, "X")
    animate(child, mode)
    api.set_key(top, "location", 10, tension=0.7, ease_to=0.4)
    api.set_key(child, rotation_property(mode), 12, bias=-0.6)
    assert_is_worked_out(Link(child))
    api.live(top)
    assert_is_worked_out(Link(child))


@pytest.mark.parametrize("mode", ["ZXY", "QUATERNION"])
def test_deltas(mode):
    assert_is_worked_out(Link(animate(animate(scenes.add_object(), mode), mode, "delta_")))


@pytest.mark.parametrize(
    ("scale", "rotation"), [("FULL", True), ("FULL", False), ("AVERAGE", True)]
)
def test_a_bone_inherits_as_in_blender(scale, rotation):
    rig = animate(add_arm())
    hand = rig.data.bones["hand"]
    hand.inherit_scale, hand.use_inherit_rotation = scale, rotation
    link = Link(rig, rig.pose.bones["hand"])
    if (scale, rotation) == ("FULL", True):
        assert_is_worked_out(link)
    else:
        api.bake(rig)
        assert_is_asked_of_blender(link)


def test_connected_bones_and_locations_that_are_not_local():
    rig = add_arm()
    bpy.ops.object.mode_set(mode="EDIT")
    upper, lower, hand = rig.data.edit_bones
    lower.use_connect, upper.use_local_location, hand.use_local_location = True, False, False
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_is_worked_out(Link(rig, rig.pose.bones["hand"]))


@pytest.mark.parametrize("case", ["tail", "relative", "rest", "missing"])
def test_an_object_on_a_bone(case):
    rig, sword = animate(add_arm()), scenes.add_walker("Sword")
    sword.parent, sword.parent_type = rig, "BONE"
    sword.parent_bone = "gone" if case == "missing" else "lower"
    rig.data.bones["lower"].use_relative_parent = case == "relative"
    rig.data.pose_position = "REST" if case == "rest" else "POSE"
    assert_is_worked_out(Link(sword))


def test_the_tail_of_a_bone():
    rig = add_arm()
    hand = rig.pose.bones["hand"]
    path = path_of(rig, bone=hand, point="TAIL")
    tails = scenes.played(rig, 'pose.bones["hand"].tail', path.frames[path.dots])
    np.testing.assert_allclose(path.points[path.dots], tails, atol=2e-4)


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("mode", ["REPEAT", "REPEAT_OFFSET", "MIRROR", "NONE"])
def test_cycles(mode, count):
    cube = animate(scenes.add_object())
    for fcurve in scenes.fcurves(cube):
        cycles = fcurve.modifiers.new("CYCLES")
        cycles.mode_before = cycles.mode_after = mode
        cycles.cycles_before = cycles.cycles_after = count
    seams = 1.0 + 29 * np.arange(-3, 5)
    assert_is_worked_out(Link(cube), np.append(np.arange(-90.0, 120.0, 7), seams))


def test_extrapolation_steps_and_curves_that_are_copied():
    cube = animate(scenes.add_object())
    scenes.fcurve(cube, "location", 0).extrapolation = "LINEAR"
    scenes.fcurve(cube, "location", 1).keyframe_points[1].interpolation = "CONSTANT"
    scenes.fcurve(cube, "location", 2).lock = True
    scenes.fcurve(cube, "scale", 0).mute = True
    assert_is_worked_out(Link(cube))


@pytest.mark.parametrize(
    "options",
    [{"speed": "even_path"}, {"style": "3ds", "rotation": "linear"}, {"frame_range": (5, 18)}],
)
def test_options(options):
    cube = animate(scenes.add_object())
    api.set_options(cube, **options)
    assert_is_worked_out(Link(cube))


def test_a_bake_is_shown_with_the_options_that_it_was_made_with():
    link = Link(scenes.add_walker())
    api.bake(link.obj, position="linear")
    assert_plays(link, Chain(Subject(link)).poses(FRAMES), FRAMES)


@pytest.mark.parametrize("settings", [{}, {"repeat": 2.5}, {"use_reverse": True}])
def test_a_tweaked_strip(settings):
    cube = scenes.add_walker()
    strips.tweak(cube, 41, scale=2, **settings)
    keys = 41 + 2 * np.array([0, 10, 20, 29] if "use_reverse" in settings else [0, 9, 19, 29])
    path = path_of(cube)
    np.testing.assert_allclose(path.frames[path.keys], keys, atol=1e-3)
    api.set_options(cube, step=0.5)
    assert_is_worked_out(Link(cube), np.arange(31.0, 200.0, 4))


def test_dots_are_on_frames_and_marks_on_keys(scene):
    cube = scenes.key(scenes.add_walker(), "location", {14.5: (9, 9, 9)})
    scene.frame_set(7)
    path = path_of(cube)
    assert path.frames[path.dots].tolist() == list(range(1, 31))
    assert path.frames[path.keys].tolist() == [1, 10, 14.5, 20, 30]
    np.testing.assert_allclose(path.points[path.keys][[1, 2]], [scenes.WALK[10], (9, 9, 9)])
    assert path.joined.all()
    assert scene.frame_current == 7


def test_the_line_breaks_where_the_motion_jumps():
    cube = scenes.add_walker()
    for fcurve in scenes.fcurves(cube):
        fcurve.keyframe_points[1].interpolation = "CONSTANT"
        fcurve.modifiers.new("CYCLES")
    path = path_of(cube, (-40, 80))
    steps = np.linalg.norm(np.diff(path.points, axis=0), axis=1)
    assert steps[path.joined].max() < 0.2
    assert set(path.frames[:-1][~path.joined].round()) == {-38, -28, -9, 1, 20, 30, 49, 59, 78}


def test_a_long_path_is_cut_to_the_scene_and_then_thinned():
    cube = scenes.key(scenes.add_walker(), "location", {1_000_000: (1, 1, 1)})
    short, long = path_of(cube), path_of(cube, (0, 1_000_000))
    assert (short.frames[-1], short.stride, short.is_clipped) == (250, 1, True)
    assert (long.frames[-1], long.is_clipped) == (1_000_000, False)
    assert len(long.frames) < 2 * MOST_DOTS


@pytest.mark.parametrize("frame", [3, 3.5, -500_000])
def test_a_lone_key_is_a_point(frame):
    path = path_of(scenes.key(scenes.add_object(), "location", {frame: (1, 2, 3)}))
    assert path.points.tolist() == path.points[path.keys].tolist() == [[1, 2, 3]]


def test_nothing_keyed_has_no_path():
    assert path_of(scenes.key(scenes.add_object(), "color", {1: (0,) * 4, 9: (1,) * 4})) is None


def test_what_does_not_move_an_object_leaves_it_to_the_quick_maths():
    cube = scenes.add_walker()
    cube.constraints.new("LIMIT_LOCATION").mute = True
    cube.constraints.new("LIMIT_SCALE").influence = 0
    cube.driver_add("color", 0)
    scenes.fcurve(cube, "location").modifiers.new("CYCLES")
    assert_is_worked_out(Link(cube))


def aim(cube, other):
    cube.constraints.new("TRACK_TO").target = other


def switch_parent(cube, other):
    constraint = cube.constraints.new("CHILD_OF")
    constraint.target, constraint.set_inverse_pending = other, False
    scenes.key(constraint, "influence", {14: 1, 15: 0})


def drive(cube, _):
    cube.driver_add("location", 2).driver.expression = "sin(frame)"


def shake(cube, _):
    scenes.fcurve(cube, "location").modifiers.new("NOISE")


def blend(cube, _):
    cube.animation_data.action_influence = 0.5


def hang_on_vertices(cube, other):
    cube.parent, cube.parent_type, cube.parent_vertices = other, "VERTEX_3", (0, 1, 2)


def skip_frames(cube, _):
    api.set_options(cube, step=4)


@pytest.mark.parametrize(
    "change", [aim, switch_parent, drive, shake, blend, hang_on_vertices, skip_frames]
)
def test_all_else_that_moves_an_object_is_on_its_path(change):
    mesh = bpy.data.meshes.new("Triangle")
    mesh.from_pydata([(1, 0, 0), (0, 2, 0), (0, 0, 3)], [], [(0, 1, 2)])
    other, cube = animate(scenes.add_object("Other", mesh)), scenes.add_object()
    other.delta_location = (5, 0, 0)
    change(scenes.key(cube, "location", scenes.WALK), other)
    api.bake(cube)
    (assert_is_worked_out if change in (shake, skip_frames) else assert_is_asked_of_blender)(
        Link(cube)
    )


def test_a_bake_that_was_edited_by_hand_is_shown_as_it_plays():
    cube = scenes.add_walker()
    api.bake(cube)
    scenes.key(cube, "location", {15: (9, 9, 9)})
    assert path_of(cube).point_at(15).tolist() == [9, 9, 9]


def test_ik_is_asked_for_the_bones_that_it_reaches():
    rig = add_arm()
    upper, lower, hand = rig.pose.bones
    solver = hand.constraints.new("IK")
    solver.target, solver.chain_count = scenes.add_walker("Target"), 2
    assert_is_asked_of_blender(Link(rig, lower))
    assert_is_worked_out(Link(rig, upper))


def test_a_rigify_foot_goes_with_the_root_and_the_user_keeps_frame_and_pose(tmp_path_factory):
    rig = human.open_posing(human.once(tmp_path_factory))
    foot, scene = human.key_a_step(rig), bpy.context.scene
    scenes.key(rig.pose.bones["thigh_parent.L"], '["IK_parent"]', {1: 1, 25: 0})
    api.bake(rig)
    scene.frame_set(7)
    foot.location.x = 3
    bpy.context.view_layer.update()
    pose = foot.matrix.copy()
    answered(Link(rig, foot))
    bpy.context.view_layer.update()
    assert (scene.frame_current, foot.matrix, len(bpy.data.scenes)) == (7, pose, 1)
    for name in (human.FOOT, "DEF-shin.L"):
        assert_is_asked_of_blender(Link(rig, rig.pose.bones[name]))
