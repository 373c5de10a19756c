"""The frame and the values of one key of the Keys list, as fields. They store nothing."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from bpy.props import FloatProperty, FloatVectorProperty, PointerProperty
from bpy.types import Context, PropertyGroup, Scene

from ..animation.bindings import Binding
from ..animation.blender import nla
from ..animation.blender.undo import Undo
from ..animation.errors import TCBError
from ..animation.keys import moving
from ..animation.keys.tuning import Pick
from ..animation.output.bake.reconciling import reconcile
from ..animation.sync.edits import one_step
from ..state import status
from ..state.context import chosen_objects, redraw_editors
from ..state.key_lists import KeyList
from ..state.playhead import go_to_key
from ..state.preparing import prepare_edit
from .scene import listed_keys

# The longest array that Blender allows a field.
MOST_CHANNELS = 32


def typed_key(context: Context) -> tuple[KeyList, int] | None:
    """The list and the place in it of the one key that is chosen, else of that at the playhead."""
    keys = listed_keys(context)
    if keys is None:
        return None
    chosen = status.summary(context).frames
    position = keys.position_at(
        chosen[0] if len(chosen) == 1 else context.scene.frame_current_final
    )
    return None if position < 0 else (keys, position)


def _picks(context: Context, keys: KeyList, position: int) -> tuple[Binding, list[Pick]]:
    binding = keys.binding(chosen_objects(context)[0])
    assert binding is not None
    fcurves = (binding.source.find(keys.address[0], index) for index in keys.indices)
    return binding, [Pick(fcurve, np.array([position])) for fcurve in fcurves]


def _begin(context: Context, undo: Undo) -> tuple[Binding, list[Pick], float]:
    reconcile(chosen_objects(context)[:1], undo)
    status.forget()
    found = typed_key(context)
    if found is None:
        raise TCBError("No key is chosen in the list")
    prepare_edit(context, [_picks(context, *found)[0]], undo)
    redraw_editors(context)
    return *_picks(context, *found), float(found[0].frames[found[1]])


def _frame(_: PropertyGroup) -> float:
    found = typed_key(bpy.context)
    return 0.0 if found is None else float(found[0].frames[found[1]])


def _set_frame(_: PropertyGroup, frame: float) -> None:
    context = bpy.context
    with status.field_edit(context):
        with one_step() as undo:
            binding, picks, old = _begin(context, undo)
            moving.retime(binding, picks, (frame - old) / nla.scene_time(binding.owner)[0], undo)
        # The fields stay on the key.
        go_to_key(context, frame)


def _values(_: PropertyGroup) -> list[float]:
    found = typed_key(bpy.context)
    picks = [] if found is None else _picks(bpy.context, *found)[1][:MOST_CHANNELS]
    values = [fcurve.keyframe_points[int(at[0])].co.y for fcurve, at in picks]
    return values + [0.0] * (MOST_CHANNELS - len(values))


def _set_values(_: PropertyGroup, values: Sequence[float]) -> None:
    with status.field_edit(bpy.context), one_step() as undo:
        binding, picks, _old = _begin(bpy.context, undo)
        moving.set_values(binding, picks[:MOST_CHANNELS], values[: len(picks)], undo)


def _value_field(**looks: Any) -> Any:
    return FloatVectorProperty(
        name="Value",
        description="The key's value",
        size=MOST_CHANNELS,
        precision=3,
        options=set(),
        get=_values,
        set=_set_values,
        **looks,
    )


class TCB_PG_typed_key(PropertyGroup):
    frame: FloatProperty(
        name="Frame",
        description="The frame that the key is on",
        step=100,
        precision=1,
        options=set(),
        get=_frame,
        set=_set_frame,
    )
    # The same numbers, in each unit that a track can have.
    numbers: _value_field()
    lengths: _value_field(unit="LENGTH", step=1)
    angles: _value_field(unit="ROTATION", step=100)


def register() -> None:
    bpy.utils.register_class(TCB_PG_typed_key)
    Scene.tcb_typed_key = PointerProperty(type=TCB_PG_typed_key)


def unregister() -> None:
    del Scene.tcb_typed_key
    bpy.utils.unregister_class(TCB_PG_typed_key)
