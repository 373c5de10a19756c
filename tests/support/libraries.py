"""A library with a ball that has a driver, as every real rig has, and a shot that overrides it."""

import bpy

from support.commands import add_ball, named

LOCAL = "Ball", None


def save_library(path, state=None):
    bpy.ops.wm.read_homefile(use_empty=True)
    ball = add_ball()
    ball.driver_add("scale", 0).driver.expression = "1"
    if state is not None:
        state(ball)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))


def load(path, link):
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(path), link=link) as (_, wanted):
        wanted.objects = ["Ball"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    bpy.context.view_layer.update()
    return wanted.objects[0]


def override(path):
    context, linked = bpy.context, load(path, link=True)
    linked.override_hierarchy_create(context.scene, context.view_layer, do_fully_editable=True)
    context.view_layer.objects.active = named(LOCAL)
    context.view_layer.update()
    return named(LOCAL)
