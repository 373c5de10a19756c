"""Imports files that the tests write, and judges them by what Blender plays."""

import math
import random

import bpy
import numpy as np
import pytest
from mathutils import Vector
from numpy.testing import assert_allclose

from support import studio_files as write
from support.studio_files import dummy, key, mesh, node, studio_file, track, turn
from tcb_splines import api
from tcb_splines.animation.importing import import_3ds


@pytest.fixture
def load(scene, tmp_path):
    def load_bytes(data, **keywords):
        (tmp_path / "made.3ds").write_bytes(data)
        return import_3ds(tmp_path / "made.3ds", **keywords)

    return load_bytes


def at(frame, name):
    bpy.context.scene.frame_set(math.floor(frame), subframe=frame % 1)
    return bpy.data.objects[name]


def heading(made):
    x, y, _ = made.matrix_world.col[0].xyz
    return math.atan2(y, x)


def degrees_turned(name, frames):
    return math.degrees(np.diff(np.unwrap([heading(at(frame, name)) for frame in frames])).sum())


def corners(made):
    return [made.matrix_world @ vertex.co for vertex in made.data.vertices]


def contents():
    scene, data = bpy.context.scene, bpy.data
    kinds = (data.objects, data.meshes, data.cameras, data.lights, data.actions, data.collections)
    return [kind.keys() for kind in kinds], scene.frame_start, scene.frame_end, scene.render.fps


def test_every_kind_of_node_arrives(load, scene):
    done = load(write.everything())
    assert {each.name: each.type for each in done.objects} == {
        "Root": "EMPTY",
        "Box": "MESH",
        "Box.two": "MESH",
        "Eye": "CAMERA",
        "Eye.target": "EMPTY",
        "Bulb": "LIGHT",
        "Beam": "LIGHT",
        "Beam.target": "EMPTY",
    }
    assert set(scene.collection.children["made"].objects) == set(done.objects)
    assert (scene.frame_start, scene.frame_end, scene.render.fps) == (0, 30, 30)
    assert scene.camera.name == "Eye"
    assert done.summary.endswith("left out materials")


def test_a_scene_in_use_keeps_its_camera_and_frame_rate(load, scene):
    bpy.ops.object.camera_add()
    scene.camera = own = bpy.context.object
    own.keyframe_insert("location")
    load(write.everything())
    assert (scene.camera, scene.render.fps) == (own, 24)


@pytest.mark.parametrize("scale", [1, 0.01])
def test_a_pivot_moves_the_mesh_but_not_the_children(load, scale):
    place = track("position", key(0, 10, 0, 0), key(10, 20, 0, 0))
    pose = track("rotation", turn(0, -90)), track("scale", key(0, 2, 2, 2))
    nodes = [
        node("Box", place, *pose, pivot=(1, 0, 0)),
        node("Box", track("position", key(0, 0, 3, 0)), instance="child", parent=0),
        node("Box", place, instance="twin"),
    ]
    load(studio_file([mesh("Box")], nodes), scale=scale)
    x, y, z = np.transpose(write.CORNERS)
    parent, child = np.array([20 - 2 * y, 2 * x - 2, 2 * z]), np.array([14 - 2 * y, 2 * x, 2 * z])
    assert_allclose(corners(at(10, "Box")), parent.T * scale, atol=1e-5)
    assert_allclose(corners(at(10, "Box.child")), child.T * scale, atol=1e-5)
    assert at(0, "Box.child").data == at(0, "Box.twin").data


def test_the_source_is_editable_and_keeps_every_setting_and_its_style(load):
    settings = {"tension": 0.5, "continuity": -0.25, "bias": 0.75, "ease_to": 0.125, "ease_from": 1}
    corner = [key(frame, x, 0, 0, continuity=-1) for frame, x in ((0, 0), (4, 8), (20, 0), (22, 0))]
    spin = track("rotation", turn(0, 0), turn(7, 30, **settings), turn(9, 30))
    (made,) = load(studio_file(nodes=[dummy("A", track("position", *corner), spin)])).objects
    assert made.animation_data.action.name == "AAction.baked"
    found = api.get_key(made, "rotation_quaternion", 7)
    assert {name: getattr(found, name) for name in settings} == settings

    api.edit_keys([made])
    assert made.animation_data.action.name == "AAction"
    api.bake([made])
    # Only the 3ds style moves evenly between such corners.
    assert_allclose([at(f, "A").location.x for f in range(4, 21)], np.linspace(8, 0, 17), atol=1e-5)


@pytest.mark.parametrize("degrees", [90, 271, 360, -1080])
def test_a_long_turn_is_played_in_full(load, degrees):
    load(studio_file(nodes=[dummy("A", track("rotation", turn(0, 20), turn(60, degrees)))]))
    assert degrees_turned("A", range(61)) == pytest.approx(-degrees, abs=0.01)


def test_a_long_turn_that_no_longer_arrives_takes_the_short_way(load):
    spin = track("rotation", turn(0, 0), turn(30, 400))
    (made,) = load(studio_file(nodes=[dummy("A", spin)])).objects
    api.edit_keys([made])
    made.rotation_quaternion = (math.cos(0.25), 0, 0, math.sin(0.25))
    made.keyframe_insert("rotation_quaternion", frame=30)
    (warning,) = api.bake([made]).warnings
    assert "frame 30" in warning.text and "short way" in warning.text
    assert degrees_turned("A", range(31)) == pytest.approx(math.degrees(0.5), abs=0.01)


def test_a_sampled_rotation_does_not_spin_between_frames(load):
    samples = [turn(frame, 356.9 if frame == 2 else -3.1) for frame in range(5)]
    (made,) = load(studio_file(nodes=[dummy("A", track("rotation", *samples))])).objects
    for step in (1, 0.125):
        api.bake([made], step=step)
        assert degrees_turned("A", np.arange(0, 4.1, 0.125)) == pytest.approx(12.4, abs=0.01)


@pytest.mark.parametrize(("absolute", "degrees"), [(False, -70), (True, -40)])
def test_absolute_rotations(load, absolute, degrees):
    spin = track("rotation", turn(0, 30), turn(10, 40))
    load(studio_file(nodes=[dummy("A", spin)]), absolute_rotations=absolute)
    assert math.degrees(heading(at(10, "A"))) == pytest.approx(degrees, abs=0.001)


def hop(flags):
    return track("position", key(0, 0, 0, 0), key(10, 0, 0, 4), key(20, 0, 0, 0), flags=flags)


@pytest.mark.parametrize(("flags", "height"), [(2, 2.75), (3, 2.0)], ids=["repeat", "loop"])
def test_only_a_loop_is_smoothed_at_its_seam(load, flags, height):
    """Halfway up, a cubic with flat ends is at 1/2, and one with a natural start at 11/16."""
    done = load(studio_file(nodes=[dummy("A", hop(flags))]))
    assert [at(frame, "A").location.z for frame in (5, 45)] == pytest.approx([height] * 2)
    assert not done.report.warnings


def test_a_seam_that_cannot_stay_sharp_is_reported(load):
    spin = track("rotation", turn(0, 0), turn(10, 90))
    (warning,) = load(studio_file(nodes=[dummy("A", hop(2), spin)])).report.warnings
    assert str(warning).startswith("A, location: it repeats through a smooth seam")


def test_hide_keys_toggle(load):
    load(write.everything())
    for frame, hidden in ((0, False), (4.5, False), (5, True), (9.5, True), (10, False)):
        assert (at(frame, "Box").hide_render, at(frame, "Box").hide_viewport) == (hidden, hidden)


def test_a_camera_follows_its_target_and_rolls_and_zooms_by_angle(load):
    lens = track("fov", key(0, 20), key(20, 100)), track("roll", key(0, 0), key(20, 400))
    nodes = [
        node("Eye", *lens, kind=write.CAMERA),
        node(
            "Eye", track("position", key(0, -9, 0, 0), key(20, 9, 0, 5)), kind=write.CAMERA_TARGET
        ),
    ]
    load(studio_file([write.camera("Eye")], nodes))
    for frame in range(0, 21, 2):
        camera, roll = at(frame, "Eye"), math.radians(20 * frame)
        assert math.degrees(camera.data.angle_x) == pytest.approx(20 + 4 * frame, abs=0.001)
        ahead = (Vector((0.9 * frame - 9, 0, frame / 4)) - Vector((0, -10, 0))).normalized()
        level = ahead.cross((0, 0, 1)).normalized()
        right = level * math.cos(roll) + level.cross(ahead) * math.sin(roll)
        assert_allclose(camera.matrix_world.col[2].xyz, -ahead, atol=1e-5)
        assert_allclose(camera.matrix_world.col[0].xyz, right, atol=1e-5)
    # Any other kind would stop in a file that is not trusted with scripts.
    assert camera.data.animation_data.drivers[0].driver.is_simple_expression


def test_lights_change_colour_and_cone(load):
    load(write.everything())
    assert_allclose(at(5, "Bulb").data.color, (0.75, 0, 0.25), atol=1e-6)
    beam = at(5, "Beam").data
    assert math.degrees(beam.spot_size) == pytest.approx(50)
    assert beam.spot_blend == pytest.approx(1 - 15 / 50)
    assert all(each.driver.is_simple_expression for each in beam.animation_data.drivers)
    ahead = Vector((4, 1, 0)) - Vector((0, 0, 10))
    assert_allclose(at(9, "Beam").matrix_world.col[2].xyz, -ahead.normalized(), atol=1e-5)


def too_many_keys():
    far = [track(name, key(0, 1, 1, 1), key(10**6, 2, 2, 2)) for name in ("position", "scale")]
    return studio_file([mesh("Box"), write.camera("Eye")], [node("Box", *far)] * 4)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (write.everything()[:-9], "truncated"),
        (studio_file(), "no objects"),
        (studio_file(nodes=[dummy("A", parent=0)]), "cycle"),
        (studio_file(nodes=[dummy("A", track("hide", key(2**30)))]), "A, hide, frame 1073741824"),
        (studio_file([mesh("Box", [(3e38, 0, 0)], [])]), "Box: a vertex"),
        (too_many_keys(), "million|,000"),
    ],
    ids=["truncated", "empty", "cycle", "far frame", "far vertex", "refused by the bake"],
)
def test_a_refusal_adds_nothing(load, data, message):
    load(write.everything())
    before = contents()
    with pytest.raises(ValueError, match=f"made.3ds.*({message})"):
        load(data)
    assert contents() == before


@pytest.mark.parametrize("scale", [0, -1, math.nan, math.inf, "2"])
def test_a_bad_scale(load, scale):
    with pytest.raises(ValueError, match="scale must be"):
        load(write.everything(), scale=scale)


def test_the_api_returns_the_objects_and_logs_the_report(scene, tmp_path, caplog):
    with pytest.raises(ValueError, match=r"made\.3ds: No such file"):
        api.import_3ds(tmp_path / "made.3ds")
    (tmp_path / "made.3ds").write_bytes(studio_file([write.chunk(0xAFFF)], [dummy("A", parent=5)]))
    with caplog.at_level("INFO"):
        assert api.import_3ds(tmp_path / "made.3ds") == [scene.objects["A"]]
    assert "materials" in caplog.text and 'The parent of "A"' in caplog.text


def test_a_mutated_file_is_imported_soundly_or_leaves_no_trace(load):
    source, dice, imported = write.everything(), random.Random(1), 0
    for _ in range(150):
        before = contents()
        try:
            objects = load(write.mutate(source, dice)).objects
        except ValueError as error:
            assert "made.3ds" in str(error) and contents() == before
            continue
        imported += 1
        assert not any(each.validate() for each in bpy.data.meshes)
        assert all(np.isfinite(at(7, each.name).matrix_basis).all() for each in objects)
        bpy.data.batch_remove([*objects, *bpy.data.collections, *bpy.data.actions])
    assert imported > 20
