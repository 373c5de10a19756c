"""No state of the scene changes a clip, and what a clip leaves unkeyed is at rest."""

import random

import bpy
import numpy as np
import pytest
from mathutils import Euler
from numpy.testing import assert_allclose

from support import clips, exports, hero, scenes
from support.exports import Assimp
from tcb_splines import api
from tcb_splines.animation.blender import compat


def exported(path, owners, **settings):
    api.export_clips(path, owners, **{"splines": "used"} | settings)
    return Assimp(path)


def _hide_in_a_collection(rig, way):
    collection = bpy.data.collections.new("Away")
    bpy.context.scene.collection.children.link(collection)
    for obj in rig.children:
        obj.users_collection[0].objects.unlink(obj)
        collection.objects.link(obj)
    layer = bpy.context.view_layer.layer_collection.children[collection.name]
    setattr(layer if way == "exclude" else collection, way, True)


def _tweak(rig, track):
    animation = rig.animation_data
    animation.nla_tracks.active, track.mute = track, False
    track.strips[0].select = True
    animation.use_tweak_mode = True


def disturb(rig, chance):
    """Leaves the scene as an animator might, without changing any key."""
    scene, animation, body = bpy.context.scene, rig.animation_data, bpy.data.objects["Body"]
    track = chance.choice([own for own in animation.nla_tracks if own.name in hero.RANGES])
    changes = [
        lambda: hero.assign(rig, chance.choice(["Idle-loop", "Kick", "Pose", "Walk"])),
        lambda: setattr(scene.render, "frame_map_new", chance.choice([50, 200])),
        lambda: setattr(scene, "frame_start", chance.randint(0, 50)),
        lambda: setattr(scene, "frame_step", 3),
        lambda: setattr(scene, "use_preview_range", True),
        lambda: setattr(scene.render, "use_simplify", True),
        lambda: setattr(scene.tool_settings, "use_keyframe_insert_auto", True),
        lambda: setattr(rig.data, "pose_position", "REST"),
        lambda: setattr(rig.pose.bones["Hips"], "location", (1, 2, 3)),
        lambda: setattr(body.data.shape_keys.key_blocks["Smile"], "value", 1),
        lambda: setattr(body, "show_only_shape_key", True),
        lambda: setattr(body, "hide_viewport", True),
        lambda: setattr(body.modifiers["Skin"], "show_viewport", False),
        lambda: setattr(animation, "action_influence", 0.5),
        lambda: setattr(animation, "action_blend_type", "COMBINE"),
        lambda: setattr(animation, "use_nla", False),
        lambda: setattr(track, "mute", False),
        lambda: setattr(track.strips[0], "scale", 2),
        lambda: body.hide_set(True),
    ]
    for change in chance.sample(changes, 9):
        change()
    if chance.random() < 0.4:
        _hide_in_a_collection(rig, chance.choice(["exclude", "hide_viewport"]))
    if chance.random() < 0.3:
        _tweak(rig, track)
    scenes.go_to(chance.uniform(0, 20))
    bpy.ops.object.mode_set(mode=chance.choice(["OBJECT", "POSE", "EDIT"]))


@pytest.mark.parametrize("seed", range(12))
def test_each_clip_is_the_same_in_any_state_and_company(glb, seed):
    rig, chance = hero.add_hero(), random.Random(seed)
    api.export_clips(glb, rig, splines="used")
    expected_tree, expected = exports.read_glb(glb)
    disturb(rig, chance)
    names = chance.sample(sorted(hero.RANGES), chance.randint(1, 4))
    before = clips.whole_state()
    assert api.export_clips(glb, rig, names, splines="used").warnings == []
    assert clips.whole_state() == before
    tree, found = exports.read_glb(glb)
    assert tree["nodes"] == expected_tree["nodes"] and tree["meshes"] == expected_tree["meshes"]
    assert sorted(dict(found)) == sorted(names)
    for name, tracks in found:
        assert tracks.keys() == dict(expected)[name].keys()
        for target, values in tracks.items():
            assert_allclose(values, dict(expected)[name][target], atol=1e-6, err_msg=str(target))


def test_time_stretching_and_the_playhead_on_a_blink(path):
    rig = hero.add_hero()
    expected = {name: hero.viewport(rig, name, range(3, 11))[0] for name in ("Kick", "Walk")}
    bpy.context.scene.render.frame_map_new = 200
    scenes.go_to(20)
    file = exported(path, rig)
    for name, places in expected.items():
        frames = np.arange(3, 11) - hero.RANGES[name][0]
        assert_allclose(file.places(name, "Shin.L", frames), places["Shin.L"][:, :3, 3], atol=1e-4)
    if path.suffix == ".glb":
        assert not dict(exports.read_glb(path)[1])["Kick"]["Body", "weights"][::2].any()
        assert exports.validator_errors(path) == []


def add_door():
    door = scenes.add_object("Door")
    compat.new_action(door, "Open")
    scenes.key(door, "rotation_euler", {1: 0, 9: 1.5}, 2)
    clips.stash(door)
    compat.new_action(door, "Rattle")
    scenes.key(door, "location", {1: (5, 0, 0), 4: (5, 0.3, 0), 9: (5, 0.1, 0)})
    clips.stash(door)
    door.location, door.rotation_euler.z = (5, 0, 0), 0.7
    return door


@pytest.mark.parametrize("splines", ["all", "used"])
@pytest.mark.parametrize("playing", ["nothing", "action", "strip"])
def test_a_door_stays_in_its_wall(glb, splines, playing):
    door = add_door()
    if playing == "action":
        clips.assign(door, "Rattle")
    door.animation_data.nla_tracks["Rattle"].mute = playing != "strip"
    scenes.go_to(4)
    file = exported(glb, door, splines=splines)
    assert_allclose(file.places("Open", "Door", [0, 4, 8]), [(5, 0, 0)] * 3, atol=1e-6)
    assert file.pose("Rattle", 3)["Door"].to_quaternion().angle == pytest.approx(0.7, abs=1e-5)
    assert_allclose(file.rest["Door"].translation, (5, 0, 0), atol=1e-6)


@pytest.mark.parametrize("is_bone", [False, True])
def test_the_order_of_euler_angles_is_kept(glb, is_bone):
    rig = scenes.add_rig("Arm")
    turned, angles = rig.pose.bones["Arm"] if is_bone else rig, (0.5, 0.9, -0.7)
    turned.rotation_mode = "ZYX"
    scenes.key(turned, "rotation_euler", {1: (0, 0, 0), 9: angles})
    scenes.go_to(5)
    file = exported(glb, rig)
    first, last = (file.pose(file.names[0], frame)["Arm"].to_quaternion() for frame in (0, 8))
    expected = Euler(angles, "ZYX").to_quaternion().angle
    assert first.rotation_difference(last).angle == pytest.approx(expected, abs=1e-4)
    assert turned.rotation_mode == "ZYX"


@pytest.mark.parametrize("switch", ["influence", "enabled", "float", "int", "bool"])
def test_a_switch_that_one_clip_keys_keeps_its_value_in_the_others(glb, switch):
    rig = clips.add_character()
    leg = rig.pose.bones["Leg"]
    follow = leg.constraints.new("COPY_LOCATION")
    follow.target, follow.subtarget = rig, "Arm"
    kind = {"float": float, "int": int, "influence": float}.get(switch, bool)
    struct, name = follow, switch
    if switch in ("float", "int", "bool"):
        struct, name, leg["IK_FK"] = leg, '["IK_FK"]', kind(1)
        driver = follow.driver_add("influence").driver
        driver.type, target = "SUM", driver.variables.new().targets[0]
        target.id, target.data_path = rig, leg.path_from_id() + name
    compat.new_action(rig, "Kick")
    scenes.key(struct, name, {1: kind(0), 9: kind(0)})
    clips.stash(rig)
    struct.__setitem__("IK_FK", kind(1)) if struct == leg else setattr(struct, name, kind(1))
    file = exported(glb, rig)
    assert_allclose(file.along_x("Walk", "Leg", 1), clips.spline("Walk"), atol=1e-4)
    assert_allclose(file.along_x("Kick", "Leg", 1), 1, atol=1e-6)


@pytest.mark.parametrize("frame", [1, 9])
@pytest.mark.parametrize("switch", ["hide_render", "hide_viewport"])
@pytest.mark.parametrize("driven", [False, True], ids=["keyed", "driven"])
def test_a_prop_that_is_hidden_at_times_is_in_the_file(glb, frame, switch, driven):
    rig, prop = clips.add_character(), hero.add_box("Prop")
    prop.parent = rig
    compat.new_action(prop, "Throw")
    scenes.key(prop, "location", {1: (0, 0, 0), 5: (0, 1, 0), 9: (0, 2, 0)})
    hero.set_interpolation(prop, "LINEAR")
    if driven:
        prop.driver_add(switch).driver.expression = "frame > 4"
    else:
        scenes.key(prop, switch, {1: False, 5: True})
    scenes.go_to(frame)
    before = clips.whole_state()
    done = api.export_clips(glb, rig, splines="used")
    assert clips.whole_state() == before
    assert [note.place for note in done.warnings] == [f"Prop, {switch}"]
    assert_allclose(
        Assimp(glb).places("Throw", "Prop", range(9))[:, 1], np.arange(9) / 4, atol=1e-5
    )


def test_a_target_plays_its_strips_and_its_slot_of_a_clip(glb):
    rig, target = clips.add_character(), scenes.add_object("Target")
    rig.pose.bones["Leg"].constraints.new("COPY_LOCATION").target = target
    scenes.key(target, "location", {0: 0, 40: 4}, 0)
    hero.set_interpolation(target, "LINEAR")
    clips.stash(target, mute=False, start=-10)
    if compat.HAS_SLOTS:
        compat.hold(target.animation_data, compat.new_slot(bpy.data.actions["Run"], target))
        scenes.key(target, "location", {0: 7}, 0)
        clips.stash(target)
    target.hide_viewport = True
    file = exported(glb, rig)
    assert_allclose(file.along_x("Walk", "Leg", 1), (np.arange(5, 26) + 10) / 10, atol=1e-5)
    assert not compat.HAS_SLOTS or file.along_x("Run", "Leg", 1) == pytest.approx([7] * 21)


def add_cut_scene():
    scene, camera = bpy.context.scene, scenes.add_object("Camera", bpy.data.cameras.new("Camera"))
    first, second = scenes.add_rig("Arm", name="A"), scenes.add_rig("Leg", name="B")
    clips.add_clip(first, "Walk")
    api.live(first)
    clips.add_clip(second, "Run", second.pose.bones[0])
    api.bake(second)
    strip = clips.stash(second, mute=False, start=3)
    strip.scale, strip.repeat = 0.5, 2
    scenes.key(camera, "location", scenes.WALK)
    camera.constraints.new("TRACK_TO").target = first
    scene.frame_start, scene.frame_end = 4, 22
    return [first, second, camera]


@pytest.mark.parametrize("stretch", [100, 200])
def test_one_clip_is_the_scene_as_it_plays(path, stretch):
    owners, frames = add_cut_scene(), np.arange(4, 23)
    bpy.context.scene.render.frame_map_new = stretch
    scenes.go_to(7)
    before = clips.whole_state()
    done = api.export_clips(path, owners, one_clip=True)
    assert clips.whole_state() == before
    assert (done.clips, done.lengths, done.warnings) == (["Scene"], {"Scene": 0.75}, [])
    file = Assimp(path)
    for owner, node in zip(owners, ("Arm", "Leg", "Camera"), strict=True):
        played = scenes.played(owner, "pose.bones[0].head" if owner.pose else "location", frames)
        assert_allclose(file.places("Scene", node, frames - 4), played, atol=1e-4, err_msg=node)


@pytest.mark.parametrize("baked", [False, True])
def test_a_rigid_body_falls_in_one_clip_and_is_named_in_others(glb, scene, baked):
    crate = hero.add_box("Crate")
    bpy.ops.rigidbody.object_add()
    scene.frame_end = scene.rigidbody_world.point_cache.frame_end = 12
    if baked:
        bpy.ops.ptcache.bake_all()
    expected = scenes.played(crate, "matrix_world", range(1, 13))[:, 2, 3]
    scene.frame_start = 5
    api.export_clips(glb, crate, one_clip=True)
    assert_allclose(Assimp(glb).places("Scene", "Crate", range(8))[:, 2], expected[4:], atol=1e-5)
    rig = clips.add_character()
    assert "rigid body" in scenes.notes(api.export_clips(glb, [rig, crate]).warnings)
    assert not Assimp(glb).places("Walk", "Crate", range(8)).any()
    assert scene.rigidbody_world.point_cache.is_baked == baked and expected[-1] < -0.5
    assert_allclose(scenes.played(crate, "matrix_world", range(1, 13))[:, 2, 3], expected)


def test_an_export_leaves_the_preferences_alone(glb):
    rig, seen = clips.add_character(), set()
    add_ons = bpy.context.preferences.addons

    def look(*_):
        seen.update(add_ons.keys())

    bpy.app.handlers.depsgraph_update_post.append(look)
    try:
        api.export_clips(glb, rig)
    finally:
        bpy.app.handlers.depsgraph_update_post.remove(look)
    assert seen == set(add_ons.keys())


def test_a_rig_in_edit_mode_that_is_not_active(glb, scene):
    rig = clips.add_character()
    bpy.ops.object.mode_set(mode="EDIT")
    other = scenes.add_object("Other")
    file = exported(glb, rig)
    assert (rig.mode, bpy.context.view_layer.objects.active) == ("EDIT", other)
    assert_allclose(file.along_x("Walk", "Arm", 1), clips.spline("Walk"), atol=1e-4)


@pytest.mark.parametrize("kind", ["CLOTH", "SOFT_BODY", "PARTICLE_SYSTEM"])
@pytest.mark.parametrize("baked", [False, True])
def test_a_simulation_plays_as_it_did(path, scene, kind, baked):
    rig, cape = clips.add_character(), hero.add_box("Cape")
    cape.parent, cape.parent_type, cape.parent_bone = rig, "BONE", "Arm"
    clips.assign(rig, "Walk")
    modifier = cape.modifiers.new("Cape", kind)
    cache = getattr(modifier, "particle_system", modifier).point_cache
    scene.frame_end = cache.frame_end = 6
    if baked:
        bpy.ops.wm.save_as_mainfile(filepath=str(path.with_suffix(".blend")))
        cache.name, cache.use_disk_cache = "Cape", True
        bpy.ops.ptcache.bake_all()

    def played():
        for frame in range(1, 7):
            scenes.go_to(frame)
        shown = cape.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return [tuple(vertex.co) for vertex in shown.data.vertices], sorted(path.parent.glob("*/*"))

    before = played()
    api.export_clips(path, rig)
    assert played() == before and cache.is_baked == baked == bool(before[1])
