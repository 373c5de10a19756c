"""Bounce off these keys as under gravity. The peaks beside them are tuned too, for true parabolas"""

import bpy

bpy.ops.tcb.bounce_keys("EXEC_DEFAULT", True)
