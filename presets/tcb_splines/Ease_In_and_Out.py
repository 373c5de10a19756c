"""Slow into the key and speed up from it, along the same path"""

import bpy

bpy.ops.tcb.tune_keys(
    "EXEC_DEFAULT",
    True,
    tension=0.0,
    continuity=0.0,
    bias=0.0,
    ease_to=0.5,
    ease_from=0.5,
)
