"""Characters with several clips."""

import bpy
import numpy as np

from support import scenes
from support.snapshots import fields, file_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat

# Each clip's keys along X. The middle one has a bias, so Blender's curve is far from the spline.
CLIPS = {
    "Idle-loop": {1: 0, 7: 1, 13: 0.5},
    "Walk": {5: 1, 12: 3, 25: 4},
    "Run": {-4: 2, 2: -1, 16: -3},
}
PATH = 'pose.bones["Arm"].location'


def stash(owner, mute=True, start=None):
    animation, clip = owner.animation_data, compat.assigned_slot(owner)
    track = animation.nla_tracks.new()
    start = int(clip.action.frame_range[0]) if start is None else start
    strip = track.strips.new(clip.action.name, start, clip.action)
    compat.hold(strip, clip)
    track.name, track.mute, animation.action = clip.action.name, mute, None
    return strip


def add_clip(owner, name, struct=None, keys=None):
    keys = keys or CLIPS[name]
    struct = struct or (owner.pose.bones["Arm"] if owner.pose else owner)
    clip = compat.new_action(owner, name)
    scenes.key(struct, "location", keys, 0)
    api.set_key(owner, struct.path_from_id("location"), list(keys)[1], bias=0.8, tension=-0.5)
    return clip


def add_character(rig=True, stashed=True):
    """It has the three clips, in muted tracks or with a fake user, and none is assigned."""
    owner = (
        scenes.add_rig("Arm", "Leg")
        if rig
        else scenes.add_object("Arm", bpy.data.meshes.new("Arm"))
    )
    for name in CLIPS:
        clip = add_clip(owner, name)
        if stashed:
            stash(owner)
        else:
            clip.action.use_fake_user, owner.animation_data.action = True, None
    return owner


def assign(owner, name):
    compat.hold(owner.animation_data, compat.slots_in(bpy.data.actions[name])[0])


def spline(name):
    """X on each frame of the clip, as another object plays a bake of the same keys."""
    active, obj = bpy.context.view_layer.objects.active, scenes.add_object("Reference")
    source = add_clip(obj, "Reference", keys=CLIPS[name]).action
    api.bake(obj)
    frames = range(min(CLIPS[name]), max(CLIPS[name]) + 1)
    values = np.array([scenes.fcurve(obj, "location").evaluate(each) for each in frames])
    bpy.data.batch_remove([scenes.action_of(obj), source, obj])
    bpy.context.view_layer.objects.active = active
    return values


def whole_state():
    """`file_snapshot`, with the NLA, the pose and all else that an export touches."""
    found = [file_snapshot(), bpy.context.scene.frame_current, bpy.context.mode]
    found += [bpy.data.collections.keys(), bpy.context.preferences.addons.keys()]
    for obj in bpy.data.objects:
        # Blender does not keep the matrices of a hidden object up to date.
        stale = () if obj.visible_get() else ("matrix_world", "matrix_local")
        found += [fields(obj, skip=("dimensions", *stale)), obj.select_get()]
        found += [fields(bone) for bone in obj.pose.bones] if obj.pose else []
    for owner in compat.all_owners():
        tracks = owner.animation_data.nla_tracks
        found += [fields(owner.animation_data), *map(fields, tracks)]
        found += [
            (fields(s, skip=("strip_time", "influence")), s.action and s.action.name)
            for s in compat.strips_in(tracks)
        ]
    return found
