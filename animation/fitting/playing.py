"""TEMP"""

from ..baking import bake, lifecycle


def played_by(binding):
    return binding.assigned


def go_live(bindings, undo):
    readings = bake.finish(bake.read(bindings, {}, undo))
    return bake.finish(bake.bake_readings(readings, undo))


def switch_off(bindings, undo):
    lifecycle._put_sources_back(bindings, undo)
