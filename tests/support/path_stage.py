"""The scenes in which the path tool is tried, and what Blender says of them."""

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler

from support import human, scenes
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.state import shown_paths, status
from tcb_splines.state.path_subjects import subject_of


def _look(at, distance, turn):
    view = bpy.context.region_data
    view.view_perspective, view.view_rotation = "PERSP", Euler(turn).to_quaternion()
    view.view_location, view.view_distance = at, distance
    bpy.context.scene.frame_end = 30
    bpy.context.scene.frame_set(5)


def carried_ball():
    parent = scenes.key(scenes.add_object("Parent"), "location", {1: (0, 0, 0), 30: (1, 0, 0)})
    scenes.key(parent, "rotation_euler", {1: (0, 0, 0), 30: (0.3, 0, 1.2)})
    parent.scale = (1.2, 1.2, 1.2)
    parent.select_set(False)
    ball = scenes.add_object("Ball")
    ball.parent, ball.empty_display_size = parent, 0.2
    scenes.key(ball, "location", {1: (-4, 0, 0), 10: (-1, 1, 3), 20: (2, -1, 0), 30: (2, -4, 2.5)})
    _look((1, 0, 1.5), 15, (1.3, 0, 0.2))


def stepping_foot():
    human.key_a_step(bpy.context.object)
    # The rig's shapes are slow to draw without a graphics card.
    bpy.context.space_data.overlay.show_bones = False
    _look((0.3, -0.8, 0.4), 2.8, (1.35, 0, 1.7))


def link():
    return subject_of(bpy.context)


def is_live():
    return binding_of(link().obj).is_live


def trajectory():
    return shown_paths.shown(bpy.context, link()).trajectory


def on_screen(point):
    """From the top left of the screen, where a pixel's middle is a whole number."""
    region = bpy.context.region
    x, y = location_3d_to_region_2d(region, bpy.context.region_data, point)
    return region.x + x - 0.5, bpy.context.window.height - region.y - y - 0.5


def played(frame):
    """Where Blender has the object, or the bone's tail, on this frame."""
    (obj, bone), now = link(), bpy.context.scene.frame_current
    scenes.go_to(frame)
    point = obj.matrix_world.translation.copy() if bone is None else obj.matrix_world @ bone.tail
    scenes.go_to(now)
    return point


def handle(frame, side):
    path = trajectory()
    return on_screen(path.handle_tips(np.flatnonzero(path.key_frames == frame))[0, side])


def fcurves():
    found = (binding_of(link().obj).source.find(link().location_path, index) for index in range(3))
    return list(filter(None, found))


def keys():
    """The source's location keys, as the frame and the three values of each."""
    co = np.array([[key.co for key in fcurve.keyframe_points] for fcurve in fcurves()])
    return np.column_stack([co[0, :, 0], co[..., 1].T])


def settings(frame):
    key = api.get_key(link().obj, link().location_path, frame)
    return key.tension, key.continuity, key.bias


def selected():
    """What the Dope Sheet shows as selected, and what the sliders would change."""
    frames = [key.co.x for key in fcurves()[0].keyframe_points if key.select_control_point]
    return frames, sorted(status.summary(bpy.context).frames)
