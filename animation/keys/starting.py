"""What a clip starts with, when the animator first turns to it in the interface."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from bpy.types import Object

from ..bindings import Binding
from ..blender.curves import key_array
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo
from ..reading.chosen_tracks import chosen_tracks
from ..storage import stored, ties
from ..storage.stored_options import (
    has_options,
    restore_options_on_failure,
    store_options,
    stored_values,
)
from ..sync.edits import follow_edit

# Radians of roll that nobody sees.
_LEVEL = 1e-3


def _is_untuned(binding: Binding) -> bool:
    action = binding.source.action
    return not binding.is_baked and stored.is_local(action) and stored.KEYS not in action


def _was_baked(binding: Binding) -> bool:
    return any(tie.source == binding.source for tie in ties.ties_of(binding.owner))


def _is_new(binding: Binding) -> bool:
    """Whether the source has no settings, options or bake yet."""
    is_plain = _is_untuned(binding) and not has_options(binding.source)
    return is_plain and not binding.is_live and not _was_baked(binding)


def _is_level(binding: Binding) -> bool:
    fcurves = [binding.source.find("rotation_euler", index) for index in range(3)]
    obj, roll = binding.owner, fcurves[1]
    rolls = [obj.rotation_euler.y] if roll is None else key_array(roll.keyframe_points, "co")[:, 1]
    is_level = bool((np.abs(np.sin(rolls)) < _LEVEL).all())
    return obj.rotation_mode == "XYZ" and any(fcurves) and is_level


def _store(binding: Binding, undo: Undo, **options: Any) -> None:
    restore_options_on_failure(binding.source.action, undo)
    store_options(binding.source.action, binding.source.handle, **options)


def give_options(bindings: Iterable[Binding], prefers: Callable[[str], bool], undo: Undo) -> None:
    """They are stored as any others, so that every later bake agrees."""
    for binding in list(filter(_is_new, bindings)):
        kind = binding.owner.type if isinstance(binding.owner, Object) else None
        offers = {
            "flat_holds": ("flat_holds", True),
            "keep_interpolation": ("keep_interpolation", True),
            "resting_rigs": kind == "ARMATURE" and ("ends", "rest"),
            "smooth_cameras": kind == "CAMERA" and ("style", "smooth"),
            "level_cameras": kind == "CAMERA" and _is_level(binding) and ("rotation", "angles"),
        }
        options = dict(offer for name, offer in offers.items() if offer and prefers(name))
        if options:
            _store(binding, undo, **options)


def _has_nothing_chosen(binding: Binding) -> bool:
    options, source = binding.options, binding.source
    return options.tracks == "chosen" and not chosen_tracks(source, SlotKeys.of(source), options)


def awaiting_live(bindings: Iterable[Binding]) -> list[Binding]:
    """Those whose first setting is about to be changed, and that do not play their spline yet."""
    plain = (binding for binding in bindings if not (binding.is_live or binding.is_baked))
    return [binding for binding in plain if _is_untuned(binding) or _has_nothing_chosen(binding)]


def _is_open(binding: Binding, option: str) -> bool:
    source = binding.source
    return stored.is_local(source.action) and option not in stored_values(
        source.action, source.handle
    )


def keep_to_chosen_tracks(bindings: Iterable[Binding], undo: Undo) -> None:
    """For a first setting, which must change nothing else."""
    for binding in bindings:
        if _is_open(binding, "tracks") and not _was_baked(binding):
            _store(binding, undo, tracks="chosen")


def take_all_if_none_chosen(bindings: Iterable[Binding], undo: Undo) -> None:
    """For a click on Live or Bake, which must do something. What plays Live is as it was chosen."""
    for binding in (binding for binding in bindings if not binding.is_live):
        if stored.is_local(binding.source.action) and _has_nothing_chosen(binding):
            _store(binding, undo, tracks="all")
            follow_edit(binding, None, undo)


def spare_still_channels(bindings: Iterable[Binding], undo: Undo) -> None:
    for binding in bindings:
        if _is_open(binding, "keep_still"):
            _store(binding, undo, keep_still=True)
