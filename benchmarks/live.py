"""What Live costs while the animator works, against the bare writes and against a bake."""

import itertools
import runpy
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from bake import Row, against_bare, at_most, ratio, seconds
from panel import redraw
from rig import build_rig, new_file

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.state.tweaking import Tweak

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


def edits(name: str, state: Callable[[bpy.types.Object], object], limit: float) -> list[Row]:
    """Each changes the keys of one frame on all 100 bones."""
    rig, tensions = posed_rig(state, 100), itertools.count(0, 0.002)

    def timed(edit: Callable[[], object]) -> float:
        return seconds(lambda: (redraw(edit), show()))

    def slider() -> float:
        return timed(lambda: setattr(bpy.context.scene.tcb.key, "tension", next(tensions)))

    def preset() -> float:
        return timed(lambda: bpy.ops.tcb.tune_keys("INVOKE_DEFAULT", bias=next(tensions)))

    def tweak() -> float:
        edit = Tweak(bpy.context)
        edit.give({"tension": next(tensions)})
        taken = timed(lambda: edit.give({"tension": next(tensions)}))
        edit.commit()
        return taken

    return [
        at_most(f"{name}: a slider step on all 100 bones", against_bare(rig, slider), limit),
        at_most(f"{name}: a preset on the same keys", against_bare(rig, preset), limit),
        at_most(
            f"{name}: a step of Tweak, over a step of the slider", ratio(tweak, slider, 7), 1.3
        ),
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
        at_most("Exact: keying one bone, over bare writes", keying(1), 0.4),
        ("Exact: keying one bone while all are selected", keying(100), "none", True),
        *edits("Exact", api.live, 1.5),
        *edits("Baked", api.bake, 2),
        at_most("Exact: playback of a Rigify human, over its bake's", playback(), 1.1),
    ]
