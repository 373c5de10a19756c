"""When the overlays compute, and what they tell the panel. Their drawing is tested in a window."""

import gc

import bpy
import numpy as np
import pytest

from support import editors, scenes, strips
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.state import path_subjects, shown_paths
from tcb_splines.ui.overlays import controls, graph_cache, graph_view
from tcb_splines.ui.overlays.graph_cache import Graph, Window

pytestmark = pytest.mark.usefixtures("scene")


def shown():
    bpy.context.view_layer.update()
    return shown_paths.shown(bpy.context, path_subjects.active_link(bpy.context))


def completed():
    while shown_paths.refine(bpy.context):
        pass
    return shown().trajectory


def subjects():
    return [link.struct.name for link in path_subjects.links_shown(bpy.context)]


def notices():
    bpy.context.view_layer.update()
    return " ".join(text for _, text in controls.path_notices(bpy.context))


def graph_of(owner, old=None, window=(0, 32)):
    return graph_cache.graph_of(scenes.fcurves(owner), Window(*window), True, old or Graph())


def test_the_path_is_kept_while_frames_and_other_objects_change():
    other, _ = scenes.add_object("Other"), scenes.add_walker()
    first = shown()
    for frame in (3, 9):
        scenes.go_to(frame)
        other.location.x = frame
        assert shown() is first


@pytest.mark.parametrize("enter", [api.drive_handles, api.live, api.bake])
def test_the_path_follows_tuning_and_parents(enter):
    parent, cube = scenes.add_object("Parent"), scenes.add_walker()
    cube.parent = parent
    enter(cube)
    shown()
    for frame in scenes.WALK:
        api.set_key(cube, "location", frame, tension=1)
    # With no tangents, the middle of a segment is half way.
    np.testing.assert_allclose(shown().trajectory.point_at(15), (2.5, 2.5, 0.5), atol=1e-6)
    parent.location.z = 10
    np.testing.assert_allclose(shown().trajectory.point_at(15), (2.5, 2.5, 10.5), atol=1e-6)


def test_the_path_follows_a_bone_that_is_renamed_after_an_edit():
    rig = scenes.add_rig("Arm")
    scenes.key(rig.pose.bones[0], "location", scenes.WALK)
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones.active = rig.data.bones[0]
    compat.select(rig.pose.bones[0], True)
    api.live(rig, exact=False)
    for frame in scenes.WALK:
        api.set_key(rig, 'pose.bones["Arm"].location', frame, tension=1)
    bpy.context.view_layer.update()
    rig.data.bones[0].name = "Leg"
    np.testing.assert_allclose(shown().trajectory.point_at(15), (2.5, 2.5, 0.5), atol=1e-6)


def test_the_path_follows_keys_and_options():
    cube = scenes.add_walker()
    api.live(cube, exact=False)
    shown()
    api.set_options(cube, position="linear")
    np.testing.assert_allclose(shown().trajectory.point_at(12), (2.2, 1.6, 0.2), atol=1e-6)
    editors.move(cube, [10], 5)
    np.testing.assert_allclose(shown().trajectory.point_at(15), scenes.WALK[10])


def follower():
    target, cube = scenes.add_object("Target"), scenes.add_walker()
    constraint = cube.constraints.new("COPY_LOCATION")
    constraint.target, constraint.use_offset = target, True
    api.bake(cube)
    return cube, target


def test_blender_is_asked_in_slices_and_for_the_nearest_frames_first(scene):
    follower()
    scene.frame_end = 2000
    scene.frame_set(700)
    assert not shown().trajectory.fresh.any()
    assert shown_paths.refine(bpy.context)
    path = shown().trajectory
    known = path.frames[path.fresh]
    assert len(known) == np.ptp(known) + 1
    assert abs(known.mean() - 700) <= 0.5 or known[0] == 1
    assert (scene.frame_current, len(bpy.data.scenes), len(bpy.data.objects)) == (700, 1, 2)


def test_an_asked_path_is_in_doubt_after_a_change_to_what_it_depends_on(scene):
    scene.frame_end = 30
    other = scenes.add_object("Other")
    _, target = follower()
    first = completed()
    other.location.x = 1
    scene.frame_set(9)
    assert shown().trajectory is first
    target.location.z = 10
    assert not shown().trajectory.fresh.any()
    np.testing.assert_allclose(completed().points, first.points + np.array([0, 0, 10]), atol=1e-5)


def test_only_a_tuned_or_a_pinned_path_is_wanted_without_the_tab_or_the_tool(scene, tmp_path):
    rig = scenes.add_rig("hand", "shoulder")
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones.active = rig.data.bones["hand"]
    scenes.key(rig.pose.bones["hand"], "location", scenes.WALK)
    assert subjects() == []
    bpy.ops.tcb.pin_path()
    assert not bpy.ops.tcb.pin_path.poll()
    rig.data.bones.active = rig.data.bones["shoulder"]
    rig.data.bones["hand"].name, rig.name = "paw", "Cat"
    assert subjects() == ["paw"]
    api.set_key(rig, 'pose.bones["paw"].location', 10, tension=1)
    scenes.reopen(tmp_path / "pinned.blend")
    assert subjects() == ["paw", "shoulder"]
    bpy.ops.tcb.unpin_path(index=0)
    assert subjects() == ["shoulder"]


def test_a_pin_does_not_keep_a_deleted_object_in_the_file(tmp_path):
    scenes.add_walker()
    bpy.ops.tcb.pin_path()
    bpy.ops.object.delete()
    assert subjects() == []
    scenes.reopen(tmp_path / "deleted.blend")
    assert len(bpy.data.objects) == len(bpy.context.scene.tcb_overlays.pins) == 0


def test_the_active_bone_is_followed_in_pose_mode(scene):
    rig = scenes.add_rig("still", "moving")
    scenes.key(rig.pose.bones["moving"], "location", scenes.WALK)
    assert shown().trajectory is None
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones.active = rig.data.bones["moving"]
    np.testing.assert_allclose(shown().trajectory.point_at(1), (1, 0, 0), atol=1e-6)
    scene.tcb_overlays.bone_end = "TAIL"
    np.testing.assert_allclose(shown().trajectory.point_at(1), (1, 1, 0), atol=1e-6)


def test_the_panel_hears_of_a_rigid_body():
    cube = scenes.add_walker()
    cube.constraints.new("LIMIT_LOCATION")
    assert notices() == ""
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.rigidbody.object_add()
    cube.parent, bpy.context.view_layer.objects.active = bpy.context.object, cube
    assert notices() == "The path leaves out the simulation of Cube.001"


def test_the_panel_hears_of_a_lost_source():
    cube = scenes.add_walker()
    source = scenes.action_of(cube)
    api.bake(cube)
    shown()
    bpy.data.actions.remove(source)
    assert "is gone" in notices()
    assert "is gone" in graph_of(cube).problems[0]


def test_previews_write_nothing_and_keep_nothing_of_blender():
    cube = scenes.key(scenes.add_walker(), "rotation_euler", {1: (0, 0, 0), 20: (1, 1, 1)})
    scenes.key(cube, "rotation_euler", {6: 1.0}, index=0)
    scenes.fcurve(cube, "rotation_euler", 1).modifiers.new("NOISE")
    bpy.context.view_layer.update()
    before = file_snapshot()
    reached = [shown(), graph_of(cube)]
    assert file_snapshot() == before
    for each in reached:
        assert not isinstance(each, bpy.types.bpy_struct)
        reached += [part for part in gc.get_referents(each) if not isinstance(part, type)]
    assert len(reached) > 50


def test_true_curves_are_those_of_the_bake_in_the_time_of_a_tweaked_strip():
    cube = scenes.key(scenes.add_walker(), "rotation_euler", {1: (0, 0, 0), 20: (1, 2, 1)})
    api.set_key(cube, "location", 10, bias=1)
    strips.tweak(cube, 41, scale=2)
    addresses = [(fcurve.data_path, fcurve.array_index) for fcurve in scenes.fcurves(cube)]
    curves = graph_of(cube, window=(0, 128)).curves
    api.bake(cube, step=0.5)
    assert [curve.is_angle for curve in curves] == [False] * 3 + [True] * 3
    frames = np.arange(41, 100, 3)
    for curve in curves:
        (data_path, index), (scale, offset) = addresses[curve.number], curve.time
        times, values = curve.trace.line.T
        played = scenes.played(cube, data_path, frames)[:, index]
        np.testing.assert_allclose(
            np.interp(frames, times * scale + offset, values), played, atol=1e-4
        )


def test_a_lens_keeps_step_with_its_even_path():
    camera = scenes.add_object("Camera", bpy.data.cameras.new("Lens"))
    scenes.key(camera, "location", scenes.WALK)
    scenes.key(camera.data, "lens", {1: 20, 10: 80, 30: 35})
    api.set_options(camera, speed="even_path")
    (curve,) = graph_of(camera.data).curves
    api.bake(camera)
    played = scenes.played(camera.data, "lens", range(1, 31))
    np.testing.assert_allclose(np.interp(range(1, 31), *curve.trace.line.T), played, atol=1e-2)


def test_only_a_changed_track_is_traced_again_and_a_bad_one_hides_no_other():
    cube = scenes.key(scenes.add_walker(), "scale", {1: (1, 1, 1), 9: (2, 2, 2)})
    scenes.key(cube, "rotation_quaternion", {1: (1, 0, 0, 0), 5: (0, 0, 0, 0)})
    old = graph_of(cube)
    api.set_key(cube, "location", 10, tension=1)
    scenes.go_to(7)
    new = graph_of(cube, old)
    kept = [a.trace is b.trace for a, b in zip(old.curves, new.curves, strict=True)]
    assert kept == [False] * 3 + [True] * 3
    assert "the quaternion is zero" in new.problems[0]


def test_curves_of_a_node_tree_find_their_owner():
    material = bpy.data.materials.new("Paint")
    if material.node_tree is None:
        material.use_nodes = True
    socket = material.node_tree.nodes["Principled BSDF"].inputs["Roughness"]
    scenes.key(socket, "default_value", {1: 0.25, 11: 0.75})
    (curve,) = graph_of(material.node_tree).curves
    assert curve.trace.keys.tolist() == [[1, 0.25], [11, 0.75]]


def test_angles_are_told_from_other_numbers():
    rig = scenes.add_rig('a["b')
    bone = rig.pose.bones[0]
    bone["twist"], rig['we"ight'] = 0.5, 0.5
    bone.id_properties_ui("twist").update(subtype="ANGLE")
    stem = bone.path_from_id()
    assert graph_view.is_angle(rig, f'{stem}["twist"]')
    assert graph_view.is_angle(rig, f"{stem}.rotation_euler")
    assert not graph_view.is_angle(rig, f"{stem}.rotation_axis_angle")
    rig["group"] = {"inner": 0.5}
    assert not graph_view.is_angle(rig, '["group"]["inner"]')
    assert not graph_view.is_angle(rig, '["we\\"ight"]')
