"""Bounce off these keys as under gravity. This tunes the peaks beside them too"""

import bpy

bpy.ops.tcb.bounce_keys("EXEC_DEFAULT", True)
