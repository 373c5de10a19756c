"""Rigs and motion from elsewhere, and baked motion on its way out."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Quaternion

from support import human
from support.scenes import (
    WALK,
    about,
    action_of,
    add_walker,
    degrees_between,
    fcurves,
    go_to,
    key,
    played,
    played_rotations,
)
from tcb_splines import api
from tcb_splines.animation.bindings import find_bindings, is_animated
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")


def poses(objects, frames):
    """The local matrix of each object and bone on each frame."""
    structs = [*objects, *(bone for obj in objects if obj.pose for bone in obj.pose.bones)]
    matrices = []
    for frame in frames:
        go_to(frame)
        matrices.append([np.array(each.matrix_basis) for each in structs])
    return np.array(matrices)


def assert_keys_are_hit(objects, frames):
    before = poses(objects, frames)
    assert np.ptp(before, axis=0).max() > 0.01
    report = api.bake(objects)
    assert poses(objects, frames) == pytest.approx(before, abs=2e-5, rel=1e-5)
    return report


@pytest.mark.parametrize("mode", ["NATIVE", "QUATERNION"])
def test_thinned_motion_capture(assimp_models, mode):
    bpy.ops.preferences.addon_enable(module="io_anim_bvh")
    bpy.ops.import_anim.bvh(filepath=str(assimp_models / "BVH" / "01_01.bvh"), rotate_mode=mode)
    rig = bpy.context.active_object
    for curve in fcurves(rig):
        keys = curve.keyframe_points
        co = np.empty(2 * len(keys), np.float32)
        keys.foreach_get("co", co)
        kept = co.reshape(-1, 2)[::12]
        keys.clear()
        keys.add(len(kept))
        keys.foreach_set("co", kept.ravel())
        curve.update()
    report = assert_keys_are_hit([rig], kept[:, 0].tolist())
    assert report.keys == len(fcurves(rig)) * (12 * len(kept) - 11)


@pytest.mark.parametrize("name", ["animation_with_skeleton.fbx", "huesitos.fbx"])
def test_animated_fbx(assimp_models, name):
    bpy.ops.preferences.addon_enable(module="io_scene_fbx")
    bpy.ops.import_scene.fbx(filepath=str(assimp_models / "FBX" / name))
    objects = [obj for obj in bpy.data.objects if is_animated(obj)]
    # Each track of these files has keys on frames of its own.
    keys = {
        (binding.owner, curve.data_path, point.co.x)
        for binding in find_bindings(objects)
        for curve in binding.source.fcurves
        for point in curve.keyframe_points
    }

    def values():
        for owner, path, frame in keys:
            (value,) = played(owner, path, [frame])
            if "rotation" in path:
                turn = owner.path_resolve(path)
                value = (turn.normalized() if len(turn) == 4 else turn).to_matrix()
            yield from np.ravel(value)

    before = list(values())
    assert api.bake(objects).keys >= len(keys) > 100
    assert list(values()) == pytest.approx(before, abs=2e-5, rel=1e-5)


def test_a_rigify_human(tmp_path_factory):
    path = human.once(tmp_path_factory)
    bpy.ops.wm.open_mainfile(filepath=path, load_ui=False, use_scripts=False)
    rig, random = bpy.data.objects["rig"], np.random.default_rng(0)
    controls = [bone for bone in rig.pose.bones if bone.custom_shape]
    for bone in controls:
        key(bone, "location", {frame: random.normal(0, 0.05, 3) for frame in WALK})
        if bone.rotation_mode == "QUATERNION":
            turns = {frame: Quaternion(random.normal(0, 0.4, 3)) for frame in WALK}
            key(bone, "rotation_quaternion", turns)
        else:
            key(bone, "rotation_euler", {frame: random.normal(0, 0.4, 3) for frame in WALK})
    key(rig.pose.bones["thigh_parent.L"], '["IK_FK"]', {1: 0.0, 20: 1.0})
    report = assert_keys_are_hit([rig], WALK)
    assert len(report.baked[0].tracks) == 2 * len(controls) + 1


def through_gltf(path):
    bpy.ops.preferences.addon_enable(module="io_scene_gltf2")
    bpy.ops.export_scene.gltf(filepath=str(path.with_suffix(".glb")))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(path.with_suffix(".glb")))


def through_fbx(path):
    bpy.ops.preferences.addon_enable(module="io_scene_fbx")
    bpy.ops.export_scene.fbx(
        filepath=str(path.with_suffix(".fbx")),
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0,
    )
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.fbx(filepath=str(path.with_suffix(".fbx")), anim_offset=0)


@pytest.mark.parametrize("through", [through_gltf, through_fbx])
def test_a_bake_survives_export_and_import(through, tmp_path):
    obj = add_walker()
    obj.rotation_mode = "QUATERNION"
    turns = {1: about((1, 0, 0), 10), 12: about((1, 1, 0), 130), 30: about((0, 1, 2), 250)}
    key(obj, "rotation_quaternion", turns)
    api.set_key(obj, "location", 10, tension=-0.7, bias=0.5)
    api.bake([obj])
    frames = range(1, 31)
    places, rotations = played(obj, "location", frames), played_rotations(obj, frames)
    through(tmp_path / "shot")
    obj = bpy.data.objects["Cube"]
    assert played(obj, "location", frames) == pytest.approx(places, abs=1e-4)
    assert degrees_between(played_rotations(obj, frames), rotations).max() < 1e-2


OLD_SCRIPT = """
import runpy, sys
sys.path.insert(0, sys.argv[1] + "/tests")
runpy.run_path(sys.argv[1] + "/tools/checkout.py")
import bpy
from support.scenes import add_walker
from tcb_splines import api
bpy.ops.wm.read_homefile(use_empty=True)
obj = add_walker()
api.set_key(obj, "location", 10, tension=0.5, ease_to=0.25)
api.set_options(obj, style="uniform")
api.bake([obj])
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[2])
"""


def test_a_file_from_the_oldest_blender(old_python, tmp_path):
    path = tmp_path / "old.blend"
    old_python(OLD_SCRIPT, Path(__file__).resolve().parents[2], path)
    bpy.ops.wm.open_mainfile(filepath=str(path))
    obj, frames = bpy.data.objects["Cube"], np.arange(1, 31)
    api.set_key(obj, "location", 10, bias=1)
    assert not api.bake([obj]).warnings
    tuned = {"tension": [0, 0.5, 0, 0], "ease_to": [0, 0.25, 0, 0], "bias": [0, 1, 0, 0]}
    spline = VectorSpline(list(WALK), list(WALK.values()), style="uniform", **tuned)
    assert played(obj, "location", frames) == pytest.approx(spline(frames), abs=1e-5)
    api.edit_keys([obj])
    assert (action_of(obj).name, len(bpy.data.actions)) == ("CubeAction", 2)
    assert played(obj, "location", WALK) == pytest.approx(np.array(list(WALK.values())))
