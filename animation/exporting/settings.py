"""What an export is asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from ..errors import TCBError
from ..options import MIN_STEP

SUFFIXES = (".glb", ".fbx")
AXES = ("X", "Y", "Z", "-X", "-Y", "-Z")
SPLINES = ("all", "used")
# For each axis that can be up in glTF, the one that is then forward.
_GLTF_AXES = {"Y": "-Z", "Z": "Y"}
_FLAGS = ("deform_only", "file_per_clip", "keep_stretch", "one_clip", "meshes")


def check_number(name: str, value: Any, least: float, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        bounds = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise TCBError(f"{name} must be a number {bounds}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class ExportSettings:
    deform_only: bool = False
    scale: float = 1.0
    # None is the one that goes with `up`.
    forward: str | None = None
    up: str = "Y"
    file_per_clip: bool = False
    keep_stretch: bool = False
    # None is "all", but for `one_clip` whatever the scene plays.
    splines: str | None = None
    one_clip: bool = False
    meshes: bool = True
    # Samples in a second. None is one on each frame.
    sample_rate: float | None = None
    exporter: Mapping[str, Any] = field(default_factory=dict)
    # Whether the one clip starts at its first frame's time, and not at 0.
    scene_time: bool = False

    @property
    def axes(self) -> tuple[str, str]:
        return self.forward or ("Y" if "Z" in self.up else "-Z"), self.up

    @property
    def splined(self) -> str:
        return self.splines or ("playing" if self.one_clip else "all")

    def step(self, fps: float) -> float | None:
        """The frames between samples, if they were asked for."""
        asked = {
            name: self.exporter[name]
            for name in ("export_frame_step", "bake_anim_step")
            if name in self.exporter
        }
        for name, value in asked.items():
            check_number(name, value, MIN_STEP, 1000)
        if self.sample_rate is not None:
            check_number("sample_rate", self.sample_rate, 0.01, fps / MIN_STEP)
            return fps / self.sample_rate
        return next((float(value) for value in asked.values() if value != 1), None)

    def check(self, suffix: str) -> None:
        if suffix not in SUFFIXES:
            raise TCBError(
                f"Clips go into a .glb or .fbx file, not {suffix or 'one without an ending'}"
            )
        for name in _FLAGS:
            if not isinstance(getattr(self, name), bool):
                raise TCBError(f"{name} must be True or False, not {getattr(self, name)!r}")
        check_number("scale", self.scale, 0.001, 1000)
        if self.splines not in (None, *SPLINES):
            raise TCBError(f'splines must be "all" or "used", not {self.splines!r}')
        if not isinstance(self.exporter, Mapping):
            raise TCBError(f"exporter must be a dict of its options, not {self.exporter!r}")
        if self.one_clip and self.file_per_clip:
            raise TCBError("one_clip and file_per_clip do not go together")
        if self.up not in AXES or self.forward not in (None, *AXES):
            raise TCBError(f"forward and up must each be one of {', '.join(AXES)}")
        forward, up = self.axes
        if forward[-1] == up[-1]:
            raise TCBError(f"forward and up cannot both be along {up[-1]}")
        if suffix == ".glb" and _GLTF_AXES.get(up) != forward:
            raise TCBError("A .glb file has Y up and -Z forward, or Z up and Y forward")
