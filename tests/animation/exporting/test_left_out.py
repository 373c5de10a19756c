"""Whatever moves in the viewport and is not in the file is named, and like warnings are one."""

import bpy
import pytest

from support import clips, hero, scenes
from tcb_splines import api
from tcb_splines.animation.blender import compat

KEYS = {1: 0, 9: 1}


def material(_rig, body):
    body.data.materials.append(bpy.data.materials.new("Paint"))
    socket = hero.nodes_of(body.data.materials[0])["Principled BSDF"].inputs["Roughness"]
    scenes.key(socket, "default_value", KEYS)
    return "Principled BSDF"


def light(rig, _body):
    lamp = scenes.add_object("Lamp", bpy.data.lights.new("Lamp", "POINT"))
    lamp.parent = rig
    driver = lamp.data.driver_add("energy").driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id, target.data_path = rig, 'pose.bones["Foot"].location[2]'
    return "Lamp energy"


def modifier_keys(_rig, body):
    scenes.key(body.modifiers.new("Bend", "SIMPLE_DEFORM"), "angle", KEYS)
    return 'modifiers["Bend"].angle'


def cloth(_rig, body):
    body.modifiers.new("Cape", "CLOTH")
    return '"Cape": it changes the mesh'


def hook(rig, _body):
    modifier = bpy.data.objects["Sword"].modifiers.new("Tassel", "HOOK")
    modifier.object, modifier.subtarget = rig, "Foot"
    return '"Tassel": it changes the mesh'


def lattice(_rig, body):
    cage = scenes.add_object("Cage", bpy.data.lattices.new("Cage"))
    body.modifiers.new("Squash", "LATTICE").object = scenes.key(cage, "location", KEYS, 0)
    return '"Squash": it changes the mesh'


def geometry_nodes(_rig, body):
    tree = bpy.data.node_groups.new("Wobble", "GeometryNodeTree")
    tree.nodes.new("GeometryNodeInputSceneTime")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Mesh", in_out=way, socket_type="NodeSocketGeometry")
    start, end = map(tree.nodes.new, ("NodeGroupInput", "NodeGroupOutput"))
    tree.links.new(start.outputs[0], end.inputs[0])
    body.modifiers.new("Wobble", "NODES").node_group = tree
    return '"Wobble": it changes the mesh'


def envelopes(_rig, body):
    body.vertex_groups.clear()
    return '"Skin": it changes the mesh'


def bendy_bones(rig, _body):
    rig.data.bones["Hips"].bbone_segments = 4
    return "bendy bones"


def moving_skin(_rig, body):
    scenes.key(body, "location", KEYS, 0)
    return "moves against its rig"


def absolute_shapes(_rig, _body):
    sword = bpy.data.objects["Sword"]
    hero.add_shape(sword, "Bent")
    sword.data.shape_keys.use_relative = False
    scenes.key(sword.data.shape_keys, "eval_time", KEYS)
    return "eval_time"


def follower(rig, _body):
    hero.add_box("Drone").constraints.new("TRACK_TO").target = rig
    return "Drone: it follows Rig"


def instances(rig, _body):
    crowd, group = scenes.add_object("Crowd"), bpy.data.collections.new("Crowd")
    group.objects.link(scenes.add_walker())
    crowd.parent, crowd.instance_type, crowd.instance_collection = rig, "COLLECTION", group
    return "what it instances is animated"


def shear(rig, _body):
    child = scenes.add_object("Child")
    child.parent = scenes.add_object("Squashed")
    child.parent.parent, child.parent.scale.z, child.rotation_euler.x = rig, 0.5, 1
    child.matrix_parent_inverse = child.parent.matrix_basis.inverted()
    return "Child: in"


@pytest.mark.parametrize(
    "change",
    [
        material,
        light,
        modifier_keys,
        cloth,
        hook,
        lattice,
        geometry_nodes,
        envelopes,
        bendy_bones,
        moving_skin,
        absolute_shapes,
        follower,
        instances,
        shear,
    ],
)
def test_it_is_named(glb, change):
    rig = hero.add_hero()
    expected = change(rig, bpy.data.objects["Body"])
    (note,) = api.export_clips(glb, rig, splines="used").warnings
    assert expected in str(note)


def test_what_an_option_leaves_out_is_named(glb):
    rig = hero.add_hero()
    notes = scenes.notes(api.export_clips(glb, rig, splines="used", meshes=False).warnings)
    assert 'shape key "Smile"' in notes
    done = api.export_clips(glb, rig, splines="used", exporter={"export_apply": False})
    assert [note.place for note in done.warnings] == ['Body, modifier "Mirror"']


def test_what_stays_still_is_not_named(glb):
    rig, body = hero.add_hero(), bpy.data.objects["Body"]
    rig["outfit"], hat = 0, hero.add_box("Hat")
    hat.parent, driver = rig, hat.driver_add("hide_render").driver
    driver.expression, target = "var == 0", driver.variables.new().targets[0]
    target.id, target.data_path = rig, '["outfit"]'
    body.modifiers["Mirror"].mirror_object = rig
    scenes.key(body, "color", {1: (1, 1, 1, 1), 9: (1, 1, 1, 1)})
    assert api.export_clips(glb, rig, splines="used").warnings == []
    assert b'"Hat"' not in glb.read_bytes()


def test_like_warnings_of_many_clips_are_one(glb):
    rig = scenes.add_rig(*"ABCDE")
    for number in range(12):
        compat.new_action(rig, f"Clip {number:02}")
        for bone in rig.pose.bones:
            scenes.key(bone, "location", {1: 0, 5: 2, 12: 1}, 0)
        hero.set_interpolation(rig, "BOUNCE")
        clips.stash(rig)
    done = api.export_clips(glb, rig)
    assert len(done.warnings) == 2 and done.summary.endswith("; 2 warnings")
    assert all('"Clip 03" and 8 more' in note.text for note in done.warnings)
    assert "Likewise" in done.warnings[0].text and 'bone "E" location' in done.warnings[0].text


def test_one_clip_names_the_rest_of_the_scene_and_its_cuts(glb, scene):
    cameras = [scenes.add_object(name, bpy.data.cameras.new(name)) for name in "AB"]
    for frame, camera in enumerate(cameras):
        scene.timeline_markers.new("Cut", frame=5 * frame).camera = camera
    scenes.key(hero.add_box("Car"), "location", KEYS, 0)
    hero.add_box("House")
    scene.frame_end = 9
    notes = api.export_clips(glb, cameras, one_clip=True).warnings
    assert [note.owner for note in notes] == ["Car", "Scene"]


def test_keys_that_make_no_clip_are_named_in_the_refusal(glb):
    camera = scenes.add_object("Eye", scenes.key(bpy.data.cameras.new("Eye"), "lens", {1: 9, 5: 7}))
    with pytest.raises(api.TCBError, match=r"no clips\. Eye, Eye lens: it changes"):
        api.export_clips(glb, camera)
