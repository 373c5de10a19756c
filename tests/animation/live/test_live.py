"""While Live, the source stays assigned and the spline plays, whatever the animator does."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import commands, editors
from support.commands import BALL, FRAMES, add_ball, flight, named, push, run, select
from support.scenes import (
    about,
    action_of,
    add_object,
    add_rig,
    degrees_between,
    fcurve,
    fcurves,
    go_to,
    halves,
    key,
    notes,
    played,
    played_rotations,
    points,
    reopen,
)
from support.sidebar import Sidebar
from support.snapshots import file_snapshot
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.interp import RotationSpline, VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
WIDE = halves(-30, 90)


def flown(name="Ball", frames=FRAMES):
    return played(named(name), "location", frames)


def is_live(name="Ball"):
    return binding_of(named(name)).is_live


def assert_plays_its_bake(owner, path, frames=WIDE):
    assert binding_of(owner).is_live
    live = played(owner, path, frames)
    api.bake(owner)
    assert not binding_of(owner).is_live
    assert live == pytest.approx(played(owner, path, frames), abs=1e-4)


@pytest.fixture
def ball():
    ball = add_ball()
    assert api.live(ball).owners == [ball]
    bpy.context.view_layer.update()
    return ball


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


def test_a_bone_turns_by_squad():
    rig = add_rig("Arm")
    turns = {1: about((1, 0, 0), 0), 10: about((1, 1, 0), 100), 25: about((0, 1, 1), -80)}
    key(rig.pose.bones[0], "rotation_quaternion", turns)
    api.live(rig)
    wanted = RotationSpline(list(turns), list(turns.values()))(FRAMES)
    assert degrees_between(played_rotations(rig.pose.bones[0], FRAMES), wanted).max() < 1e-3
    rig.data.bones[0].name = "Leg"
    assert degrees_between(played_rotations(rig.pose.bones[0], FRAMES), wanted).max() < 1e-3


def test_data_shape_keys_materials_and_switches():
    bpy.ops.mesh.primitive_plane_add()
    obj, material = bpy.context.object, bpy.data.materials.new("Skin")
    obj.data.materials.append(material)
    material.use_nodes = True
    obj.shape_key_add()
    socket = material.node_tree.nodes["Principled BSDF"].inputs["Roughness"]
    keys = {1: 0.1, 6: 0.5, 25: 0.7}
    parts = [(obj.shape_key_add(), "value"), (material, "metallic"), (socket, "default_value")]
    for struct, name in parts:
        key(struct, name, keys)
    key(obj, "hide_render", {1: False, 9: True})
    assert len(api.live(obj).owners) == 4
    for struct, name in parts:
        owner, path = struct.id_data, struct.path_from_id(name)
        key(struct, name, {15: 0.6})
        wanted = VectorSpline([1, 6, 15, 25], [0.1, 0.5, 0.6, 0.7])(FRAMES)
        assert played(owner, path, FRAMES) == pytest.approx(wanted, abs=1e-5)
    assert played(obj, "hide_render", [8, 9]).tolist() == [0, 1]


def test_a_lens_keeps_in_step_with_its_cameras_even_path():
    camera = key(add_object("Camera", bpy.data.cameras.new("Lens")), "location", BALL)
    key(camera.data, "lens", {1: 20, 10: 50, 25: 30})
    api.set_options(camera, speed="even_path")
    api.live(camera)
    key(camera, "location", {10: (0.5, 0.5, 0)})
    live = played(camera.data, "lens", FRAMES)
    api.bake(camera)
    assert live == pytest.approx(played(camera.data, "lens", FRAMES), abs=1e-3)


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


def test_an_unkeyed_angle_gets_its_value_back():
    obj = add_object()
    for index in (0, 2):
        key(obj, "rotation_euler", {1: 0, 15: 0.8, 30: 0.3}, index)
    obj.rotation_euler.y = 0.25
    api.live(obj)
    assert np.ptp(played(obj, "rotation_euler", FRAMES)[:, 1]) > 1e-3
    key(obj, "rotation_euler", {15: 1.2}, 0)
    assert played(obj, "rotation_euler", [1, 15, 30, 8])[:3, 1] == pytest.approx(0.25, abs=1e-5)
    api.live(obj, on=False)
    assert obj.rotation_euler.y == 0.25


def test_another_euler_order_is_followed():
    obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 10: (1, 0.5, 2), 25: (0, 1, 1)})
    api.live(obj)
    bpy.context.view_layer.update()
    obj.rotation_mode = "ZYX"
    assert_plays_its_bake(obj, "rotation_euler", FRAMES)


@pytest.mark.parametrize("update", [False, True])
def test_another_action_plays_at_once_and_coming_back_is_live_again(ball, update):
    walk = compat.channels_of(ball)
    compat.new_action(ball, "Run")
    key(ball, "location", {1: (1, 1, 1), 25: (9, 9, 9)})
    running, plain = (
        compat.channels_of(ball),
        [fcurve(ball, "location").evaluate(f) for f in FRAMES],
    )
    for channels in (running, walk, running, walk):
        compat.hold(ball.animation_data, channels)
        if update:
            bpy.context.view_layer.update()
        assert flown() == flight() if channels == walk else flown()[:, 0] == pytest.approx(plain)
        assert is_live() == (channels == walk)
    compat.hold(ball.animation_data, running)
    api.live(ball)
    api.live(ball, on=False)
    compat.hold(ball.animation_data, walk)
    assert flown() == flight()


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


def test_a_saved_file_plays_without_the_add_on_and_reopens_live(ball, tmp_path):
    plain = [fcurve(ball, "location").evaluate(frame) for frame in FRAMES]
    reopen(tmp_path / "live.blend")
    key(named("Ball"), "location", {10: BALL[10]})
    api.set_key(named("Ball"), "location", 10, tension=1)
    assert is_live() and flown() == flight(1)
    bpy.ops.wm.save_mainfile()
    tcb_splines.unregister()
    bpy.ops.wm.revert_mainfile()
    assert flown() == flight(1)
    (track,) = named("Ball").animation_data.nla_tracks
    assert "click its star to play your plain keys" in track.name
    track.is_solo = False
    assert flown()[:, 0] == pytest.approx(plain)
    tcb_splines.register()
    assert flown()[:, 0] == pytest.approx(plain) and not is_live()
    api.live(named("Ball"))
    assert flown() == flight(1)


def test_keys_that_were_changed_without_the_add_on_are_followed_on_opening(ball, tmp_path):
    tcb_splines.unregister()
    key(ball, "location", {17: (4, 4, 4)})
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "live.blend"))
    tcb_splines.register()
    bpy.ops.wm.revert_mainfile()
    assert flown()[16] == pytest.approx(4)


@pytest.mark.parametrize("tuned", [False, True])
def test_switching_it_off_leaves_nothing_behind(tuned):
    ball = add_ball() if tuned else key(add_object("Ball"), "location", BALL)
    before, plain = file_snapshot(), flown()
    api.live(ball)
    assert api.live(ball, on=False).owners == [ball]
    assert file_snapshot() == before and not ball.animation_data.nla_tracks
    assert (flown() == plain).all()


def test_from_a_bake_and_back(ball):
    api.bake(ball)
    assert sorted(bpy.data.actions.keys()) == ["BallAction", "BallAction.baked"]
    api.edit_keys(ball)
    assert not is_live()
    api.bake(ball)
    api.live(ball)
    assert action_of(ball).name == "BallAction" and flown() == flight()


def test_a_bake_that_is_cancelled_leaves_it_live(ball):
    def cancel(done):
        if done == 1:
            raise KeyError

    with pytest.raises(KeyError):
        api.bake(ball, progress=cancel)
    assert is_live() and flown() == flight()


def test_a_bad_key_spoils_only_its_own_track(ball):
    key(ball, "scale", {1: (1, 1, 1), 9: (2, 2, 2)})
    fcurve(ball, "scale").keyframe_points[1].co.y = np.nan
    assert "scale, frame 9: the key is not a finite number" in notes(api.live(ball).notes)
    assert flown() == flight()
    with editors.editor("VIEW_3D"):
        assert "the key is not a finite number" in Sidebar().text
    fcurve(ball, "scale").keyframe_points[1].co.y = 2
    assert played(ball, "scale", [3]) == pytest.approx(1.25)


def add_layer(ball):
    layer = compat.new_channels(bpy.data.actions.new("Layer"), ball)
    layer.new("scale", 0).keyframe_points.insert(1, 5)
    track = ball.animation_data.nla_tracks.new()
    compat.hold(track.strips.new("Layer", 1, layer.action), layer)
    return track


def test_it_never_silences_the_animators_own_tracks(ball):
    track = add_layer(ball)
    assert played(ball, "scale", [3])[0, 0] == 5 and not is_live()
    with editors.editor("VIEW_3D"):
        assert "Live is paused" in Sidebar().text and "would silence it" in Sidebar().text
    before = file_snapshot()
    with pytest.raises(ValueError, match=r"Ball cannot be Live: its NLA track .*Drive Handles"):
        api.live(ball)
    assert file_snapshot() == before
    track.mute = True
    assert flown() == flight()
    track.is_solo = True
    ball.scale.x = 1
    assert played(ball, "scale", [3])[0, 0] == 5
    track.is_solo = False
    assert flown() == flight()


def test_tweak_mode_is_refused():
    ball = add_ball()
    tweak(ball, 1)
    with pytest.raises(ValueError, match="strip is being tweaked"):
        api.live(ball)


@pytest.mark.parametrize("how", ["duplicate", "script"])
def test_a_duplicate_is_live_apart(ball, how):
    if how == "duplicate":
        run(bpy.ops.object.duplicate)
    else:
        twin = ball.copy()
        commands.new_action(twin)
        bpy.context.scene.collection.objects.link(twin)
    key(named("Ball.001"), "location", {17: (4, 4, 4)})
    assert flown("Ball.001")[16] == pytest.approx(4)
    assert flown() == flight()


def test_undoing_a_duplicate_leaves_the_original_its_own_action(ball):
    push()
    played_before = ball.animation_data.nla_tracks[0].strips[0].action.name
    run(bpy.ops.object.duplicate)
    assert ball.animation_data.nla_tracks[0].strips[0].action.name == played_before
    bpy.ops.ed.undo()
    assert flown() == flight()
    bpy.ops.ed.redo()
    key(named("Ball.001"), "location", {17: (4, 4, 4)})
    assert flown("Ball.001")[16] == pytest.approx(4) and flown() == flight()


def test_only_the_live_user_of_a_shared_action_changes(ball):
    other = add_object("Other")
    compat.hold(other.animation_data_create(), compat.channels_of(ball))
    assert flown("Other") != flight()
    api.live(other)
    api.live(ball, on=False)
    api.set_key(ball, "location", 10, tension=1)
    assert flown("Other") == flight(1) and flown() != flight(1)


def test_a_pushed_down_clip_stays_live_when_another_user_of_its_action_stops(ball):
    other, clip = add_object("Other"), compat.channels_of(ball)
    compat.hold(other.animation_data_create(), clip)
    api.live(other)
    animation = ball.animation_data
    track = animation.nla_tracks.new()
    compat.hold(track.strips.new("Pushed", 1, clip.action), clip)
    animation.action = None
    api.live(other, on=False)
    animation.nla_tracks.remove(track)
    compat.hold(animation, clip)
    assert flown() == flight() and not is_live("Other")


if compat.HAS_SLOTS:

    def test_merging_and_separating(ball):
        other = add_ball("Other", tension=-1)
        select(ball, other)
        for operator in (bpy.ops.anim.merge_animation, bpy.ops.anim.separate_slots):
            run(operator)
            assert flown() == flight() and not is_live("Other")


if commands.CAN_CONVERT:

    def test_converting_the_rotation_mode():
        obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 10: (1, 0.5, 0.2), 25: (0, 1, 1)})
        api.set_key(obj, "rotation_euler", 10, tension=0.7)
        api.live(obj)
        before = played_rotations(obj, FRAMES)
        run(bpy.ops.anim.rotation_mode_convert, mode="QUATERNION", bake=False)
        assert degrees_between(played_rotations(obj, FRAMES), before).max() < 0.05


@pytest.mark.parametrize("live_there", [False, True])
def test_on_an_override(live_there, tmp_path):
    if live_there:
        api.live(add_ball())
    else:
        add_ball()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Ball"]
    context = bpy.context
    context.scene.collection.objects.link(wanted.objects[0])
    obj = wanted.objects[0].override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=True
    )
    api.live(obj)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert is_live(("Ball", None)) and obj.animation_data.action_influence == 1
    tcb_splines.unregister()
    bpy.ops.wm.revert_mainfile()
    assert flown(("Ball", None)) == flight()
    tcb_splines.register()
    bpy.ops.wm.revert_mainfile()
    assert flown(("Ball", None)) == flight()
    api.make_source_local(named(("Ball", None)))
    key(named(("Ball", None)), "location", {17: (4, 4, 4)})
    reopen(tmp_path / "shot.blend")
    assert flown(("Ball", None))[16] == pytest.approx(4) and is_live(("Ball", None))
    api.live(named(("Ball", None)), on=False)
    reopen(tmp_path / "shot.blend")
    assert flown(("Ball", None))[4, 0] == pytest.approx(
        fcurves(named(("Ball", None)))[0].evaluate(5)
    )


def test_blenders_motion_paths_follow_the_spline(ball):
    with editors.editor("VIEW_3D"):
        bpy.ops.object.paths_calculate(range="SCENE")
    assert np.array([point.co for point in ball.motion_path.points])[:25] == flight()


def test_a_render_with_motion_blur_sees_the_spline(ball, scene):
    seen = []

    def note(_scene, depsgraph):
        seen.append((depsgraph.scene_eval.frame_float, ball.evaluated_get(depsgraph).location[:]))

    scene.camera = add_object("Camera", bpy.data.cameras.new("Camera"))
    scene.render.engine, scene.render.use_motion_blur = "CYCLES", True
    scene.render.resolution_x = scene.render.resolution_y = 4
    scene.cycles.samples, scene.cycles.use_denoising = 1, False
    go_to(5)
    bpy.app.handlers.frame_change_post.append(note)
    try:
        bpy.ops.render.render()
    finally:
        bpy.app.handlers.frame_change_post.remove(note)
    frames, places = zip(*seen, strict=True)
    wanted = flight().expected
    assert np.array(places) == pytest.approx(
        np.array([np.interp(frames, FRAMES, w) for w in wanted.T]).T, abs=1e-4
    )


def test_fbx_gives_each_clip_its_own_motion(ball, tmp_path):
    walk = compat.channels_of(ball)
    walk.action.name = "Walk"
    for name, tension in (("Run", -1), ("Plain", None)):
        compat.new_action(ball, name).action.use_fake_user = True
        key(ball, "location", BALL)
        if tension is None:
            plain = flown()
        else:
            api.set_key(ball, "location", 10, tension=tension)
            api.live(ball)
    compat.hold(ball.animation_data, walk)
    path = str(tmp_path / "ball.fbx")
    bpy.ops.export_scene.fbx(filepath=path, bake_anim_simplify_factor=0)
    assert flown() == flight() and len(bpy.data.actions) == 4
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.fbx(filepath=path)
    wanted = {"Walk": flight().expected, "Run": flight(-1).expected, "Plain": plain}
    assert sorted(name.rpartition("|")[2] for name in bpy.data.actions.keys()) == sorted(wanted)  # noqa: SIM118
    for action in bpy.data.actions:
        compat.hold(named("Ball").animation_data, compat.all_channels(action)[0])
        assert flown() == pytest.approx(wanted[action.name.rpartition("|")[2]], abs=1e-3)
