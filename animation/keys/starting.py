"""What an action starts with, when the animator first turns to it in the interface."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bpy.types import Object

from ..bindings import Binding
from ..blender.curves import key_array
from ..blender.undo import Undo
from ..output.exact import switch
from ..output.exact.obstacles import obstacle_to
from ..output.handles import driving
from ..storage import stored, ties
from ..storage.stored_options import has_options, restore_options_on_failure, store_options

# Radians of roll that nobody sees.
_LEVEL = 1e-3


def _is_untuned(binding: Binding) -> bool:
    action = binding.source.action
    return not binding.is_baked and stored.is_local(action) and stored.KEYS not in action


def is_new(binding: Binding) -> bool:
    """Whether the source has no settings, options or bake yet."""
    if not _is_untuned(binding) or has_options(binding.source):
        return False
    if binding.is_live or driving.is_driven(binding.source):
        return False
    return not any(tie.source == binding.source for tie in ties.ties_of(binding.owner))


def _is_level_camera(binding: Binding) -> bool:
    obj = binding.owner
    if not isinstance(obj, Object) or obj.type != "CAMERA" or obj.rotation_mode != "XYZ":
        return False
    fcurves = [binding.source.find("rotation_euler", index) for index in range(3)]
    roll = fcurves[1]
    rolls = [obj.rotation_euler.y] if roll is None else key_array(roll.keyframe_points, "co")[:, 1]
    return any(fcurves) and bool((np.abs(np.sin(rolls)) < _LEVEL).all())


def give_options(bindings: Iterable[Binding], flat_holds: bool, level: bool, undo: Undo) -> None:
    """They are stored as any others, so that every later bake agrees."""
    for binding in [each for each in bindings if is_new(each)]:
        options: dict[str, Any] = {"flat_holds": True} if flat_holds else {}
        if level and _is_level_camera(binding):
            options["rotation"] = "angles"
        if options:
            restore_options_on_failure(binding.source.action, undo)
            store_options(binding.source.action, binding.source.handle, **options)


def awaiting_live(bindings: Iterable[Binding]) -> list[Binding]:
    """Those whose first setting is about to be changed, and that do not play their spline yet."""
    plain = (each for each in bindings if _is_untuned(each) and not each.is_live)
    return [each for each in plain if not driving.is_driven(each.source)]


def go_live(bindings: Iterable[Binding], undo: Undo) -> None:
    """Those that can. The panel says why the others cannot."""
    switch.switch_on([each for each in bindings if obstacle_to(each.owner) is None], undo)
