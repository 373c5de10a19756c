"""A second bake gives what a first would."""

import numpy as np
import pytest

from support.scenes import (
    WALK,
    add_walker,
    fcurves,
    halves,
    key,
    played,
)
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of

pytestmark = pytest.mark.usefixtures("scene")


def each_source_curve(change):
    def apply(obj):
        for curve in binding_of(obj).source.fcurves:
            change(curve)

    return apply


CHANGES = {
    "nothing": lambda obj: None,
    "value": each_source_curve(lambda curve: setattr(curve.keyframe_points[1].co, "y", 0.7)),
    "frame": each_source_curve(lambda curve: setattr(curve.keyframe_points[1].co, "x", 8)),
    "step": each_source_curve(lambda c: setattr(c.keyframe_points[1], "interpolation", "CONSTANT")),
    "cycles": each_source_curve(lambda curve: curve.modifiers.new("CYCLES")),
    "noise": each_source_curve(lambda curve: curve.modifiers.new("NOISE")),
    "extrapolation": each_source_curve(lambda curve: setattr(curve, "extrapolation", "LINEAR")),
    "lock": each_source_curve(lambda curve: setattr(curve, "lock", curve.array_index == 0)),
    "setting": lambda obj: api.set_key(obj, "location", 10, index=1, bias=1),
    "option": lambda obj: api.set_options(obj, style="uniform"),
    "order": lambda obj: setattr(obj, "rotation_mode", "ZYX"),
    "unkeyed": lambda obj: setattr(obj.rotation_euler, "y", 0.4),
    "driver": lambda obj: obj.driver_add("rotation_euler", 1),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("output", ["dense", "compact"])
def test_baking_again_gives_what_a_first_bake_would(change, output):
    obj = key(add_walker(), "scale", {1: (1, 1, 1), 10: (1, 1, 1), 20: (2, 2, 2)})
    for index in (0, 2):
        key(obj, "rotation_euler", {1: 0, 10: 1, 30: 0.5 * index}, index)
    api.bake([obj], output=output)
    api.edit_keys([obj])
    CHANGES[change](obj)
    again = api.bake([obj], output=output), played_curves(obj)
    api.discard([obj])
    assert again == (api.bake([obj], output=output), played_curves(obj))


def test_progress_reaches_its_end_though_there_is_nothing_to_write():
    obj, parts = add_walker(), []
    api.bake([obj])
    api.bake([obj], progress=parts.append)
    assert parts == sorted(parts)
    assert parts[-1] == 1


def test_progress_keeps_moving_while_new_curves_are_filled():
    obj, parts = add_walker(), []
    api.bake([obj])
    for index in range(3):
        binding_of(obj).source.new("scale", index).keyframe_points.insert(1, 2)
    api.bake([obj], progress=parts.append)
    assert parts[-3] < parts[-2] < parts[-1] == 1


def test_a_curve_that_left_a_muted_group_plays_again():
    obj = add_walker()
    groups = binding_of(obj).source.groups
    groups[0].mute = True
    api.bake([obj])
    groups.remove(groups[0])
    api.bake([obj])
    assert [curve.group for curve in fcurves(obj)] == [None] * 3
    assert len(binding_of(obj).assigned.groups) == 0
    assert played(obj, "location", WALK) == pytest.approx(np.array(list(WALK.values())))


def played_curves(obj):
    return {
        (curve.data_path, curve.array_index): [curve.evaluate(frame) for frame in halves(-5, 40)]
        for curve in fcurves(obj)
    }
