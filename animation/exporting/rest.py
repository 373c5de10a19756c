"""The values of properties while no clip plays them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bpy.types import ID, FCurve

from ..blender.compat import SlotCurves
from ..blender.data_paths import Address, split_bone, split_property

_REST_POSE = {
    "location": (0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}
# A property's number, flag or word, or a tuple of these, by its data path.
Values = dict[str, Any]


def value_of(owner: ID, path: str) -> Any:
    """None for a curve that leads nowhere."""
    try:
        value = owner.path_resolve(path)
    except ValueError:
        return None
    if hasattr(value, "__len__") and not isinstance(value, str | set):
        value = tuple(value)
        return value if all(isinstance(number, int | float) for number in value) else None
    return value if isinstance(value, int | float | str) else None


def values_of(owner: ID, paths: Iterable[str]) -> Values:
    return {path: value for path in paths if (value := value_of(owner, path)) is not None}


def _holder(owner: ID, path: str) -> tuple[Any, str, bool]:
    holder, name, is_custom = split_property(path)
    return owner.path_resolve(holder) if holder else owner, name, is_custom


def set_values(owner: ID, values: Values) -> None:
    for path, value in values.items():
        if value_of(owner, path) == value:
            continue
        if isinstance(value, tuple):
            # In Blender 5.3, writing all of an Euler's angles as a slice resets its order.
            for channel, number in enumerate(value):
                owner.path_resolve(path)[channel] = number
        else:
            struct, name, is_custom = _holder(owner, path)
            if is_custom:
                struct[name] = value
            elif name.endswith("]"):
                name, _, index = name[:-1].rpartition("[")
                getattr(struct, name)[int(index)] = value
            else:
                setattr(struct, name, value)
        # A custom property tells no one that it has changed.
        owner.update_tag()


def played_curves(clip: SlotCurves) -> Iterator[FCurve]:
    for curve in clip.fcurves:
        if not (curve.mute or curve.is_empty or (curve.group and curve.group.mute)):
            yield curve


def _with_channel(owner: ID, address: Address, value: Any, number: float) -> Any:
    """The property's value once a curve has put this number into it."""
    path, index = address
    if isinstance(value, tuple):
        return tuple(type(old)(number) if at == index else old for at, old in enumerate(value))
    if not isinstance(value, str):
        return type(value)(number)
    struct, name, _ = _holder(owner, path)
    items = getattr(struct.bl_rna.properties.get(name), "enum_items", ())
    return next((item.identifier for item in items if item.value == int(number)), value)


def _neutral(owner: ID, path: str) -> tuple[float, ...]:
    if owner.id_type == "KEY":
        return (0.0,) if path.endswith("].value") else ()
    bone, name = split_bone(path)
    return () if bone is None else _REST_POSE.get(name, ())


def rest_values(
    owner: ID,
    clips: Iterable[SlotCurves],
    playing: Iterable[SlotCurves],
    overwritten: Mapping[Address, float],
) -> Values:
    """For all that these clips key: a bone's rest pose, a shape key's 0, or the value in the file.

    What the owner is `playing` has no value but the playhead's, so its first frame counts.
    """
    keyed = {(curve.data_path, curve.array_index) for c in clips for curve in played_curves(c)}
    numbers = dict(overwritten)
    for clip in playing:
        first = clip.action.frame_range[0]
        for curve in played_curves(clip):
            numbers.setdefault((curve.data_path, curve.array_index), curve.evaluate(first))
    for path, index in keyed:
        if index < len(neutral := _neutral(owner, path)):
            numbers[path, index] = neutral[index]
    values = values_of(owner, sorted({path for path, _ in (*keyed, *numbers)}))
    for address, number in numbers.items():
        if address[0] in values:
            values[address[0]] = _with_channel(owner, address, values[address[0]], number)
    return values
