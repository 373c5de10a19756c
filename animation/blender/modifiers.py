"""An F-curve's modifiers as plain data."""

from typing import Any

from bpy.types import FCurve


def read_modifier(modifier: Any) -> dict[str, Any]:
    values = {"type": modifier.type}
    for prop in modifier.bl_rna.properties:
        if not prop.is_readonly:
            value = getattr(modifier, prop.identifier)
            values[prop.identifier] = tuple(value) if getattr(prop, "is_array", False) else value
    if modifier.type == "ENVELOPE":
        values["control_points"] = [(p.frame, p.min, p.max) for p in modifier.control_points]
    return values


def add_modifier(fcurve: FCurve, values: dict[str, Any]) -> None:
    modifier = fcurve.modifiers.new(values["type"])
    if values.get("control_points"):
        frames, lows, highs = zip(*values["control_points"], strict=True)
        for frame in frames:
            modifier.control_points.add(frame)
        # Setting one point's property crashes Blender now and then; a bulk write does not.
        modifier.control_points.foreach_set("min", lows)
        modifier.control_points.foreach_set("max", highs)
    settings = {name: values[name] for name in values if name not in ("type", "control_points")}
    # Some settings limit or resize others, so one pass may not settle them all.
    for _ in range(2):
        for name, value in settings.items():
            if isinstance(value, tuple):
                getattr(modifier, name)[: len(value)] = value
            elif getattr(modifier, name) != value:
                setattr(modifier, name, value)
