"""The scenes in which the path tool is tried, and what Blender says of them."""

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler, Vector

from support import human, scenes
from support import path_drags as drags
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.caches import caches
from tcb_splines.state import path_picking as picking
from tcb_splines.state import shown_paths, status
from tcb_splines.state.path_subjects import active_link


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


def waving(name):
    """Rigify's FK arm or head, with a camera that moves and zooms."""
    rig, scene = bpy.context.object, bpy.context.scene
    human.key_a_wave(rig)
    drags.select(rig, name)
    camera = scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Lens"))
    scene.collection.objects.link(camera)
    at, away = ((0, 0, 1.85), 0.9) if name == "head" else ((0.4, 0, 1.55), 2.4)
    way = {1: (0.1, -1, 0.05), 30: (-0.15, -0.9, 0)}
    scenes.key(camera, "location", {f: at + away * np.array(to) for f, to in way.items()})
    scenes.key(camera, "rotation_euler", {1: (1.52, 0, 0.05), 30: (1.55, 0.1, -0.1)})
    scenes.key(camera.data, "lens", {1: 32, 30: 40})
    scene.render.resolution_y = 1600
    for bone in rig.data.bones:
        bone.hide = bone.name not in (*human.ARM, "neck", "head")
    for bone in rig.pose.bones if bpy.app.version >= (5, 0) else ():
        bone.hide = bone.bone.hide
    _look(at, away, (1.5, 0, 0))


def through_camera():
    bpy.context.scene.tcb_overlays.space = "CAMERA"
    bpy.context.region_data.view_perspective = "CAMERA"
    bpy.context.region_data.view_camera_zoom = 25


def link():
    return active_link(bpy.context)


def is_live():
    return binding_of(link().obj).is_live


def told():
    """What a drag says and shows."""
    return caches[picking.Feedback].told


def trajectory():
    return shown_paths.shown(bpy.context, link()).trajectory


def on_screen(point):
    """From the top left of the screen, where a pixel's middle is a whole number."""
    region = bpy.context.region
    x, y = location_3d_to_region_2d(region, bpy.context.region_data, point)
    return region.x + x - 0.5, bpy.context.window.height - region.y - y - 0.5


def played(frame, name=None):
    """Where Blender has the path's point on this frame, or the tail of another bone."""
    now, offset = bpy.context.scene.frame_current, Vector(trajectory().offset)
    scenes.go_to(frame)
    point = link().matrix @ offset if name is None else link().obj.pose.bones[name].tail.copy()
    scenes.go_to(now)
    return point


def seen(frame, name=None):
    """Where that is on the screen with the playhead on its frame, and so the camera too."""
    scene, point = bpy.context.scene, played(frame, name)
    now = scene.frame_current
    scenes.go_to(frame)
    bpy.context.region_data.update()
    pixel = on_screen(point)
    scenes.go_to(now)
    bpy.context.region_data.update()
    return pixel


def pose_on(frames):
    """The turns and places of the arm's and the head's controls, and the number of keys."""
    rig, now, rows = link().obj, bpy.context.scene.frame_current, []
    for frame in frames:
        scenes.go_to(frame)
        bones = (rig.pose.bones[name] for name in (*human.ARM, "neck", "head"))
        rows.append([(*bone.matrix_basis.to_quaternion(), *bone.location) for bone in bones])
    scenes.go_to(now)
    return rows, sum(len(fcurve.keyframe_points) for fcurve in scenes.fcurves(rig))


def handle(frame, side):
    path = trajectory()
    return on_screen(path.handle_tips(np.flatnonzero(path.key_frames == frame))[0, side])


def fcurves():
    found = (binding_of(link().obj).source.find(link().paths[0], index) for index in range(3))
    return list(filter(None, found))


def keys():
    """The source's location keys, as the frame and the three values of each."""
    co = np.array([[key.co for key in fcurve.keyframe_points] for fcurve in fcurves()])
    return np.column_stack([co[0, :, 0], co[..., 1].T])


def settings(frame):
    key = api.get_key(link().obj, link().paths[0], frame)
    return key.tension, key.continuity, key.bias


def selected():
    """What the Dope Sheet shows as selected, and what the sliders would change."""
    frames = [key.co.x for key in fcurves()[0].keyframe_points if key.select_control_point]
    return frames, sorted(status.summary(bpy.context).frames)
