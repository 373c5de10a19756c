"""A skinned, mirrored character with shape keys, a prop, IK and four clips."""

import bpy
import numpy as np
from mathutils import Matrix

from support import clips, scenes
from tcb_splines import api
from tcb_splines.animation.blender import compat

RANGES = {"Idle-loop": (1, 13), "Kick": (0, 10), "Pose": (1, 9), "Walk": (3, 17)}
RANGES |= {} if compat.HAS_SLOTS else {"Face": (3, 17)}
JOINTS = ("Hips", "Thigh.L", "Shin.L", "Thigh.R", "Shin.R", "Arm")
SHAPES = ("Smile", "Bulge")
# Head, tail and parent. The last two are controls.
_BONES = {
    "Hips": ((0, 0, 1), (0, 0, 1.3), None),
    "Thigh.L": ((0.2, 0, 1), (0.2, -0.1, 0.5), "Hips"),
    "Shin.L": ((0.2, -0.1, 0.5), (0.2, 0, 0), "Thigh.L"),
    "Thigh.R": ((-0.2, 0, 1), (-0.2, -0.1, 0.5), "Hips"),
    "Shin.R": ((-0.2, -0.1, 0.5), (-0.2, 0, 0), "Thigh.R"),
    "Arm": ((0, 0, 1.3), (0, -0.5, 1.3), "Hips"),
    "Foot": ((0.2, 0, 0), (0.2, -0.2, 0), None),
    "Grip": ((0, -0.5, 1.3), (0, -0.7, 1.3), None),
}


def add_box(name, low=(-1, -1, -1), high=(1, 1, 1)):
    bpy.ops.mesh.primitive_cube_add(size=1)
    obj = bpy.context.object
    obj.name = obj.data.name = name
    obj.data.transform(Matrix.LocRotScale(np.add(low, high) / 2, None, np.subtract(high, low)))
    return obj


def add_shape(obj, name, vertex=7, offset=(0, 0, 0.2)):
    if obj.data.shape_keys is None:
        obj.shape_key_add(name="Basis")
    shape = obj.shape_key_add(name=name, from_mix=False)
    shape.data[vertex].co, shape.value = np.add(shape.data[vertex].co, offset), 0
    return shape


def nodes_of(material):
    if material.node_tree is None:
        material.use_nodes = True
    return material.node_tree.nodes


def set_interpolation(owner, kind):
    for curve in scenes.fcurves(owner):
        for point in curve.keyframe_points:
            point.interpolation = kind


def _add_rig():
    rig = scenes.add_rig(*_BONES)
    bpy.ops.object.mode_set(mode="EDIT")
    for name, (head, tail, parent) in _BONES.items():
        bone = rig.data.edit_bones[name]
        bone.head, bone.tail, bone.use_deform = head, tail, name in JOINTS
        bone.parent = parent and rig.data.edit_bones[parent]
    bpy.ops.object.mode_set(mode="OBJECT")
    reach = rig.pose.bones["Shin.L"].constraints.new("IK")
    reach.target, reach.subtarget, reach.chain_count = rig, "Foot", 2
    grip = rig.pose.bones["Grip"].constraints.new("COPY_LOCATION")
    grip.target, grip.subtarget, grip.head_tail = rig, "Arm", 1
    return rig


def _add_body(rig):
    body = add_box("Body", (0, -0.1, 0), (0.4, 0.1, 1.3))
    for name in JOINTS:
        body.vertex_groups.new(name=name)
    body.vertex_groups["Hips"].add([0, 1, 2, 3, 5, 7], 1, "REPLACE")
    body.vertex_groups["Shin.L"].add([4, 6], 1, "REPLACE")
    body.modifiers.new("Mirror", "MIRROR")
    body.parent = body.modifiers.new("Skin", "ARMATURE").object = rig
    add_shape(body, "Smile")
    driver = add_shape(body, "Bulge", 5).driver_add("value").driver
    driver.type, variable = "SUM", driver.variables.new()
    variable.type, (target, *_) = "TRANSFORMS", variable.targets
    target.id, target.bone_target = rig, "Foot"
    target.transform_type, target.transform_space = "LOC_Z", "LOCAL_SPACE"
    return body


def add_hero():
    """Idle-loop is baked, Walk is Live, and the others are plain. None is assigned."""
    rig = _add_rig()
    body, sword = _add_body(rig), add_box("Sword", (-0.02, 0, 0), (0.02, 0.6, 0.02))
    sword.parent, sword.parent_type, sword.parent_bone = rig, "BONE", "Grip"
    bones, keys = rig.pose.bones, body.data.shape_keys
    turns = [scenes.about((1, 0.3, 0.2), degrees) for degrees in (0, 35, -20)]

    compat.new_action(rig, "Idle-loop")
    scenes.key(bones["Hips"], "location", {1: (0, 0, 0), 5: (0.05, -0.1, 0), 13: (0, 0, 0)})
    api.set_options(rig, ends="loop")
    api.bake(rig)
    clips.stash(rig)

    compat.new_action(rig, "Kick")
    scenes.key(bones["Foot"], "location", {0: (0, 0, 0), 4: (0, 0.4, 0.5), 10: (0, 0.1, 0.1)})
    scenes.key(bones["Shin.L"].constraints[0], "influence", {0: 1, 6: 1, 10: 0.3})
    clips.stash(rig)

    compat.new_action(rig, "Pose")
    scenes.key(bones["Arm"], "rotation_quaternion", dict(zip((1, 4, 9), turns, strict=True)))
    set_interpolation(rig, "CONSTANT")
    clips.stash(rig)

    walk = compat.new_action(rig, "Walk").action
    scenes.key(rig, "location", {3: (0, 0, 0), 17: (0, -1, 0)})
    scenes.key(bones["Thigh.R"], "rotation_quaternion", dict(zip((3, 8, 17), turns, strict=True)))
    scenes.key(bones["Foot"], "location", {3: (0, 0, 0), 9: (0, 0.2, 0.3), 17: (0, 0, 0.1)})
    api.set_key(rig, bones["Foot"].path_from_id("location"), 9, tension=-0.6, bias=0.5)
    api.live(rig)
    clips.stash(rig)
    # Before actions had slots, a face needed an action of its own.
    face = walk if compat.HAS_SLOTS else bpy.data.actions.new("Face")
    compat.hold(keys.animation_data, compat.new_slot(face, keys))
    scenes.key(keys.key_blocks["Smile"], "value", {3: 0.1, 10: 0.9, 17: 0.4})
    if compat.HAS_SLOTS:
        api.live(keys)
    clips.stash(keys)

    bpy.context.view_layer.update()
    to_rest(rig)
    for obj in (body, sword):
        obj.select_set(False)
    bpy.context.view_layer.objects.active = rig
    return rig


def to_rest(rig):
    rig.location, rig.pose.bones["Shin.L"].constraints[0].influence = (0, 0, 0), 1
    bpy.data.objects["Body"].data.shape_keys.key_blocks["Smile"].value = 0
    for bone in rig.pose.bones:
        bone.matrix_basis = Matrix()


def assign(rig, name):
    """As a click on the clip does."""
    action = bpy.data.actions.get(f"{name}.baked") or bpy.data.actions[name]
    for owner in (rig, bpy.data.objects["Body"].data.shape_keys):
        strips = compat.strips_in(owner.animation_data.nla_tracks)
        owner.animation_data.action = None
        for strip in (strip for strip in strips if strip.action == action):
            compat.hold(owner.animation_data, compat.held_by(strip))
    bpy.context.view_layer.update()


def viewport(rig, name, frames):
    """The matrices in the world and the weights of shapes, as Blender plays the clip."""
    assign(rig, name)
    to_rest(rig)
    places, shapes = {}, {}
    for frame in frames:
        scenes.go_to(frame)
        for joint in JOINTS:
            places.setdefault(joint, []).append(rig.matrix_world @ rig.pose.bones[joint].matrix)
        places.setdefault("Sword", []).append(bpy.data.objects["Sword"].matrix_world.copy())
        for shape in bpy.data.objects["Body"].data.shape_keys.key_blocks[1:]:
            shapes.setdefault(shape.name, []).append(shape.value)
    return {name: np.array(own) for name, own in places.items()}, shapes
