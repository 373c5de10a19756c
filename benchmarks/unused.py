"""What the add-on costs in a file that has none of its data, over the same work with it off."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import bpy
from bake import Row, at_most, ratio, seconds
from rig import build_crowd, build_rig, new_file

import tcb_splines
from tcb_splines import api


def on_over_off(work: Callable[[], object], rounds: int = 61) -> float:
    def timed(switch: Callable[[], None]) -> float:
        switch()
        work()
        return seconds(work)

    return ratio(lambda: timed(tcb_splines.register), lambda: timed(tcb_splines.unregister), rounds)


def pose(keyed: bool) -> None:
    for _ in range(20 if keyed else 200):
        bone = bpy.data.objects["Rig"].pose.bones[0]
        bone.location.x += 0.1
        if keyed:
            bone.keyframe_insert("location")
        bpy.context.view_layer.update()


def undo() -> None:
    for _ in range(5):
        bpy.data.objects["Rig"].location.x += 1
        bpy.ops.ed.undo_push(message="Moved")
        bpy.ops.ed.undo()


def change_all_actions() -> None:
    for action in bpy.data.actions:
        action.update_tag()
    bpy.context.view_layer.update()


def measure() -> list[Row]:
    # The records of a file that was open before stay in memory, for keys that are pasted.
    new_file()
    tcb_splines.register()
    api.set_key(build_crowd(1)[0], "location", 1, tension=0.5)
    new_file()
    build_rig()
    bpy.ops.ed.undo_push(message="Built")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "shot.blend")
        works = {
            "playback": lambda: [bpy.context.scene.frame_set(frame) for frame in range(100)],
            "posing": lambda: pose(keyed=False),
            "keying": lambda: pose(keyed=True),
            "undo": undo,
            "keying and saving": lambda: (
                pose(keyed=True),
                bpy.ops.wm.save_as_mainfile(filepath=path),
            ),
            "opening": lambda: bpy.ops.wm.open_mainfile(filepath=path),
        }
        rows = [at_most(f"Unused: {name}", on_over_off(work), 1.15) for name, work in works.items()]
    new_file()
    build_crowd(1500, keys=6, frames=251)
    many = on_over_off(change_all_actions)
    return [*rows, at_most("Unused: 1,500 actions that change at once", many, 1.25)]
