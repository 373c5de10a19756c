"""Blender's own commands, each run as a click runs it: with an undo step of its own."""

from pathlib import Path

import bpy
import pytest

from support.scenes import add_object, key
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

ROOT = Path(__file__).resolve().parents[2]
BALL = {1: (0, 0, 0), 10: (2, 3, 1), 25: (5, 0, 2)}
FRAMES = list(range(1, 26))
CAN_CONVERT = "rotation_mode_convert" in dir(bpy.ops.anim)


def add_ball(name="Ball", tension=0.7):
    ball = key(add_object(name), "location", BALL)
    api.set_key(ball, "location", 10, tension=tension)
    return ball


def flight(tension=0.7, frames=FRAMES, **options):
    spline = VectorSpline(list(BALL), list(BALL.values()), tension=[0, tension, 0], **options)
    return pytest.approx(spline(frames), abs=1e-5)


def named(name):
    """Undo and reopening make every reference stale."""
    return bpy.data.objects[name]


def select(*objects):
    """The last is the active one."""
    for each in bpy.context.view_layer.objects:
        each.select_set(each in objects)
    bpy.context.view_layer.objects.active = objects[-1]


def run(operator, **properties):
    assert operator("EXEC_DEFAULT", True, **properties) == {"FINISHED"}


def push():
    bpy.ops.ed.undo_push(message="Step")


class TEST_OT_edit(bpy.types.Operator):
    """An edit in a field, such as F2's: its undo step is pushed before any handler runs."""

    bl_idname, bl_label, bl_options = "test.edit", "Edit", {"UNDO"}
    work = None

    def execute(self, _context):
        type(self).work()
        return {"FINISHED"}


def as_one_step(work):
    TEST_OT_edit.work = work
    bpy.utils.register_class(TEST_OT_edit)
    try:
        run(bpy.ops.test.edit)
    finally:
        bpy.utils.unregister_class(TEST_OT_edit)


def new_action(owner):
    """What the New Action button leaves: a copy, assigned. Only a window can click that."""
    playing = compat.assigned_slot(owner)
    copy = playing.action.copy()
    compat.hold(owner.animation_data, compat.channels_by_handle(copy, playing.handle))
    return copy
