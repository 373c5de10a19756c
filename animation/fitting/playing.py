"""TEMP"""

from ..baking import bake


def played_by(binding):
    return binding.assigned


def go_live(bindings, undo):
    return bake.finish(bake.read_sample_write(bake.read(bindings, {}), undo))


def switch_off(bindings, undo):
    pass
