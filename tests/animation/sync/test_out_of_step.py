"""Scenes in which one part of the add-on could miss what another has done."""

import bpy
import pytest

from support import commands, editors
from support.commands import BALL, FRAMES, add_ball, as_one_step, flight, named, push, run, select
from support.live import flown
from support.scenes import add_object, add_rig, fcurve, go_to, key, notes, played
from support.sidebar import Sidebar
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.path.links import Link
from tcb_splines.state import shown_paths

pytestmark = pytest.mark.usefixtures("scene")


def panel():
    with editors.editor("VIEW_3D"):
        return Sidebar().text


def test_reset_just_after_a_slider_on_many_curves():
    rig = add_rig(*"ABCDEFGHIJKLMNOPQRSTUV")
    for bone in rig.pose.bones:
        key(bone, "location", BALL)
    editors.select_keys(rig, [10])
    api.live(rig)
    with editors.editor("VIEW_3D"):
        bpy.context.scene.tcb.key.tension = 0.9
        bpy.ops.tcb.reset_keys()
    assert played(rig.pose.bones["C"], "location", FRAMES) == flight(0)


def exclude(obj):
    collection = bpy.data.collections.new("Away")
    bpy.context.scene.collection.children.link(collection)
    collection.objects.link(obj)
    bpy.context.scene.collection.objects.unlink(obj)
    bpy.context.view_layer.layer_collection.children["Away"].exclude = True


def to_another_scene(obj):
    bpy.data.scenes.new("Other").collection.objects.link(obj)
    bpy.context.scene.collection.objects.unlink(obj)


@pytest.mark.parametrize(
    "hide", [lambda o: setattr(o, "hide_viewport", True), exclude, to_another_scene]
)
@pytest.mark.parametrize("with_a_shown_one", [False, True])
def test_a_hidden_owner_follows_at_once(hide, with_a_shown_one):
    ball, other = add_ball(), add_ball("Other")
    api.live([ball, other])
    hide(ball)
    bpy.context.view_layer.update()
    for obj in [ball, other][: 1 + with_a_shown_one]:
        fcurve(obj, "location").keyframe_points[1].co_ui = (15, 4)
    bpy.context.view_layer.update()
    spline = commands.compat.held_by(ball.animation_data.nla_tracks[0].strips[0])
    assert spline.find("location", 0).evaluate(15) == pytest.approx(4)


@pytest.mark.parametrize("how", ["muted", "driven", "unkeyed"])
def test_a_quaternion_channel_that_no_curve_plays_keeps_its_value(how):
    obj = add_object(rotation_mode="QUATERNION")
    for index in (0, 1, 3) if how == "unkeyed" else range(4):
        key(obj, "rotation_quaternion", {1: 0.5, 10: 0.5 + 0.2 * (index == 1)}, index)
    if how == "muted":
        fcurve(obj, "rotation_quaternion", 2).mute = True
    elif how == "driven":
        obj.driver_add("rotation_quaternion", 2).driver.expression = "0.5"
    obj.rotation_quaternion.y = 0.5
    api.live(obj)
    assert played(obj, "rotation_quaternion", [1])[0] == pytest.approx([0.5] * 4)
    go_to(6)
    api.live(obj, on=False)
    assert played(obj, "rotation_quaternion", [1])[0] == pytest.approx([0.5] * 4)


@pytest.mark.parametrize("frame", [17, 40])
@pytest.mark.parametrize("state", [api.live, api.drive_handles])
def test_each_undo_takes_back_one_pose_or_one_key(frame, state):
    state(add_ball())
    go_to(frame)
    start = named("Ball").location.x
    push()
    for place in (6, 7, 8):
        as_one_step(lambda place=place: setattr(named("Ball"), "location", (place,) * 3))
        as_one_step(lambda: named("Ball").keyframe_insert("location"))
    seen = []
    for _ in range(6):
        bpy.ops.ed.undo()
        seen.append(named("Ball").location.x)
    assert seen == pytest.approx([8, 7, 7, 6, 6, start])


def test_linked_animation_data_made_single_user():
    ball, other = add_ball(), add_object("Other")
    api.live(ball)
    select(other, ball)
    push()
    run(bpy.ops.object.make_links_data, type="ANIMATION")
    assert flown("Other") == flight()
    select(other)
    run(bpy.ops.object.make_single_user, type="SELECTED_OBJECTS", animation=True)
    assert flown("Other") == flight()
    key(other, "location", {17: (4, 4, 4)})
    assert flown("Other")[16] == pytest.approx(4) and flown() == flight()


def test_two_exact_armatures_joined():
    rigs = add_rig("A", name="One"), add_rig("B", name="Two")
    for rig in rigs:
        key(rig.pose.bones[0], "location", BALL)
        api.set_key(rig, rig.pose.bones[0].path_from_id("location"), 10, tension=0.7)
    api.live(rigs)
    select(*rigs)
    push()
    run(bpy.ops.object.join)
    rig = named("Two")
    api.set_key(rig, 'pose.bones["B"].location', 10, tension=1)
    assert played(rig.pose.bones["B"], "location", FRAMES) == flight(1)
    assert len(rig.animation_data.nla_tracks) == 1


def cloth_over_a_collider():
    bpy.ops.mesh.primitive_plane_add(size=6)
    bpy.context.object.modifiers.new("Collision", "COLLISION")
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=3, location=(0, 0, 0.3))
    cloth = bpy.context.object
    cloth.modifiers.new("Cloth", "CLOTH")
    return cloth


def by_a_vertex(rider, cloth):
    rider.parent, rider.parent_type = cloth, "VERTEX"


def by_a_constraint(rider, cloth):
    between = add_object("Between")
    by_a_vertex(between, cloth)
    rider.constraints.new("COPY_LOCATION").target = between


@pytest.mark.parametrize("attach", [by_a_vertex, by_a_constraint])
def test_looking_at_a_path_leaves_a_simulation_alone(attach, scene):
    scene.frame_end, cloth, rider = 30, cloth_over_a_collider(), add_ball()
    attach(rider, cloth)
    select(rider)
    go_to(1)
    with editors.editor("VIEW_3D"):
        while shown_paths.refine(bpy.context):
            pass
        assert shown_paths.shown(bpy.context, Link(rider)).simulated == cloth.name
    for frame in range(1, 31):
        go_to(frame)
    fallen = cloth.evaluated_get(bpy.context.evaluated_depsgraph_get())
    assert min((fallen.matrix_world @ each.co).z for each in fallen.data.vertices) > -0.05


def test_keys_in_a_geometry_nodes_group_are_baked_and_those_deeper_are_named():
    obj = key(add_object(data=bpy.data.meshes.new("Mesh")), "location", BALL)
    trees = [bpy.data.node_groups.new(name, "GeometryNodeTree") for name in ("Outer", "Inner")]
    for tree in trees:
        key(tree.nodes.new("ShaderNodeValue").outputs[0], "default_value", {1: 0, 9: 1, 20: 0})
    trees[0].nodes.new("GeometryNodeGroup").node_tree = trees[1]
    obj.modifiers.new("Nodes", "NODES").node_group = trees[0]
    report = api.bake(obj)
    assert binding_of(trees[0]).is_baked
    assert "Inner: its keys move" in notes(report.left_out)


def test_reading_a_key_of_a_duplicate_writes_nothing():
    api.bake(add_ball())
    run(bpy.ops.object.duplicate)
    twin = named("Ball.001")
    twin.animation_data.action.name = "Mine"
    before = file_snapshot()
    assert api.get_key(twin, "location", 10).tension == 0.7
    assert file_snapshot() == before


def test_a_bake_with_noise_from_an_older_blender_is_up_to_date(old_python, tmp_path):
    script = f"""
import os, runpy, sys
runpy.run_path({str(commands.ROOT / "tools/checkout.py")!r})
import bpy
from tcb_splines import api
cube = bpy.data.objects["Cube"]
for frame in (1, 9, 20):
    cube.location.x = frame % 3
    cube.keyframe_insert("location", frame=frame)
cube.animation_data.action.fcurves[0].modifiers.new("NOISE")
api.bake(cube)
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
os._exit(0)
"""
    old_python(script, str(tmp_path / "old.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "old.blend"), load_ui=False)
    assert "Baked" in panel() and "Out of date" not in panel()


def test_a_bake_is_up_to_date_again_when_its_source_is_as_it_was():
    ball = add_ball()
    api.bake(ball)
    point = binding_of(ball).source.find("location", 0).keyframe_points[1]
    for value, is_stale in ((3, True), (2, False)):
        point.co_ui.y = value
        bpy.context.view_layer.update()
        assert ("Out of date" in panel()) == is_stale
