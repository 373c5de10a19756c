"""Come to rest on the key for an instant"""

import bpy

bpy.ops.tcb.tune_keys(
    "EXEC_DEFAULT",
    True,
    tension=1.0,
    continuity=0.0,
    bias=0.0,
    ease_to=0.0,
    ease_from=0.0,
)
