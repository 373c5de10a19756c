"""What Live costs while the animator works, against the bare writes and against a bake."""

import itertools
import runpy
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from bake import Row, against_bare, at_most, ratio, seconds, time_bare
from panel import redraw
from rig import build_rig, new_file

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.snapshots import take_snapshot
from tcb_splines.animation.keys import dragging

STEPS = 5
_human = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/human.py"))


def posed_rig(state: Callable[[bpy.types.Object], object], selected: int) -> bpy.types.Object:
    new_file()
    tcb_splines.register()
    rig = build_rig(tuned=True)
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones.active = rig.data.bones[0]
    for number, bone in enumerate(rig.pose.bones):
        compat.select(bone, number < selected)
    state(rig)
    bpy.context.scene.frame_set(501)
    show()
    return rig


def show() -> None:
    """All that follows an edit before the next picture: playback, the panel and the path."""
    bpy.context.view_layer.update()
    redraw()


def keying(selected: int, with_add_on: bool = True) -> float:
    """Each step keys one bone on a frame that had no key."""
    rig = posed_rig(api.live, selected)
    bone, frames = rig.pose.bones[0], (each for each in itertools.count(2) if each % 10 != 1)
    update = show if with_add_on else bpy.context.view_layer.update
    if not with_add_on:
        tcb_splines.unregister()

    def step() -> float:
        bpy.context.scene.frame_set(next(frames))
        bone.location.x += 1
        update()

        def key() -> None:
            for name in ("location", "rotation_quaternion", "scale"):
                bone.keyframe_insert(name)
            update()

        return seconds(key)

    return against_bare(rig, step)


def looking() -> float:
    """Blender does not say which curve has changed, so each edit costs a look at them all."""
    rig = posed_rig(api.live, 1)
    source = compat.channels_of(rig)
    older = take_snapshot(source)
    return against_bare(rig, lambda: seconds(lambda: take_snapshot(source, older)))


def slider(name: str, state: Callable[[bpy.types.Object], object], target: float) -> list[Row]:
    """A drag reads what it needs in its first step, and renews the warnings once it has ended."""
    rig, tensions = posed_rig(state, 100), itertools.count(0, 0.002)

    def step() -> None:
        redraw(lambda: setattr(bpy.context.scene.tcb.key, "tension", next(tensions)))
        show()

    def later_steps() -> float:
        step()
        return seconds(lambda: [step() for _ in range(STEPS)]) / STEPS

    def start_and_end() -> float:
        dragging.finish()
        return seconds(lambda: (step(), dragging.finish(), show()))

    ends = ratio(start_and_end, lambda: time_bare(rig), 3)
    return [
        at_most(f"{name}: a slider step on all 100 bones", against_bare(rig, later_steps), target),
        (f"{name}: the first step of that drag and its end, together", ends, "none", True),
    ]


def add_skin(rig: bpy.types.Object) -> None:
    """8,000 vertices, each on the nearest bone."""
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.mesh.primitive_uv_sphere_add(segments=128, ring_count=64, location=(0, 0, 0))
    skin, bones = bpy.context.object, [each for each in rig.data.bones if each.use_deform]
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    places = np.add([each.co for each in skin.data.vertices], (0, 0, 1))
    heads = np.array([each.head_local for each in bones])
    nearest = np.linalg.norm(places[:, None] - heads, axis=2).argmin(axis=1)
    for number, bone in enumerate(bones):
        own = np.flatnonzero(nearest == number).tolist()
        skin.vertex_groups.new(name=bone.name).add(own, 1, "REPLACE")


def playback() -> float:
    with tempfile.TemporaryDirectory() as folder:
        rig = _human["open_posing"](_human["generate"](Path(folder) / "human.blend"))
    random = np.random.default_rng(0)
    for bone in (each for each in rig.pose.bones if each.custom_shape):
        turn = "rotation_quaternion" if bone.rotation_mode == "QUATERNION" else "rotation_euler"
        for frame in range(1, 62, 10):
            for name in ("location", turn):
                values = getattr(bone, name)
                values[-3:] = random.normal(0, 0.05, 3).tolist()
                bone.keyframe_insert(name, frame=frame)
    add_skin(rig)
    tcb_splines.register()

    def play(state: Callable[[bpy.types.Object], object]) -> float:
        state(rig)
        bpy.context.scene.frame_set(1)
        return seconds(lambda: [bpy.context.scene.frame_set(frame) for frame in range(2, 60)])

    return ratio(partial(play, api.live), partial(play, api.bake), 7)


def measure() -> list[Row]:
    return [
        at_most("Live: keying one bone, over bare writes", keying(1), 0.1),
        ("Of that, Blender's own work with the add-on off", keying(1, False), "none", True),
        ("Of that, finding the curves that changed", looking(), "none", True),
        ("Live: keying one bone while all are selected", keying(100), "none", True),
        *slider("Live", api.live, 0.4),
        *slider("Baked", api.bake, 0.8),
        at_most("Live: playback of a Rigify human, over its bake's", playback(), 1.1),
    ]
