"""Every kind of edit, in every state, on a shown and on a hidden object.

What plays, what the path draws and what exports are a fresh bake, or else the panel says so.
"""

from functools import partial

import bpy
import numpy as np
import pytest

from support import commands, editors
from support.commands import BALL, as_one_step, named, push
from support.scenes import add_object, degrees_between, go_to, key
from support.sidebar import Sidebar
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.animation.path.links import Link
from tcb_splines.state import shown_paths

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = np.arange(1, 26, 2)


def source_curve(obj, path="location", index=0):
    return binding_of(obj).source.find(path, index)


def move_key(obj):
    source_curve(obj).keyframe_points[1].co_ui = (13, 4)


def add_cycle(obj):
    for index in range(3):
        source_curve(obj, index=index).modifiers.new("CYCLES")
    # Only the Graph Editor reports a new modifier.
    binding_of(obj).source.action.update_tag()


def add_noise(obj):
    source_curve(obj, '["copied"]').modifiers.new("NOISE")
    binding_of(obj).source.action.update_tag()


def drive(obj):
    obj.driver_add("rotation_euler", 1).driver.expression = "0.3"


def rename(obj):
    binding_of(obj).source.action.name = "Renamed"
    obj.name, obj.name = "Other", "Ball"


def undo_a_key(obj):
    push()
    as_one_step(lambda: move_key(obj))
    as_one_step(lambda: api.set_key(named("Ball"), "location", 25, tension=1))
    bpy.ops.ed.undo()


EDITS = {
    "keys": move_key,
    "settings": lambda obj: api.set_key(obj, "rotation_euler", 10, bias=0.8),
    "options": lambda obj: api.set_options(obj, ends="double"),
    "cycles": add_cycle,
    "noise": add_noise,
    "rotation order": lambda obj: setattr(obj, "rotation_mode", "ZYX"),
    "unkeyed value": lambda obj: setattr(obj.rotation_euler, "y", 0.3),
    "driver": drive,
    "rename": rename,
    "undo": undo_a_key,
}
# Each with how far it may be from a bake: in units, and in degrees.
STATES = {
    "live": (partial(api.live, exact=False), 1e-4, 1.5),
    "exact": (api.live, 1e-4, 0.01),
    "baked": (api.bake, 1e-4, 0.01),
    "stashed bake": (lambda obj: (api.bake(obj), api.edit_keys(obj)), None, None),
}


def build(edit):
    obj = commands.add_ball()
    key(obj, "rotation_euler", {1: (0, 0, 0), 10: (0.4, 0.3, 0.2), 25: (0.1, 0.6, 0.5)})
    if edit in ("unkeyed value", "driver"):
        compat.assigned_slot(obj).remove(source_curve(obj, "rotation_euler", 1))
        obj.rotation_euler.y = 0
    obj["copied"] = 0.0
    key(obj, '["copied"]', {1: 0.0, 25: 1.0})
    source_curve(obj, '["copied"]').lock = True
    key(add_object("Bystander"), "location", BALL)
    commands.select(obj)
    return obj


def motion(obj):
    """Places and turns, with the object shown."""
    obj.hide_viewport, rows = False, []
    for frame in FRAMES:
        # A driver writes its whole property, now and then with the other channels' last values.
        go_to(frame), go_to(frame)
        rows.append([*obj.location, obj["copied"], *obj.matrix_world.to_quaternion()])
    return np.array(rows)


def rendered(obj, folder):
    """Its places as a render has them, which needs no viewport."""
    seen, scene = [], bpy.context.scene
    scene.camera = scene.camera or add_object("Camera", bpy.data.cameras.new("Camera"))
    scene.render.engine, scene.render.resolution_x, scene.render.resolution_y = "CYCLES", 4, 4
    scene.frame_start = scene.frame_end = 7
    scene.render.filepath = str(folder / "frame")
    scene.cycles.samples, scene.cycles.use_denoising = 1, False

    def note(_scene, depsgraph):
        if depsgraph.mode == "RENDER":
            seen.append(obj.evaluated_get(depsgraph).location[:])

    bpy.app.handlers.frame_change_post.append(note)
    try:
        bpy.ops.render.render(animation=True)
    finally:
        bpy.app.handlers.frame_change_post.remove(note)
    return seen[-1]


def exported(obj, path):
    api.export_clips(path, [obj])
    bpy.ops.wm.save_as_mainfile(filepath=str(path.with_suffix(".blend")))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(path))
    ball, first = named("Ball"), compat.assigned_slot(named("Ball")).action.frame_range[0]
    rows = []
    for frame in FRAMES - 1 + round(first):
        go_to(frame)
        rows.append([*ball.location, 0, *ball.matrix_world.to_quaternion()])
    bpy.ops.wm.open_mainfile(filepath=str(path.with_suffix(".blend")), load_ui=False)
    return np.array(rows)


def assert_alike(found, wanted, distance, degrees, columns=4):
    assert found[:, :columns] == pytest.approx(wanted[:, :columns], abs=distance)
    assert degrees_between(found[:, 4:], wanted[:, 4:]).max() < degrees


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("hidden", [False, True])
def test_all_equal_a_fresh_bake_or_the_panel_says_so(edit, state, hidden, tmp_path):
    obj, (enter, distance, degrees) = build(edit), STATES[state]
    enter(obj)
    with editors.editor("VIEW_3D"):
        assert "Out of date" not in Sidebar().text
    obj.hide_viewport = hidden
    go_to(7)
    EDITS[edit](obj)
    bpy.context.view_layer.update()
    obj = named("Ball")
    in_render = rendered(obj, tmp_path) if hidden and edit == "keys" else None
    plays = motion(obj)
    commands.select(obj)
    with editors.editor("VIEW_3D"):
        is_told = "Out of date" in Sidebar().text
        while shown_paths.refine(bpy.context):
            pass
        path = shown_paths.shown(bpy.context, Link(obj)).trajectory
    drawn = np.array([path.point_at(frame) for frame in FRAMES])
    in_file = None if hidden else exported(obj, tmp_path / "ball.glb")

    obj = named("Ball")
    api.discard(obj)
    api.bake(obj)
    fresh = motion(obj)
    if in_file is not None:
        assert_alike(in_file, fresh, 1e-3, 180 if edit == "driver" else 0.1, columns=3)
    assert state == "baked" or not is_told
    assert not (is_told and edit in ("settings", "rename"))
    assert hidden or drawn == pytest.approx(plays[:, :3], abs=1e-4)
    if not is_told and distance is not None:
        assert_alike(plays, fresh, distance, degrees)
        assert in_render is None or in_render == pytest.approx(fresh[3, :3], abs=distance)
