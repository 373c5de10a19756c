"""Change direction sharply on the key, without slowing down"""

import bpy

bpy.ops.tcb.tune_keys(
    "EXEC_DEFAULT",
    True,
    tension=0.0,
    continuity=-1.0,
    bias=0.0,
    ease_to=0.0,
    ease_from=0.0,
)
