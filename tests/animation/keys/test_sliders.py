"""Each step of a slider over many keys is whole."""

import bpy
import numpy as np
import pytest

from support.commands import named, push
from support.editors import editor, select_keys
from support.scenes import add_rig, fcurves, go_to, key, notes, played
from tcb_splines import api
from tcb_splines.state import status

pytestmark = pytest.mark.usefixtures("scene")
TIMES = [1, 5, 12, 16, 22, 30, 36]
MODES = {"QUATERNION": ("rotation_quaternion", 4), "XYZ": ("rotation_euler", 3)}


def add_dancer():
    rig, random = add_rig(*"ABCDEFGHIJ"), np.random.default_rng(0)
    for bone, mode in zip(rig.pose.bones, [*MODES] * 5, strict=True):
        bone.rotation_mode = mode
        for name, width in (("location", 3), MODES[mode]):
            values = random.uniform(0.2, 1, (len(TIMES), width))
            key(bone, name, dict(zip(TIMES, values, strict=True)))
    for curve in fcurves(rig):
        if curve.group.name in "AB":
            curve.modifiers.new("CYCLES")
    select_keys(rig, [])
    return rig


def motion(rig):
    frames = np.arange(0, 44, 2.5)
    return np.array([played(bone, "matrix_basis", frames) for bone in rig.pose.bones])


def slide(name, *values):
    with editor("VIEW_3D"):
        for value in values:
            setattr(bpy.context.scene.tcb.key, name, value)
            assert getattr(bpy.context.scene.tcb.key, name) == pytest.approx(value)


@pytest.mark.parametrize("state", [api.live, api.bake])
@pytest.mark.parametrize(
    ("frame", "name"), [(1, "tension"), (5, "bias"), (16, "ease_to"), (36, "bias")]
)
def test_it_plays_as_a_fresh_bake_does(state, frame, name):
    rig = add_dancer()
    state(rig)
    go_to(frame)
    with editor("VIEW_3D"):
        bpy.context.scene.tcb.key.continuity = 0.3
    slide(name, 0.1, 0.9, 0.6)
    dragged = motion(rig)
    assert getattr(api.get_key(rig, 'pose.bones["E"].location', frame), name) == 0.6
    assert not api.discard(rig).notes
    api.bake(rig)
    assert dragged == pytest.approx(motion(rig), abs=1e-5)


def test_another_choice_of_keys_ends_the_drag():
    rig = add_dancer()
    api.live(rig)
    go_to(5)
    slide("bias", 0.1, 0.2)
    go_to(12)
    slide("bias", 0.3, 0.4)
    select_keys(rig, [16, 22])
    slide("bias", 0.5)
    biases = [api.get_key(rig, 'pose.bones["A"].location', frame).bias for frame in TIMES]
    assert biases == [0, 0.2, 0.4, 0.5, 0.5, 0, 0]


def test_a_key_that_is_set_between_two_steps_is_kept():
    rig = add_dancer()
    api.bake(rig)
    go_to(5)
    slide("bias", 0.1, 0.2)
    key(rig.pose.bones["C"], "location", {7: (9, 9, 9)})
    with editor("VIEW_3D"):
        bpy.context.scene.tcb.key.bias = 0.3
        assert "edited by hand" in status.refusal(bpy.context)
    assert played(rig.pose.bones["C"], "location", [7]) == pytest.approx(9)


@pytest.mark.parametrize("state", [api.live, api.bake])
def test_undo_before_the_drag_has_ended(state):
    rig = add_dancer()
    state(rig)
    before = motion(rig)
    go_to(5)
    push()
    slide("bias", 0.1, 0.9)
    push()
    after = motion(rig)
    bpy.ops.ed.undo()
    assert motion(named("Rig")) == pytest.approx(before, abs=1e-6)
    bpy.ops.ed.redo()
    assert motion(named("Rig")) == pytest.approx(after, abs=1e-5)
    assert "by hand" not in notes(api.bake(named("Rig")).warnings)
