"""The values of animated properties, which may differ from their curves until they are keyed."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal

import bpy
from bpy.types import ID, FCurve

from .data_paths import Address, split_property

# What becomes of the present frame when curves are written. It shows their `result` but for a pose
# that is not keyed yet, or `all` its values stay, or Blender is about to play it `anyway`.
Showing = Literal["result", "all", "anyway"]


def value_at(owner: ID, address: Address) -> float | None:
    """The value of one channel, or None if it is no float or does not exist."""
    try:
        value = owner.path_resolve(address[0])
        if hasattr(value, "__len__"):
            value = value[address[1]]
    except (ValueError, IndexError, KeyError, TypeError):
        return None
    return value if isinstance(value, float) else None


def set_value(owner: ID, address: Address, value: float) -> None:
    """For a channel that `value_at` finds."""
    path, index = address
    found = owner.path_resolve(path)
    holder, name, is_custom = split_property(path)
    struct = owner.path_resolve(holder) if holder else owner
    if hasattr(found, "__len__"):
        found[index] = value
    elif is_custom:
        struct[name] = value
    else:
        setattr(struct, name, value)
    if is_custom:
        owner.update_tag()


def restore_rest(owner: ID, rest: dict[Address, float], undo: ExitStack) -> None:
    """Gives channels that lose their curve the values that they had before it."""
    for address, value in rest.items():
        before = value_at(owner, address)
        if before is not None:
            undo.callback(set_value, owner, address, before)
            set_value(owner, address, value)


def _is_near(value: float, other: float) -> bool:
    return abs(value - other) <= 1e-6 * (1 + abs(value))


def played_by(fcurves: Iterable[FCurve], frame: float) -> dict[Address, float]:
    return {(fcurve.data_path, fcurve.array_index): fcurve.evaluate(frame) for fcurve in fcurves}


def values_of(owner: ID, fcurves: Iterable[FCurve]) -> dict[Address, float]:
    addresses = ((fcurve.data_path, fcurve.array_index) for fcurve in fcurves)
    return {at: value for at in addresses if (value := value_at(owner, at)) is not None}


def unkeyed_pose(owner: ID, *played: dict[Address, float]) -> dict[Address, float]:
    """The channels that have been set to something else than any of these has for them."""
    pose = {}
    for address, now in played[0].items():
        value = value_at(owner, address)
        if value is None or _is_near(value, now):
            continue
        if not any(_is_near(value, other.get(address, value)) for other in played[1:]):
            pose[address] = value
    return pose


@contextmanager
def keeping(owner: ID, pose: dict[Address, float]) -> Iterator[None]:
    """For a change after which Blender plays the owner anew, and so would drop this pose."""
    yield
    if pose:
        bpy.context.view_layer.update()
        for address, value in pose.items():
            set_value(owner, address, value)


def present_pose(owner: ID, fcurves: Iterable[FCurve]) -> dict[Address, float]:
    """What has been posed but not keyed, on an owner that plays just these curves."""
    return unkeyed_pose(owner, played_by(fcurves, bpy.context.scene.frame_current_final))
