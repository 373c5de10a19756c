"""Export Clips, judged by what assimp and the glTF validator read."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion
from numpy.testing import assert_allclose

from support import clips, exports, human, scenes
from support.clips import CLIPS
from support.exports import Assimp
from tcb_splines import api, cli
from tcb_splines.animation.blender import compat

# FBX counts in centimetres.
UNITS = {".glb": 1, ".fbx": 100}


def assert_has_splines(path, names=CLIPS, scale=1, node="Arm"):
    file = Assimp(path)
    assert file.names == sorted(names)
    for name in names:
        found = file.along_x(name, node, UNITS[path.suffix] * scale)
        assert_allclose(found, clips.spline(name), atol=1e-4, err_msg=name)


@pytest.mark.parametrize("stashed", [True, False], ids=["stashed", "fake users"])
def test_baked_live_and_plain_clips_go_out_and_the_file_stays(path, stashed):
    rig = clips.add_character(stashed=stashed)
    clips.assign(rig, "Idle-loop")
    api.bake(rig)
    clips.assign(rig, "Walk")
    api.live(rig)
    scenes.go_to(9)
    bpy.ops.object.mode_set(mode="POSE")
    rig.pose.bones["Arm"].location.x, rig.rotation_euler.x = 9, 4 * math.pi
    bpy.context.view_layer.update()
    before = clips.whole_state()
    assert api.export_clips(path, rig).clips == sorted(CLIPS)
    assert clips.whole_state() == before
    assert_has_splines(path)


@pytest.mark.parametrize("override", [False, True], ids=["linked", "override"])
def test_a_rig_from_a_library(path, override):
    clips.add_character()
    library = str(path.with_suffix(".blend"))
    bpy.ops.wm.save_as_mainfile(filepath=library)
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, loaded):
        loaded.objects = ["Rig"]
    (rig,) = loaded.objects
    bpy.context.scene.collection.objects.link(rig)
    rig = rig.override_create(remap_local_usages=True) if override else rig
    scenes.go_to(1)
    before = clips.whole_state()
    api.export_clips(path, rig)
    assert clips.whole_state() == before
    assert_has_splines(path)


def test_only_actions_that_fit_and_are_free_are_taken(path):
    rig, other = clips.add_character(stashed=False), scenes.add_rig("Tail", name="Dog")
    clips.add_clip(other, "Wag", other.pose.bones[0], CLIPS["Walk"]).action.use_fake_user = True
    other.animation_data.action = None
    corrective = clips.add_clip(rig, "Corrective", keys=CLIPS["Walk"])
    compat.hold(rig.pose.bones["Leg"].constraints.new("ACTION"), corrective)
    rig.animation_data_clear()
    api.export_clips(path, rig)
    assert rig.animation_data is None
    assert_has_splines(path)


def test_finalised_clips_have_no_twins(path):
    rig = clips.add_character()
    api.bake(rig, clips="all")
    api.finalise(rig, take_name=True)
    api.export_clips(path, rig)
    assert_has_splines(path)


def test_patterns_scale_and_a_file_for_each_clip(path):
    obj = clips.add_character(rig=False)
    done = api.export_clips(path, obj, ["W*", "Idle-loop"], scale=2, file_per_clip=True)
    assert [each.stem for each in done.files] == ["hero@Idle-loop", "hero@Walk"]
    for file, name in zip(done.files, done.clips, strict=True):
        assert_has_splines(file, [name], scale=2)


def test_a_target_that_is_not_exported_moves_in_every_clip(path):
    rig, target = clips.add_character(), scenes.add_object("Target")
    scenes.key(target, "location", {-4: -4, 25: 25}, 0)
    for point in scenes.fcurve(target, "location").keyframe_points:
        point.interpolation = "LINEAR"
    rig.pose.bones["Leg"].constraints.new("COPY_LOCATION").target = target
    api.export_clips(path, rig)
    file = Assimp(path)
    assert file.names == sorted(CLIPS) and "Target" not in file.rest
    for name, keys in CLIPS.items():
        frames = range(min(keys), max(keys) + 1)
        assert_allclose(file.along_x(name, "Leg", UNITS[path.suffix]), frames, atol=1e-4)


def test_shape_keys_have_their_clips_and_hand_edits_go_out(tmp_path):
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    obj.shape_key_add()
    shape = obj.shape_key_add()
    shape.data[0].co.x += 1
    compat.new_action(obj.data.shape_keys, "Smile")
    scenes.key(shape, "value", {1: 0, 5: 1, 9: 0.5})
    clips.add_clip(obj, "Walk")
    api.bake(obj)
    scenes.fcurve(obj, "location").keyframe_points[2].co.y = 40
    api.export_clips(tmp_path / "a.glb", obj)
    found = exports.read_glb(tmp_path / "a.glb")[1]
    assert sorted(name for name, _ in found) == ["Smile", "Walk"]
    assert_allclose(dict(found)["Smile"]["Cube", "weights"][::4, 0], [0, 1, 0.5], atol=1e-6)
    assert dict(found)["Walk"]["Cube", "translation"][2, 0] == 40
    assert exports.validator_errors(tmp_path / "a.glb") == []


def test_a_failure_leaves_the_file_and_the_folder_as_they_were(path):
    rig = clips.add_character()
    clips.assign(rig, "Walk")
    scenes.go_to(7)
    path.write_text("old")
    before = clips.whole_state()
    add_on = {".glb": "io_scene_gltf2", ".fbx": "io_scene_fbx"}[path.suffix]
    bpy.ops.preferences.addon_disable(module=add_on)
    with pytest.raises(api.TCBError, match=add_on):
        api.export_clips(path, rig)
    bpy.ops.preferences.addon_enable(module=add_on)
    after = clips.whole_state()
    assert sorted(after.pop(4)) == sorted(before.pop(4)) and after == before
    assert list(path.parent.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("a.obj", {}, r"\.glb or \.fbx"),
        ("a.glb", {"clips": ["Swim"]}, 'No clip matches "Swim"; the clips are: Idle-loop, Run'),
        ("a.glb", {"clips": []}, "No clip was chosen"),
        ("a.glb", {"scale": 0}, "scale must be"),
        ("a.glb", {"up": "X"}, "Y up"),
        ("a.fbx", {"up": "Z", "forward": "-Z"}, "both be along Z"),
        ("a.glb", {"splines": "some"}, 'splines must be "all" or "used"'),
        ("a.glb", {"one_clip": True, "clips": ["Run"]}, "takes no names"),
        ("a.glb", {"one_clip": True, "file_per_clip": True}, "do not go together"),
        ("a.glb", {"sample_rate": 0}, "sample_rate must be"),
        ("a.glb", {"exporter": "draco"}, "must be a dict"),
        ("a.glb", {"exporter": {"export_extra": True}}, "did you mean export_extras"),
        ("a.glb", {"exporter": {"export_materials": "SOME"}}, "SOME"),
        (
            "a.glb",
            {"exporter": {"export_animation_mode": "SCENE"}},
            "export_animation_mode=.*break",
        ),
        ("a.glb", {"exporter": {"export_animations": False}}, "export_animations=False would"),
        ("a.glb", {"exporter": {"use_selection": True}}, "use_selection"),
        ("a.fbx", {"exporter": {"bake_anim_use_all_actions": True}}, "bake_anim_use_all_actions"),
        ("a.fbx", {"exporter": {"bake_anim_step": "1"}}, "bake_anim_step must be"),
        ("a.fbx", {"exporter": {"filepath": "b.fbx"}}, "filepath"),
    ],
)
def test_bad_input_is_refused(tmp_path, name, arguments, message):
    with pytest.raises(api.TCBError, match=message):
        api.export_clips(tmp_path / name, clips.add_character(), **arguments)
    assert list(tmp_path.iterdir()) == []


def test_the_operator_and_the_command_line(path):
    clips.add_character(stashed=False)
    assert bpy.ops.tcb.export_clips(filepath=str(path), pattern="R*") == {"FINISHED"}
    assert_has_splines(path, ["Run"])
    blend = str(path.with_suffix(".blend"))
    bpy.ops.wm.save_as_mainfile(filepath=blend)
    assert cli.main([blend, "-o", str(path), "--clips", "all"]) == 1
    assert cli.main([blend, "-o", str(path), "--overwrite", "--clip", "Run"]) == 2
    assert cli.main([blend, "-o", str(path), "--overwrite", "--clips", "all"]) == 0
    assert_has_splines(path)


def test_stretch_that_would_move_joints_is_left_out_unless_kept(path):
    rig = clips.add_character()
    bpy.ops.object.mode_set(mode="EDIT")
    arm, leg = rig.data.edit_bones
    leg.parent, leg.use_connect, leg.inherit_scale = arm, True, "NONE"
    bpy.ops.object.mode_set(mode="POSE")
    rig.pose.bones["Arm"].scale.y = 2
    rig.pose.bones["Leg"].rotation_quaternion = scenes.about((0, 0, 1), 30)
    skin = bpy.data.objects.new("Skin", bpy.data.meshes.new("Skin"))
    skin.data.from_pydata([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [], [(0, 1, 2)])
    skin.vertex_groups.new(name="Leg").add([0, 1, 2], 1, "REPLACE")
    bpy.context.scene.collection.objects.link(skin)
    skin.parent = skin.modifiers.new("Rig", "ARMATURE").object = rig
    skin.matrix_parent_inverse = Matrix.Translation((0, 0, 1))
    scenes.go_to(1)
    before, errors = clips.whole_state(), []
    expected = Matrix.Rotation(-math.pi / 2, 4, "X") @ rig.pose.bones["Leg"].matrix
    for keep in (True, False):
        done = api.export_clips(path, rig, keep_stretch=keep)
        assert len(done.warnings) == (not keep) and clips.whole_state() == before
        file = Assimp(path)
        found = file.pose("Walk", 0)["Leg"]
        errors.append(scenes.degrees_between(found.to_quaternion(), expected.to_quaternion()))
    assert errors[0] > 1 and errors[1] < 0.01
    assert file.parents["Arm"] == "Rig" and "Skin" in file.rest
    assert skin.parent == skin.modifiers[0].object == rig and len(bpy.data.armatures) == 1
    assert_has_splines(path)
    if path.suffix == ".glb":
        assert exports.read_glb(path)[0]["skins"] and exports.validator_errors(path) == []


def key_human(rig):
    """Three stashed clips of the torso and the IK controls. Returns the frames of each."""
    random, frames = (
        np.random.default_rng(0),
        {"Idle-loop": (1, 5, 9, 13), "Walk": (3, 8, 12), "Run": (1, 4, 9)},
    )
    for name, own in frames.items():
        clip = compat.new_action(rig, name)
        for bone in map(rig.pose.bones.get, ("torso", "foot_ik.L", "foot_ik.R", "hand_ik.L")):
            places = random.normal((0, 0, -0.1 * (bone.name == "torso")), 0.03, (len(own), 3))
            turns = random.normal(0, 0.1, (len(own), 3))
            if name == "Idle-loop":
                places[-1], turns[-1], clip.action.use_frame_range = places[0], turns[0], True
                clip.action.frame_start, clip.action.frame_end, clip.action.use_cyclic = 1, 13, True
            scenes.key(bone, "location", dict(zip(own, places, strict=True)))
            scenes.key(
                bone, "rotation_quaternion", dict(zip(own, map(Quaternion, turns), strict=True))
            )
            api.set_key(rig, bone.path_from_id("location"), own[1], bias=0.6)
        clips.stash(rig)
    return frames


def test_a_rigify_human(path, tmp_path_factory):
    bpy.ops.wm.open_mainfile(filepath=human.once(tmp_path_factory), use_scripts=False)
    rig = bpy.data.objects["rig"]
    frames = key_human(rig)
    api.export_clips(path, rig, deform_only=True)
    file = Assimp(path)
    assert file.names == sorted(frames)
    api.bake(rig, clips="all")
    to_blender = Matrix.Rotation(math.pi / 2, 4, "X") @ Matrix.Scale(1 / UNITS[path.suffix], 4)
    bones = [bone for bone in rig.pose.bones if bone.bone.use_deform]
    gaps, turns = [], []
    for name, (first, *_, last) in frames.items():
        assert file.frames(name) == pytest.approx(last - first, abs=1e-3)
        clips.assign(rig, f"{name}.baked")
        for frame in range(first, last + 1):
            scenes.go_to(frame)
            pose = file.pose(name, frame - first)
            for bone in bones:
                theirs = to_blender @ pose[bone.name]
                gaps.append((theirs.translation - bone.matrix.translation).length)
                turns.append((theirs.to_quaternion(), bone.matrix.to_quaternion()))
    worst = max(gaps), scenes.degrees_between(*np.array(turns).swapaxes(0, 1)).max()
    assert worst[0] < 1e-3 and worst[1] < 0.05, worst
    if path.suffix == ".glb":
        assert exports.validator_errors(path) == []


def test_a_bake_that_was_renamed_goes_out_under_its_sources_name_with_a_warning(path):
    rig = clips.add_character(stashed=False)
    clips.assign(rig, "Walk")
    api.bake(rig)
    scenes.action_of(rig).name = "Stroll"
    assert '"Stroll" went out as "Walk"' in scenes.notes(api.export_clips(path, rig).warnings)
    assert_has_splines(path)
