"""Tells from keys and drivers, without playing them, what can change as time passes."""

import re
from collections.abc import Iterator
from typing import Any

from bpy.types import ID, FCurve

from ..bindings import held_clips
from ..reading.unbaked import movers_of, reached


def drivers_of(owner: ID) -> list[FCurve]:
    animation = getattr(owner, "animation_data", None)
    return [driver for driver in animation.drivers if not driver.mute] if animation else []


def _reads_time(driver: FCurve) -> bool:
    paths = (
        target.data_path for variable in driver.driver.variables for target in variable.targets
    )
    return any(re.search(r"\bframe", text) for text in (driver.driver.expression, *paths))


class Changes:
    """It remembers what it has read, so it is good until the next edit."""

    def __init__(self) -> None:
        self._keyed: dict[ID, set[str]] = {}

    def _keyed_paths(self, owner: ID) -> set[str]:
        if owner not in self._keyed:
            curves = (curve for clip in held_clips(owner) for curve in clip.fcurves)
            self._keyed[owner] = {curve.data_path for curve in curves if not curve.mute}
        return self._keyed[owner]

    def move(self, owner: ID) -> bool:
        """Whether it has keys, or anything that moves it has."""
        movers = owner, *reached([owner], movers_of)
        return any(self._keyed_paths(m) or any(map(_reads_time, drivers_of(m))) for m in movers)

    def reach(self, owner: ID, path: str) -> bool:
        """Whether this property is keyed, or driven by something that changes."""

        def drivers(place: tuple[ID, str]) -> list[FCurve]:
            return [driver for driver in drivers_of(place[0]) if driver.data_path == place[1]]

        def inputs(place: tuple[ID, str]) -> Iterator[tuple[ID, str]]:
            for variable in (v for driver in drivers(place) for v in driver.driver.variables):
                yield from _inputs(variable)

        return any(
            (place[1] in self._keyed_paths(place[0]) or any(map(_reads_time, drivers(place))))
            if place[1]
            else self.move(place[0])
            for place in ((owner, path), *reached([(owner, path)], inputs))
        )


def _inputs(variable: Any) -> Iterator[tuple[ID, str]]:
    """The properties that it reads. An empty path stands for where an object or a bone is."""
    for target in variable.targets:
        if target.id is not None:
            path = target.data_path if variable.type == "SINGLE_PROP" else ""
            is_place = re.search(r"\b(matrix\w*|head|tail|dimensions)\b", path)
            yield target.id, "" if is_place else re.sub(r"(\[\d+\]|\.[xyzw])$", "", path)
