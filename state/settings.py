"""How the five settings of a key are named, explained and scaled in the interface."""

from dataclasses import dataclass
from typing import Any

from bpy.props import FloatProperty

from ..animation.storage.record_table import LOWEST, SETTINGS

# 3ds Max shows every setting from 0 to this.
MAX_SCALE = 50.0

_DESCRIPTIONS = {
    "tension": "High tension slows the motion at the key and tightens its turn. "
    "Low tension hurries it through in a wide arc",
    "continuity": "Away from the middle, the motion changes direction at once: "
    "low makes a sharp corner, and high a swing to either side of the key",
    "bias": "High bias carries the motion on past the key, as an overshoot. "
    "Low bias makes it wind up before the key, as an anticipation",
    "ease_to": "Slow down on the way into the key, along the same path",
    "ease_from": "Start slowly on the way out of the key, along the same path",
}


@dataclass(frozen=True)
class Setting:
    name: str
    column: int
    lowest: float

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").title()

    def shown(self, value: float, max_scale: bool) -> float:
        return (value - self.lowest) / (1 - self.lowest) * MAX_SCALE if max_scale else value

    def value(self, shown: float, max_scale: bool) -> float:
        """The setting for a number in a field, less the noise of the field's single precision."""
        value = shown / MAX_SCALE * (1 - self.lowest) + self.lowest if max_scale else shown
        return round(value, 6)

    def text(self, value: float, max_scale: bool) -> str:
        return f"{self.shown(value, max_scale):z.{1 if max_scale else 2}f}"

    def field(self, max_scale: bool = False, **more: Any) -> Any:
        return FloatProperty(
            name=self.label,
            description=_DESCRIPTIONS[self.name],
            default=self.shown(0.0, max_scale),
            min=self.shown(self.lowest, max_scale),
            max=self.shown(1.0, max_scale),
            precision=1 if max_scale else 2,
            **more,
        )


ALL = tuple(Setting(name, column, LOWEST[column]) for column, name in enumerate(SETTINGS))
