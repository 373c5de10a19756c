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
from tcb_splines.state.tweaking import Tweak

_human = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/human.py"))

State = Callable[[bpy.types.Object], object]
go_live = partial(api.live, exact=False)


def posed_rig(state: State, selected: int) -> bpy.types.Object:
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


def keying(state: State, bones: int) -> float:
    """Each step keys the selected bones on a frame that had no key, and times all that follows."""
    rig = posed_rig(state, bones)
    frames = (frame for frame in itertools.count(2) if frame % 10 != 1)

    def insert() -> None:
        for bone in rig.pose.bones[:bones]:
            for name in ("location", "rotation_quaternion", "scale"):
                bone.keyframe_insert(name)

    def step() -> float:
        bpy.context.scene.frame_set(next(frames))
        rig.pose.bones[0].location.x += 1
        show()
        insert()
        return seconds(show)

    return against_bare(rig, step)


def going_live() -> float:
    def timed() -> float:
        rig = posed_rig(lambda _: None, 1)
        return seconds(lambda: (go_live(rig), bpy.context.view_layer.update()))

    return ratio(timed, lambda: time_bare(bpy.data.objects["Rig"]), 7)


def file_size() -> float:
    """Of the rig with no key tuned, Live over plain."""
    new_file()
    rig, sizes = build_rig(), []
    with tempfile.TemporaryDirectory() as folder:
        for state in (lambda _: None, go_live):
            state(rig)
            bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/rig.blend", compress=False)
            sizes.append(Path(folder, "rig.blend").stat().st_size)
    return sizes[1] / sizes[0]


def edits(name: str, state: State, limit: float) -> list[Row]:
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
            f"{name}: a step of Tweak, over a step of the slider", ratio(tweak, slider, 7), 1.6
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

    def play(state: State) -> float:
        state(rig)
        bpy.context.scene.frame_set(1)
        return seconds(lambda: [bpy.context.scene.frame_set(frame) for frame in range(2, 60)])

    return ratio(partial(play, api.live), partial(play, api.bake), 7)


def measure() -> list[Row]:
    return [
        at_most("Going Live, over bare writes", going_live(), 1.8),
        at_most("A Live file's size, over that with plain keys", file_size(), 1.3),
        at_most("Live: keying one bone, over bare writes", keying(go_live, 1), 0.65),
        at_most("Live: keying all 100 bones", keying(go_live, 100), 2.2),
        *edits("Live", go_live, 2.8),
        at_most("Exact: keying one bone, over bare writes", keying(api.live, 1), 0.75),
        *edits("Exact", api.live, 3.1),
        *edits("Baked", api.bake, 3.8),
        at_most("Exact: playback of a Rigify human, over its bake's", playback(), 1.1),
    ]
