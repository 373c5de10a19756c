"""The fields of the bake's options. They store nothing: they read and write the sources."""

from functools import partial
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import PropertyGroup

from ..animation.keys.changing_options import change_options
from ..animation.options import OPTIONS, Option
from ..state import status
from ..state.context import chosen_objects
from ..state.preparing import prepare_edit


def _get(option: Option) -> Any:
    options = status.panel_data(bpy.context).options
    return option.default if options is None else getattr(options, option.name)


def _set(option: Option, value: Any) -> None:
    with status.field_edit(bpy.context):
        prepare = partial(prepare_edit, bpy.context)
        change_options(chosen_objects(bpy.context), {option.name: value}, prepare)


def _typed(number: float) -> float:
    """The 0.1 that was typed, in place of the 0.10000000149 that a field holds."""
    return float(str(np.float32(number)))


def _range_fields(option: Option) -> dict[str, Any]:
    """A switch and two frames, since a range may be None."""

    def frames() -> tuple[float, float]:
        scene = bpy.context.scene
        return _get(option) or (scene.frame_start, max(scene.frame_end, scene.frame_start + 1))

    # As with the scene's own range, one end pushes the other ahead of it.
    def set_start(_: PropertyGroup, start: float) -> None:
        end = frames()[1]
        _set(option, (_typed(start), end if end > start else _typed(start + 1)))

    def set_end(_: PropertyGroup, end: float) -> None:
        start = frames()[0]
        _set(option, (start if start < end else _typed(end - 1), _typed(end)))

    looks = {"options": set(), "precision": 1, "step": 100}
    return {
        f"use_{option.name}": BoolProperty(
            name=option.label,
            description=option.description,
            options=set(),
            get=lambda _: _get(option) is not None,
            set=lambda _, state: _set(option, frames() if state else None),
        ),
        f"{option.name}_start": FloatProperty(
            name="Start",
            description="The first frame to bake",
            get=lambda _: float(frames()[0]),
            set=set_start,
            **looks,
        ),
        f"{option.name}_end": FloatProperty(
            name="End",
            description="The last frame to bake",
            get=lambda _: float(frames()[1]),
            set=set_end,
            **looks,
        ),
    }


def _fields(option: Option) -> dict[str, Any]:
    if option.kind == "range":
        return _range_fields(option)
    common = {
        "name": option.label,
        "description": option.description,
        "default": option.default,
        "options": set(),
    }
    if option.kind == "choice":
        values = [choice.value for choice in option.choices]
        field = EnumProperty(
            items=[(choice.value, choice.label, choice.description) for choice in option.choices],
            get=lambda _: values.index(_get(option)),
            set=lambda _, number: _set(option, values[number]),
            **common,
        )
    elif option.kind == "flag":
        field = BoolProperty(
            get=lambda _: _get(option), set=lambda _, state: _set(option, state), **common
        )
    else:
        fine = option.kind == "number" and option.default < 1
        field = FloatProperty(
            subtype="ANGLE" if option.kind == "angle" else "NONE",
            min=option.minimum,
            # A drag bakes again at each step, so it stays clear of values that are slow to bake.
            soft_min=option.default / (10 if option.default < 1 else 4),
            precision=5 if fine else 2,
            step=0.01 if fine else 1 if option.kind == "angle" else 25,
            get=lambda _: _get(option),
            set=lambda _, number: _set(option, _typed(number)),
            **common,
        )
    return {option.name: field}


class TCB_PG_options(PropertyGroup):
    """The options of the selected objects' sources"""

    __annotations__ = {name: field for option in OPTIONS for name, field in _fields(option).items()}
