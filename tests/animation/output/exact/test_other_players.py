"""Blender's motion paths, renders and exports get the spline from a Live owner."""

import bpy
import numpy as np
import pytest

from support import editors
from support.commands import BALL, FRAMES, flight, named
from support.live import flown
from support.scenes import (
    add_object,
    go_to,
    key,
)
from tcb_splines import api
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")


def test_blenders_motion_paths_follow_the_spline(ball):
    with editors.editor("VIEW_3D"):
        bpy.ops.object.paths_calculate(range="SCENE")
    assert np.array([point.co for point in ball.motion_path.points])[:25] == flight()


def test_a_render_with_motion_blur_sees_the_spline(ball, scene):
    seen = []

    def note(_scene, depsgraph):
        seen.append((depsgraph.scene_eval.frame_float, ball.evaluated_get(depsgraph).location[:]))

    scene.camera = add_object("Camera", bpy.data.cameras.new("Camera"))
    scene.render.engine, scene.render.use_motion_blur = "CYCLES", True
    scene.render.resolution_x = scene.render.resolution_y = 4
    scene.cycles.samples, scene.cycles.use_denoising = 1, False
    go_to(5)
    bpy.app.handlers.frame_change_post.append(note)
    try:
        bpy.ops.render.render()
    finally:
        bpy.app.handlers.frame_change_post.remove(note)
    frames, places = zip(*seen, strict=True)
    wanted = flight().expected
    assert np.array(places) == pytest.approx(
        np.array([np.interp(frames, FRAMES, w) for w in wanted.T]).T, abs=1e-4
    )


def test_fbx_gives_each_clip_its_own_motion(ball, tmp_path):
    walk = compat.assigned_slot(ball)
    walk.action.name = "Walk"
    for name, tension in (("Run", -1), ("Plain", None)):
        compat.new_action(ball, name).action.use_fake_user = True
        key(ball, "location", BALL)
        if tension is None:
            plain = flown()
        else:
            api.set_key(ball, "location", 10, tension=tension)
            api.live(ball)
    compat.hold(ball.animation_data, walk)
    path = str(tmp_path / "ball.fbx")
    bpy.ops.export_scene.fbx(filepath=path, bake_anim_simplify_factor=0)
    assert flown() == flight() and len(bpy.data.actions) == 4
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.fbx(filepath=path)
    wanted = {"Walk": flight().expected, "Run": flight(-1).expected, "Plain": plain}
    assert sorted(name.rpartition("|")[2] for name in bpy.data.actions.keys()) == sorted(wanted)  # noqa: SIM118
    for action in bpy.data.actions:
        compat.hold(named("Ball").animation_data, compat.slots_in(action)[0])
        assert flown() == pytest.approx(wanted[action.name.rpartition("|")[2]], abs=1e-3)
