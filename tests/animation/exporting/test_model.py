"""The meshes, props and textures that go out with the clips, and the exporters' own options."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import clips, exports, hero, scenes
from support.exports import Assimp
from tcb_splines import api
from tcb_splines.animation.blender import compat


def corners(obj):
    """Where its vertices are in the viewport, each once."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([shown.matrix_world @ vertex.co for vertex in shown.data.vertices])


def assert_same_corners(found, expected):
    gaps = np.linalg.norm(found[:, None] - expected, axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-4


def add_face(*modifiers):
    face = hero.add_box("Face", (0, 0, 0), (1, 1, 1))
    shape = hero.add_shape(face, "Smile", offset=(0.3, 0.2, 0.5))
    for kind in modifiers:
        face.modifiers.new(kind.title(), kind)
    compat.new_action(face.data.shape_keys, "Grin")
    scenes.key(shape, "value", {1: 0, 5: 1})
    return face


def assert_goes_out_as_shown(path, face, export):
    done = export()
    scenes.go_to(5)
    expected = corners(face)
    face = exports.imported(path)["Face"]
    scenes.go_to(4)
    assert_same_corners(corners(face), expected)
    return done


@pytest.mark.parametrize(
    "modifiers", [("MIRROR",), ("SUBSURF",), ("MIRROR", "SOLIDIFY", "TRIANGULATE")]
)
def test_shapes_go_out_through_modifiers(path, scene, modifiers):
    face = add_face(*modifiers)
    scene.render.use_simplify, scene.render.simplify_subdivision = True, 0

    def export():
        before = clips.whole_state(), bpy.data.meshes.keys(), bpy.data.shape_keys.keys()
        done = api.export_clips(path, face, splines="used")
        assert (clips.whole_state(), bpy.data.meshes.keys(), bpy.data.shape_keys.keys()) == before
        scene.render.use_simplify = False
        return done

    assert assert_goes_out_as_shown(path, face, export).warnings == []
    assert b"TCB~" not in path.read_bytes()


@pytest.mark.parametrize("kind", ["vertex group", "relative", "muted"])
def test_shapes_that_are_no_plain_offset(path, kind):
    face = add_face()
    smile, other = face.data.shape_keys.key_blocks["Smile"], hero.add_shape(face, "Other", 2)
    if kind == "vertex group":
        face.vertex_groups.new(name="Half").add([7], 0.5, "REPLACE")
        smile.vertex_group = "Half"
    elif kind == "relative":
        smile.relative_key = other
    else:
        other.value, other.mute = 1, True
    assert_goes_out_as_shown(path, face, lambda: api.export_clips(path, face, splines="used"))


def test_a_modifier_that_shapes_cannot_pass_is_left_off_and_named(path):
    face = add_face("MIRROR", "WELD")
    face.modifiers["Weld"].merge_threshold = 0.01
    smile = face.data.shape_keys.key_blocks["Smile"]
    smile.data[7].co, smile.data[0].co.x = smile.data[6].co, 0.2

    def export():
        done = api.export_clips(path, face, splines="used")
        face.modifiers["Weld"].show_viewport = False
        return done

    notes = scenes.notes(assert_goes_out_as_shown(path, face, export).warnings)
    assert '"Mirror": it does not merge' in notes and '"Weld": it is left off' in notes


@pytest.mark.parametrize("shapes", [True, False])
def test_a_mirrored_body_is_whole_and_skinned(path, shapes):
    rig, body = hero.add_hero(), bpy.data.objects["Body"]
    if not shapes:
        body.shape_key_clear()
    api.export_clips(path, rig, "Kick", splines="used")
    clips.assign(rig, "Kick")
    scenes.go_to(4)
    expected = corners(body)
    (body,) = (obj for obj in exports.imported(path) if obj.vertex_groups)
    scenes.go_to(4)
    assert_same_corners(corners(body), expected)
    assert body.data.name.startswith("Body") and "Shin.R" in body.vertex_groups


@pytest.mark.parametrize("held", ["bone", "CHILD_OF", "COPY_TRANSFORMS", "ARMATURE", "vertex"])
def test_a_prop_goes_with_its_holder(path, held):
    rig, sword = hero.add_hero(), bpy.data.objects["Sword"]
    if held == "vertex":
        sword.parent, sword.parent_type = bpy.data.objects["Body"], "VERTEX"
        sword.parent_vertices = 4, 0, 0
    elif held != "bone":
        sword.parent, constraint = None, sword.constraints.new(held)
        link = constraint.targets.new() if held == "ARMATURE" else constraint
        link.target, link.subtarget = rig, "Grip"
    assert api.export_clips(path, rig, splines="used", deform_only=True).warnings == []
    file = Assimp(path)
    assert "Foot" not in file.rest
    for name in ("Idle-loop", "Kick"):
        first, last = hero.RANGES[name]
        expected = hero.viewport(rig, name, range(first, last))[0]["Sword"][:, :3, 3]
        assert_allclose(file.places(name, "Sword", range(last - first)), expected, atol=1e-4)


def test_a_lens_has_its_own_clip_or_is_named(path):
    camera = scenes.add_walker("Camera")
    camera = scenes.add_object("Eye", bpy.data.cameras.new("Eye"))
    camera.parent = bpy.data.objects["Camera"]
    compat.new_action(camera.data, "Zoom")
    expected = scenes.played(scenes.key(camera.data, "lens", {1: 20, 9: 80}), "lens", range(1, 10))
    if path.suffix == ".glb":
        done = api.export_clips(path, camera.parent, splines="used")
        assert [note.place for note in done.warnings] == ["Eye, Eye lens"]
        return
    assert api.export_clips(path, camera.parent, "Zoom", splines="used").warnings == []
    assert_allclose(scenes.played(exports.imported(path)["Eye"].data, "lens", range(9)), expected)


def add_props(rig):
    """One of each kind that the exporters treat in a way of its own."""
    crate, group = hero.add_box("Crate"), bpy.data.collections.new("Group")
    group.objects.link(bpy.data.objects.new("Inside", crate.data))
    group.instance_offset = 1, 2, 3
    data = bpy.data.cameras.new("Eye"), bpy.data.lights.new("Lamp", "SPOT")
    props = [crate, *(scenes.add_object(own.name, own) for own in data), scenes.add_object("Set")]
    props[-1].instance_type, props[-1].instance_collection = "COLLECTION", group
    for number, prop in enumerate(props):
        prop.parent, prop.location, prop.rotation_euler = rig, (1, number, 2), (0.3, number, 1)
        prop.constraints.new("LIMIT_SCALE")
        if number < 2:
            prop.parent_type, prop.parent_bone = "BONE", "Arm"


@pytest.mark.parametrize(
    ("suffix", "settings"),
    [
        (".glb", {}),
        (".glb", {"up": "Z", "scale": 3}),
        (".glb", {"exporter": {"export_hierarchy_flatten_bones": True, "export_leaf_bone": True}}),
        (".glb", {"exporter": {"export_hierarchy_flatten_objs": True}}),
        (".fbx", {}),
        (".fbx", {"up": "Z", "forward": "X", "scale": 3}),
        (".fbx", {"exporter": {"apply_scale_options": "FBX_SCALE_ALL", "add_leaf_bones": True}}),
        (".fbx", {"exporter": {"use_space_transform": False, "apply_unit_scale": False}}),
    ],
)
def test_a_clip_at_rest_is_where_the_exporter_puts_the_model(tmp_path, scene, suffix, settings):
    rig, path = scenes.add_rig("Arm", "Leg"), tmp_path / f"hero{suffix}"
    rig.location, rig.rotation_euler, scene.unit_settings.scale_length = (1, 2, 3), (1, 2, 3), 0.5
    clips.add_clip(rig, "Rest", keys={1: 0, 5: 0})
    add_props(rig)
    api.export_clips(path, rig, **settings)
    file = Assimp(path)
    pose = file.pose("Rest", 2)
    assert {"Crate", "Eye", "Lamp", "Set", "Arm"} <= pose.keys()
    for name, parent in file.parents.items():
        assert_allclose(
            pose[parent].inverted() @ pose[name], file.rest[name], atol=2e-3, err_msg=name
        )


@pytest.mark.parametrize(
    ("suffix", "exporter"),
    [
        (".glb", {"export_armature_object_remove": True}),
        (".fbx", {"primary_bone_axis": "X", "secondary_bone_axis": "-Y"}),
        (".fbx", {"bake_space_transform": True, "armature_nodetype": "LIMBNODE"}),
        (".fbx", {"object_types": ["ARMATURE"]}),
    ],
)
def test_joints_play_under_other_conventions(tmp_path, suffix, exporter):
    rig, path = scenes.add_rig("Arm"), tmp_path / f"hero{suffix}"
    clips.add_clip(rig, "Walk")
    rig.location.x = 2
    api.export_clips(path, rig, exporter=exporter)
    file = Assimp(path)
    assert_allclose(
        file.places("Walk", "Arm", range(21))[:, 0], clips.spline("Walk") + 2, atol=1e-4
    )
    assert_allclose(
        file.pose("Walk", 0)["Arm"].to_3x3(),
        (file.pose("Walk", 0)[file.parents["Arm"]] @ file.rest["Arm"]).to_3x3(),
        atol=1e-3,
    )


def add_textured_box():
    box, material = hero.add_box("Box"), bpy.data.materials.new("Paint")
    scenes.key(box, "location", {1: (0, 0, 0), 5: (1, 1, 1)})
    box.data.materials.append(material)
    nodes = hero.nodes_of(material)
    texture = nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new("Skin", 2, 2)
    material.node_tree.links.new(texture.outputs[0], nodes["Principled BSDF"].inputs[0])
    return box, texture.image


def test_packed_textures_are_embedded_or_named(tmp_path):
    (box, image), path = add_textured_box(), tmp_path / "box.fbx"
    image.pixels[0] = 0.5
    image.pack()
    assert "Skin: this texture is packed" in str(
        api.export_clips(path, box, splines="used").warnings[0]
    )
    assert b"PNG" not in path.read_bytes()
    assert not api.export_clips(
        path, box, splines="used", exporter={"embed_textures": True}
    ).warnings
    assert image.packed_file.data in path.read_bytes() and list(tmp_path.iterdir()) == [path]


def test_textures_can_be_copied_beside_the_file(tmp_path):
    (box, image), path = add_textured_box(), tmp_path / "out" / "box.fbx"
    image.filepath_raw = str(tmp_path / "skin.png")
    image.save()
    api.export_clips(path, box, exporter={"path_mode": "COPY"})
    assert sorted(own.name for own in path.parent.rglob("*")) == ["box.fbm", "box.fbx", "skin.png"]
    assert b"box.fbm/skin.png" in path.read_bytes().replace(b"\\", b"/")


def test_the_dialogs_options_and_an_exporters_preset(path, tmp_path):
    rig = hero.add_hero()
    rig["speed"] = 3
    bpy.ops.tcb.export_clips(filepath=str(path), meshes=False, custom_properties=True)
    file = Assimp(path)
    assert "Body" not in file.rest and "Sword" in file.rest and not file._meshes
    assert b"speed" in path.read_bytes()

    kind, option = (
        ("gltf", "export_apply") if path.suffix == ".glb" else ("fbx", "use_mesh_modifiers")
    )
    folder = bpy.utils.user_resource(
        "SCRIPTS", path=f"presets/operator/export_scene.{kind}", create=True
    )
    lines = (
        "import bpy",
        "op = bpy.context.active_operator",
        "op.use_selection = True",
        "op.gone = 1",
    )
    (tmp_path / folder / "Half_a_body.py").write_text("\n".join([*lines, f"op.{option} = False"]))
    for preset, whole in (("", True), ("Half a body", False)):
        bpy.ops.tcb.export_clips(filepath=str(path), exporter_preset=preset)
        assert (Assimp(path).vertices()[:, 0].min() < -0.3) == whole
    with pytest.raises(RuntimeError, match='no preset "Other"'):
        bpy.ops.tcb.export_clips(filepath=str(path), exporter_preset="Other")


def test_a_modifier_that_a_driver_switches_on_is_applied_once(path):
    face = add_face("ARRAY")
    face.modifiers["Array"].driver_add("show_viewport").driver.expression = "1"
    assert_goes_out_as_shown(path, face, lambda: api.export_clips(path, face, splines="used"))
