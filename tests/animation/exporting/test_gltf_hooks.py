"""Blender's own glTF export of baked and Live clips."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcb_splines
from support import clips, exports, scenes
from support.clips import CLIPS
from tcb_splines import api
from tcb_splines.animation.blender import compat, nla


@pytest.fixture
def export(scene, tmp_path, capfd):
    entry = bpy.context.preferences.addons.new()
    entry.module = tcb_splines.__name__

    def run(mode="ACTIONS", **options):
        path, actions = tmp_path / "out.glb", bpy.data.actions.keys()
        # In 4.2, a single armature would get every action in the other modes too.
        bpy.ops.export_scene.gltf(
            filepath=str(path),
            export_animation_mode=mode,
            export_anim_single_armature=mode == "ACTIONS",
            **options,
        )
        assert "Traceback" not in capfd.readouterr().err
        assert bpy.data.actions.keys() == actions
        return exports.read_glb(path)[1]

    yield run
    bpy.context.preferences.addons.remove(entry)


def along_x(tracks):
    return tracks["Arm", "translation"][:, 0]


@pytest.mark.parametrize("rig", [True, False], ids=["rig", "object"])
@pytest.mark.parametrize("mode", ["ACTIONS", "ACTIVE_ACTIONS", "NLA_TRACKS", "SCENE", "BROADCAST"])
@pytest.mark.parametrize("how", ["bake each", "bake all", "live"])
def test_a_clip_goes_out_once_as_the_spline(export, how, mode, rig):
    expected = {name: clips.spline(name) for name in CLIPS}
    owner = clips.add_character(rig)
    for name in ("Idle-loop", "Run", "Walk"):
        clips.assign(owner, name)
        if how != "bake all":
            api.live(owner) if how == "live" else api.bake(owner)
    if how == "bake all":
        api.bake(owner, clips="all")
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 5, 25
    found = export(mode)
    if mode in ("ACTIVE_ACTIONS", "SCENE"):
        ((_, tracks),) = found
        assert_allclose(along_x(tracks), expected["Walk"], atol=1e-5)
    else:
        assert sorted(name for name, _ in found) == sorted(CLIPS)
        for name, tracks in found:
            assert_allclose(along_x(tracks), expected[name], atol=1e-5, err_msg=name)
    played = scenes.played(owner, clips.PATH if rig else "location", range(5, 26))
    assert_allclose(played[:, 0], expected["Walk"], atol=1e-5)


def test_fake_user_clips_and_a_plain_one_beside_a_live_one(export):
    expected = {name: clips.spline(name) for name in CLIPS}
    rig = clips.add_character(stashed=False)
    plain = compat.slots_in(bpy.data.actions["Run"])[0].fcurves[0]
    expected["Run"] = np.array([plain.evaluate(frame) for frame in range(-4, 17)])
    clips.assign(rig, "Idle-loop")
    api.bake(rig)
    clips.assign(rig, "Walk")
    api.live(rig)
    found = export()
    assert sorted(name for name, _ in found) == sorted(CLIPS)
    for name, tracks in found:
        assert_allclose(along_x(tracks), expected[name], atol=1e-5, err_msg=name)


@pytest.mark.skipif(not compat.HAS_SLOTS, reason="Actions have slots from 4.4 on")
def test_live_owners_of_one_action_share_its_clip(export):
    first, second = scenes.add_object("Arm"), scenes.add_object("Leg")
    action = clips.add_clip(first, "Walk").action
    compat.hold(second.animation_data_create(), compat.new_slot(action, second))
    scenes.key(second, "location", CLIPS["Walk"], 1)
    api.live([first, second])
    ((name, tracks),) = export()
    assert name == "Walk" and {node for node, _ in tracks} == {"Arm", "Leg"}
    assert_allclose(along_x(tracks), clips.spline("Walk"), atol=1e-5)


@pytest.mark.parametrize("mode", ["ACTIONS", "NLA_TRACKS", "BROADCAST"])
def test_live_shape_keys(export, mode):
    bpy.ops.mesh.primitive_cube_add()
    obj, expected = bpy.context.object, {}
    obj.shape_key_add()
    shape, keys = obj.shape_key_add(), obj.data.shape_keys
    shape.data[0].co.x += 1
    for name, values in {"Smile": (0.1, 0.5, 0.8), "Frown": (0.9, 0.4, 0.3)}.items():
        compat.new_action(keys, name)
        scenes.key(shape, "value", dict(zip((1, 5, 9), values, strict=True)))
        api.live(keys)
        expected[name] = scenes.played(shape, "value", range(1, 10))
        clips.stash(keys)
    if mode != "NLA_TRACKS":
        clips.assign(keys, "Frown")
    scenes.go_to(1)
    found = export(mode)
    assert sorted(name for name, _ in found) == sorted(expected)
    for name, tracks in found:
        assert_allclose(tracks["Cube", "weights"][:, 0], expected[name], atol=1e-5, err_msg=name)


@pytest.mark.parametrize("mode", ["ACTIONS", "NLA_TRACKS"])
@pytest.mark.parametrize("how", [api.live, api.bake])
def test_a_lens_and_a_light_under_animation_pointer(export, how, mode):
    if mode == "ACTIONS" and bpy.app.version < (5, 3):
        pytest.skip("This exporter has pointers only for tracks and scenes")
    expected, lens = {}, bpy.data.cameras.new("Eye")
    for data, path in ((lens, "lens"), (bpy.data.lights.new("Lamp", "POINT"), "energy")):
        scenes.add_object(data.name, data)
        for name in (f"{data.name} up", f"{data.name} on"):
            compat.new_action(data, name)
            how(scenes.key(data, path, {1: 20, 3: 50 + len(expected), 9: 60}))
            expected[name] = scenes.played(data, path, range(1, 10))
            clips.stash(data)
            track = nla.animators_tracks(data.animation_data)[-1]
            track.name = name
        compat.hold(data.animation_data, compat.held_by(track.strips[0]))
    found = export(mode, export_pointer_animation=True, export_cameras=True, export_lights=True)
    assert sorted(name for name, _ in found) == sorted(expected)
    for name, tracks in found:
        (values,) = tracks.values()
        values = 1 / np.tan(values / 2) if name.startswith("Eye") else values
        assert_allclose(values[:, 0] / values[0], expected[name] / 20, rtol=1e-4, err_msg=name)
    assert_allclose(scenes.played(lens, "lens", range(1, 10)), expected["Eye on"], rtol=1e-5)
