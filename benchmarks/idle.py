"""What owners and clips cost while they do not change, over the same work with the add-on off."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
from bake import Row, at_most
from rig import build_crowd, build_rig, new_file
from unused import on_over_off

import tcb_splines
from tcb_splines import api
from tcb_splines.animation.blender import compat


def play() -> None:
    for frame in range(1, 31):
        bpy.context.scene.frame_set(frame)


def crowd(name: str, state: Callable[[list[bpy.types.Object]], object], limit: float) -> list[Row]:
    new_file()
    tcb_splines.register()
    state(build_crowd(300, keys=6, frames=251))
    empty = bpy.data.objects.new("Empty", None)
    bpy.context.scene.collection.objects.link(empty)

    def move() -> None:
        for _ in range(200):
            empty.location.x += 1
            bpy.context.view_layer.update()

    return [
        at_most(f"300 {name} objects: playback", on_over_off(play, 21), limit),
        at_most(f"300 {name} objects: moving another object", on_over_off(move, 21), 1.25),
    ]


def saving() -> float:
    new_file()
    tcb_splines.register()
    rig = build_rig(bones=20, keys=21, frames=101, tuned=True)
    clip, tracks = compat.assigned_slot(rig), rig.animation_data.nla_tracks
    for number in range(199):
        track = tracks.new()
        track.mute, _ = True, track.strips.new(f"Clip {number}", 1, clip.action.copy())
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "clips.blend")
        return on_over_off(lambda: bpy.ops.wm.save_as_mainfile(filepath=path), 11)


def measure() -> list[Row]:
    return [
        *crowd("Live", partial(api.live, exact=False), 1.1),
        *crowd("Exact", api.live, 1.25),
        at_most("Saving 200 unchanged clips", saving(), 1.25),
    ]
