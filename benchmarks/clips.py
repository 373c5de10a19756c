"""Bake All Clips against as many single bakes, and a crowd's bake against its bare writes."""

import bpy
import numpy as np
from bake import Row, at_most, ratio, seconds, time_first_bake
from rig import build_rig, new_file, write_bare

from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.curves import address_of

CLIPS, CROWD = 50, 300


def clips_against_single_bakes() -> float:
    """Clips of 11 keys over 101 frames. The single bakes are of a rig with no other clip."""
    new_file()
    alone, rig = build_rig(keys=11, frames=101), build_rig(keys=11, frames=101)
    animation, source = rig.animation_data, compat.assigned_slot(rig)
    for _ in range(CLIPS - 1):
        track = animation.nla_tracks.new()
        track.mute = True
        clip = compat.channels_by_handle(source.action.copy(), source.handle)
        compat.hold(track.strips.new("Clip", 1, clip.action), clip)

    def together() -> float:
        api.discard(rig)
        return seconds(lambda: api.bake(rig, clips="all"))

    return ratio(together, lambda: sum(time_first_bake([alone]) for _ in range(CLIPS)), rounds=3)


def build_small_crowd() -> list[bpy.types.Object]:
    """Location and Euler angles, with 6 keys over 251 frames."""
    random, crowd = np.random.default_rng(0), []
    for number in range(CROWD):
        obj = bpy.data.objects.new(f"Object {number}", None)
        bpy.context.scene.collection.objects.link(obj)
        for frame in range(1, 252, 50):
            for path in ("location", "rotation_euler"):
                setattr(obj, path, random.normal(0, 0.5, 3))
                obj.keyframe_insert(path, frame=frame)
        crowd.append(obj)
    return crowd


def crowd_against_bare_writes() -> float:
    new_file()
    crowd = build_small_crowd()
    addresses = list(map(address_of, compat.assigned_slot(crowd[0]).fcurves))

    def bare() -> float:
        written = []
        taken = seconds(lambda: written.extend(write_bare(obj, addresses, 251) for obj in crowd))
        bpy.data.batch_remove(written)
        return taken

    return ratio(lambda: time_first_bake(crowd), bare)


def measure() -> list[Row]:
    return [
        at_most("50 clips of a 100-bone rig / 50 single bakes", clips_against_single_bakes(), 1.1),
        at_most("A crowd of 300 objects / bare writes", crowd_against_bare_writes(), 3.9),
    ]
