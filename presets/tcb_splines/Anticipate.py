"""Bend before the key, and leave it already heading for the next one"""

import bpy

bpy.ops.tcb.tune_keys(
    "EXEC_DEFAULT",
    True,
    tension=0.0,
    continuity=0.0,
    bias=-1.0,
    ease_to=0.0,
    ease_from=0.0,
)
