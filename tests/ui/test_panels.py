"""What the sidebar says in each state of a file."""

import bpy
import pytest

from support.editors import editor, move, select_keys
from support.scenes import WALK, action_of, add_object, add_rig, add_walker, fcurves, go_to, key
from support.sidebar import Layout, Sidebar
from support.snapshots import file_snapshot
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.storage import stored
from tcb_splines.state import status
from tcb_splines.ui import menus, panels

pytestmark = pytest.mark.usefixtures("scene")


def sidebar():
    bpy.context.view_layer.update()
    before = file_snapshot()
    with editor("VIEW_3D"):
        drawn = Sidebar()
    assert file_snapshot() == before
    return drawn


def walker():
    cube = add_walker()
    select_keys(cube, [])
    go_to(10)
    return cube


def linked_walker(folder):
    bpy.data.libraries.write(str(folder / "library.blend"), {walker()})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(folder / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Cube"]
    go_to(10)
    return wanted.objects[0]


def test_it_says_what_to_do_first(scene):
    assert "Select an animated object" in sidebar().text
    cube = add_object()
    assert "insert some keys first" in sidebar().text
    assert "tcb.bake" not in sidebar().enabled
    key(cube, "location", WALK)
    assert "1 key on frame 1" in sidebar().text
    go_to(2)
    assert "4 keys, 1 to 30" in sidebar().text
    scene.tcb.tracks = "SCALE"
    assert "Cube has no scale keys" in sidebar().text
    scene.tcb.tracks = "ALL"
    bpy.ops.tcb.deselect_keys()
    go_to(11)
    assert "No key on frame 11" in sidebar().text
    assert not sidebar().enabled["tension"]
    move(cube, [10], by=1)
    assert "1 key on frame 11" in sidebar().text
    assert sidebar().enabled["tension"]


def test_it_names_the_settings_that_differ():
    cube = key(walker(), "scale", WALK)
    select_keys(cube, [])
    api.set_key(cube, "scale", 10, bias=0.5)
    texts = sidebar().texts
    assert {"2 keys on frame 10", "Tension", "Bias (mixed)"} <= set(texts)


def test_the_list_shows_each_key_on_either_scale(scene):
    api.set_key(walker(), "location", 20, tension=0.6, bias=-1)
    assert "10 0.00 0.00 0.00 20 0.60 0.00 -1.00 30" in sidebar().text
    scene.tcb.use_max_scale = True
    assert "20 40.0 25.0 0.0 30" in sidebar().text


def test_it_follows_the_selection_of_bones():
    rig = add_rig("Arm", "Leg")
    key(rig.pose.bones["Arm"], "location", WALK)
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="DESELECT")
    assert "Select a bone that has keys" in sidebar().text
    bpy.ops.pose.select_all(action="SELECT")
    assert "1 key on frame 1" in sidebar().text


def test_locked_curves_and_pushed_down_strips_are_explained():
    cube = walker()
    for curve in fcurves(cube):
        curve.lock = True
    assert "it is locked" in sidebar().text
    tweak(cube, 50)
    cube.animation_data.use_tweak_mode = False
    assert "press Tab on a strip" in sidebar().text


def test_the_report_is_shown_while_the_bake_plays():
    add_object("Prop")
    cube = key(add_walker(), "hide_render", {1: False, 10: True})
    key(cube, "scale", {1: (1, 1, 1), 10: (1, 1, 1), 30: (2, 2, 2)})
    assert "tcb.edit_keys" not in sidebar().enabled
    report = api.bake(bpy.context.selected_objects)
    text = sidebar().text.replace("- ", "-")
    assert len(report.left_out) == 2
    assert report.warnings
    assert all(str(note) in text for note in report.left_out + report.warnings)
    assert "Drifts between equal keys Cube, Scale, frame 1 Turn On Flat Holds" in text
    assert "2 tracks baked to 180 keys" in text
    bpy.ops.tcb.edit_keys()
    assert "baked to" not in sidebar().text


def test_a_missing_source_offers_to_finalise():
    cube = walker()
    source = action_of(cube)
    api.bake(cube)
    assert sidebar().enabled["tension"]
    bpy.data.actions.remove(source)
    assert "is gone" in sidebar().text
    assert "tension" not in sidebar().enabled
    assert sidebar().enabled["tcb.finalise"]
    bpy.ops.tcb.finalise()
    assert "tension" in sidebar().enabled


def test_a_newer_format_is_named_and_left_alone(scene):
    cube = walker()
    api.set_key(cube, "location", 10, tension=1)
    action_of(cube)[stored.KEYS]["format"] = stored.FORMAT + 1
    assert "Update the add-on" in sidebar().text
    before = file_snapshot()
    scene.tcb.key.tension = 0.5
    assert file_snapshot() == before


def test_a_linked_source_is_grey_until_it_is_copied(tmp_path):
    channels = compat.assigned_slot(linked_walker(tmp_path))
    cube = add_object("Local")
    compat.hold(cube.animation_data_create(), channels)
    drawn, before = sidebar(), file_snapshot()
    assert drawn.enabled["tcb.make_source_local"]
    assert not any(drawn.enabled[name] for name in ("tension", "style", "tcb.reset_keys"))
    bpy.context.scene.tcb.key.tension = 0.5
    assert file_snapshot() == before
    assert "Make a local copy of it first" in sidebar().text
    bpy.ops.tcb.make_source_local()
    bpy.context.scene.tcb.key.tension = 0.5
    assert api.get_key(cube, "location", 10).tension == 0.5
    assert "linked" not in sidebar().text


def test_a_linked_object_is_explained(tmp_path):
    cube = linked_walker(tmp_path)
    bpy.context.scene.collection.objects.link(cube)
    bpy.context.view_layer.objects.active = cube
    assert "make a library override" in sidebar().text


def test_playing_and_posing_read_no_keys():
    cube = walker()
    sidebar()
    with editor("VIEW_3D"):
        data = status.panel_data(bpy.context)
        for frame in range(1, 12):
            go_to(frame)
        cube.location.x += 1
        bpy.context.view_layer.update()
        assert status.panel_data(bpy.context) is data


@pytest.mark.parametrize("menu", [menus.TCB_MT_tools, menus.TCB_MT_bake])
def test_the_menus_hold_operators_that_work_on_a_bake(menu):
    api.bake(walker())
    drawn = sidebar()
    drawn.enabled.clear()
    drawn.layout = Layout(drawn)
    bpy.ops.tcb.copy_settings()
    menu.draw(drawn, bpy.context)
    assert drawn.enabled
    assert all(on == (name != "tcb.keep_as_bezier") for name, on in drawn.enabled.items())


@editor("VIEW_3D")
def test_each_part_shows_only_where_it_applies():
    assert "Key an object" in Sidebar().text and "tcb.add_example" in Sidebar().enabled
    rig = add_rig("Arm")
    key(rig.pose.bones[0], "location", WALK)
    go_to(10)
    shown = Sidebar(opened=False)
    assert {"flat_holds", "clamp"} <= shown.enabled.keys() and "Key an object" not in shown.text
    assert not {"style", "ends", "winding", "position", "speed"} & shown.enabled.keys()
    assert not panels.Clips.poll(bpy.context)
    key(rig, "location", WALK)
    bpy.context.view_layer.update()
    assert "speed" in Sidebar(opened=False).enabled
    first = rig.animation_data.action
    rig.animation_data.nla_tracks.new().strips.new("First", 1, first)
    rig.animation_data.action = None
    key(rig, "location", WALK)
    bpy.context.view_layer.update()
    assert panels.Clips.poll(bpy.context)
