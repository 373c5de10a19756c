"""The options of a bake. The API, the panel and the command line all take them from here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, Literal

from .errors import TCBError

# Blender merges keys that are 0.01 frames apart, and a step must stay clear of that.
MIN_STEP = 0.02
# Blender has no frame beyond this one, on either side of 0.
LAST_FRAME = 1_048_574
# Keys are stored in single precision, which cannot promise less.
MIN_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Choice:
    value: str
    label: str
    description: str


@dataclass(frozen=True)
class Option:
    """How one field of `Options` is shown and checked."""

    name: str
    default: Any
    kind: Literal["choice", "flag", "number", "angle", "range"]
    label: str
    description: str
    choices: tuple[Choice, ...] = ()
    minimum: float = -math.inf

    def checked(self, value: Any) -> Any:
        if self.kind == "choice":
            allowed = [choice.value for choice in self.choices]
            if not isinstance(value, str) or value not in allowed:
                raise TCBError(f"{self.name} must be one of {', '.join(allowed)}, not {value!r}")
            return value
        if self.kind == "flag":
            if value not in (True, False):
                raise TCBError(f"{self.name} must be True or False, not {value!r}")
            return bool(value)
        if self.kind == "range":
            return None if value is None else self._range(value)
        number = self._number(value)
        # The slack admits a limit that has been through a single-precision field.
        if number < self.minimum * (1 - 1e-6):
            raise TCBError(f"{self.name} must be at least {self.minimum:g}, not {number:g}")
        return number

    def _number(self, value: Any) -> float:
        if not isinstance(value, Real) or not math.isfinite(value):
            raise TCBError(f"{self.name} needs a finite number, not {value!r}")
        return float(value)

    def _range(self, value: Any) -> tuple[float, float]:
        if not hasattr(value, "__len__") or len(value) != 2:
            raise TCBError(f"{self.name} needs a first and a last frame, not {value!r}")
        start, end = (self._number(frame) for frame in value)
        if end - start < MIN_STEP:
            raise TCBError(
                f"{self.name} {start:g} to {end:g} is empty: it must end after it starts"
            )
        return start, end


def _option(default: Any, kind: str, label: str, description: str, **more: Any) -> Any:
    return field(
        default=default, metadata={"kind": kind, "label": label, "description": description, **more}
    )


def _choice(label: str, description: str, *choices: tuple[str, str, str]) -> Any:
    listed = tuple(Choice(*choice) for choice in choices)
    return _option(listed[0].value, "choice", label, description, choices=listed)


@dataclass(frozen=True, kw_only=True)
class Options:
    tracks: str = _choice(
        "Splines",
        "Which tracks are splines. The others play as Blender has them",
        ("all", "All Tracks", "Every track is a spline"),
        ("chosen", "Chosen Tracks", "A track becomes a spline when you tune one of its keys"),
    )
    style: str = _choice(
        "Style",
        "How the motion passes through its keys",
        ("kb", "Kochanek-Bartels", "The speed stays smooth through every key"),
        ("3ds", "3D Studio", "Move exactly as 3D Studio's TCB controller does"),
        ("uniform", "Uniform", "The path keeps its shape however the keys are timed"),
        (
            "smooth",
            "Smooth",
            "The acceleration stays smooth too, as a camera needs. An edit reaches further",
        ),
    )
    ends: str = _choice(
        "Ends",
        "How the motion leaves the first key and reaches the last",
        (
            "auto",
            "Automatic",
            "Flow on where the curve or its action repeats, else as the style does",
        ),
        ("natural", "Natural", "Start and end without speeding up or slowing down"),
        ("repeated", "Repeated", "Start and end at half speed, as if the key stood twice"),
        ("chord", "Chord", "Head straight for the neighbouring key"),
        ("double", "Double", "Start and end at twice the speed"),
        ("loop", "Loop", "The end flows on into the start"),
        ("rest", "At Rest", "Start and stop at zero speed, but flow on where the motion repeats"),
    )
    rotation: str = _choice(
        "Rotation",
        "How rotations move between keys",
        ("squad", "Squad", "Turn smoothly, the same however the scene is oriented"),
        ("bezier", "Spherical Bézier", "Like Squad, with slightly different in-betweens"),
        ("linear", "Linear", "Turn at a steady rate about one axis from key to key"),
        ("angles", "Angles", "Move each Euler angle alone, which keeps a camera's horizon level"),
    )
    position: str = _choice(
        "Position",
        "How everything but rotations moves between keys",
        ("spline", "Spline", "Follow a curve through the keys"),
        ("linear", "Linear", "Go straight from key to key"),
    )
    winding: str = _choice(
        "Winding",
        "Which way round a rotation goes",
        ("auto", "Automatic", "Euler and axis-angle keys turn as keyed, quaternions the short way"),
        ("shortest", "Shortest", "Never turn more than 180° between two keys"),
        ("as_keyed", "As Keyed", "Quaternions too go the long way where their signs say so"),
    )
    flat_holds: bool = _option(
        False, "flag", "Flat Holds", "Stay still between neighbouring keys that are equal"
    )
    clamp: bool = _option(
        False, "flag", "Clamp", "Never overshoot a key, as with Auto Clamped handles"
    )
    keep_steps: bool = _option(
        True, "flag", "Keep Steps", "A Constant key holds until the next key, and then jumps"
    )
    keep_interpolation: bool = _option(
        False,
        "flag",
        "Keep Interpolation",
        "Leave it to Blender where a key is Linear, has an easing such as Bounce, or has handles "
        "that you set",
    )
    speed: str = _choice(
        "Speed",
        "How fast an object travels along its path",
        ("keyed", "As Keyed", "The keys and their settings decide the speed"),
        ("even_segments", "Even Between Keys", "Constant speed from each key to the next"),
        ("even_path", "Even Throughout", "One speed from end to end; other tracks keep in step"),
        (
            "even_eased",
            "Even with Eases",
            "Even Throughout, but with the first and last key's eases",
        ),
    )
    output: str = _choice(
        "Output",
        "The kind of keys that a bake writes",
        ("dense", "Dense", "A linear key on every step"),
        ("compact", "Compact", "As few Bézier keys as the tolerances allow"),
    )
    tolerance: float = _option(
        1e-4,
        "number",
        "Tolerance",
        "How far compact output may stray from the spline",
        minimum=MIN_TOLERANCE,
    )
    angle_tolerance: float = _option(
        math.radians(0.05),
        "angle",
        "Angle Tolerance",
        "How far a rotation in compact output may stray from the spline",
        minimum=MIN_TOLERANCE,
    )
    step: float = _option(1.0, "number", "Step", "Frames between dense keys", minimum=MIN_STEP)
    frame_range: tuple[float, float] | None = _option(
        None, "range", "Frame Range", "Bake these frames, not each track from its first key to last"
    )
    keep_still: bool = _option(
        False, "flag", "Spare Still Channels", "Add no keys to a channel that never moves"
    )
    only_selected_bones: bool = _option(
        False, "flag", "Only Selected Bones", "Leave the keys of other bones as they are"
    )

    @property
    def retimes(self) -> bool:
        """Whether the speed moves keys in time, and the object's other tracks with them."""
        return self.speed in ("even_path", "even_eased")

    @property
    def follows_cycles(self) -> bool:
        """Whether the ends of a curve that repeats flow on."""
        return self.ends in ("auto", "rest")

    def changed(self, values: Mapping[str, Any]) -> "Options":
        """These options with some replaced, after checking their names and values."""
        return replace(self, **checked(values)) if values else self


OPTIONS = tuple(Option(field.name, field.default, **field.metadata) for field in fields(Options))
_BY_NAME = {option.name: option for option in OPTIONS}


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    for name in values:
        if name not in _BY_NAME:
            raise TCBError(f"There is no option {name!r}; the options are {', '.join(_BY_NAME)}")
    return {name: _BY_NAME[name].checked(value) for name, value in values.items()}


def label_for(name: str, value: Any) -> str:
    """What a button that gives a flag or a choice this value says."""
    option = _BY_NAME[name]
    if (name, value) == ("keep_steps", False):
        return "Preview as Spline"
    if option.kind == "flag":
        return f"Turn {'On' if value else 'Off'} {option.label}"
    return next(
        f"{option.label}: {choice.label}" for choice in option.choices if choice.value == value
    )


def description_for(name: str, value: Any) -> str:
    option = _BY_NAME[name]
    chosen = (choice.description for choice in option.choices if choice.value == value)
    return f"{label_for(name, value)}.\n{option.label}: {next(chosen, option.description)}"
